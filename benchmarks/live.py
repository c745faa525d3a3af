"""How soon does a live null reach the simulated device, what does it cost, and is its likely range honest?

Each null is -40 dB and one degree wide, outside the main lobe, and new to the bench. Its time runs from the
request to the confirmed switch. Name parts to run only those: speed, likely. Exits 1 if a target is missed.
"""

import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from service import running
from timing import BEAMCTL, print_heading, print_row, timed

from controller import load_project, open_bench
from controller.bench.simulator import Simulator
from controller.bench.target import NULL_DEPTH_DB, NULL_WIDTH_DEG, null_keys
from controller.calibration.procedure import Job, calibrate
from controller.examples import example_path
from controller.files.design.reader import read_design
from controller.measurement.instruments import Hookup
from controller.measurement.probe import find_probe
from controller.measurement.rig import Rig
from controller.simulation.analyzer import serve_receiver, simulated_receiver, true_antennas, true_array
from sim.true_array import HiddenErrors, unit_vector
from synth.space.coordinates import pairs

BENCH16 = example_path("bench16")
PANEL = """
array = { layout = "planar", columns = 16, rows = 16, spacing = 0.5 }
element = { kind = "cosine", exponent = 0.5 }
shifter = { bits = 6 }
amplitudes = { dynamic_range = 10, step_db = 0.5 }
beams.ahead = { shape = "pencil", azimuth = 0, elevation = 0, main_lobe = 12, sidelobe_db = -22 }
beams.aside = { shape = "pencil", azimuth = 25, elevation = 10, main_lobe = 14, sidelobe_db = -22 }
"""
MOST_COST_DB = 0.5
LIKELY_SEEDS, LIKELY_SHARE = range(10), (0.8, 0.98)


def places(project, name, count, seed=0):
    """Return random directions within 60° of broadside, clear of the beam's main lobe."""
    azimuths, elevations = np.random.default_rng(seed).uniform(-60, 60, (2, 20 * count)).round(1)
    angles_deg = pairs(azimuths, elevations * (len(project.design.domain.axes) > 1))
    outside = ~project.report.beams[name].main_lobe.widened(NULL_WIDTH_DEG / 2).contains(angles_deg)
    return [tuple(place) for place in angles_deg[:, outside].T.tolist()[:count]]


def null_at(project, place):
    return [null_keys(project.design.domain, place, NULL_WIDTH_DEG, NULL_DEPTH_DB)]


def run_nulls(label, project, address, count, usual_s, most_runs):
    times_s, costs_db, reached, kept = [], [], [], []
    with open_bench(project, address) as bench:
        for name in project.table.codes:
            bench.set_nulls([])
            bench.switch(name)
            warm_up, *others = places(project, name, count + 1)
            bench.set_nulls(null_at(project, warm_up))
            for place in others:
                started = time.perf_counter()
                live = bench.set_nulls(null_at(project, place)).live
                times_s.append(time.perf_counter() - started)
                costs_db.append(live["figures"]["eirp_loss_db"] - project.figures(name)["eirp_loss_db"])
                reached.append(live["null_figures"][0] not in (None, *live["missed"]))
                kept.append(live["met"])
    median_s = statistics.median(times_s)
    print_row(
        label,
        len(times_s),
        f"{median_s * 1000:.0f} ms",
        f"{median_s / usual_s:.3f}",
        f"{max(times_s) * 1000:.0f} ms",
        f"{statistics.median(costs_db):.2f} dB",
        f"{max(costs_db):.2f} dB",
        f"{np.mean(reached):.0%}",
        f"{np.mean(kept):.0%}",
    )
    return median_s < most_runs * usual_s and max(costs_db) < MOST_COST_DB and all(reached)


def speed(folder):
    line, panel = load_project(BENCH16), folder / "panel.toml"
    panel.write_text(PANEL)
    usual_s = statistics.median(timed(BEAMCTL, "synth", BENCH16, "--no-cache").seconds for _ in range(3))
    print(f"A usual run takes {usual_s:.2f} s.")
    times, costs = ("Median", "In usual runs", "Longest"), ("Median cost", "Worst cost")
    print_heading("Case", "Nulls", *times, *costs, "Deep enough", "All limits met")
    passed = [run_nulls("`bench16`", line, "sim", 20, usual_s, 0.1)]
    with running("serve", BENCH16, "--device", "sim", "--port", 0) as (_, url):
        passed.append(run_nulls("`bench16`, served", line, url, 20, usual_s, 0.1))
    return all([*passed, run_nulls("16×16", load_project(panel), "sim", 8, usual_s, 1.0)])


def likely(folder):
    """Calibrate arrays with hidden errors, and set the true depth of each null beside its likely range."""
    design, held = folder / "array.toml", []
    for seed in LIKELY_SEEDS:
        design.write_text('frequency = "10 GHz"\n' + BENCH16.read_text())
        source = replace(read_design(design), analyzer={"driver": "pna"})
        with Simulator(source) as simulator:
            truth, antennas = true_array(source, simulator.device, HiddenErrors(seed)), true_antennas(source)
            with serve_receiver(source, simulated_receiver(source, simulator.device, truth.s21)) as receiver:
                rig = Rig(source, Hookup(simulator.serve_tcp(0), receiver))
                calibrate(Job(source, folder / "states.csv", find_probe(source)), rig, lambda warning: None)
            design.write_text(design.read_text().replace("[shifter]", '[shifter]\nstates = "states.csv"'))
            project = load_project(design)
            with open_bench(project, simulator.address) as bench:
                for beam in project.design.beams:
                    for place in places(project, beam.name, 10, seed):
                        (null,) = bench.set_nulls(null_at(project, place)).nulls
                        live = bench.switch(beam.name).live
                        low, high = live["likely"][live["null_figures"][0]]
                        null_db, beam_db = (
                            _true_peak_db(antennas, truth, span) for span in (null["span"], beam.cover.span)
                        )
                        held.append(low <= null_db - beam_db <= high)
    print(f"\nThe true depth is in its likely range for {np.mean(held):.0%} of {len(held)} nulls.")
    return LIKELY_SHARE[0] <= np.mean(held) <= LIKELY_SHARE[1]


def _true_peak_db(antennas, truth, span):
    angles_deg = np.linspace(*span, int((span[1] - span[0]) * 10) + 1)
    fields = np.array([antennas.field(unit_vector("xz", angle_deg)) for angle_deg in angles_deg])
    return 20 * np.log10(np.abs(fields @ truth.weights()).max())


def main():
    parts = {"speed": speed, "likely": likely}
    with tempfile.TemporaryDirectory() as folder:
        passed = [parts[name](Path(folder)) for name in sys.argv[1:] or parts]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
