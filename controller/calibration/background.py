"""Over the air, a reading is one element's state plus a constant: all the others, and any leakage.

Changing codes can't reveal that constant, since adding anything to all of an element's states and
taking it from the rest gives the same readings. It takes an attenuator, or an assumption.
"""

import numpy as np

from controller.calibration.sweep import Sweep, dimmed_codes
from synth.types import Complexes, Floats

_LEAST_DIMMING = 0.2  # an attenuator that changes the signal by less than this share is not working
_USUAL_SCATTER = 0.02  # in nepers and radians; keeps a few states from fitting a circle too well


def from_dimming(sweep: Sweep) -> complex | None:
    """Find the point about which the readings shrink when their element is attenuated.

    Neither the attenuator's true loss nor its phase need be known. Return None if it had no effect.
    """
    if not len(sweep.dimmed):
        return None
    full = sweep.readings[dimmed_codes(len(sweep.readings))]
    ratio, _ = _straight_line(full, sweep.dimmed)
    if abs(1 - ratio) < _LEAST_DIMMING or full.std() == 0:
        return None
    return complex((sweep.dimmed.mean() - ratio * full.mean()) / (1 - ratio))


def from_shape(readings: Complexes, expected: Complexes) -> complex:
    """Find the constant that leaves the readings most like the expected states, in either sense of phase.

    Gain and phase each count as much as they turn out to agree, so uneven steps at an even gain give
    the centre of their circle.
    """
    from scipy.optimize import minimize

    middle, size = readings.mean(), readings.std()
    if size == 0:
        return complex(middle)
    points = (readings - middle) / size
    fits = []
    for states in (expected, expected.conj()):
        for start in (_straight_line(states, points)[1], _circle_centre(points)):
            corners = np.array([start.real, start.imag]) + np.array([[0, 0], [0.05, 0], [0, 0.05]])
            options = {"initial_simplex": corners, "xatol": 1e-5, "fatol": 1e-7}
            fits.append(minimize(_misfit, corners[0], (points, states), "Nelder-Mead", options=options))
    return complex(middle + size * complex(*min(fits, key=lambda fit: fit.fun).x))


def departures(measured: Complexes, expected: Complexes) -> tuple[float, float]:
    """Return the RMS difference in gain (nepers) and in phase (radians), a common factor aside."""
    turns = measured * expected.conj()
    gains = np.log((np.abs(measured) + 1e-12) / (np.abs(expected) + 1e-12))
    return float(gains.std()), float(np.sqrt(np.mean(np.angle(turns * turns.sum().conjugate()) ** 2)))


def _misfit(centre: Floats, points: Complexes, expected: Complexes) -> float:
    """The negative log-likelihood, for normal errors of unknown size in gain and in phase."""
    states = points - complex(*centre)
    gain, phase = np.hypot(departures(states, expected), _USUAL_SCATTER)
    return float(np.log(gain * phase * np.abs(states).mean() ** 2))


def _straight_line(x: Complexes, y: Complexes) -> tuple[complex, complex]:
    """Return the slope and the intercept that fit best."""
    spread = x - x.mean()
    power = np.vdot(spread, spread).real
    slope = complex(np.vdot(spread, y) / power) if power else 0j
    return slope, complex(y.mean() - slope * x.mean())


def _circle_centre(points: Complexes) -> complex:
    terms = np.column_stack([2 * points.real, 2 * points.imag, np.ones(len(points))])
    return complex(*np.linalg.lstsq(terms, np.abs(points) ** 2, rcond=1e-6)[0][:2])
