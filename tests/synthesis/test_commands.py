import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support import BEAMCTL, EXAMPLES

PAPER = EXAMPLES / "papers" / "collinear20-pso.toml"
TIGHT = (EXAMPLES / "cosecant24.toml").read_text().replace("sidelobe_db = -25", "sidelobe_db = -60")


def test_a_missed_limit_exits_1_and_the_table_is_still_written(beamctl, tmp_path):
    (tmp_path / "tight.toml").write_text(TIGHT + "[search]\neffort = 0.05\n")
    outcome = beamctl("synth", tmp_path / "tight.toml", "--out", tmp_path / "table.json")
    assert outcome.status == 1 and "cosecant: sidelobe_db is" in outcome.err and "missed by" in outcome.err
    report = beamctl("report", tmp_path / "tight.toml", "--table", tmp_path / "table.json", "--json")
    assert report.status == 1 and json.loads(report.out)["met"] is False


def test_synth_never_writes_over_its_design(beamctl, tmp_path):
    design = tmp_path / "array.toml"
    design.write_text(TIGHT)
    assert beamctl("synth", design, "--out", design).status == 2
    assert design.read_text() == TIGHT


def test_the_report_shows_the_soft_targets(beamctl):
    text = beamctl("report", PAPER, "--table", PAPER.with_suffix(".json")).out
    assert next(line for line in text.splitlines() if "loss_db" in line).split()[2:5] == [
        "dB",
        "soft",
        "target",
    ]


def test_the_report_gives_dimensions_and_each_ports_swr(beamctl, tmp_path):
    (tmp_path / "array.toml").write_text('frequency = "2.99792458 GHz"\n' + PAPER.read_text())
    arguments = ["report", tmp_path / "array.toml", "--table", PAPER.with_suffix(".json"), "--elements"]
    second = next(line for line in beamctl(*arguments).out.splitlines() if line.split()[:1] == ["2"])
    assert {"79.810", "50.872"} <= set(second.split())  # its gap and length, at a wavelength of 100 mm
    swr = json.loads(beamctl(*arguments, "--json").out)["ports"]["pencil"]["swr"]
    assert len(swr) == 20 and max(swr) == pytest.approx(4.33, abs=0.01)


def test_the_report_at_another_frequency_and_with_errors(beamctl, tmp_path):
    design = tmp_path / "array.toml"
    arguments = ["report", design, "--table", PAPER.with_suffix(".json"), "--json"]
    design.write_text(PAPER.read_text())
    assert beamctl(*arguments, "--frequency", "2 GHz").status == 2
    design.write_text('frequency = "4 GHz"\n' + PAPER.read_text())
    halved = json.loads(beamctl(*arguments, "--frequency", "2 GHz").out)
    assert halved["beams"]["pencil"]["beamwidth"] == pytest.approx(2 * 3.76, rel=0.03)
    shares = [
        json.loads(beamctl(*arguments, "--phase-error", e, "--trials", 9).out)["tolerance"] for e in (0, 170)
    ]
    assert [found["share"] for found in shares] == [1, 0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
@pytest.mark.parametrize("moment", [b"Compiling", b"to go"])
def test_progress_shows_on_a_terminal_and_ctrl_c_leaves_no_file(tmp_path, moment):
    (tmp_path / "tight.toml").write_text(TIGHT + "[search]\neffort = 100\n")
    environment = os.environ | {
        "BEAMCTL_CACHE_DIR": str(tmp_path / "cache"),
        "TERM": "xterm",
        "COLUMNS": "100",
    }
    if moment == b"Compiling":
        environment["NUMBA_CACHE_DIR"] = str(tmp_path / "kernels")
    ours, theirs = os.openpty()
    command = [*BEAMCTL, "synth", tmp_path / "tight.toml", "--out", tmp_path / "table.json"]
    with subprocess.Popen(command, stderr=theirs, env=environment) as process:
        try:
            os.close(theirs)
            shown = b""
            while moment not in shown:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(ours)
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".json", ".table", ".tmp")]


@pytest.mark.skipif(sys.platform != "linux", reason="needs sh and /dev/full")
@pytest.mark.parametrize(
    ("redirect", "status", "message"), [(">/dev/full", 2, "No space left"), (">&-", 0, "")]
)
def test_a_full_or_closed_output_ends_without_a_traceback(redirect, status, message):
    command = [*BEAMCTL, "report", PAPER, "--table", PAPER.with_suffix(".json")]
    done = subprocess.run(["sh", "-c", f'"$@" {redirect}', "sh", *command], capture_output=True, text=True)
    assert done.returncode == status and message in done.stderr and "Traceback" not in done.stderr


def test_kernels_compile_where_nothing_can_be_written(tmp_path):
    """Root may write anywhere, so every folder that numba would try is put under a file."""
    (tmp_path / "__pycache__").touch()
    blocked = str(tmp_path / "__pycache__" / "home")
    (tmp_path / "one.py").write_text(
        "from synth.search.kernels.jit import kernel\n@kernel\ndef f(x): return x + 1\nprint(f(1))"
    )
    environment = os.environ | {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    assert subprocess.check_output([sys.executable, tmp_path / "one.py"], env=environment).strip() == b"2"


def test_a_closed_pipe_is_no_missed_limit():
    reading, writing = os.pipe()
    os.close(reading)
    command = [*BEAMCTL, "report", PAPER, "--table", PAPER.with_suffix(".json")]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout")
def test_output_to_a_redirected_descriptor_keeps_what_the_file_held(tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    command = [*BEAMCTL, "export", PAPER, "--table", PAPER.with_suffix(".json"), "--format", "json"]
    with (tmp_path / "log").open("a") as log:
        subprocess.run([*command, "--out", "/dev/stdout"], stdout=log, check=True)
    assert (tmp_path / "log").read_text().startswith("earlier\n{")
