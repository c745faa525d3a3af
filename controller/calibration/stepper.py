"""Puts an open rig on settings of a grid, at a pace that suits how long its changes take."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.bench.wiring import Offsets
from controller.calibration.plan import Grid
from controller.measurement.rig import Rig
from controller.source import Source
from synth.types import Ints

_SLOW_S = 0.1
_MOST_HOLD, _MOST_REPEATS = 8, 16


@dataclass(frozen=True)
class Pace:
    hold: int = 1  # settings in a row for which an element stays as it is
    repeats: int = 1  # readings of each setting


def choose_pace(all_s: float, one_s: float, read_s: float, elements: int, spare: float) -> Pace:
    """Balance the time of changes against that of readings.

    Changing all elements takes `all_s`, and one of them `one_s`. `spare` is how many readings may be taken
    for each setting that is needed.
    """
    if all_s < _SLOW_S:
        return Pace()
    each_s = max(all_s - one_s, 0.0) / max(elements - 1, 1)
    fixed_s = max(one_s - each_s, 0.0)
    hold = int(np.clip(elements * each_s / (fixed_s + read_s + 1e-9) / 2, 1, min(elements, _MOST_HOLD)))
    change_s = fixed_s + elements * each_s / hold
    return Pace(hold, int(np.clip(min(change_s / (2 * read_s + 1e-9), spare), 1, _MOST_REPEATS)))


class Stepper:
    """Steps the device's own codes, with no phase offsets.

    Elements that are not among `elements` rest at code 0 and full amplitude. An element that the design
    has as stuck keeps its code, as it does in every beam.
    """

    def __init__(self, rig: Rig, source: Source, grid: Grid, elements: Sequence[int]) -> None:
        self.rig, self.grid, self.elements = rig, grid, list(elements)
        self._count, self._offsets = source.design.layout.elements, Offsets(source)
        self._amplitudes, self._stuck = grid.amplitudes, dict(source.design.shifter.stuck)

    def hold(self, code_places: Ints, step_places: Ints) -> None:
        codes, amplitudes = np.zeros(self._count, int), np.ones(self._count)
        codes[self.elements] = self.grid.codes[code_places]
        codes[list(self._stuck)] = list(self._stuck.values())
        amplitudes[self.elements] = self._amplitudes[step_places]
        self.rig.hold(self._offsets.remove(codes.tolist()), amplitudes.tolist())  # the bench adds them

    def find_pace(self, codes: Ints, steps: Ints, spare: float) -> Pace:
        """Time the bench on four settings. The least of two times counts, since a machine may hiccup."""

        def timed(code_places: Ints, step_places: Ints) -> float:
            start_s = time.perf_counter()
            self.hold(code_places, step_places)
            return time.perf_counter() - start_s

        all_s = min(timed(codes[:, index], steps[:, index]) for index in range(3))
        if all_s < _SLOW_S:
            return Pace()
        only_first = (np.arange(len(codes)) == 0)[:, None]
        codes, steps = (np.where(only_first, places, places[:, 2:3]) for places in (codes, steps))
        one_s = min(timed(codes[:, index], steps[:, index]) for index in (3, 0))
        self.rig.read()  # the first may set the receiver up
        start_s = time.perf_counter()
        self.rig.read()
        return choose_pace(all_s, one_s, time.perf_counter() - start_s, len(codes), spare)
