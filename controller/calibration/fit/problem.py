"""What is given to the fit."""

from dataclasses import dataclass

import numpy as np

from controller.measurement.readings import Readings
from synth.types import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Problem:
    readings: Readings
    has_phase: bool
    expected: Complexes  # (elements, codes): each state at the probe as the design has it, to any scale
    code_numbers: Ints  # (codes,)
    nominal_db: Floats  # (steps,)
    breaks: tuple[int, ...] = ()  # the settings before which the common path may have jumped
    hold: int = 1  # for how many settings in a row an element keeps its code and step

    @property
    def nominal_steps(self) -> Complexes:
        return np.asarray(10 ** (-self.nominal_db / 20), complex)
