"""The whole loop on the simulator, through the real VISA stack: before, calibrate, after."""

import tempfile
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from controller.bench.port import Port
from controller.bench.simulator import Simulator
from controller.bench.wiring import beam_table
from controller.calibration.procedure import Job, calibrate
from controller.measurement.instruments import Hookup
from controller.measurement.probe import find_probe
from controller.measurement.rig import Rig, Warn
from controller.project import Project, make_project
from controller.simulation.analyzer import (
    serve_receiver,
    simulated_receiver,
    true_antennas,
    true_array,
    visa_address,
)
from controller.source import Source
from sim.true_array import Antennas, HiddenErrors, TrueArray, unit_vector
from synth.design import Cut
from synth.types import Complexes, Floats, Progress, Span

_STEP_DEG = 0.05
_ANY_FREQUENCY_HZ = 10e9  # for a design that gives its lengths in wavelengths


@dataclass(frozen=True)
class Stage:
    """A table, and each beam as the simulator's array truly forms it."""

    project: Project
    angles_deg: Floats
    true_db: dict[str, Floats]  # at those angles, against the peak in the beam's cover
    true_sidelobes_db: dict[str, float]


@dataclass(frozen=True)
class Outcome:
    before: Stage
    after: Stage
    readings: int


def run_loop(
    source: Source, errors: HiddenErrors, warn: Warn, progress: Progress, most_readings: int | None = None
) -> Outcome:
    source = replace(source, frequency_hz=source.frequency_hz or _ANY_FREQUENCY_HZ)
    ideal = make_project(source, progress=progress)
    with Simulator(source) as simulator, tempfile.TemporaryDirectory() as folder:
        device_address = visa_address(simulator.serve_tcp(0))
        truth = true_array(source, simulator.device, errors)
        before = _stage(ideal, device_address, truth)
        job = Job(source, Path(folder, "states.csv"), find_probe(source), ideal, most_readings=most_readings)
        with serve_receiver(source, simulated_receiver(source, simulator.device, truth.s21)) as address:
            rig = Rig(source, Hookup(device_address, address))
            found = calibrate(job, rig, warn, lambda: nullcontext(progress))
        shifter = replace(
            source.design.shifter,
            measured=found.states,
            attenuators=found.attenuators,
            uncertainty=found.uncertainty,
        )
        measured = replace(source, design=replace(source.design, shifter=shifter))
        after = _stage(make_project(measured, use_cache=False, progress=progress), device_address, truth)
    return Outcome(before, after, rig.readings)


def _stage(project: Project, address: str, truth: TrueArray) -> Stage:
    """Switch the device through the beams, and work out the pattern that its array then has."""
    cut, on_device = project.design.cut or Cut(), beam_table(project)
    angles_deg = np.linspace(*cut.span, round((cut.span[1] - cut.span[0]) / _STEP_DEG) + 1)
    fields = _fields(true_antennas(project.source), cut, angles_deg)

    def within(span: Span, margin_deg: float) -> NDArray[np.bool_]:
        return np.asarray((angles_deg >= span[0] - margin_deg) & (angles_deg <= span[1] + margin_deg))

    true_db, sidelobes_db = {}, {}
    with closing(Port(project.source, address)) as port:
        port.open()
        for index, beam in enumerate(project.design.beams):
            port.driver.switch(on_device, index)
            level_db = 20 * np.log10(np.abs(fields @ truth.weights()) + 1e-12)
            true_db[beam.name] = level_db = (
                level_db - level_db[within(beam.cover.bounds.span, _STEP_DEG / 2)].max()
            )
            lobe = within(project.report.beams[beam.name].main_lobe.span, -_STEP_DEG / 2)
            sidelobes_db[beam.name] = float(level_db[~lobe].max())
    return Stage(project, angles_deg, true_db, sidelobes_db)


def _fields(antennas: Antennas, cut: Cut, angles_deg: Floats) -> Complexes:
    return np.array([antennas.field(unit_vector(cut.plane, angle_deg)) for angle_deg in angles_deg])
