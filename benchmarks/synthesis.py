"""Times `beamctl synth` as a whole command: start-up, examples, hard designs, growth, and SciPy.

Name some of start, cases, hard, growth, codebooks, sky and peer to run only those parts.
"""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from codebook_peers import Sector, steering
from peer import run_peer
from search import searched
from sky_peer import run_sky_peer
from timing import BEAMCTL, print_heading, print_row, timed

import controller
from controller.examples import example_path
from controller.files.design.reader import read_design
from synth.model.retune import band_ratios
from synth.search.multistart import one_blas_thread
from synth.search.optimizers import optimizer_names

CASES = [
    *("cosecant24", "bench16", "ramp60", "ramp80", "ring24", "ring24-dipoles"),
    *("ring25", "ring50", "collinear20", "wide256", "sweep"),
    *("pointing16", "band16", "delay24", "masks24", "monopulse20", "yield16"),
    *("wide16-low", "surface20", "codebook8"),
]
SKY_CASES = ["panel16", "terminal", "spoiled32", "footprint32"]
PEER_CASES = {"cosecant24": 5, "band16": 2, "masks24": 2}  # with SciPy's seeds
PEER_CAP = 110
SEEDS = 10
DESIGNS = Path(__file__).with_name("designs")
COLUMNS = ("Seeds met", "Median", "Usual runs: median, slowest", "Memory")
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
ACROSS_BAND = """
array = { elements = 96, spacing = 0.45 }
shifter = { bits = 6 }
[beams.pencil]
shape = "pencil"
angle = 2
main_lobe = 2.5
sidelobe_db = -25
nulls = [{ span = [30, 32], depth_db = -40 }]
"""


def synthesize(design, seed=0, *options, **environment):
    return timed(BEAMCTL, "synth", design, "--no-cache", "--seed", seed, *options, **environment)


