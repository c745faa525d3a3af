"""Measures the numbers in synth/search/tuning.py again.

With no argument it sets the model of work beside the clock, where a unit should take about a nanosecond.
With a name and values, such as `POWER_WEIGHT 0.04 0.08 0.16`, it shows what each does to a set of designs.
"""

import ast
import statistics
import sys
import time
from dataclasses import replace

from timing import print_heading, print_row

from controller.examples import example_path
from controller.files.design.reader import read_design
from synth.analysis.verdict import evaluate
from synth.search import budget, tuning
from synth.search.synthesize import synthesize

DESIGNS = ["starter", "bench16", "cosecant24", "pointing16", "ring24", "ramp80", "band16", "grid", "wide256"]
SEEDS = 5


def timed_search(name, seed, optimizer="auto"):
    design = read_design(example_path(name)).design
    design = replace(design, search=replace(design.search, seed=seed, optimizer=optimizer))
    started_s = time.process_time()
    table = synthesize(design, threads=1)
    return time.process_time() - started_s, evaluate(design, table, with_proofs=False)


def work_against_clock():
    spent, spend = [], budget.Effort.spend
    budget.Effort.spend = lambda self, work: spent.append(work) or spend(self, work)
    print_heading("Design", "Optimizer", "Nanoseconds a unit")
    for name, optimizer in [*((name, "auto") for name in DESIGNS), ("bench16", "pso"), ("bench16", "abc")]:
        timed_search("ring25", 0, optimizer)  # loads the kernels
        spent.clear()
        print_row(name, optimizer, f"{1e9 * timed_search(name, 0, optimizer)[0] / sum(spent):.2f}")


def effect_of(number, values):
    print_heading(number, "Design", "Seeds met", "Median time", "Mean EIRP loss")
    timed_search("ring25", 0)
    for value in values:
        getattr(tuning, number)  # a misspelt name would otherwise change nothing
        setattr(tuning, number, ast.literal_eval(value))
        for name in DESIGNS:
            times_s, reports = zip(*(timed_search(name, seed) for seed in range(SEEDS)), strict=True)
            loss_db = statistics.mean(
                beam.value("eirp_loss_db") for r in reports for beam in r.beams.values()
            )
            met = sum(report.met for report in reports)
            print_row(
                value, name, f"{met}/{SEEDS}", f"{statistics.median(times_s):.2f} s", f"{loss_db:.2f} dB"
            )


if __name__ == "__main__":
    if sys.argv[1:]:
        effect_of(sys.argv[1], sys.argv[2:])
    else:
        work_against_clock()
