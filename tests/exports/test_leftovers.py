"""Files that earlier runs have left behind."""

import os
import time

import pytest

from controller.files.outputs import write_file
from tests.bench.rigs import write_files


@pytest.mark.parametrize(("out", "prefix"), [("made/", "beam-"), ("made/a[1].csv", "a[1]-")])
def test_check_notices_the_file_of_a_beam_that_is_gone(beamctl, tmp_path, out, prefix):
    (tmp_path / "made").mkdir()
    (tmp_path / "made" / f"{prefix}notes.csv").write_text("code,phase_deg\n")
    export = ("export", "--format", "hfss", "--out", f"{tmp_path}/{out}")
    all_beams = write_files(tmp_path, beams={"ahead": (0, 0, 0, 0), "left": (1, 1, 1, 1)})
    assert beamctl(*all_beams.command(*export, "--magnitude", "voltage")).status == 0
    fewer = write_files(tmp_path, beams={"ahead": (0, 0, 0, 0)})
    gone = tmp_path / "made" / f"{prefix}left.csv"

    written, checked = beamctl(*fewer.command(*export)), beamctl(*fewer.command(*export, "--check"))
    assert (written.status, checked.status) == (0, 1)
    for outcome in (written, checked):
        assert f"{gone.name} is left over" in outcome.err and "notes" not in outcome.err
    gone.unlink()
    assert beamctl(*fewer.command(*export, "--check")).status == 0


def test_a_killed_writes_scratch_file_is_cleared_but_not_one_in_use(tmp_path):
    killed, in_use, foreign = ".beamctl-0123456789ab.tmp", ".beamctl-ba9876543210.tmp", ".beamctl-notes.tmp"
    for name, age_s in ((killed, 3600), (in_use, 0), (foreign, 3600)):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - age_s,) * 2)
    write_file(tmp_path / "table.json", "{}")
    assert {path.name for path in tmp_path.iterdir()} == {in_use, foreign, "table.json"}
