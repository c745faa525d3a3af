"""Does calibration over the air bring the true figures to their prediction, their limits and their ranges?

Runs the example bench16 with the simulator's hidden errors, over ten seeds of each bench, and then times
the fits of large arrays. Name benches to run only those. Exits 1 if any misses its targets.
"""

import resource
import sys
import tempfile
import time
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.bench.simulator import Simulator
from controller.calibration.procedure import Job, calibrate
from controller.examples import example_path
from controller.files.design.reader import read_design
from controller.measurement.instruments import Hookup
from controller.measurement.probe import find_probe
from controller.measurement.rig import Rig
from controller.simulation.analyzer import serve_receiver, simulated_receiver, true_array
from controller.simulation.demo import Stage, run_loop
from sim.true_array import HiddenErrors

SEEDS = range(10)
FIT_S, LARGE_FIT_S, LARGE_BYTES = 20, 120, 2 << 30


@dataclass(frozen=True)
class Bench:
    errors: HiddenErrors
    readings: int
    within_db: float
    receiver: str = "pna"


HARSH = HiddenErrors(
    state_rms_deg=1.5,
    bit_rms_deg=3,
    attenuator_deg_per_db=1.5,
    attenuator_jump_deg=10,
    drift_deg=0,
    warm_up_deg=25,
    wander_deg=1,
)
BENCHES = {
    "usual": Bench(HiddenErrors(), 6000, 0.75),
    "harsh": Bench(HARSH, 6000, 0.75),
    "quiet": Bench(HiddenErrors(noise_db=-50, drift_deg=0), 2400, 0.25),
    "power": Bench(HiddenErrors(leakage=0), 10_000, 1.0, "u2000"),
}
LARGE = {"256x6": (256, 6), "16x8": (16, 8)}


class FitClock:
    """A progress callback that adds up the processor's time in each fit."""

    def __init__(self) -> None:
        self.fits_s: list[float] = []
        self._since_s: float | None = None

    def __call__(self, activity: str, share: float) -> None:
        if self._since_s is not None:
            self.fits_s.append(time.process_time() - self._since_s)
        self._since_s = time.process_time() if activity.startswith("Fitting") else None


def warn(text: str) -> None:
    if "earlier state" not in text and "sense was assumed" not in text:
        print(text, file=sys.stderr)


def true_figures(stage: Stage) -> dict[tuple[str, str], float]:
    def on(span: tuple[float, float]) -> np.ndarray:
        return (stage.angles_deg >= span[0] - 1e-9) & (stage.angles_deg <= span[1] + 1e-9)

    figures = {}
    for beam in stage.project.design.beams:
        level_db, cover = stage.true_db[beam.name], on(beam.cover.span)
        figures[beam.name, "sidelobe_db"] = stage.true_sidelobes_db[beam.name]
        if beam.shape != "pencil":
            shape = np.sin(np.radians(stage.angles_deg[cover])) if beam.shape == "ramp" else 1
            figures[beam.name, "ripple_db"] = np.ptp(level_db[cover] - 20 * np.log10(shape))
        for number, null in enumerate(beam.nulls, 1):
            figures[beam.name, f"null{number}_db"] = level_db[on(null.region.span)].max()
    return figures


def run_bench(name: str, bench: Bench) -> bool:
    source = replace(read_design(example_path("bench16")), analyzer={"driver": bench.receiver})
    pairs, readings, fit_s = [], 0, 0.0
    for seed in SEEDS:
        clock = FitClock()
        outcome = run_loop(source, replace(bench.errors, seed=seed), warn, clock, bench.readings)
        readings, fit_s = max(readings, outcome.readings), max(fit_s, sum(clock.fits_s))
        reports = outcome.after.project.report.beams
        for (beam, figure), true in true_figures(outcome.after).items():
            pairs.append((next(f for f in reports[beam].figures if f.name == figure), true))
    sidelobes = [(figure, true) for figure, true in pairs if figure.name == "sidelobe_db"]
    off_db = max(abs(true - figure.value) for figure, true in sidelobes)
    width_db = max(np.ptp(figure.likely) for figure, _ in sidelobes)
    met = np.mean([true <= figure.limit for figure, true in pairs])
    held = np.mean([figure.likely[0] <= true <= figure.likely[1] for figure, true in pairs])
    print(
        f"| {name} | {readings} | {fit_s:.0f} s | {off_db:.2f} dB "
        f"| {met:.0%} | {held:.0%} | {width_db:.2f} dB |",
        flush=True,
    )
    return off_db <= bench.within_db and fit_s < FIT_S and met >= 0.9 and 0.8 <= held <= 0.98 and width_db < 2


def run_large(name: str, elements: int, bits: int) -> bool:
    source = read_design(
        {
            "frequency": "10 GHz",
            "array": {"layout": "linear", "elements": elements, "spacing": 0.5},
            "shifter": {"bits": bits},
            "amplitudes": {"dynamic_range": 10, "step_db": 0.5},
            "beams": {"ahead": {"shape": "pencil", "angle": 0}},
        }
    )
    clock = FitClock()
    with Simulator(source) as simulator, tempfile.TemporaryDirectory() as folder:
        truth = true_array(source, simulator.device, HiddenErrors(drift_deg=2))
        with serve_receiver(source, simulated_receiver(source, simulator.device, truth.s21)) as address:
            rig = Rig(source, Hookup(simulator.serve_tcp(0), address))
            job = Job(source, Path(folder, "states.csv"), find_probe(source))
            states = calibrate(job, rig, warn, lambda: nullcontext(clock)).states
    clock("Done", 1.0)
    scaled = states * np.vdot(states, truth.states) / np.vdot(states, states)
    error = np.linalg.norm(scaled - truth.states) / np.linalg.norm(truth.states)
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(
        f"{name}: {rig.readings} readings, {len(clock.fits_s)} fits in {sum(clock.fits_s):.0f} s, of which "
        f"the last took {clock.fits_s[-1]:.0f} s; {peak_bytes / 1e6:.0f} MB; states within {error:.1%} RMS",
        flush=True,
    )
    return sum(clock.fits_s) < LARGE_FIT_S and peak_bytes < LARGE_BYTES


def main() -> int:
    names = sys.argv[1:] or [*BENCHES, *LARGE]
    print("| Bench | Readings | All fits | Sidelobes off | Limits met | In `likely` | Widest range |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    passed = [run_bench(n, BENCHES[n]) if n in BENCHES else run_large(n, *LARGE[n]) for n in names]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
