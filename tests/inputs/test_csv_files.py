"""States and points files, as spreadsheets and instruments save them."""

import csv
from pathlib import Path

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.measured_cut import read_measured_cut
from controller.files.tables.points_file import read_points
from controller.files.tables.states_file import read_states, states_csv

FIXTURES = Path(__file__).parent / "fixtures"
HEAD = "code,phase_deg,gain_db\n"
CLEAN = HEAD + "0,0,0\n1,-22.5,-20\n2,90,-20.0\n"
S21 = [1, 0.1 * np.exp(-1j * np.pi / 8), 0.1j]
WAVELENGTH_OF_100_MM_HZ = 2.99792458e9


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").replace("-", "−"),
        CLEAN.replace("\n", ",,\r\n\r\n,,,\r\n").encode("utf-16"),
        'Shifter 7, 5.8 GHz, 12" cable\n\n' + CLEAN + "# end\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# " + CLEAN,
        "```csv\n" + CLEAN.replace("90", "９０") + "```\n",
        HEAD + '0,"1,080.0",0\n1,1 057.5,-20\n2,90,-20\n',
        HEAD + "0,0,0\n" + HEAD + '1,"-22,5",-20\n2.0,90°,-20 dB',
        "Gain (dB);Note;Phase [°];Code\n-20;a, b;90;2\n0;;0;0\n-20;x;-22,500;1\n".encode("cp1252"),
        "Code,Phase,Gain\n,deg,dB\n0x0,0,0\n0x1,-22.5,-20\n0x2,90,-20\n",
        "code,phase_rad,gain\n0,0,0\n1,-0.3926991,-20\n2,1.5707963,-2e1\n",
        "Code,Phase in degrees,Gain / dB\n" + CLEAN.removeprefix(HEAD),
    ],
    ids=lambda text: repr(text[:12]),
)
def test_forms_of_a_states_file(write, text):
    assert read_states(write("s.csv", text), 2).s21 == pytest.approx(np.array([S21, S21]), abs=1e-6)


BAD_STATES = {
    "no column is headed gain_db": "code,phase_deg\n0,0\n1,90\n",
    "no values": HEAD,
    '"#DIV/0!" is not a number': HEAD + "0,0,0\n1,90,0\n#DIV/0!,180,0\n",
    "line 3: there are 5 cells under 3": HEAD + "0,0,0\n1,22,5,-1,5\n",
    'line 3, column "phase_deg": "nan" is not a number': HEAD + "0,0,0\n1,nan,0\n",
    'line 2, column "gain_db": the cell is empty': HEAD + "0,0\n1,9,0\n",
    "both decimal points and decimal commas": "code;phase_deg;gain_db\n0;1.080;-0,5\n1;90;0\n",
    "line 2: a cell runs on": 'code,phase_deg,gain_db,note\n0,0,0,"a\n1,90,0,b\n2,180,0,c\n',
    "code 1 is missing": HEAD + "0,0,0\n2,90,0\n",
    "code 0 is missing": HEAD + "1,0,0\n2,90,0\n",
    "code 0 is on line 2 too": HEAD + "0,0,0\n0,90,0\n",
    '"999999999999" is out of range': HEAD + "0,0,0\n999999999999,90,0\n",
    "line 2: it is longer than the limit": HEAD + "," * 60_000,
    "limit of 16,777,216 cells": HEAD.strip() + ",x" * 1000 + "\n1" * 17_000,
    "limit of 1,048,576 rows": HEAD + "\n" * 1_100_000,
    "only one code": HEAD + "0,0,0\n",
    "Elements count from 1": "element," + HEAD + "0,0,0,0\n0,1,90,0\n",
    "element 2 has no rows": "element," + HEAD + "1,0,0,0\n1,1,90,0\n",
    "code 1 is missing for element 1": "element," + HEAD + "1,0,0,0\n2,0,0,0\n2,1,90,0\n",
    "degrees or radians": "code,phase,gain_db\n0,0,0\n1,3.14,0\n",
    "dB or ratios": "code,phase_deg,gain\n0,0,0.9\n1,180,0.8\n",
    'is in "deg and rad"': "code,phase_deg (rad),gain_db\n0,0,0\n1,3.14,0\n",
    "all give the phase": "code,phase_deg,Phase,gain_db\n0,0,0,0\n1,9,9,0\n",
    "can't be sent": 'code,phase_deg,gain_db,setting\n0,0,0,"1\nOUT 99"\n1,90,0,2\n',
    "format version 3, and this beamctl reads versions up to 2": "state,s21,beamctl_format\n0,1,3\n",
}


