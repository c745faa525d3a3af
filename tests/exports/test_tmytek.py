"""The rows are laid out as in the CustomBatchBeams.csv of TMYTEK's own examples."""

import pytest

from tests.bench.rigs import write_files

OPTIONS = ("--format", "tmytek", "--out", "-")


@pytest.fixture
def files(tmp_path):
    beams = {"ahead": [0, 0], "left": [16, 63]}
    return write_files(tmp_path, "channels = [3, 1]", beams=beams, amplitudes=[1, 0.1], shifter="bits = 6")


def test_each_channel_of_the_box_has_a_row_and_spare_ones_are_off(beamctl, files, tmp_path):
    out = tmp_path / "beams.csv"
    beamctl(
        *files.command(
            "export", *OPTIONS[:3], out, "--tx-gain-db", 12.5, "--rx-gain-db", 1, "--box-channels", 4
        )
    )
    lines = out.read_text().splitlines()
    assert lines[0] == "Mode,BeamID,BeamType,beam_db,beam_theta,beam_phi,ch,ch_sw,ch_db,ch_deg"
    assert len(lines) == 1 + 2 * 2 * 4
    assert lines[9:14] == [
        "TX,2,1,,,,1,0,-7.5,354",
        "TX,2,1,,,,2,1,,",
        "TX,2,1,,,,3,0,12.5,90",
        "TX,2,1,,,,4,1,,",
        "RX,2,1,,,,1,0,-19,354",
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "needs --tx-gain-db"),
        (["--rx-gain-db", "nan"], "out of range"),
        (["--rx-gain-db", 0, "--box-channels", 2], "uses channel 3"),
    ],
)
def test_what_the_box_needs_is_asked_for(beamctl, files, flags, message):
    outcome = beamctl(*files.command("export", *OPTIONS, *flags))
    assert (outcome.status, message in outcome.err) == (2, True)
