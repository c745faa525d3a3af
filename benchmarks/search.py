"""Scores the search on designs that are barely feasible: the share that it meets, and the time.

    python benchmarks/search.py                    the score with today's settings
    python benchmarks/search.py ablate             the same with each heuristic switched off in turn
    python benchmarks/search.py NAME=VALUE ...     the same with each of these settings in turn
    python benchmarks/search.py generate           writes the designs anew
    python benchmarks/search.py clock              sets the model of work beside the clock

A design's limits are the figures of a table that a longer search found, so each can be met.
"""

import ast
import json
import statistics
import sys
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import print_heading, print_row

from controller.examples import example_path
from controller.files.design.reader import read_design
from synth.analysis.verdict import evaluate
from synth.search import budget
from synth.search.settings import SETTINGS
from synth.search.synthesize import synthesize

DESIGNS = Path(__file__).with_name("designs") / "barely-feasible.json"
COUNT, SEEDS, EFFORT = 36, 2, 0.1
ROOM = {"sidelobe_db": 0.15, "null1_db": 0.15, "ripple_db": 0.03, "loss_db": 0.03}
ABLATIONS = {
    "sequential rounding": {"rounding_stages": 1},
    "annealing": {"annealing_sweeps": 0},
    "restart from the best table": {"restart_share": 0},
    "retry of each missed beam": {"retry_share": 0},
    "random starts": {"random_start_share": 0},
    "convex start": {"uses_convex_start": False},
    "refinement on true peaks": {"refines": False},
    "settling of amplitudes": {"settles": False},
}


def draw(number):
    """Return a design whose limits are too hard: a line, ring or grid, with 1 to 6 bits."""
    random = np.random.default_rng(number)
    layout, bits, is_shared = (
        ("linear", "linear", "circular", "planar")[number % 4],
        1 + number // 6,
        number // 4 % 2,
    )
    count, side = int(random.integers(12, 41)), int(random.integers(5, 9))
    design = {"array": {"layout": layout, "spacing": 0.5}, "shifter": {"bits": bits}, "beams": {}}
    design["array"] |= {"columns": side, "rows": side} if layout == "planar" else {"elements": count}
    design["amplitudes"] = (
        {"dynamic_range": 8, "step_db": 0.5 * (number % 3)} if is_shared else {"taper": "uniform"}
    )
    design["amplitudes"] = {key: value for key, value in design["amplitudes"].items() if value}
    if layout == "circular":
        design["cut"] = {"plane": "xy", "range": [-180, 180]}
    lobe_deg = np.degrees(2 / {"linear": count, "circular": count / 2.6, "planar": side}[layout])
    for index in range(int(random.integers(2, 4)) if is_shared else 1):
        # One bit has a mirror lobe in a flat array's other half, unless the beam is at broadside.
        aim = int(random.integers(-30, 31)) * (bits > 1 or layout == "circular")
        half = int(random.integers(10, 22)) * (random.random() < 0.5 or (bits == 1 and index > 0))
        beam = {
            "shape": "flat-top" if half else "pencil",
            "main_lobe": round(1.5 * lobe_deg, 1),
            "sidelobe_db": -30,
        }
        place = [aim - half, aim + half] if half else aim
        if layout == "planar":
            beam |= {"azimuth": place, "elevation": [-half, half] if half else 0}
        else:
            beam["cover" if half else "angle"] = place
        beam |= {"ripple_db": 0.8} if half else {"loss_db": 1 + 3 / bits}
        if layout != "planar" and random.random() < 0.4:
            start = 62 if aim < 0 else -66
            beam["nulls"] = [{"span": [start, start + 4], "depth_db": -42}]
        design["beams"][f"b{index}"] = beam
    return design


def searched(keys, seed, effort, settings=SETTINGS):
    """Return the processor time of one search, and its report."""
    design = read_design(keys | {"search": {"seed": seed, "effort": effort}}).design
    started_s = time.process_time()
    table = synthesize(design, threads=1, settings=settings)
    return time.process_time() - started_s, evaluate(design, table, with_proofs=False)


def with_own_limits(keys, report, room):
    for name, beam in keys["beams"].items():
        for figure, more in ROOM.items():
            value = report.beams[name].value(figure)
            if figure in beam:
                beam[figure] = round(value + room * more, 3)
            elif figure == "null1_db" and "nulls" in beam:
                beam["nulls"][0]["depth_db"] = round(value + room * more, 3)
    return keys


def generate():
    """Two searches each: one to learn the scale of the figures, and one for a little more than that."""
    designs = []
    for number in range(COUNT):
        keys = with_own_limits(draw(number), searched(draw(number), 100, 0.05)[1], -4)
        for beam in keys["beams"].values():
            beam |= {name: max(beam[name], 0.05) for name in ("ripple_db", "loss_db") if name in beam}
        report = searched(keys, 101, 0.3)[1]
        if not any(figure.name == "overshoot_db" for _, figure in report.misses()):
            designs.append(with_own_limits(keys, report, 1))
    DESIGNS.write_text("[\n" + ",\n".join(map(json.dumps, designs)) + "\n]\n")


def plain_loss_db(count, settings):
    """Return the EIRP that a pencil with no limits gives up for its soft targets."""
    keys = {"array": {"elements": count, "spacing": 0.4}, "shifter": {"bits": 6}}
    keys["beams"] = {"b": {"shape": "pencil", "angle": 30}}
    return searched(keys, 0, 1.0, settings)[1].beams["b"].value("eirp_loss_db")


def score(variants):
    designs = json.loads(DESIGNS.read_text())
    deep_nulls = tomllib.loads(DESIGNS.with_name("deep-nulls.toml").read_text())
    searched(designs[0], 0, 0.001)  # loads the kernels
    print_heading("Settings", "Runs met", "Mean miss", "Processor time", "deep-nulls", "Plain pencils lose")
    for label, changes in variants.items():
        settings = replace(SETTINGS, **changes)
        runs = [searched(keys, seed, EFFORT, settings) for keys in designs for seed in range(SEEDS)]
        misses_db = [
            max((min(f.value - f.limit, 3) for _, f in report.misses()), default=0) for _, report in runs
        ]
        met = sum(report.met for _, report in runs)
        print_row(
            label,
            f"{met}/{len(runs)}",
            f"{statistics.mean(misses_db):.3f} dB",
            f"{sum(s for s, _ in runs):.0f} s",
            "met" if searched(deep_nulls, 0, 1.0, settings)[1].met else "missed",
            f"{statistics.mean(plain_loss_db(count, settings) for count in (8, 12, 16, 24)):.2f} dB",
        )


def clock():
    spent, spend = [], budget.Effort.spend
    budget.Effort.spend = lambda self, work: spent.append(work) or spend(self, work)
    print_heading("Design", "Nanoseconds a unit")
    for name in (
        "ring25",
        "bench16",
        "cosecant24",
        "ring24",
        "ramp80",
        "band16",
        "grid",
        "wide256",
        "panel16",
    ):
        design, started_s = read_design(example_path(name)).design, time.process_time()
        spent.clear()
        synthesize(design, threads=1)
        if name != "ring25":  # which loads the kernels
            print_row(name, f"{1e9 * (time.process_time() - started_s) / sum(spent):.2f}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["generate"]:
            generate()
        case ["clock"]:
            clock()
        case ["ablate"]:
            score({"All": {}} | {f"No {name}": changes for name, changes in ABLATIONS.items()})
        case texts:
            changes = (
                {n: ast.literal_eval(v) for n, v in (p.split("=") for p in text.split("+"))} for text in texts
            )
            score(dict(zip(texts, changes, strict=True)) or {"All": {}})
