"""The array as it really is, errors included, behind a simulated device.

It shares no code with the model, and its errors follow laws that the calibration's fit does not assume.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.device import Device

Floats = NDArray[np.float64]
Complexes = NDArray[np.complexfloating[Any, Any]]

_ATTENUATOR_STEP_DB, _ATTENUATOR_STEPS = 0.5, 256
_FAR_WAVELENGTHS = 1e7


@dataclass(frozen=True)
class HiddenErrors:
    """Levels are against one element's signal. Time is counted in readings, so that runs repeat."""

    seed: int = 0
    cable_deg: float = 180.0  # each channel, evenly drawn up to this either way
    channel_db: float = 2.0  # likewise
    state_rms_deg: float = 3.0  # each state of each channel, normal
    state_rms_db: float = 0.3
    bit_rms_deg: float = 0.0  # each bit of each channel, which also loses a tenth as many dB
    attenuator_deg_per_db: float = -1.0  # each channel is within 20% of this
    attenuator_rms_db: float = 0.1  # each step of each channel; its slope is also up to 30 times this, in %
    attenuator_jump_deg: float = 0.0  # from `attenuator_jump_at_db` on
    attenuator_jump_at_db: float = 5.5
    drift_deg: float = 8.0  # of the common path, in each 1000 readings; a thirtieth as many dB
    warm_up_deg: float = 0.0  # in all, of which the first 700 readings see 63%
    wander_deg: float = 0.0  # a random walk's RMS after 1000 readings
    leakage: float = 16.0  # past the array, as a voltage
    noise_db: float = -30.0


def unit_vector(plane: str | None, angle_deg: float, elevation_deg: float = 0.0) -> Floats:
    """Return the direction of an angle in a cut; with no cut, of an azimuth and an elevation."""
    sine, cosine = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
    up, level = np.sin(np.radians(elevation_deg)), np.cos(np.radians(elevation_deg))
    in_cuts = {"xz": (sine, 0, cosine), "yz": (0, sine, cosine), "xy": (cosine, sine, 0)}
    return np.array(in_cuts[plane] if plane else (level * sine, up, level * cosine), float)


@dataclass(frozen=True, eq=False)
class Horn:
    """It faces the origin. With no `distance`, it stands for a plane wave of unit field."""

    toward: Floats  # from the origin
    distance: float | None
    pattern: Callable[[Floats], Any]  # toward unit vectors in its own frame, whose z is its axis

    def field(self, points: Floats) -> tuple[Complexes, Floats]:
        """Return the wave at each point, and the way back along its ray."""
        if self.distance is None:
            return np.exp(2j * np.pi * points @ self.toward), np.tile(self.toward, (len(points), 1))
        rays = self.distance * self.toward - points
        paths = np.sqrt((rays**2).sum(axis=1))
        rays, axis = rays / paths[:, None], -self.toward
        up = np.cross(axis, (1.0, 0.0, 0.0))
        up /= np.sqrt(up @ up)
        seen = -np.stack([rays @ np.cross(up, axis), rays @ up, rays @ axis], axis=1)
        return self.pattern(seen) * np.exp(-2j * np.pi * paths) / paths, rays


@dataclass(frozen=True, eq=False)
class Antennas:
    """Lengths are in wavelengths."""

    positions: Floats  # (elements, 3)
    pattern: Callable[[Floats], Any]  # each element's field along a unit vector of its own
    currents: Complexes | None = None  # on each element, for a unit wave at each port
    block: tuple[tuple[float, float, float], ...] = ((0.0, 0.0, 0.0),)  # an element's radiators, about it
    horn: Horn | None = None

    def field(self, toward: Floats, distance: float | None = None) -> Complexes:
        """Return what a unit wave at each port gives at a point, against an element at the origin."""
        reach = distance or _FAR_WAVELENGTHS
        sent = np.zeros(len(self.positions), complex)
        for offset in self.block:
            rays = reach * toward - (self.positions + offset)
            paths = np.sqrt((rays**2).sum(axis=1))
            rays = rays / paths[:, None] if distance else np.tile(toward, (len(rays), 1))
            sent += self.pattern(rays) * np.exp(-2j * np.pi * (paths - reach)) * reach / paths
        return np.asarray((sent if self.currents is None else sent @ self.currents) * self._received())

    def _received(self) -> Complexes | float:
        if self.horn is None:
            return 1.0
        waves = (self.horn.field(self.positions + offset) for offset in self.block)
        return np.asarray(np.mean([wave * self.pattern(rays) for wave, rays in waves], axis=0))


