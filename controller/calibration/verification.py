"""Each beam as measured at the probe, beside its prediction."""

from dataclasses import dataclass

import numpy as np

from controller.bench.wiring import Offsets, beam_table
from controller.calibration.probe import Probe, built_array, field_at
from controller.calibration.rig import Rig, Warn
from controller.errors import DeviceError, InputError
from controller.project import Project
from drivers.base import BeamTable
from synth.model import shifter
from synth.model.array import weights
from synth.types import Complexes, Progress

# Below this level, a beam may be off by the same field as at this level, and so by more dB.
LOW_LEVEL_DB = -20.0
_FLOOR = 1e-5
_GAUGED_ELEMENTS = 16
_REPEATS = 3


@dataclass(frozen=True)
class BeamCheck:
    """Levels are against all elements adding in phase at the probe."""

    name: str
    predicted_db: float
    measured_db: float

    @property
    def difference_db(self) -> float:
        return self.measured_db - self.predicted_db

    def agrees(self, tolerance_db: float) -> bool:
        measured, predicted = 10 ** (self.measured_db / 20), 10 ** (self.predicted_db / 20)
        allowed = (10 ** (tolerance_db / 20) - 1) * 10 ** (LOW_LEVEL_DB / 20)
        return abs(self.difference_db) <= tolerance_db or abs(measured - predicted) <= allowed


def verify(project: Project, probe: Probe, rig: Rig, warn: Warn, progress: Progress) -> list[BeamCheck]:
    source, design, table = project.source, project.design, project.table
    field = field_at(probe, source, built_array(source, table))
    in_phase = float(np.abs(field) @ (table.amplitudes * shifter.peak_gains(design.shifter, len(field))))
    if np.abs(field).max() < 1e-6 or in_phase == 0:
        raise InputError(
            f"{source.path}: the elements don't radiate toward the probe at {probe.angle_deg:g}°. "
            "Move it, and set [analyzer] probe_angle."
        )
    on_device = beam_table(project)
    checks = []
    with rig.opened(on_device, warn):
        if not rig.sets_amplitudes and np.ptp(table.amplitudes) > 0:
            warn("the device sets no amplitudes, so the prediction holds only if the feed has the table's.")
        progress("Measuring the path to the probe", 0.0)
        path_gain = _path_gain(project, field, rig, on_device)
        for index, (name, codes) in enumerate(table.codes.items()):
            progress("Measuring beams", index / len(table.codes))
            predicted = abs(field @ weights(design, table, codes))
            measured = abs(rig.read_beam(on_device, index)) / path_gain
            levels_db = 20 * np.log10(np.maximum(np.array([predicted, measured]) / in_phase, _FLOOR))
            checks.append(BeamCheck(name, *levels_db.tolist()))
    return checks


def _path_gain(project: Project, field: Complexes, rig: Rig, on_device: BeamTable) -> float:
    """Find the gain of the cables and the air, by turning single elements half a turn.

    Fitting it to the beams instead would hide a fault that they all share, and pass any lone beam.
    """
    design, table = project.design, project.table
    offsets = Offsets(project.source)
    codes = next(iter(table.codes.values()))
    states = shifter.states(design.shifter, len(codes))
    moves = [np.abs(row - row[code]) for row, code in zip(states, codes, strict=True)]
    expected = np.abs(field) * table.amplitudes * [move.max() for move in moves]
    strongest = [n for n in np.argsort(-expected)[:_GAUGED_ELEMENTS] if expected[n] > expected.max() / 4]
    resting = np.array([rig.read(on_device, on_device.beams[0]) for _ in range(_REPEATS)])
    changes = []
    for element in strongest:
        turned = codes.tolist()
        turned[element] = int(moves[element].argmax())
        changes.append(abs(rig.read(on_device, offsets.add(turned)) - resting.mean()))
    if not changes or np.median(changes) <= 5 * np.abs(resting - resting[0]).max() + 1e-12:
        raise DeviceError(
            "S21 does not change with the codes by more than its noise, so the beams can't be measured. "
            "Check the probe, the cables and the analyzer's power."
        )
    return float(np.median(np.array(changes) / expected[strongest]))
