"""Levels against angle, beside their prediction: on a turntable, or by steering across a fixed probe."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from controller.bench.wiring import Offsets, beam_table
from controller.errors import InputError
from controller.files import limits
from controller.measurement.probe import Probe, built_array, field_at
from controller.measurement.readings import NoSignal, check_unclipped
from controller.measurement.rig import Rig
from controller.project import Project
from synth.model import shifter
from synth.model.array import weights
from synth.steering import steer
from synth.types import Floats, Ints, Progress, Span

NOT_A_PATTERN = "An electronic sweep is not the pattern of any one beam: each point has other codes."
PENCIL = "pencil"
_FLOOR = 1e-10


@dataclass
class Trace:
    """It grows as it is measured. Levels are in dB, each against a reference of its own."""

    name: str
    angles_deg: list[float] = field(default_factory=list)
    received_db: list[float] = field(default_factory=list)
    expected_db: list[float] = field(default_factory=list)

    def add(self, angle_deg: float, received: complex, expected: complex) -> None:
        self.expected_db.append(level_db(expected))
        self.received_db.append(level_db(received))
        self.angles_deg.append(angle_deg)  # last, since an interruption may come between these

    @property
    def measured_db(self) -> Floats:
        """Against the highest level that was measured."""
        return _below_peak(self.received_db[: len(self.angles_deg)])

    @property
    def predicted_db(self) -> Floats:
        return _below_peak(self.expected_db[: len(self.angles_deg)])


def level_db(value: complex) -> float:
    return float(20 * np.log10(max(abs(value), _FLOOR)))


def _below_peak(levels_db: list[float]) -> Floats:
    return np.asarray(np.subtract(levels_db, max(levels_db)))


def whole_span(project: Project) -> Span:
    return project.design.cut.span if project.design.cut else (-90.0, 90.0)


def angles_over(project: Project, span: Span, step_deg: float | None) -> Floats:
    """Return angles from one end toward the other. By default, a sidelobe gets four or more."""
    if step_deg is None:
        aperture = float(np.linalg.norm(np.ptp(project.table.positions, axis=0)))
        step_deg = next((s for s in (1, 0.5, 0.2, 0.1, 0.05, 0.02) if 4 * s * aperture <= 57.3), 0.01)
    count = abs(span[1] - span[0]) / step_deg
    if not count < limits.CUT_ROWS:
        raise InputError(f"A cut holds at most {limits.CUT_ROWS:,} angles. Give a larger --step.")
    return np.asarray(span[0] + np.sign(span[1] - span[0]) * step_deg * np.arange(int(count + 1e-6) + 1))


class Steered:
    """The codes that sweep a pencil over angles, or that turn each angle of a beam toward the probe."""

    def __init__(self, project: Project, probe: Probe, beam: str | None) -> None:
        self._project, self._probe, self._beam = project, probe, beam
        self._array = built_array(project.source, project.table)
        self._at_probe = field_at(probe, project.source, self._array)

    def codes(self, angle_deg: float) -> Ints:
        design, table = self._project.design, self._project.table
        if self._beam is None:
            return steer(design, table, angle_deg, self._probe.elevation_deg)
        there = Probe(angle_deg, self._probe.elevation_deg, None)
        turns = field_at(there, self._project.source, self._array) * self._at_probe.conj()
        held = shifter.chosen_states(design.shifter, table.codes[self._beam])
        return shifter.nearest_codes(design.shifter, np.angle(held * turns))

    def expected(self, codes: Ints) -> complex:
        return complex(self._at_probe @ weights(self._project.design, self._project.table, codes))


def turn_through(
    project: Project, probe: Probe, rig: Rig, angles_deg: Floats, traces: Sequence[Trace], progress: Progress
) -> None:
    """Read each trace's beam at each angle, in one pass of the turntable, and turn back to position 0."""
    source, table, on_device = project.source, project.table, beam_table(project)
    array, names = built_array(source, table), list(table.codes)
    excitations = [weights(project.design, table, table.codes[trace.name]) for trace in traces]
    positions_deg = (angles_deg - probe.angle_deg).tolist()
    rig.check_reach(positions_deg)
    for position_deg in (positions_deg[0], positions_deg[-1]):  # an element pattern may not reach so far
        field_at(probe.turned(position_deg), source, array)
    for index, position_deg in enumerate(positions_deg):
        progress(f"Measuring at {probe.angle_deg + position_deg:zg}°", index / len(positions_deg))
        there = probe.turned(rig.turn_to(position_deg))
        at_probe = field_at(there, source, array)
        for trace, excitation in zip(traces, excitations, strict=True):
            if index == 0 or len(traces) > 1:
                rig.hold_beam(on_device, names.index(trace.name))
            trace.add(there.angle_deg, rig.read()[0], complex(at_probe @ excitation))
    if rig.can_reach(0.0):
        rig.turn_to(0.0)


def steer_through(
    project: Project,
    probe: Probe,
    rig: Rig,
    angles_deg: Floats,
    traces: Sequence[tuple[str | None, Trace]],
    progress: Progress,
) -> None:
    """Fill each trace with the sweep of a beam, or of a pencil where the beam is None."""
    on_device, offsets = beam_table(project), Offsets(project.source)
    sweeps = [(Steered(project, probe, beam), trace) for beam, trace in traces]
    for steered, _ in sweeps:  # refuse an angle before anything is sent
        steered.codes(float(angles_deg[0]))
        steered.codes(float(angles_deg[-1]))
    rig.turn_to(0.0)
    for index, angle_deg in enumerate(angles_deg.tolist()):
        progress(f"Steering to {angle_deg:zg}°", index / len(angles_deg))
        for steered, trace in sweeps:
            codes = steered.codes(angle_deg)
            rig.hold(on_device, offsets.add(codes.tolist()))
            trace.add(angle_deg, rig.read()[0], steered.expected(codes))


def check_trace(trace: Trace) -> None:
    """Raise if the levels can't be those of an array, where the prediction leaves no doubt."""
    if len(trace.angles_deg) > 10 and np.ptp(trace.predicted_db) > 10:
        if np.ptp(trace.measured_db) < 0.5:
            raise NoSignal
        at_top = trace.measured_db == 0
        if np.ptp(trace.predicted_db[at_top]) > 1:
            check_unclipped(np.array(trace.received_db))
