"""The readings for one element: every code in turn, while the other elements rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controller.calibration.rig import Rig
from controller.source import Source
from drivers.base import BeamTable
from synth.types import Complexes, Ints

_DIMMING_DB = 10.0
_DIMMED_CODES = 8


@dataclass(frozen=True, eq=False)
class Sweep:
    readings: Complexes  # one for each code
    dimmed: Complexes  # of `dimmed_codes`, with this element attenuated; empty if that was not done
    again: complex  # the first code once more, at the end

    @property
    def signal(self) -> float:
        """How far the readings move as the codes change, RMS."""
        return float(self.readings.std())

    @property
    def noise(self) -> float:
        """One sample of the noise and the drift."""
        return float(abs(self.again - self.readings[0]) / np.sqrt(2))


def dimmed_codes(code_count: int) -> Ints:
    return np.unique(np.arange(_DIMMED_CODES) * code_count // _DIMMED_CODES)


class Sweeper:
    """Steps an open rig, with every attenuator at 0 dB and the other elements at code 0."""

    def __init__(self, rig: Rig, source: Source, dim: bool) -> None:
        design = source.design
        self._rig = rig
        self._elements, self._code_count = design.layout.elements, design.shifter.code_count
        self._full = BeamTable((1.0,) * self._elements, ())
        step_db = design.amplitudes.step_db or _DIMMING_DB
        self._dimmed_amplitude = 10 ** (-step_db * max(1, round(_DIMMING_DB / step_db)) / 20)
        self._dims = dim and rig.sets_amplitudes and rig.can_hold(self._dimmed_table(0))

    def read(self, element: int, code: int, table: BeamTable | None = None) -> complex:
        codes = [0] * self._elements
        codes[element] = code
        return self._rig.read(table or self._full, codes)

    def sweep(self, element: int, progress: Callable[[float], None]) -> Sweep:
        readings = np.empty(self._code_count, complex)
        for code in range(self._code_count):
            progress(code / self._code_count)
            readings[code] = self.read(element, code)
        table = self._dimmed_table(element)
        codes = dimmed_codes(self._code_count).tolist() if self._dims else []
        dimmed = np.array([self.read(element, code, table) for code in codes], complex)
        return Sweep(readings, dimmed, self.read(element, 0))

    def _dimmed_table(self, element: int) -> BeamTable:
        amplitudes = [1.0] * self._elements
        amplitudes[element] = self._dimmed_amplitude
        return BeamTable(tuple(amplitudes), ())
