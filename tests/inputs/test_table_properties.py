"""One table, saved in many ways, gives the clean result; with a flaw, a message about that flaw."""

import math
import random
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.measured_cut import read_measured_cut
from controller.files.tables.mask_file import read_mask_file
from controller.files.tables.outline_file import read_outline
from controller.files.tables.points_file import read_points
from controller.files.tables.states_file import read_states

SEEDS = range(150)
ONE_METRE_HZ = 299_792_458
# How many of each unit make one of the unit in which the values are listed.
UNITS = {
    "length": {"m": 1, "mm": 1000, "cm": 100, "meters": 1, "inches": 1 / 0.0254},
    "angle": {"deg": 1, "degrees": 1, "°": 1, "rad": math.pi / 180},
    "level": {"dB": 1},
    None: {"": 1},
}
TITLES = ["Tile 7, second run", "Measured on 2024-03-05 at 14:10", 'With the 12" cable', "Operator: bench 2"]
COMMENTS = ["# checked", "! x and y, from the angle to the code", "% it's 3, not 4", "// phase; gain; level"]


@dataclass
class Kind:
    columns: list  # the names, the dimension and the values of each
    read: object
    expected: list


def states(path, notes):
    s21 = read_states(path, notes=notes).s21[0]
    return [np.angle(s21, deg=True), 20 * np.log10(abs(s21))]


def mask(path, notes):
    return [[*segment.angles_deg, *segment.levels_db] for segment in read_mask_file(path, notes)]


X, Y, ANGLES, LEVELS = [0, 0.5, 1.25, -2], [0.25, 0, -0.75, 3], [-40, -12.5, 10, 65], [-20, -3.5, 0, -31]
KINDS = {
    "points": Kind(
        [(["x", "X", "x pos"], "length", X), (["y", "Y", "Position Y"], "length", Y)],
        lambda path, notes: read_points(path, ONE_METRE_HZ, notes).T,
        [X, Y, [0] * 4],
    ),
    "states": Kind(
        [
            (["code", "Code"], None, range(4)),
            (["phase", "PHASE"], "angle", ANGLES),
            (["gain"], "level", LEVELS),
        ],
        states,
        [ANGLES, LEVELS],
    ),
    "mask": Kind(
        [(["angle", "Angle"], "angle", ANGLES), (["upper", "Upper limit", "max"], "level", LEVELS)],
        mask,
        [[*ANGLES[n : n + 2], *LEVELS[n : n + 2]] for n in range(3)],
    ),
    "outline": Kind(
        [(["azimuth", "Az"], "angle", ANGLES), (["elevation", "El"], "angle", Y)],
        lambda path, notes: np.transpose(read_outline(path, notes)),
        [ANGLES, Y],
    ),
    "cut": Kind(
        [(["angle", "Azimuth"], "angle", ANGLES), (["level", "Gain"], "level", LEVELS)],
        lambda path, notes: read_measured_cut(path)[:2],
        [ANGLES, LEVELS],
    ),
}


