"""Which columns of a range's CSV file hold the angle, the level and the phase, and in which units."""

import re
from dataclasses import dataclass, field

import numpy as np

from controller.errors import InputError
from controller.files.patterns.samples import from_db
from controller.files.tables.headings import Column, columns_named, words_of
from controller.files.tables.sheet import Sheet
from controller.files.text.quantities import DEGREES
from controller.files.text.spelling import listed, shown
from synth.types import Floats

_AXES = ("azimuth", "az", "theta", "phi", "elevation", "el", "position", "turntable", "rotation", "scan")
ANGLE_HEADINGS = ("angle", *_AXES[:5], "position", *(f"{axis} angle" for axis in _AXES))

# In the order in which they are preferred.
_LEVEL_HEADINGS = ("level", "gain", "s21", "power", "magnitude", "amplitude", "mag", "db", "dbi", "dbm")
_LOSS_WORDS = {"loss", "losses", "attenuation", "atten", "att", "pathloss", "insertionloss"}
_PHASE_WORDS = {"phase", "pha", "arg", "ang", "cang"}
_DECIBELS = dict.fromkeys(("", "db", "dbi", "dbm"), 1.0)
_POWER_UNITS, _FIELD_UNITS = {"w", "mw", "uw"}, {"v", "mv", "uv"}
_LINEAR_UNITS = {"lin", "linear", *_POWER_UNITS, *_FIELD_UNITS}
_LARGEST_DB = 400.0


