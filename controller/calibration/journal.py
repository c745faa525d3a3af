"""The sweeps of an unfinished calibration, kept on disk so that it can go on later.

A JSON line that says what is being measured, then one for each finished element.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from controller.calibration.sweep import Sweep, dimmed_codes
from controller.errors import InputError
from controller.files.outputs import write_file
from controller.files.text import read_text

_MAX_BYTES = 1 << 30


class Journal:
    def __init__(self, states_path: Path, setup: Mapping[str, object]) -> None:
        self.path = states_path.with_name(f"{states_path.name}.partial")
        self.sweeps: dict[int, Sweep] = {}
        self._heading = json.dumps({"beamctl_calibration": 1, **setup})

    def load(self, elements: int, code_count: int) -> None:
        """Take the sweeps of an earlier run. An element whose line is damaged is measured again."""
        if not self.path.exists():
            return
        heading, *lines = read_text(self.path, _MAX_BYTES).split("\n")
        if heading != self._heading and any(lines):
            raise InputError(
                f"{self.path} holds an unfinished calibration of another design, set-up or frequency. "
                "Run that one again to finish it, or give --restart to drop it."
            )
        for line in lines:
            try:
                element, *parts = json.loads(line)
                readings, dimmed, (again,) = (np.array(part, float).view(complex) for part in parts)
                fits = readings.shape == (code_count,) and element in range(elements)
                fits &= dimmed.shape in ((0,), dimmed_codes(code_count).shape)
                if fits and (np.abs(np.concatenate([readings, dimmed, [again]])) < 1e30).all():
                    self.sweeps[int(element)] = Sweep(readings, dimmed, complex(again))
            except (ValueError, TypeError, OverflowError, RecursionError):
                continue

    def begin(self) -> None:
        """Write the file afresh, which also shows that its folder can be written before any work is done."""
        write_file(self.path, "".join([f"{self._heading}\n", *map(self._line, self.sweeps)]))

    def add(self, element: int, sweep: Sweep) -> None:
        self.sweeps[element] = sweep
        with self.path.open("a", encoding="utf-8") as file:
            file.write(self._line(element))
            file.flush()
            os.fsync(file.fileno())

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)

    def _line(self, element: int) -> str:
        sweep = self.sweeps[element]
        parts = (sweep.readings, sweep.dimmed, np.array([sweep.again]))
        return json.dumps([element, *(part.view(float).tolist() for part in parts)]) + "\n"
