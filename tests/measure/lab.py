"""A small simulated bench, with its analyzer, for the tests of calibrate and verify."""

import csv
import io
import json
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.bench.simulator import Simulator
from controller.files.design.reader import read_design
from controller.simulation.analyzer import serve_receiver, simulated_receiver, true_array
from sim.faults import parse_faults
from sim.server import Server
from sim.true_array import HiddenErrors, TrueArray
from sim.turntable import SimulatedTurntable

QUIET = HiddenErrors(seed=1, noise_db=-100, drift_deg=0)
PERFECT = HiddenErrors(0, 0, 0, 0, 0, attenuator_deg_per_db=0, attenuator_rms_db=0, drift_deg=0, noise_db=-50)
AMPLITUDES = [0.5, 1, 1, 0.5]


def design_text(shifter="bits = 3", analyzer="", more=""):
    return f"""
frequency = "10 GHz"
[array]
layout = "linear"
elements = 4
spacing = 0.5
[shifter]
{shifter}
[beams.ahead]
shape = "pencil"
angle = 0
[beams.aside]
shape = "pencil"
angle = 14.5
[analyzer]
{analyzer}
{more}
"""


@dataclass
class Lab:
    design: Path
    table: Path
    states: Path
    simulator: Simulator
    truth: TrueArray
    turntable: SimulatedTurntable
    turntable_address: str
    analyzer: object = None
    analyzer_address: str = ""
    before_reading: object = None  # called with the number of readings so far
    readings: int = 0

    @property
    def addresses(self):
        return ["--device", self.simulator.address, "--analyzer", self.analyzer_address]

    def measure(self):
        if self.before_reading:
            self.before_reading(self.readings)
        self.readings += 1
        return self.truth.s21()

    def measured(self):
        with self.states.open() as file:
            rows = list(csv.DictReader(file))
        values = [
            10 ** (float(r["gain_db"]) / 20) * np.exp(1j * np.radians(float(r["phase_deg"]))) for r in rows
        ]
        return np.reshape(values, self.truth.states.shape)

    def error(self, elements=slice(None)):
        """The worst distance of a measured state from the true one, a common factor aside."""
        measured, true = self.measured()[elements], self.truth.states[elements]
        return np.abs(measured * np.vdot(measured, true) / np.vdot(measured, measured) - true).max()


def operate_cable(monkeypatch, lab, elements, answer=""):
    """Answer each prompt, after moving the analyzer's cable to the next of these elements."""
    moves = iter(elements)

    class Operator(io.StringIO):
        def readline(self):
            lab.truth.cable_on = next(moves)
            return f"{answer}\n"

    monkeypatch.setattr("sys.stdin", Operator())


@contextmanager
def open_lab(folder, text, errors=QUIET, faults=()):
    design, table = folder / "array.toml", folder / "table.json"
    design.write_text(text)
    beams = {"ahead": {"codes": [0, 0, 0, 0]}, "aside": {"codes": [3, 2, 1, 0]}}
    source = read_design(design, uncalibrated=True)
    positions = [[x, 0, 0] for x in (-0.75, -0.25, 0.25, 0.75)]
    amplitudes = source.design.amplitudes.values or AMPLITUDES
    table.write_text(json.dumps({"positions": positions, "amplitudes": amplitudes, "beams": beams}))
    with ExitStack() as stack:
        simulator = stack.enter_context(Simulator(source, parse_faults(faults)))
        simulator.serve_tcp(0)
        turntable = SimulatedTurntable(deg_per_s=3000)
        turntable_address = stack.enter_context(Server(turntable)).serve_tcp(0)
        truth = true_array(source, simulator.device, errors, turntable.position_deg)
        lab = Lab(design, table, folder / "array-states.csv", simulator, truth, turntable, turntable_address)
        lab.analyzer = simulated_receiver(source, simulator.device, lab.measure)
        lab.analyzer_address = stack.enter_context(serve_receiver(source, lab.analyzer))
        yield lab
