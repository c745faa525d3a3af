"""The array as it really is, errors included, behind a simulated device."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.device import Device

Complexes = NDArray[np.complexfloating[Any, Any]]


@dataclass(frozen=True)
class HiddenErrors:
    seed: int = 0
    cable_deg: float = 180.0  # each channel, evenly drawn up to this either way
    channel_db: float = 2.0  # likewise
    state_rms_deg: float = 3.0  # each state of each channel, normal
    state_rms_db: float = 0.3
    noise_db: float = -50.0  # in each reading, against one element's signal


class TrueArray:
    """`states` is (elements, codes) before any error; `to_probe` is each element's field at the probe."""

    def __init__(
        self, device: Device, states: Complexes, to_probe: Complexes, errors: HiddenErrors | None = None
    ) -> None:
        self.cable_on: int | None = None  # the element that the analyzer is cabled to, if not to the probe
        self.states = np.array(states, complex)
        self._device = device
        self._to_probe = to_probe
        self._random = np.random.default_rng(errors.seed if errors else 0)
        self._path, self._noise = 0.02 + 0j, 0.0
        if errors:
            draw, channels, each = self._random, (len(states), 1), self.states.shape
            self.states *= _gain(
                draw.uniform(-1, 1, channels) * errors.channel_db + draw.normal(0, errors.state_rms_db, each),
                draw.uniform(-1, 1, channels) * errors.cable_deg + draw.normal(0, errors.state_rms_deg, each),
            )
            self._path *= complex(_gain(0.0, draw.uniform(0, 360)))
            self._noise = 10 ** (errors.noise_db / 20)
        self._one_state = float(np.abs(states).mean())

    def weights(self) -> Complexes:
        """Return the excitation that each element has now. One that holds no code passes nothing."""
        outputs = self._device.outputs
        result = np.zeros(len(self.states), complex)
        for element, channel in enumerate(self._device.hardware.channels):
            if (code := outputs.codes[channel]) is not None:
                result[element] = outputs.gains[channel] * self.states[element, code]
        return result

    def s21(self) -> complex:
        """Take one noisy reading."""
        noise = complex(*self._random.normal(0, self._noise / 2**0.5, 2))
        if self.cable_on is not None:
            return complex(self.weights()[self.cable_on] + noise * self._one_state)
        one_element = self._one_state * np.abs(self._to_probe).mean()
        return complex(self._path * (self._to_probe @ self.weights() + noise * one_element))


def _gain(level_db: Any, phase_deg: Any) -> Complexes:
    return np.asarray(10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)))
