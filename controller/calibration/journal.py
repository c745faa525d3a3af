"""The readings of an unfinished calibration, kept on disk so that it can go on later.

A JSON line that says what is being measured, then one for each batch of readings.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.calibration.plan import Grid
from controller.errors import InputError
from controller.files.outputs import write_file
from controller.files.text.decoding import read_text
from controller.measurement.readings import Readings

_MAX_BYTES = 1 << 30
_MOST_HOLD = 64


@dataclass(frozen=True)
class Batch:
    readings: Readings
    part: int  # which tone it is of, and over a cable which element too
    run: int  # how many times the calibration had been interrupted before
    hold: int = 1


class Journal:
    def __init__(self, states_path: Path, setup: Mapping[str, object], grid: Grid) -> None:
        self.path = states_path.with_name(f"{states_path.name}.partial")
        self.batches: list[Batch] = []
        self.run = 0
        self._grid = grid
        self._heading = json.dumps(
            {"beamctl_calibration": 2, **setup, "attenuations_db": grid.nominal_db.round(6).tolist()}
        )

    @property
    def readings(self) -> int:
        return sum(int(batch.readings.counts.sum()) for batch in self.batches)

    def of(self, part: int) -> list[Batch]:
        return [batch for batch in self.batches if batch.part == part]

    def load(self, elements: int) -> None:
        """Take the batches of earlier runs, each of so many elements. A damaged one is left out."""
        if not self.path.exists():
            return
        heading, *lines = read_text(self.path, _MAX_BYTES).split("\n")
        if heading != self._heading and any(lines):
            raise InputError(
                f"{self.path} holds an unfinished calibration of another design, set-up or frequency, or by "
                "another release. Run that one again to finish it, or give --restart to drop it."
            )
        for line in lines:
            try:
                self.batches.append(self._parse(line, elements))
            except (ValueError, TypeError, OverflowError, RecursionError):
                continue
        self.run = max((batch.run + 1 for batch in self.batches), default=0)

    def begin(self) -> None:
        """Write the file afresh, which also shows that its folder can be written before any work is done."""
        write_file(self.path, "".join([f"{self._heading}\n", *map(_line, self.batches)]))

    def add(self, readings: Readings, part: int, hold: int = 1) -> None:
        self.batches.append(Batch(readings, part, self.run, hold))
        with self.path.open("a", encoding="utf-8") as file:
            file.write(_line(self.batches[-1]))
            file.flush()
            os.fsync(file.fileno())

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)

    def _parse(self, line: str, elements: int) -> Batch:
        part, run, hold, codes, steps, values, counts, spreads = json.loads(line)
        found = Readings(
            np.array(codes, np.int16),
            np.array(steps, np.int16),
            np.array(values, float).view(complex),
            np.array(counts, int),
            np.array(spreads, float),
        )
        count = len(found)
        for array, shape, low, high in (
            (found.codes, (elements, count), 0, len(self._grid.codes) - 1),
            (found.steps, (elements, count), 0, len(self._grid.nominal_db) - 1),
            (np.abs(found.values), (count,), 0, 1e30),
            (found.counts, (count,), 1, 1000),
            (found.spreads, (count,), 0, 1e60),
            (np.array(hold, int), (), 1, _MOST_HOLD),
        ):
            if array.shape != shape or not low <= array.min() <= array.max() <= high:
                raise ValueError
        return Batch(found, int(part), int(run), int(hold))


def _line(batch: Batch) -> str:
    found = batch.readings
    arrays = (found.codes, found.steps, found.values.view(float), found.counts, found.spreads)
    parts = [batch.part, batch.run, batch.hold, *(array.tolist() for array in arrays)]
    return json.dumps(parts, separators=(",", ":")) + "\n"
