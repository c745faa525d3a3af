"""Runs whole commands as a user does, and measures their time and memory."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

BEAMCTL = Path(sys.executable).with_name("beamctl")


@dataclass(frozen=True)
class Run:
    status: int
    seconds: float
    cores: float  # processor time over elapsed time
    megabytes: float


def timed(*command, **environment):
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([str(part) for part in command], env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    return Run(
        process.returncode, seconds, (usage.ru_utime + usage.ru_stime) / seconds, usage.ru_maxrss / 1024
    )


def print_row(*cells):
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def print_heading(*cells):
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))
