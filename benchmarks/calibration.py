"""Does calibration over the air bring the true sidelobes to their prediction and their limits?

Runs the example bench16 with the simulator's hidden errors, over ten seeds. Exits 1 if under nine pass.
"""

import sys

from controller.examples import example_path
from controller.files.design.reader import read_design
from controller.simulation.demo import Stage, run_loop
from sim.true_array import HiddenErrors

SEEDS = range(10)
WITHIN_DB = 1.0


def excesses_db(stage: Stage, limits_db: dict[str, float]) -> tuple[float, float]:
    """Return the worst beam's distance from its prediction, and the worst excess over a limit."""
    true = {name: report.value("sidelobe_db") for name, report in stage.true.items()}
    return (
        max(abs(true[name] - report.value("sidelobe_db")) for name, report in stage.predicted.items()),
        max(true[name] - limit for name, limit in limits_db.items()),
    )


def main() -> int:
    source = read_design(example_path("bench16"))
    limits_db = {beam.name: beam.sidelobe_db for beam in source.design.beams}
    print(
        "| Seed | Readings | Before: over limit | After: off prediction | After: over limit | Within 1 dB |"
    )
    print("|---:|---:|---:|---:|---:|---|")
    passed = 0
    for seed in SEEDS:
        outcome = run_loop(
            source, HiddenErrors(seed), lambda text: print(text, file=sys.stderr), lambda *_: None
        )
        before = excesses_db(outcome.before, limits_db)[1]
        off, over = excesses_db(outcome.after, limits_db)
        within = max(off, over) <= WITHIN_DB
        passed += within
        print(
            f"| {seed} | {outcome.readings} | {before:+.1f} dB | {off:.2f} dB | {over:+.2f} dB "
            f"| {'yes' if within else 'no'} |",
            flush=True,
        )
    print(f"\n{passed} of {len(SEEDS)} seeds are within {WITHIN_DB:g} dB. Each figure is the worst beam's.")
    return int(passed < 0.9 * len(SEEDS))


if __name__ == "__main__":
    sys.exit(main())
