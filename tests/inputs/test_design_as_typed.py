"""A design gives the same result however it was typed and saved."""

import codecs
import re
import tomllib

import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design
from synth.fingerprint import design_hash
from tests.inputs.designs import design

CLEAN = """# Über 30°
frequency = "10 GHz"
[array]
layout = "linear"
elements = 8
spacing = "14 mm"
symmetric = true
[shifter]
bits = 4
sense = "lag"
[amplitudes]
step_db = 0.5
[beams.sector]
shape = "flat-top"
cover = [-15, 15]
sidelobe_db = -20
nulls = [{ span = [50, 55], depth_db = -40 }]
[beams."süd 30°"]
shape = "pencil"
angle = 30
[beams.last]
shape = "pencil"
angle = -5
"""


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.encode() + b"\x1a",
    ],
    ids=lambda saved: saved[:4].hex(),
)
def test_encodings_and_line_ends(read, saved):
    assert design_hash(read(saved).design) == design_hash(read(CLEAN).design)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"flat-top"', '"flat_top"'),
        ('"flat-top"', '"flattop"'),
        ('"flat-top"', '" Flat Top "'),
        ('"flat-top"', "flat-top"),
        ('"flat-top"', "“flat–top”"),
        ('"lag"', "‘LAG’"),
        ('"10 GHz"', '"10GHz"'),
        ('"10 GHz"', "10ghz  # X band"),
        ('"10 GHz"', '"10000\u00a0MHz"'),
        ('"14 mm"', "14mm"),
        ('"14 mm"', '"1.4 cm"'),
        ('"14 mm"', '"1,4 CM"'),
        ("angle = 30", 'angle = "30°"'),
        ("angle = 30", "angle = 30°"),
        ("angle = 30", "Angle\u00a0=\t+30.0 deg"),
        ("[-15, 15]", "[−15°, 15°]"),
        ("[-15, 15]", '[\n  "–15",  # from\n  15.,\n]'),
        ("sidelobe_db = -20", "Sidelobe dB = −20 dB"),
        ("sidelobe_db", "SIDELOBE-DB"),
        ("depth_db = -40", "Depth_dB = −40dB"),
        ("step_db = 0.5", "step_db = .5"),
        ("step_db = 0.5", "step_db = 0,5"),
        ("elements = 8", 'elements = "8"'),
        ("elements = 8", "elements = 8.0"),
        ("elements = 8", "elements = 08"),
        ("true", "True"),
        ("true", '"yes"'),
        ("[array]", "  [ Array ]  "),
        ('[beams."süd 30°"]', "[beams.süd 30°]"),
        ('[beams."süd 30°"]', '[Beams."süd 30°"]'),
    ],
)
def test_spellings(read, clean, typed):
    assert clean in CLEAN
    source = read(CLEAN.replace(clean, typed))
    assert design_hash(source.design) == design_hash(read(CLEAN).design)
    assert [beam.name for beam in source.design.beams] == ["sector", "süd 30°", "last"]

    lines = CLEAN.replace(clean, typed).split("\n")
    for warning in source.warnings:
        number, correct = re.search(r"line (\d+): .*`(.*)`", warning).groups()
        lines[int(number) - 1] = correct
    assert tomllib.loads("\n".join(lines))
    corrected = read("\n".join(lines))
    assert (design_hash(corrected.design), corrected.warnings) == (design_hash(source.design), ())


def test_only_the_repaired_line_gets_a_warning_and_it_shows_the_correct_one(read):
    (warning,) = read(CLEAN.replace('"14 mm"', "14mm  # pitch").replace("[array]", "[ Array ]")).warnings
    assert "design.toml, line 6" in warning and '`spacing = "14mm"  # pitch`' in warning


def test_many_repairs_are_counted_and_not_all_shown(read):
    beams = "".join(f"[beams.b{number}]\nshape = pencil\nangle = 0\n" for number in range(30))
    warnings = read(CLEAN + beams).warnings
    assert len(warnings) == 11 and "20 more lines" in warnings[-1]


@pytest.mark.parametrize(
    ("length", "wavelengths"), [("14 mm", 0.14), ("0.05 m", 0.5), ("2 in", 0.508), ("0.5 λ", 0.5)]
)
def test_lengths_at_a_wavelength_of_100_mm(read, length, wavelengths):
    source = read(design('frequency = "2.99792458 GHz"', f'elements = 2; spacing = "{length}"'))
    assert source.design.layout.gaps == pytest.approx([wavelengths])


def test_mending_one_line_leaves_the_text_of_others_alone(read):
    device = "set_phase = 'PH #{element}, −{code} “x”'; prompt = \"> \"; start = '''\n[a = b c\n'''"
    source = read(design("frequency = 10GHz", device=device))
    assert source.device.options == {
        "set_phase": "PH #{element}, −{code} “x”",
        "prompt": "> ",
        "start": "[a = b c\n",
    }


def test_names_are_kept_exactly(read):
    names = ["flat-top", "flat_top", "Flat-Top", " a ", "=1+1", "*/", "a\\nb", "луч"]
    blocks = "".join(f'[beams."{name}"]\nshape = "pencil"\nangle = 1\n' for name in names)
    beams = read(design() + blocks).design.beams
    assert [beam.name for beam in beams[1:]] == [name.replace("\\n", "\n") for name in names]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "workbook"),
        (b"\x7fELF\x02\x01\x01\x00abcdefgh", "not a text file"),
        (codecs.BOM_UTF16_LE + b"a", "cut short"),
        (b"", r"no \[array\]"),
        (b'{"positions": []}', "looks like JSON"),
    ],
)
def test_other_kinds_of_file(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: no such file"):
        read_design(tmp_path / "absent.toml")
    with pytest.raises(InputError, match=tmp_path.name):
        read_design(tmp_path)
