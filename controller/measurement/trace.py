"""Levels against angle, beside their prediction."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from controller.errors import InputError
from controller.files import limits
from controller.measurement.readings import NoSignal, check_unclipped
from controller.project import Project
from synth.types import Floats, Span

_FLOOR = 1e-10


@dataclass(frozen=True, eq=False)
class Trace:
    """It fills as it is measured, and holds NaN until then. Each row of levels has a reference of its own."""

    name: str
    angles_deg: Floats
    expected_db: Floats
    received_db: Floats

    @classmethod
    def unread(cls, name: str, angles_deg: Floats) -> Self:
        return cls(name, np.array(angles_deg, float), *np.full((2, len(angles_deg)), np.nan))

    def so_far(self) -> "Trace":
        """Return the points that have been read."""
        is_read = ~np.isnan(self.received_db)
        return Trace(
            self.name, self.angles_deg[is_read], self.expected_db[is_read], self.received_db[is_read]
        )

    @property
    def measured_db(self) -> Floats:
        """Against the highest level that was measured."""
        return np.asarray(self.received_db - self.received_db.max(initial=-np.inf))

    @property
    def predicted_db(self) -> Floats:
        return np.asarray(self.expected_db - self.expected_db.max(initial=-np.inf))

    def check(self) -> None:
        """Raise if the levels can't be those of an array, where the prediction leaves no doubt."""
        if len(self.angles_deg) > 10 and np.ptp(self.predicted_db) > 10:
            if np.ptp(self.measured_db) < 0.5:
                raise NoSignal
            if np.ptp(self.predicted_db[self.measured_db == 0]) > 1:
                check_unclipped(self.received_db)


def level_db(fields: ArrayLike) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(fields), _FLOOR)))


def angles_over(project: Project, span: Span, step_deg: float | None) -> Floats:
    """Return angles from one end toward the other. By default, a sidelobe gets four or more."""
    if step_deg is None:
        aperture = float(np.linalg.norm(np.ptp(project.table.positions, axis=0)))
        step_deg = next((s for s in (1, 0.5, 0.2, 0.1, 0.05, 0.02) if 4 * s * aperture <= 57.3), 0.01)
    count = abs(span[1] - span[0]) / step_deg
    if not count < limits.CUT_ROWS:
        raise InputError(f"A cut holds at most {limits.CUT_ROWS:,} angles. Give a larger --step.")
    return np.asarray(span[0] + np.sign(span[1] - span[0]) * step_deg * np.arange(int(count + 1e-6) + 1))
