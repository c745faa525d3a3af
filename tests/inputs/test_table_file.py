import json
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design
from controller.files.tables.table_file import read_table, table_json
from tests.inputs.designs import GRID, SKY_PENCIL, design
from tests.support import EXAMPLES

FIXTURES = Path(__file__).parent / "fixtures"
DESIGN = (FIXTURES / "table-v1.toml").read_text("utf-8")
TABLE = json.loads((FIXTURES / "table-v1.json").read_text("utf-8"))


def on_line(*places):
    return [[x, 0, 0] for x in places]


def with_codes(codes):
    return {"beams": {**TABLE["beams"], "right": {"codes": codes}}}


def test_table_of_version_1():
    """Never edit the fixture: every release must open it. Its dynamic range is the report's business."""
    source = read_design(FIXTURES / "table-v1.toml")
    table = read_table(FIXTURES / "table-v1.json", source)
    assert table.positions.tolist() == on_line(-0.75, -0.25, 0.25, 0.75)
    assert table.lengths.tolist() == [0.45, 0.48, 0.48, 0.45]
    assert table.amplitudes.tolist() == [0.1, 1, 1, 0.1]
    assert {name: codes.tolist() for name, codes in table.codes.items()} == {
        "right": [0, 4, 8, 12],
        "süd": [0] * 4,
    }
    assert json.loads(table_json(source, table)) == TABLE


def test_bare_table_from_another_program(read, write):
    bare = {
        "Author": "a script",
        "Positions": on_line(0, 0.501, 1, 1.5),
        "lengths": TABLE["lengths"],
        "amplitudes": [25, 250, 250, 25],
        "beams": {"süd": {"codes": [0, 0, 0, 0], "note": 1}, "right": {"codes": [0.0, 4.0, 8.0, 12.0]}},
    }
    table = read_table(write("t.json", json.dumps(bare, ensure_ascii=False).encode("utf-16")), read(DESIGN))
    assert table.amplitudes.tolist() == [0.1, 1, 1, 0.1]
    assert list(table.codes) == ["right", "süd"]
    assert table.codes["right"].tolist() == [0, 4, 8, 12]


@pytest.mark.parametrize("path", sorted((EXAMPLES / "papers").glob("*.json")), ids=lambda path: path.stem)
def test_papers_tables_fit_their_designs(path):
    table = read_table(path, read_design(path.with_suffix(".toml")))
    assert table.positions.tolist() == json.loads(path.read_text())["positions"]


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"format_version": 2, "positions": "new"}, "format version 2"),
        ({"shifter": {"bits": 5}}, "32 codes (5 bits), and the design's has 16"),
        ({"shifter": {"states": 44}}, "44 codes"),
        ({"shifter": {"sense": "lead"}}, 'for sense = "lead"'),
        ({"positions": on_line(0, 0.7, 1.4, 2.1)}, "spacing is 0.4 to 0.6"),
        ({"positions": on_line(0, 0.5, 1.1, 1.6)}, "one value for all"),
        ({"positions": on_line(1.5, 1, 0.5, 0)}, "gap 1 is -0.5"),
        ({"positions": [[0, x, 0] for x in range(4)]}, "not on a line"),
        ({"positions": on_line(0, 0.5, 1, float("nan"))}, "positions: item 4"),
        ({"lengths": None}, "no lengths"),
        ({"lengths": [0.45, 0.48, 0.48, 0.49]}, "dipoles don't mirror"),
        ({"lengths": [0.45, 0.52, 0.52, 0.45]}, "dipole 2 is 0.52"),
        ({"amplitudes": [0.1, 1, 1, 1]}, "amplitudes don't mirror"),
        ({"amplitudes": [0.6, 1, 1, 0.6]}, "element 1 is -4.437 dB"),
        ({"amplitudes": [0, 0, 0, 0]}, "all are 0"),
        ({"amplitudes": [-1, 1, 1, -1]}, "-1 is out of range"),
        ({"amplitudes": None}, '"amplitudes" is missing'),
        ({"beams": {"right": {"codes": [0] * 4}}}, 'lacks the design\'s beam "süd"'),
        ({"beams": {**TABLE["beams"], "x": {"codes": [0] * 4}}}, 'has the beam "x"'),
        (with_codes([0, 4, 8, 16]), "element 4 the code 16"),
        (with_codes([0, 4, 8]), "has 3 values"),
        (with_codes([0, 4, 8, -1]), "-1 is out of range"),
        (with_codes([0, 4, 8, 1.5]), "not a whole number"),
        (with_codes([0, 4, 8, True]), "not a number"),
    ],
)
def test_changed_table_is_refused(read, write, change, difference):
    with pytest.raises(InputError, match=r"t\.json") as caught:
        read_table(write("t.json", json.dumps(TABLE | change)), read(DESIGN))
    assert difference in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("elements = 4", "elements = 6", "it has 4 elements, and the design has 6"),
        ('"linear"', '"circular"', "not on a ring"),
        ("dynamic_range = 2", 'taper = "uniform"', "element 1 is 0.1, and the design fixes it at 1"),
        ("bits = 4", "bits = 4\nstuck = { element = 2, code = 4 }", '"süd" gives element 2 the code 0'),
    ],
)
def test_changed_design_is_refused(read, old, new, difference):
    with pytest.raises(InputError, match=difference):
        read_table(FIXTURES / "table-v1.json", read(DESIGN.replace(old, new)))


def test_grid_in_another_order_is_refused(read, write):
    by_columns = [[x, y, 0] for x in (-0.75, -0.25, 0.25, 0.75) for y in (-0.25, 0.25)]
    table = {"positions": by_columns, "amplitudes": [1] * 8, "beams": {"a": {"codes": [0] * 8}}}
    with pytest.raises(InputError, match="position of element"):
        read_table(write("t.json", json.dumps(table)), read(design(array=GRID, beam=SKY_PENCIL)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"positions": [', "line 2: this is not JSON"),
        ('{"beams": {"a": {}, "a": {}}}', '"a" is given twice'),
        ("[" * 100_000, "nested too deeply"),
        ("[1]", "Write one table"),
    ],
    ids=["cut short", "repeat", "deep", "list"],
)
def test_damaged_file(read, write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(write("t.json", text), read(DESIGN))