@dataclass
class Reading:
    """A sheet being read. It notes the columns that went into the pattern."""

    sheet: Sheet
    used: set[int] = field(default_factory=set)

    def angles_deg(self, column: Column) -> Floats:
        """Return a column of angles. One with no unit is in degrees, unless it sweeps just pi or 2 pi."""
        self.used.add(column.index)
        angles = self.sheet.numbers(column, DEGREES)
        distinct = np.unique(angles)
        if (
            self.sheet.unit(column, DEGREES)
            or np.abs(angles).max() > 6.3
            or not (angles % 1).any()
            or len(distinct) < 2
        ):
            return angles
        step, span = np.diff(distinct).max(), np.ptp(distinct)
        is_round = np.allclose(angles * 20, np.round(angles * 20))
        in_radians = not is_round and any(-0.02 < turn - span < step + 0.02 for turn in (np.pi, 2 * np.pi))
        self.sheet.guess(
            f"{shown(column.heading)} has no unit and runs from {distinct[0]:.3g} to {distinct[-1]:.3g}, "
            "so it "
            + (
                "is taken to be in radians"
                if in_radians
                else "may be in radians, but is taken to be in degrees"
            )
            + f". Head it {column.heading}_rad or {column.heading}_deg."
        )
        return np.degrees(angles) if in_radians else angles

    def swept_columns(self) -> list[Column]:
        """Return the angles that change; a positioner logs its resting axis too."""
        columns = [column for name in ANGLE_HEADINGS if (column := self.sheet.find(name))]
        self.used |= {column.index for column in columns}
        return [column for column in columns if np.ptp(self.sheet.numbers(column, DEGREES)) > 0]

    def swept_angles_deg(self) -> Floats:
        swept = self.swept_columns()
        if len(swept) != 1:
            found = (
                f"both {listed(column.heading for column in swept[:2])} change"
                if swept
                else "no angle changes"
            )
            raise InputError(
                f"{self.sheet.path}: {found} from row to row. Give one cut, with a row for each angle."
            )
        return self.angles_deg(swept[0])

    def field_sizes(self) -> tuple[Floats, str]:
        """Return the size of the field in each row, and how its column was understood."""
        sheet, column = self.sheet, self._level_column()
        self.used.add(column.index)
        name, words = shown(column.heading), words_of(column.heading)
        if "db" not in column.heading.lower() and words & _LINEAR_UNITS:
            values = sheet.numbers(Column(column.index, column.heading))
            for row in np.flatnonzero(values < 0)[:1]:
                raise sheet.cell_error(int(row), column, "is no linear level. Check the column's unit.")
            is_power = not words & _FIELD_UNITS and bool(words & {"gain", "power", *_POWER_UNITS})
            if words & {"level"} and not words & (_FIELD_UNITS | _POWER_UNITS):
                self.sheet.guess(f"{name} is taken as a field. Head it amplitude_linear or power_linear.")
            return (np.sqrt(values), f"{name} as a power") if is_power else (values, f"{name} as a field")
        levels_db = self._decibels(column)
        if not words & _LOSS_WORDS:
            return from_db(levels_db), f"{name} in dB"
        if levels_db.max() > 0:
            return from_db(-levels_db), f"{name} as a loss in dB"
        self.sheet.guess(
            f"{name} is never positive, so it is taken as a level and not as a loss. Head it level_db."
        )
        return from_db(levels_db), f"{name} in dB"

    def skip_phases(self) -> None:
        """Account for the phase where only levels are wanted, since leaving it out changes nothing."""
        self.used |= {index for index, heading in enumerate(self.sheet.headings) if _is_phase(heading)}

    def phases_deg(self) -> Floats | None:
        sheet = self.sheet
        column = sheet.find("phase") if len(columns_named(sheet.headings, "phase")) == 1 else None
        if column is None or column.unit not in DEGREES:  # such as Degrees(S21), or S21 phase [rad]
            found = [(index, text) for index, text in enumerate(sheet.headings) if _is_phase(text)]
            if len(found) != 1:
                if found:
                    self.sheet.guess(
                        f"no phase is used, as it may be any of {listed(text for _, text in found)}."
                    )
                return None
            column = Column(*found[0], unit=min(words_of(found[0][1]) & set(DEGREES), default=""))
        self.used.add(column.index)
        phases = sheet.numbers(column, DEGREES)
        if not self.sheet.unit(column, DEGREES) and 0 < np.abs(phases).max() <= 6.3:
            self.sheet.guess(
                f"{shown(column.heading)} may be in radians, but is taken to be in degrees. Give its unit."
            )
        return phases

    def _level_column(self) -> Column:
        sheet = self.sheet
        named = [column for name in _LEVEL_HEADINGS for column in columns_named(sheet.headings, name)]
        others = [
            Column(index, text)
            for index, text in enumerate(sheet.headings)
            if "db" in text.lower() or words_of(text) & {*_LEVEL_HEADINGS, *_LOSS_WORDS}
        ]
        named, others = ([c for c in group if not _is_phase(c.heading)] for group in (named, others))
        in_db = [column for column in others if "db" in column.heading.lower()]
        rivals = (
            [c for c in named if c.heading.lower()[:2] == named[0].heading.lower()[:2]] or in_db or others
        )
        if len({column.index for column in rivals}) != 1:
            among = f", among {listed(column.heading for column in rivals)}" if rivals else ""
            raise InputError(
                f"{sheet.path}: can't tell which column holds the level{among}. Head it level_db."
            )
        column = rivals[0]
        if len(others) > 1 and "level" not in words_of(column.heading):
            self.sheet.guess(
                f"{shown(column.heading)} is taken as the level. Head the right column level_db."
            )
        # In dB(S21), the brackets hold no unit.
        return Column(column.index, column.heading) if "db" in column.heading.lower() else column

    def _decibels(self, column: Column) -> Floats:
        sheet = self.sheet
        values = sheet.numbers(column, _DECIBELS)
        if "db" not in column.heading.lower() + sheet.unit(column, _DECIBELS):
            if values.min() >= 0:
                raise sheet.error(
                    0, column, "these may be dB or ratios. Head the column level_db or level_linear."
                )
            if sheet.has_headings:
                self.sheet.guess(
                    f"{shown(column.heading)} has no unit, and is taken to be in dB. Head it level_db."
                )
        for row in np.flatnonzero(values > _LARGEST_DB)[:1]:
            raise sheet.cell_error(int(row), column, "is no real level. Correct it.")
        return values


def _is_phase(heading: str) -> bool:
    words = words_of(heading)
    of_s_parameter = any(re.fullmatch("s[0-9]{2}", word) for word in words) and bool(words & set(DEGREES))
    return "db" not in heading.lower() and (of_s_parameter or bool(words & _PHASE_WORDS))