class Saved:
    """A table as one person, with one program, might save it."""

    def __init__(self, kind, seed):
        dice = self.dice = random.Random(seed)
        self.separator = dice.choice([",", ", ", ";", "\t", "|", "   "])
        self._mark = dice.choice(".,") if self.separator in ";\t" else "."
        self._unit_place = dice.choice(["heading", "row", "title", "cells"])
        if self.separator == "   " and self._unit_place == "row":  # a gap there would not show
            self._unit_place = "heading"
        self.above = dice.sample(TITLES + COMMENTS, dice.randrange(3))
        columns = [self._column(*column) for column in kind.columns]
        self.has_spare = dice.random() < 0.4
        if self.has_spare:
            columns.append(["Serial number", "", *(f"A{n}" for n in range(4))])
        dice.shuffle(columns)
        self.headings, self._units, *self.rows = map(list, zip(*columns, strict=True))

    def _column(self, names, dimension, values):
        name = self.dice.choice(names)
        unit, scale = self.dice.choice(list(UNITS[dimension].items()))
        if unit and self._unit_place == "heading":
            name = self.dice.choice(["{} ({})", "{} [{}]", "{}_{}", "{}/{}"]).format(name, unit)
        if unit and self._unit_place == "title":
            form = self.dice.choice(["# {} in {}", "% {} [{}]", "Unit of {}: {}", "# {} is given in {}."])
            self.above.append(form.format(name, unit))
        form = self.dice.choice(["{:.8f}", "{:.9e}", "{:+.8f}"]) if dimension else "{}"
        cells = [form.format(value * scale).replace(".", self._mark) for value in values]
        return [name, unit, *(cell + unit * (self._unit_place == "cells") for cell in cells)]

    def lines(self):
        dice, join = self.dice, self.separator.join
        head = [dice.choice(["", "", "# "]) + join(self.headings)]
        head += [join(self._units)] * (self._unit_place == "row")
        lines = [*self.above, *head]
        for row in self.rows:
            lines.append(join(row))
            lines += dice.choice([[], [], [""], [dice.choice(COMMENTS)], ["", *self.above, *head]])
        return lines

    def write(self, folder, lines):
        path, end = folder / "table.csv", self.dice.choice(["\n", "\r\n"])
        path.write_bytes(end.join(lines).encode(self.dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        return path


@pytest.mark.parametrize("name", KINDS)
def test_every_way_to_save_a_table_gives_the_clean_result(tmp_path, caplog, name):
    for seed in SEEDS:
        caplog.clear()
        saved, notes = Saved(KINDS[name], seed), SimpleNamespace(warnings=[], understood=[])
        lines = saved.lines()
        found = KINDS[name].read(saved.write(tmp_path, lines), notes)
        assert np.array(found) == pytest.approx(np.array(KINDS[name].expected), abs=1e-5), lines
        warnings = notes.warnings + caplog.messages
        assert ["Serial number" in warning for warning in warnings] == [True] * saved.has_spare, (
            warnings,
            lines,
        )


@pytest.mark.parametrize("name", KINDS)
def test_a_broken_cell_is_quoted_with_its_line(tmp_path, name):
    for seed in SEEDS:
        saved = Saved(KINDS[name], seed)
        cell = saved.dice.choice(["#DIV/0!", "n/a", "1.2.3", "12x", "NaN"])
        column = saved.dice.choice([n for n, text in enumerate(saved.headings) if "Serial" not in text])
        saved.dice.choice(saved.rows)[column] = cell
        lines = saved.lines()
        (number,) = (number for number, line in enumerate(lines, 1) if cell in line)
        with pytest.raises(InputError) as caught:
            KINDS[name].read(saved.write(tmp_path, lines), None)
        assert f"line {number}" in str(caught.value) and cell in str(caught.value), (caught.value, lines)


@pytest.mark.parametrize("name", KINDS)
def test_a_second_table_is_named_as_one(tmp_path, name):
    for seed in SEEDS[:30]:
        saved = Saved(KINDS[name], seed)
        first = saved.lines()
        with pytest.raises(InputError, match=rf'line {len(first) + 1}: "After repair".*several tables'):
            KINDS[name].read(saved.write(tmp_path, [*first, "After repair", *saved.lines()]), None)


def test_blocks_under_titles_with_frequencies_are_one_table(tmp_path):
    for seed in SEEDS:
        saved, lines = Saved(KINDS["states"], seed), []
        form = saved.dice.choice(["Frequency: {} MHz", "# f = {}e6 Hz", "freq [MHz] {}", "Frequency,{},MHz"])
        for mhz in (900, 950):
            lines += [form.format(mhz), *saved.lines()]
        assert read_states(saved.write(tmp_path, lines)).frequencies_hz == (9e8, 9.5e8), lines
