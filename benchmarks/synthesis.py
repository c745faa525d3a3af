"""Times `beamctl synth` as a whole command: start-up, the examples, growth, and SciPy beside it.

Name some of start, cases, growth and peer to run only those parts.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from peer import run_peer
from timing import BEAMCTL, print_heading, print_row, timed

from controller.examples import example_path
from controller.files.design.reader import read_design

CASES = [
    *("cosecant24", "bench16", "ramp60", "ramp80", "ring24", "ring24-dipoles"),
    *("ring25", "ring50", "collinear20", "wide256", "sweep"),
]
PEER_CASES = ["cosecant24", "ring24-dipoles", "bench16"]
PEER_CAP = 100
PEER_SEEDS = 5
SEEDS = 10
GROWING = """
[array]
layout = "linear"
elements = {elements}
spacing = 0.5
[shifter]
bits = 5
[amplitudes]
dynamic_range = 10
[beams.pencil]
shape = "pencil"
angle = 20
sidelobe_db = -23
loss_db = 1
[beams.sector]
shape = "flat-top"
cover = [-15, 15]
ripple_db = 1
sidelobe_db = -20
"""


def synthesize(design, seed=0, **environment):
    return timed(BEAMCTL, "synth", design, "--no-cache", "--seed", seed, **environment)


def start(folder):
    design, cache = example_path("bench16"), {"BEAMCTL_CACHE_DIR": str(folder / "tables")}
    first, second = (synthesize(design, NUMBA_CACHE_DIR=str(folder / "kernels")) for _ in range(2))
    added = first.seconds - second.seconds
    print(f"\nThe first compile adds {added:.1f} s, and peaks at {first.megabytes:.0f} MB.")
    commands = {
        "python -c 'import numpy'": [sys.executable, "-c", "import numpy"],
        "synth": [BEAMCTL, "synth", design],
        "report --json": [BEAMCTL, "report", design, "--json"],
        "export --format c": [BEAMCTL, "export", design, "--format", "c", "--out", folder / "beams.h"],
        "set --device sim": [BEAMCTL, "set", design, "sector", "--device", "sim"],
    }
    rounds = [[timed(*command, **cache).seconds for command in commands.values()] for _ in range(15)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print_heading("Command, table cached", "Median", "Ratio")
    for name, seconds in zip(commands, medians, strict=True):
        print_row(f"`{name}`", f"{1000 * seconds:.0f} ms", f"{seconds / medians[0]:.1f}")


def print_seeds(label, design, seeds):
    runs = [synthesize(design, seed) for seed in range(seeds)]
    times = [run.seconds for run in runs]
    met, memory = sum(run.status == 0 for run in runs), max(run.megabytes for run in runs)
    print_row(
        label,
        f"{met}/{seeds}",
        f"{statistics.median(times):.1f} s",
        f"{max(times):.1f} s",
        f"{memory:.0f} MB",
    )


def cases(folder):
    print_heading("Design", "Seeds that meet every limit", "Median", "Slowest", "Memory")
    for name in CASES:
        print_seeds(f"`{name}`", example_path(name), SEEDS)
    print_seeds("`grid32.toml`", Path(__file__).with_name("grid32.toml"), 3)


def growth(folder):
    print_heading("Elements", "Seeds that meet every limit", "Median", "Slowest", "Memory")
    for elements in (24, 48, 96, 160, 240):
        (folder / "growing.toml").write_text(GROWING.format(elements=elements))
        print_seeds(elements, folder / "growing.toml", 5)


def peer(folder):
    print_heading("Design", "beamctl, median", "SciPy's cap", "Seeds on which SciPy met every limit")
    for name in PEER_CASES:
        ours = statistics.median(synthesize(example_path(name), seed).seconds for seed in range(PEER_SEEDS))
        design = read_design(example_path(name)).design
        runs = [run_peer(design, PEER_CAP * ours, seed) for seed in range(PEER_SEEDS)]
        times = [f"{seconds:.0f} s ({seconds / ours:.0f} times)" for seconds, report in runs if report.met]
        outcome = ", in ".join([f"{len(times)}/{PEER_SEEDS}", *times])
        print_row(f"`{name}`", f"{ours:.2f} s", f"{PEER_CAP * ours:.0f} s", outcome)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, cases, growth, peer)}
    synthesize(example_path("ring24"))  # compiles the kernels, if need be
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