class TrueArray:
    """`states` is (elements, codes) before any error. `to_probe` gives each port's field at the probe now."""

    def __init__(
        self,
        device: Device,
        states: Complexes,
        to_probe: Callable[[], Complexes],
        errors: HiddenErrors | None = None,
    ) -> None:
        self.cable_on: int | None = None  # the element that the analyzer is cabled to, if not to the probe
        self.states = np.array(states, complex)
        self.fed_by = np.arange(len(states))  # for each antenna, the element whose cable ends on it
        self.to_probe = to_probe
        self._device, self._errors = device, errors
        self._random = np.random.default_rng(errors.seed if errors else 0)
        self._step_errors = np.ones((len(states), _ATTENUATOR_STEPS), complex)
        self._one_state = float(np.abs(states).mean())
        self._one_element = self._one_state * float(np.abs(to_probe()).mean())
        self._path, self._leakage = 0.02 + 0j, 0j
        self._readings, self._wandered_deg = 0, 0.0
        if errors:
            self.states *= self._draw_state_errors(errors)
            self._step_errors = self._draw_step_errors(errors)
            self._path *= complex(_gain(0.0, self._random.uniform(0, 360)))
            self._leakage = errors.leakage * complex(_gain(0.0, self._random.uniform(0, 360)))

    def attenuator(self, element: int, amplitude: float) -> complex:
        """Return what an element's attenuator gives when it is set to an amplitude."""
        step = round(-20 * np.log10(max(amplitude, 1e-6)) / _ATTENUATOR_STEP_DB)
        return complex(amplitude * self._step_errors[element, max(step, 0)])

    def weights(self) -> Complexes:
        """Return the excitation that each antenna has now. One that holds no code passes nothing."""
        outputs = self._device.outputs
        result = np.zeros(len(self.states), complex)
        for element, channel in enumerate(self._device.hardware.channels):
            if (code := outputs.codes[channel]) is not None:
                result[element] = (
                    self.attenuator(element, outputs.gains[channel]) * self.states[element, code]
                )
        return result[self.fed_by]

    def s21(self) -> complex:
        """Take one noisy reading."""
        noise_rms = 10 ** (self._errors.noise_db / 20) if self._errors else 0.0
        noise = complex(*self._random.normal(0, noise_rms / 2**0.5, 2))
        if self.cable_on is not None:
            return complex(self.weights()[self.cable_on] + noise * self._one_state)
        field = self.to_probe() @ self.weights() + self._leakage * self._one_element
        return complex(self._path * (field * self._drift() + noise * self._one_element))

    def _drift(self) -> complex:
        if (errors := self._errors) is None:
            return 1
        self._readings += 1
        self._wandered_deg += self._random.normal(0, errors.wander_deg / 1000**0.5)
        warmed_deg = errors.warm_up_deg * (1 - np.exp(-self._readings / 700))
        drift_deg = errors.drift_deg * self._readings / 1000 + warmed_deg + self._wandered_deg
        return complex(_gain(3 * np.tanh(drift_deg / 90), drift_deg))

    def _draw_state_errors(self, errors: HiddenErrors) -> Complexes:
        draw, (elements, codes) = self._random, self.states.shape
        channel_db, channel_deg = draw.uniform(-1, 1, (2, elements, 1))
        state_db, state_deg = draw.normal(size=(2, elements, codes))
        is_set = np.array([[code >> bit & 1 for code in range(codes)] for bit in range(codes.bit_length())])
        bit_db, bit_deg = draw.normal(0, errors.bit_rms_deg, (2, elements, len(is_set))) @ is_set
        return _gain(
            channel_db * errors.channel_db + state_db * errors.state_rms_db + bit_db / 10,
            channel_deg * errors.cable_deg + state_deg * errors.state_rms_deg + bit_deg,
        )

    def _draw_step_errors(self, errors: HiddenErrors) -> Complexes:
        draw, nominal_db = self._random, _ATTENUATOR_STEP_DB * np.arange(_ATTENUATOR_STEPS)
        slope_db, slope_deg, jump = draw.uniform(-1, 1, (3, len(self.states), 1))
        scatter = draw.normal(size=self._step_errors.shape) * (nominal_db > 0)
        has_jumped = nominal_db >= errors.attenuator_jump_at_db
        return _gain(
            errors.attenuator_rms_db * (scatter + 0.3 * slope_db * nominal_db),
            errors.attenuator_deg_per_db * (1 + slope_deg / 5) * nominal_db
            + errors.attenuator_jump_deg * (1 + jump / 2) * has_jumped,
        )


def _gain(level_db: Any, phase_deg: Any) -> Complexes:
    return np.asarray(10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)))