@pytest.mark.parametrize("cause", BAD_STATES)
def test_bad_states_name_the_cause(write, cause):
    with pytest.raises(InputError, match=r"s\.csv") as caught:
        read_states(write("s.csv", BAD_STATES[cause]), 2)
    assert cause in str(caught.value)


def test_settings_with_decimal_commas_are_sent_with_points(write):
    path = write("s.csv", "code;phase_deg;gain_db;Setting (V)\n0;0;0;−0,5\n1;90;0;A,1\n")
    assert read_states(path).settings == (("-0.5", "A,1"),)


def test_states_file_of_version_1():
    """Never edit the fixture: every release must open it."""
    states = read_states(FIXTURES / "states-v1.csv", 2)
    assert states.s21 == pytest.approx(np.array([[1, 0.1j, -1], [-1j, 10, 1j]]))
    assert states.settings == (("0", "2.5", "12"), ("0", "3", "11.5"))


def test_states_file_of_version_2():
    """Release 2 wrote the fixture. Never edit it."""
    states = read_states(FIXTURES / "states-v2.csv", 2)
    assert states.values == pytest.approx(np.array([[[1, 0.1j], [-1j, 10]], [[1j, -0.1], [1, 10j]]]))
    assert states.frequencies_hz == (5e9, 6e9) and states.settings == (("0", "2.5"),) * 2
    assert states.attenuators.nominal_db.tolist() == [0, 10, 20]
    assert states.attenuators.s21 == pytest.approx(np.array([[1, 0.1j, 0.01], [1, -0.1j, -0.01]]))
    assert states.uncertainty.channels.tolist() == [0.01, 0.02]
    assert states.uncertainty.states.tolist() == [[0.03, 0.04], [0.05, 0.06]]
    assert states.uncertainty.steps.tolist() == [[0, 0.07, 0.08], [0, 0.09, 0.1]]


def test_written_states_need_only_a_plain_csv_reader():
    rows = list(csv.DictReader(states_csv(np.array([[1, 0.1j], [0, -1]]), ["0", "5"]).splitlines()))
    assert [
        [float(row[key]) for key in ("element", "code", "phase_deg", "gain_db", "setting")] for row in rows
    ] == [
        [1, 0, 0, 0, 0],
        [1, 1, 90, -20, 5],
        [2, 0, 0, -200, 0],
        [2, 1, 180, 0, 5],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n0.5,-0.25\n",
        "0,0\n0.5,-0.25\n",
        "0;0;0\n0,5;-0,25;0\n",
        "0 0\n0.5 -0.25\n",
        "Element;Y [mm];X [cm];Z\n2;-25;5,0;0\n1;0;0;0\n",
        "x,y\n0 mm,0 mm\n50 mm,-2.5 cm\n",
        "x_mm,y_mm,z_mm\n0,0,0\n50,-25,0\n",
    ],
)
def test_forms_of_a_points_file(write, text):
    points = read_points(write("p.csv", text), WAVELENGTH_OF_100_MM_HZ)
    assert points == pytest.approx(np.array([[0, 0, 0], [0.5, -0.25, 0]]))


@pytest.mark.parametrize(
    ("text", "frequency_hz", "cause"),
    [
        ("x (mm),y (mm)\n0,0\n14,0\n", None, "needs a frequency"),
        ("x (mm),y\n0,0\n14,14\n", 1e10, "no unit, though another column has one"),
        ("1,0,0\n2,0.5,0\n3,1,0\n", None, "x or the element's number"),
        ("element,x,y\n0,0,0\n1,0.5,0\n", None, "from 1 to 2"),
        ("x,y\n" + "0,0\n" * 5000, None, "limit of 4,096"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_points_name_the_cause(write, text, frequency_hz, cause):
    with pytest.raises(InputError, match=cause):
        read_points(write("p.csv", text), frequency_hz)


@pytest.mark.parametrize(
    ("reader", "head", "row", "limit"),
    [(read_measured_cut, "", "1,-3\n", 100_000), (read_states, HEAD, "1,0,0\n", 65_536)],
)
def test_reading_stops_at_the_first_row_too_many(write, reader, head, row, limit):
    never_reached = "1,2,3,4,5\n"
    with pytest.raises(InputError, match=f"limit of {limit:,} rows"):
        reader(write("long.csv", head + row * (limit + 1) + never_reached))
