"""The keys for masks, bands, delays and errors, from a file or from a mapping."""

import re
import tomllib

import numpy as np
import pytest

import controller
from controller.examples import example_path
from controller.files.design.reader import read_design
from synth.design import MaskLine
from synth.fingerprint import design_hash
from synth.space.regions import Window

BASE = {"array": {"elements": 16, "spacing": 0.5}, "shifter": {"bits": 6}}
PENCIL = {"shape": "pencil", "angle": 0}
AT_10_GHZ = {"frequency": "10 GHz"}


def design(beam=PENCIL, **tables):
    return BASE | {"beams": {"b": beam}} | tables


def masked(*pieces, **keys):
    return design(PENCIL | {"mask": list(pieces)} | keys)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (
            "from,to,upper_db,lower_db\n-90,-20,-25,\n-2,2,,-3\n",
            [((-90, -20), (-25, -25), False), ((-2, 2), (-3, -3), True)],
        ),
        (
            "Mask of the upper band, by angle\nAngle (deg);Upper (dB)\n10;-20\n30;-25,5\n30;-30\n90;-30\n",
            [((10, 30), (-20, -25.5), False), ((30, 90), (-30, -30), False)],
        ),
    ],
)
def test_a_mask_from_a_csv_file(tmp_path, text, lines):
    (tmp_path / "mask.csv").write_text(text)
    source = read_design(design(PENCIL | {"mask": tmp_path / "mask.csv"}))
    assert source.design.beams[0].mask == tuple(MaskLine(Window(span), *rest) for span, *rest in lines)
    assert source.files == (tmp_path / "mask.csv",)


@pytest.mark.parametrize(
    "text", ["from,to,upper_db\n20,30,\n40,50,-20", "angle,upper_db\n20,-20\n30,\n40,-20\n50,-20"]
)
def test_no_row_of_a_mask_file_is_dropped(tmp_path, text):
    (tmp_path / "mask.csv").write_text(text)
    with pytest.raises(controller.InputError, match="line 2: it"):
        read_design(design(PENCIL | {"mask": tmp_path / "mask.csv"}))


REFUSED = {
    "at 30 degrees, item 2 asks for at least -10 dB, but item 1 allows at most -20": masked(
        {"span": [20, 40], "upper_db": -20}, {"span": [30, 50], "lower_db": -10}
    ),
    "but sidelobe_db allows": masked({"span": [30, 50], "lower_db": -10}, main_lobe=10, sidelobe_db=-20),
    "but null 1 allows": masked({"span": [30, 50], "lower_db": -10}, nulls=[{"span": 40, "depth_db": -30}]),
    "item 1 would hold the beam's own peak": masked({"span": [-5, 5], "upper_db": -1}),
    "it has no level": masked({"span": [20, 40]}),
    "outside the cut": masked({"span": [20, 140], "upper_db": -20}),
    "mask is missing": design({"shape": "custom", "cover": [0, 10]}),
    "it is a limit for difference beams": design(PENCIL | {"notch_db": -30}),
    "axis: it is for difference beams with no [cut]": design(PENCIL | {"axis": "elevation"}),
    'Add frequency = "10 GHz"': design(band=["9 GHz", "11 GHz"]),
    "frequency, 10 GHz, is outside it": design(band=["2 GHz", "3 GHz"], **AT_10_GHZ),
    "a delay needs a frequency": design(shifter={"bits": 6, "delay_step": "2 ps"}),
    "has no unit": design(shifter={"bits": 6, "delay_step": 2}, **AT_10_GHZ),
    "it names no error": design(errors={"yield": 0.9}),
    "90 is out of range": design(errors={"phase_deg": 2, "yield": 90}),
    "200 is outside the cut": design(PENCIL | {"angle": 200}),
    'Did you mean "elements"': design(array={"elemnts": 4}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_mistake_is_named(message):
    with pytest.raises(controller.InputError, match=f"^design: .*{re.escape(message)}"):
        controller.load_project(REFUSED[message])


@pytest.mark.parametrize("name", ["bench16", "band16", "masks24", "yield16", "grid"])
def test_a_mapping_is_read_as_its_file(name):
    path = example_path(name)
    given = tomllib.loads(path.read_text(encoding="utf-8"))
    assert design_hash(read_design(given).design) == design_hash(read_design(path).design)


def test_a_mapping_may_hold_tuples_and_numpy_values():
    beam = {"shape": "flat-top", "cover": (np.float32(-10), np.int64(10)), "sidelobe_db": None}
    given = design(beam, amplitudes={"values": np.ones(16)})
    plain = design({"shape": "flat-top", "cover": [-10, 10]}, amplitudes={"taper": "uniform"})
    assert design_hash(read_design(given).design) == design_hash(read_design(plain).design)


def test_a_pattern_is_the_plain_sum_at_any_frequency():
    given = design(PENCIL | {"angle": 20}, shifter={"bits": 6, "delay_step": "5 ps"}, **AT_10_GHZ)
    project, angles_deg = controller.load_project(given), np.array([[-40.0, 0.0], [20.0, 65.0]])
    table = project.table
    for hertz in (None, 11e9):
        weights = table.amplitudes * np.exp(-2j * np.pi * (hertz or 1e10) * 5e-12 * table.codes["b"])
        turns = np.sin(np.radians(angles_deg))[..., None] * table.positions[:, 0] * (hertz or 1e10) / 1e10
        expected = np.exp(2j * np.pi * turns) @ weights
        assert project.pattern("b", angles_deg, frequency_hz=hertz) == pytest.approx(expected)
    with pytest.raises(controller.InputError, match="no beam"):
        project.pattern("c", 0)
