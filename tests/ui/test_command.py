"""`beamctl tui` as a process, on a real terminal."""

import contextlib
import os
import select
import subprocess
import time
from pathlib import Path

import pytest

from controller.bench.simulator import Simulator
from tests.bench.rigs import BEAMS, WAIT_S, wait_for
from tests.support import BEAMCTL, ROOT
from tests.ui.rig import ENDLESS_DESIGN

termios = pytest.importorskip("termios")

LEAVE_FULL_SCREEN = "\x1b[?1049l"


@contextlib.contextmanager
def in_terminal(*arguments):
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    ends, shown = dict.fromkeys(("stdin", "stdout", "stderr"), theirs), bytearray()

    def sees(text):
        def look():
            while select.select([ours], [], [], 0)[0]:
                shown.extend(os.read(ours, 1 << 16))
            return text.encode() in shown

        deadline = time.monotonic() + 4 * WAIT_S  # a first search compiles, at low priority
        while not look():
            assert time.monotonic() < deadline, shown[-2000:]
            time.sleep(0.01)

    with subprocess.Popen([*BEAMCTL, *arguments], cwd=ROOT, **ends) as process:
        try:
            yield process, sees, lambda keys: os.write(ours, keys)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_a_key_just_before_q_still_reaches_the_device(files):
    with (
        Simulator(files.load().source) as simulator,
        in_terminal(*files.command("tui", "--device", simulator.serve_pty())) as (process, sees, press),
    ):
        sees("link up")
        press(b"3q")
        sees(LEAVE_FULL_SCREEN)
        assert process.wait(WAIT_S) == 0
        wait_for(lambda: simulator.codes == BEAMS["left"])


def test_sigterm_gives_the_terminal_back(files):
    with in_terminal(*files.command("tui")) as (process, sees, _):
        sees("link up")
        process.terminate()
        sees(LEAVE_FULL_SCREEN)
        assert process.wait(WAIT_S) == 0


def test_q_does_not_wait_for_a_silent_device(tmp_path, files):
    files.design.write_text(files.design.read_text().replace("[device]", "[device]\ntimeout_s = 300"))
    silent, port = os.openpty()
    with in_terminal(*files.command("tui", "--device", os.ttyname(port))) as (process, sees, press):
        sees("connecting")
        press(b"1q")
        sees(LEAVE_FULL_SCREEN)
        assert process.wait(WAIT_S) == 0
    os.close(silent)
    os.close(port)


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the child through /proc")
@pytest.mark.parametrize("killed", [False, True])
def test_the_first_search_shows_its_progress_and_ends_with_the_ui(tmp_path, killed):
    (tmp_path / "hard.toml").write_text(ENDLESS_DESIGN)

    def children_of(pid):
        found = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                found += [path] * (path.read_text().rpartition(")")[2].split()[1] == str(pid))
        return found

    def has_ended(stat):
        try:
            return stat.read_text().rpartition(")")[2].split()[0] == "Z"
        except OSError:
            return True

    with in_terminal("tui", tmp_path / "hard.toml") as (process, sees, press):
        sees("░")
        (child,) = wait_for(lambda: children_of(process.pid))
        if killed:
            process.kill()
        else:
            press(b"q")
            sees(LEAVE_FULL_SCREEN)
            assert process.wait(WAIT_S) == 0
        wait_for(lambda: has_ended(child))


def test_bare_beamctl_opens_the_example_on_the_simulator():
    with in_terminal() as (process, sees, press):
        sees("boresight")
        press(b"1")
        sees("ACTIVE")
        sees("SIMULATED")
        press(b"q")
        sees(LEAVE_FULL_SCREEN)
        assert process.wait(WAIT_S) == 0


@pytest.mark.parametrize(
    ("good", "bad"),
    [("spacing", "spaceing"), ("[device]", '[device]\ndriver = "nativ"')],
    ids=["array", "device"],
)
def test_a_bad_design_exits_2_before_the_ui_opens(beamctl, files, good, bad):
    files.design.write_text(files.design.read_text().replace(good, bad))
    for arguments in (files.command("tui"), ["tui", files.design]):
        outcome = beamctl(*arguments)
        assert outcome.status == 2 and outcome.out == ""
        assert str(files.design) in outcome.err and bad.split()[-1].strip('"') in outcome.err


def test_without_a_terminal_it_says_what_to_use_instead(beamctl, files):
    outcome = beamctl(*files.command("tui"))
    assert outcome.status == 2 and "beamctl set" in outcome.err
