"""The whole loop on the simulator, through the real VISA stack: before, calibrate, after."""

import tempfile
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.bench.port import Port
from controller.bench.simulator import Simulator
from controller.bench.wiring import beam_table
from controller.calibration.probe import find_probe
from controller.calibration.procedure import Job, calibrate
from controller.calibration.rig import Rig, Warn
from controller.files.states_file import read_states
from controller.project import Project, make_project
from controller.simulation.analyzer import serve_array, true_array, visa_address
from controller.source import Source
from sim.true_array import HiddenErrors, TrueArray
from synth.analysis.figures import drive_reports
from synth.analysis.report import BeamReport
from synth.model.band import Drive
from synth.types import Progress

_ANY_FREQUENCY_HZ = 10e9  # for a design that gives its lengths in wavelengths


@dataclass(frozen=True)
class Stage:
    """Each beam as beamctl predicts it, and as the simulator's array truly forms it."""

    predicted: dict[str, BeamReport]
    true: dict[str, BeamReport]


@dataclass(frozen=True)
class Outcome:
    before: Stage
    after: Stage
    readings: int


def run_loop(source: Source, errors: HiddenErrors, warn: Warn, progress: Progress) -> Outcome:
    source = replace(source, frequency_hz=source.frequency_hz or _ANY_FREQUENCY_HZ)
    ideal = make_project(source, progress=progress)
    with Simulator(source) as simulator, tempfile.TemporaryDirectory() as folder:
        device_address = visa_address(simulator.serve_tcp(0))
        truth = true_array(source, simulator.device, errors)
        before = _stage(ideal, device_address, truth)
        job = Job(source, Path(folder, "states.csv"), find_probe(source), ideal)
        with serve_array(source, truth) as analyzer_address:
            rig = Rig(source, device_address, analyzer_address)
            calibrate(job, rig, warn, lambda: nullcontext(progress))
        shifter = replace(source.design.shifter, measured=read_states(job.out_path).s21)
        measured = replace(source, design=replace(source.design, shifter=shifter))
        after = _stage(make_project(measured, use_cache=False, progress=progress), device_address, truth)
    return Outcome(before, after, rig.analyzer.readings)


def _stage(project: Project, address: str, truth: TrueArray) -> Stage:
    """Switch the device through the beams, and judge the excitations that its array then has."""
    design, table, on_device = project.design, project.table, beam_table(project)
    excitations = []
    with closing(Port(project.source, address)) as port:
        port.open()
        for index in range(len(design.beams)):
            port.driver.switch(on_device, index)
            excitations.append(truth.weights())
    full = np.abs(truth.states).max(axis=1)[None, None]
    drives = [Drive(weights[None, None], table.amplitudes * full, full) for weights in excitations]
    reports = drive_reports(replace(design, band=None), table, drives)
    return Stage(project.report.beams, dict(zip(table.codes, reports, strict=True)))
