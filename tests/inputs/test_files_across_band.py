"""Pattern and coupling files follow frequency. Expected values are closed forms."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design
from synth.space.coordinates import cut_directions

ANGLES_DEG = np.arange(-90, 91)
BAND = 'band = ["9 GHz", "11 GHz"]'


def slope(ghz):
    return (ghz - 8) / 4


def pattern_csv(frequencies_ghz):
    """The field is 1 - slope * sin^2, which runs straight with frequency."""
    rows = [
        f"{ghz},{angle},{1 - slope(ghz) * np.sin(np.radians(angle)) ** 2:.9f}"
        for ghz in frequencies_ghz
        for angle in ANGLES_DEG
    ]
    return "\n".join(["frequency_ghz,angle_deg,amplitude_linear", *rows])


def coupling_s2p(frequencies_ghz):
    """Each port reflects slope / 2, and none couples."""
    rows = [f"{ghz} {slope(ghz) / 2} 0 0 0 0 0 {slope(ghz) / 2} 0" for ghz in frequencies_ghz]
    return "\n".join(["# GHz S RI R 50", *rows])


@pytest.fixture
def write(tmp_path):
    def write(element, band=BAND, frequencies_ghz=(8.5, 10, 11.5)):
        (tmp_path / "e.csv").write_text(pattern_csv(frequencies_ghz))
        (tmp_path / "s.s2p").write_text(coupling_s2p(frequencies_ghz))
        (tmp_path / "a.toml").write_text(
            f'frequency = "10 GHz"\n{band}\n[array]\nelements = 2\nspacing = 0.5\n[shifter]\nbits = 4\n'
            f'[element]\n{element}\n[beams.b]\nshape = "pencil"\nangle = 0\nmain_lobe = [-60, 60]\n'
        )
        table = {"positions": [[-0.25, 0, 0], [0.25, 0, 0]], "amplitudes": [1, 1]}
        (tmp_path / "t.json").write_text(json.dumps(table | {"beams": {"b": {"codes": [0, 0]}}}))
        return tmp_path / "a.toml", "--table", tmp_path / "t.json"

    return write


def level_at_60_db(ghz):
    """The pair's factor is cos(pi d sin), and the level falls from 60 degrees on."""
    sine = np.sin(np.radians(60))
    return 20 * np.log10((1 - slope(ghz) * sine**2) * np.cos(np.pi * 0.5 * ghz / 10 * sine))


def swr(ghz):
    return (1 + slope(ghz) / 2) / (1 - slope(ghz) / 2)


BOTH = 'pattern = "e.csv"\ncoupling = "s.s2p"'


@pytest.mark.parametrize(
    ("band", "more", "sidelobe_ghz", "swr_ghz"),
    [
        (BAND, (), 9, 11),
        ("", ("--frequency", "9.3 GHz"), 9.3, 9.3),
        (BAND, ("--frequency", "8.7 GHz"), 8.7, 8.7),
    ],
)
def test_figures_follow_the_files(beamctl, write, band, more, sidelobe_ghz, swr_ghz):
    arguments = (*write(BOTH, band), *more)
    figures = json.loads(beamctl("report", *arguments, "--json").out)["beams"]["b"]
    assert figures["sidelobe_db"] == pytest.approx(level_at_60_db(sidelobe_ghz), abs=0.02)
    assert figures["swr"] == pytest.approx(swr(swr_ghz), abs=1e-3)
    assert "pattern files" not in beamctl("report", *arguments).out.lower()


def test_a_file_of_one_frequency_is_said_to_be_constant(beamctl, write):
    arguments = write(BOTH, frequencies_ghz=[10])
    assert "pattern files, coupling files" in beamctl("report", *arguments).out
    figures = json.loads(beamctl("report", *arguments, "--json").out)["beams"]["b"]
    assert figures["swr"] == pytest.approx(swr(10), abs=1e-3)


@pytest.mark.parametrize(
    ("element", "name"), [('pattern = "e.csv"', "e.csv"), ('coupling = "s.s2p"', "s.s2p")]
)
def test_a_band_that_a_file_does_not_cover_is_refused(write, element, name):
    with pytest.raises(InputError, match=f"band.*{name} holds 9 GHz, 10 GHz, 10.95 GHz.*not reach 11 GHz"):
        read_design(write(element, frequencies_ghz=(9, 10, 10.95))[0])


def test_another_frequency_beyond_the_files_takes_them_as_constant(beamctl, write):
    outcome = beamctl("report", *write(BOTH, ""), "--frequency", "12 GHz")
    assert "does not reach 12 GHz" in outcome.err and "pattern files, coupling files" in outcome.out


def test_each_file_is_read_once(write, monkeypatch):
    design, opened, real_open = write(BOTH)[0], Counter(), Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *rest: opened.update([path.name]) or real_open(path, *rest)
    )
    read_design(design)
    assert (opened["e.csv"], opened["s.s2p"]) == (1, 1)


def test_the_phase_of_a_position_and_a_feeds_delay_follow_between_the_files_frequencies(write, tmp_path):
    def field(ghz, x):
        return np.exp(2j * np.pi * ghz / 10 * (x * np.sin(np.radians(ANGLES_DEG)) - 2))

    for name, x in (("1.csv", -0.25), ("2.csv", 0.25)):
        rows = [
            f"{ghz},{angle},0,{phase_deg}"
            for ghz in (9, 11)
            for angle, phase_deg in zip(ANGLES_DEG, np.angle(field(ghz, x), deg=True), strict=True)
        ]
        (tmp_path / name).write_text("\n".join(["frequency_ghz,angle_deg,gain_db,phase_deg", *rows]))
    design = read_design(write('pattern = ["1.csv", "2.csv"]\nphase_reference = "origin"')[0]).design
    assert len(design.element.across_band) == 11
    for data in design.element.across_band:
        for pattern, x in zip(data.patterns, (-0.25, 0.25), strict=True):
            found = pattern.field(cut_directions("xz", ANGLES_DEG))
            assert found == pytest.approx(field(10 * data.ratio, x), abs=1e-6)
