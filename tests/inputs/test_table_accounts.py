"""Every column and every stated unit of a table file is used, warned of, or refused."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design
from controller.files.tables.mask_file import read_mask_file
from controller.files.tables.outline_file import read_outline
from controller.files.tables.points_file import read_points
from controller.files.tables.states_file import read_states

FOLDER = Path(__file__).parent / "fixtures" / "tables"
LIGHT_M_S = 299_792_458
ONE_METRE_HZ = LIGHT_M_S
ARRAY = "array = { elements = 8, spacing = 0.5 }\nshifter = { bits = 4 }\n"


@pytest.fixture
def notes():
    return SimpleNamespace(warnings=[], understood=[])


def test_a_unit_in_a_comment_is_applied():
    source = read_design(FOLDER / "cst-array-tsv-metres/design.toml")
    assert source.design.layout.points[0, 0] * LIGHT_M_S / 6.5e9 == pytest.approx(-0.0345)
    assert '"X", "Y", "Z" in meters' in source.understood[0]
    assert '"Magnitude", "Phase", "Phi", "Theta", "Gamma" are not used' in source.warnings[0]


def test_headings_with_spaces_in_them():
    source = read_design(FOLDER / "hfss-element-list/design.toml")
    assert source.design.layout.points[:, 1] * LIGHT_M_S / 1e10 == pytest.approx([0, 0.015, 0.03, 0.045])
    assert "taken to be in metres" in source.warnings[0]


def test_a_comment_that_does_not_fit_is_no_headings():
    source = read_design(FOLDER / "comment-taken-as-headings/design.toml")
    assert source.design.layout.points[:, 0].tolist() == [-0.3, 0.3, -0.3, 0.3]


def test_the_block_at_the_designs_frequency_is_read():
    assert "at 300 MHz" in read_design(FOLDER / "gain-frequency-blocks/design.toml").understood[0]


@pytest.mark.parametrize("heading", ["lower_db", "min_db", "floor_db", "Lower bound (dB)"])
def test_a_masks_floor_under_any_usual_heading(write, notes, heading):
    segments = read_mask_file(write("m.csv", f"from,to,upper_db,{heading}\n-30,30,1,-1\n"), notes)
    assert segments == [(2, (-30, 30), (1, 1), False), (2, (-30, 30), (-1, -1), True)]
    assert not notes.warnings


def test_the_report_says_how_a_mask_was_read():
    (line,) = read_design(FOLDER / "mask-floor-dropped/design.toml").understood
    assert line.startswith("Mask m.csv: ceilings and floors") and '"min_db" in dB' in line


@pytest.mark.parametrize(
    "title", ["# unit: millimetres", "Units = mm", "All dimensions in mm", "% Element positions (mm)", "# mm"]
)
def test_ways_to_state_a_unit(write, notes, title):
    points = read_points(write("p.csv", f"{title}\nx,y\n0,0\n500,250\n"), ONE_METRE_HZ, notes)
    assert points[1] == pytest.approx([0.5, 0.25, 0]) and not notes.warnings


def test_a_unit_of_something_else_is_named(write, notes):
    points = read_points(write("p.csv", "# substrate height in mm\nx,y\n0,0\n0.5,0\n"), 1e10, notes)
    assert points[1, 0] == 0.5 and '"mm" on line 1 is not applied' in notes.warnings[0]


def points(path):
    return read_points(path, 1e10)


REFUSED = {
    '"lowr_db" may be meant for lower': (read_mask_file, "from,to,upper_db,lowr_db\n0,9,1,-1\n"),
    '"z height" may be meant for z': (points, "x,y,z height\n0,0,0\n1,0,1\n"),
    'line 1: "# unit: feet" gives the column "x" the wrong unit': (points, "# unit: feet\nx,y\n0,0\n1,0\n"),
    'line 1: "# unit: metrs" gives': (points, "# unit: metrs\nx,y\n0,0\n1,0\n"),
    "another unit than line 1": (points, "# unit: mm\n# unit: cm\nx,y\n0,0\n1,0\n"),
    "line 1: its 6 headings don't fit": (points, "Port Name X Y Z Phase\na 0 0 0 5\nb 1 0 0 5\n"),
    'line 4: "Tile 2" is no row': (points, "x,y\n0,0\n1,0\nTile 2\nx,y\n0,1\n1,1\n"),
    '"−1,5x" has the wrong unit': (points, "x;y\n0;0\n−1,5x;0\n"),
    '"1" has no unit of frequency': (read_states, "code,phase_deg,gain_db,f\n0,0,0,1\n0,9,0,2\n"),
    'If the column "channel" tells': (read_states, "channel,code,phase_deg,gain_db\n1,0,0,0\n2,0,9,0\n"),
    'line 2, column "x": "(1.5)" is not a number': (points, "x,y\n(1.5),(2)\n0,0\n"),
    '"2-" is not a number': (points, "x,y\n1,2-\n0,0\n"),
    "is empty": (read_mask_file, "\n"),
    "three corners": (read_outline, "azimuth,elevation\n0,0\n5,5\n0,0\n"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_placed_is_refused(write, cause):
    reader, text = REFUSED[cause]
    with pytest.raises(InputError) as caught:
        reader(write("t.csv", text))
    assert cause in str(caught.value)


@pytest.mark.parametrize(("heading", "unit"), [("freq_mhz", ""), ("frequency", " MHz"), ("f (MHz)", "")])
def test_states_at_several_frequencies_under_any_usual_heading(write, heading, unit):
    rows = [f"{code},{90 * code},0,{mhz}{unit}" for mhz in (900, 950) for code in (0, 1)]
    states = read_states(write("s.csv", "\n".join([f"code,phase_deg,gain_db,{heading}", *rows])))
    assert states.frequencies_hz == (9e8, 9.5e8)


@pytest.mark.parametrize("cell", ["5,800,000,000", "5.800.000.000"])
def test_a_frequency_with_its_thousands_marked(write, cell):
    states = read_states(
        write("s.csv", f"code;phase_deg;gain_db;frequency_hz\n0;0;0;{cell}\n1;90;0;{cell}\n")
    )
    assert states.frequencies_hz == (5.8e9,)


def test_an_outline_in_radians_that_closes_itself(write):
    corners = read_outline(write("o.csv", "El (rad);Az (rad)\n0;0\n0;0,5\n0,25;0\n0;0\n"))
    assert np.radians(corners) == pytest.approx(np.array([[0, 0], [0.5, 0], [0, 0.25]]))


@pytest.mark.parametrize(("level", "is_doubted"), [(20, True), (1, False), (-20, False)])
def test_a_ceiling_that_lost_its_sign(read, level, is_doubted):
    beam = f'beams.b = {{ shape = "pencil", angle = 0, mask = [{{ span = [30, 90], upper_db = {level} }}] }}'
    assert any("Did you mean -20?" in warning for warning in read(ARRAY + beam).warnings) == is_doubted


def test_codes_in_a_beam_are_sent_to_a_table_file(refusal):
    assert "--table" in refusal(ARRAY + 'beams.b = { shape = "pencil", angle = 0, codes = [0, 1] }')


def test_metres_typed_without_their_unit(read):
    source = read(ARRAY.replace("0.5", "0.015") + 'beams.b = { shape = "pencil", angle = 0 }')
    assert "only 0.105 wavelengths wide" in source.warnings[0]