def first_pattern_s(**environment):
    """Return the time from starting bare `beamctl` in a terminal until it shows a beam's pattern."""
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "LINES": "40"} | environment
    started_s, shown = time.perf_counter(), b""
    with subprocess.Popen([BEAMCTL], stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        while b"PREVIEW" not in shown:
            shown += os.read(ours, 65536)
        seconds = time.perf_counter() - started_s
        process.kill()
    os.close(ours)
    os.close(theirs)
    return seconds


def start(folder):
    design, cache = example_path("bench16"), {"BEAMCTL_CACHE_DIR": str(folder / "tables")}
    first, second = (synthesize(design, NUMBA_CACHE_DIR=str(folder / "kernels")) for _ in range(2))
    added = first.seconds - second.seconds
    print(f"\nThe first compile adds {added:.1f} s, and peaks at {first.megabytes:.0f} MB.")
    empty = {name: str(folder / name) for name in ("NUMBA_CACHE_DIR", "BEAMCTL_CACHE_DIR")}
    first_s, *later_s = (first_pattern_s(**empty) for _ in range(6))
    print(f"Bare beamctl draws in {first_s:.2f} s at first, and in {statistics.median(later_s):.2f} s later.")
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


def print_seeds(label, design, seeds, *options):
    """Run each seed in turn with a usual run, so that both meet the same load."""
    usual, runs = zip(
        *((synthesize(example_path("bench16")), synthesize(design, seed, *options)) for seed in range(seeds)),
        strict=True,
    )
    times, usual_s = [run.seconds for run in runs], statistics.median(run.seconds for run in usual)
    print_row(
        label,
        f"{sum(run.status == 0 for run in runs)}/{seeds}",
        f"{statistics.median(times):.1f} s",
        f"{statistics.median(times) / usual_s:.1f}, {max(times) / usual_s:.1f}",
        f"{max(run.megabytes for run in runs):.0f} MB",
    )


def cases(folder):
    print_heading("Design", *COLUMNS)
    for name in (*CASES, *SKY_CASES):
        print_seeds(f"`{name}`", example_path(name), SEEDS)
    print_seeds("`wide16-high`", DESIGNS / "wide16-high.toml", SEEDS)


def hard(folder):
    print_heading("Design", *COLUMNS)
    for path in sorted(DESIGNS.glob("*.toml")):
        if path.stem not in ("wide16-high", "codebook128"):
            print_seeds(f"`{path.stem}`", path, 3)
    for name in optimizer_names()[1:]:
        print_seeds(
            f"`two-beams-missed` by {name}", DESIGNS / "two-beams-missed.toml", 1, "--optimizer", name
        )


def growth(folder):
    print_heading("Band, and the frequencies judged", *COLUMNS)
    for share in (0.0, 0.02, 0.08, 0.16):
        band = f'frequency = "1 GHz"\nband = ["{1 - share / 2} GHz", "{1 + share / 2} GHz"]'
        (folder / "band.toml").write_text(band + ACROSS_BAND)
        print_seeds(
            f"{share:.0%}, {len(band_ratios(read_design(folder / 'band.toml').design))}",
            folder / "band.toml",
            3,
        )
    print_heading("Elements", *COLUMNS)
    for elements in (24, 48, 96, 160, 240):
        (folder / "growing.toml").write_text(GROWING.format(elements=elements))
        print_seeds(elements, folder / "growing.toml", 5)


def peer(folder):
    print_heading("Design", "beamctl, median", "SciPy's cap", "Seeds on which SciPy met every limit")
    runs_of = {name: [synthesize(example_path(name), seed) for seed in range(SEEDS)] for name in PEER_CASES}
    for name, peer_seeds in PEER_CASES.items():
        ours = statistics.median(run.seconds for run in runs_of[name])
        design = read_design(example_path(name)).design
        runs = [run_peer(design, PEER_CAP * ours, seed) for seed in range(peer_seeds)]
        times = [f"{seconds:.0f} s ({seconds / ours:.0f} times)" for seconds, report in runs if report.met]
        outcome = ", in ".join([f"{len(times)}/{peer_seeds}", *times])
        print_row(f"`{name}`", f"{ours:.2f} s", f"{PEER_CAP * ours:.0f} s", outcome)


def sky(folder):
    """Both searches run in this process on one core, each to the verdict on its table."""
    print_heading("Design", "beamctl", "L-BFGS-B", "Its seeds met", "Ratio")
    with one_blas_thread():
        for name in SKY_CASES:
            keys = tomllib.loads(example_path(name).read_text())
            searched(keys, 0, 1.0)  # loads the kernels
            ours_s = statistics.median(_seconds(searched, keys, seed, 1.0) for seed in range(5))
            times, met = zip(
                *(run_sky_peer(read_design(keys).design, 30, seed) for seed in range(5)), strict=True
            )
            peer_s = statistics.median(times)
            print_row(
                f"`{name}`", f"{ours_s:.2f} s", f"{peer_s:.1f} s", f"{sum(met)}/5", f"{peer_s / ours_s:.1f}"
            )
        project = controller.load_project(example_path("spoiled32"))
        name, codes = next(iter(project.table.codes.items()))
        weights = project.table.amplitudes * np.exp(2j * np.pi * codes / project.design.shifter.code_count)
        azimuths, elevations = np.linspace(-90, 90, 361), np.linspace(-90, 90, 181)
        ours_s = min(_seconds(project.pattern, name, *np.meshgrid(azimuths, elevations)) for _ in range(3))
        plain_s = _seconds(
            lambda: [steering(project.table.positions, azimuths, [own]) @ weights for own in elevations]
        )
    print(
        "\nA pattern of 32 x 32 elements in 181 x 361 directions takes "
        f"{ours_s:.3f} s; the plain sum, {plain_s:.1f} s."
    )


def _seconds(function, *arguments):
    started_s = time.process_time()
    function(*arguments)
    return time.process_time() - started_s


def codebooks(folder):
    """One plain sum judges all three, by the worst loss of the best beam."""
    print_heading("Book", "beamctl", "Best even grid", "Lloyd's algorithm", "Whole command", "Memory")
    # A child's peak memory counts its parent's, so these run before the peers take any.
    paths = example_path("codebook8"), DESIGNS / "codebook128.toml"
    runs = [synthesize(path, 0, "--out", folder / f"{path.stem}.json") for path in paths]
    for path, run in zip(paths, runs, strict=True):
        keys, table = tomllib.loads(path.read_text()), json.loads((folder / f"{path.stem}.json").read_text())
        for name, book in keys["beams"].items():
            count, code_count = book["count"], 2 ** keys["shifter"]["bits"]
            sector = Sector(np.array(table["positions"]), book["azimuth"], book["elevation"], code_count)
            codes = np.array(
                [own["codes"] for member, own in table["beams"].items() if member.startswith(name)]
            )
            grid = sector.best_even_grid(count)
            books = np.exp(2j * np.pi * codes.T / code_count), grid, sector.lloyd(grid, count)
            losses = (f"{sector.worst_loss_db(own):.1f} dB" for own in books)
            print_row(
                f"`{path.stem}`, {count} beams", *losses, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, cases, hard, growth, codebooks, sky, peer)}
    for package in ("controller", "drivers", "sim", "synth"):  # as an install leaves them
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    for optimizer in optimizer_names():  # compiles the kernels, if need be
        synthesize(example_path("cosecant24"), 0, "--optimizer", optimizer)
    synthesize(example_path("ring24"))
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
