"""Named amplitude tapers for evenly spaced elements. Each returns (elements,), with a largest value of 1."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from synth.errors import DesignError
from synth.types import Floats


def cosine_on_pedestal(elements: int, pedestal: float = 0.0, exponent: float = 1.0) -> Floats:
    """The taper falls to `pedestal` at the aperture's edge, half a gap beyond the last element."""
    return _scaled(pedestal + (1 - pedestal) * np.cos(np.pi * _places(elements)) ** exponent)


def chebyshev(elements: int, sidelobe_db: float) -> Floats:
    """Dolph's taper: all sidelobes at one level, with the narrowest main lobe."""
    if elements < 3:
        return np.ones(elements)
    order = elements - 1
    stretch = np.cosh(np.arccosh(_ratio(sidelobe_db)) / order)
    half_steps_rad = np.pi * np.arange(elements) / elements
    pattern = np.cosh(order * np.arccosh(stretch * np.cos(half_steps_rad) + 0j)).real
    return _scaled(np.fft.fft(pattern * np.exp(1j * order * half_steps_rad)).real)


def taylor(elements: int, sidelobe_db: float, nbar: int = 4) -> Floats:
    """Taylor's line source: nbar - 1 sidelobes near the level on each side, and falling ones beyond."""
    return _from_zeros(elements, _taylor_zeros(sidelobe_db, nbar))


def hyneman(elements: int, sidelobes_db: Sequence[float]) -> Floats:
    """A Taylor source whose first zeros are moved until each near sidelobe has its own level.

    The levels run outward from the main lobe and hold on both sides, so the taper stays real.
    """
    wanted = -np.log([_ratio(level) for level in sidelobes_db])
    nbar = len(wanted) + 1
    zeros = _taylor_zeros(float(np.mean(sidelobes_db)), nbar)
    for _ in range(200):
        edges = np.append(zeros, nbar)
        between = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.002, 0.998, 400)
        levels = np.abs(_line_source_pattern(between, zeros))
        peaks = between[np.arange(len(zeros)), levels.argmax(axis=1)]
        errors = wanted - np.log(levels.max(axis=1))
        if np.abs(errors).max() < 1e-4:
            return _from_zeros(elements, zeros)
        slopes = 2 * peaks[:, None] ** 2 / (zeros * (zeros**2 - peaks[:, None] ** 2))
        step = np.linalg.lstsq(slopes, errors)[0]
        # No zero may pass its neighbour.
        gaps = np.diff(edges, prepend=0.0)
        zeros = zeros + step / max(1.0, 3 * np.max(np.abs(step) / np.minimum(gaps[:-1], gaps[1:])))
    raise DesignError(
        "No line source has these sidelobes_db. Bring the levels closer together, or give more."
    )


def circular_taylor(radii: Floats, sidelobe_db: float, nbar: int = 4) -> Floats:
    """Taylor's round aperture, at radii that are 1 on its edge."""
    from scipy.special import j0, jn_zeros

    uniform = jn_zeros(1, nbar) / np.pi
    zeros = _taylor_zeros(sidelobe_db, nbar) * uniform[-1] / nbar
    taper = np.ones(len(radii))
    for order, place in enumerate(uniform[:-1]):
        others = np.prod(1 - place**2 / np.delete(uniform[:-1], order) ** 2)
        taper -= np.prod(1 - place**2 / zeros**2) / (others * j0(np.pi * place)) * j0(np.pi * place * radii)
    return _scaled(taper)


def on_steps(amplitudes: ArrayLike, step_db: float | None) -> Floats:
    """Scale to a largest value of 1 and round to the attenuator's steps. Zero stays zero."""
    return to_steps(_scaled(np.asarray(amplitudes, float)), step_db)


def to_steps(amplitudes: Floats, step_db: float | None) -> Floats:
    with np.errstate(divide="ignore"):
        return 10 ** (np.round(20 * np.log10(amplitudes) / step_db) * step_db / 20) if step_db else amplitudes


def _ratio(sidelobe_db: float) -> float:
    if not -200 <= sidelobe_db < 0:
        raise DesignError(f"A taper's sidelobe level is {sidelobe_db:g} dB; give one below 0, such as -30.")
    return float(10 ** (-sidelobe_db / 20))


def _places(elements: int) -> Floats:
    """Element centres in an aperture that runs from -1/2 to 1/2."""
    return (np.arange(elements) - (elements - 1) / 2) / elements


def _scaled(amplitudes: Floats) -> Floats:
    if amplitudes.min() < -1e-9 * amplitudes.max():
        raise DesignError("This taper needs negative amplitudes. Ask for lower sidelobes, or fewer of them.")
    return np.asarray(np.abs(amplitudes) / amplitudes.max())


def _taylor_zeros(sidelobe_db: float, nbar: int) -> Floats:
    ideal = np.hypot(np.arccosh(_ratio(sidelobe_db)) / np.pi, np.arange(1, nbar + 1) - 0.5)
    return np.asarray(nbar * ideal[:-1] / ideal[-1])


def _line_source_pattern(u: Floats, zeros: Floats) -> Floats:
    """sinc(u) with its first zeros moved. A nudge keeps whole u off the 0 / 0 that they would give."""
    u = u + 1e-9
    squares = u[..., None] ** 2
    moved = (1 - squares / zeros**2) / (1 - squares / np.arange(1, len(zeros) + 1) ** 2)
    return np.asarray(np.sinc(u) * moved.prod(axis=-1))


def _from_zeros(elements: int, zeros: Floats) -> Floats:
    orders = np.arange(1.0, len(zeros) + 1)
    harmonics = np.cos(2 * np.pi * np.outer(_places(elements), orders))
    return _scaled(1 + 2 * harmonics @ _line_source_pattern(orders, zeros))
