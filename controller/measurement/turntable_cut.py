"""The pattern of beams, read as the array turns."""

from collections.abc import Iterator, Sequence

from controller.measurement.probe import Probe, built_array, field_at
from controller.measurement.rig import Rig
from controller.measurement.trace import Trace, level_db
from controller.project import Project
from synth.model.array import weights
from synth.types import Progress


def turn_through(
    project: Project, probe: Probe, rig: Rig, traces: Sequence[Trace], progress: Progress
) -> Iterator[tuple[Trace, int]]:
    """Read each trace's beam in one pass of the turntable, and turn back to position 0.

    The traces share their angles, which become those that the turntable reached. Each point is yielded, as
    its trace and its index.
    """
    source, table = project.source, project.table
    array = built_array(source, table)
    excitations = [weights(project.design, table, table.codes[trace.name]) for trace in traces]
    positions_deg = (traces[0].angles_deg - probe.angle_deg).tolist()
    rig.check_reach(positions_deg)
    for position_deg in (positions_deg[0], positions_deg[-1]):  # an element pattern may not reach so far
        field_at(probe.turned(position_deg), source, array)
    for index, position_deg in enumerate(positions_deg):
        progress(f"Measuring at {probe.angle_deg + position_deg:zg}°", index / len(positions_deg))
        there = probe.turned(rig.turn_to(position_deg))
        at_probe = field_at(there, source, array)
        for trace, excitation in zip(traces, excitations, strict=True):
            if index == 0 or len(traces) > 1:
                rig.hold_beam(trace.name)
            trace.angles_deg[index] = there.angle_deg
            trace.expected_db[index] = level_db(at_probe @ excitation)
            trace.received_db[index] = level_db(rig.read()[0])
            yield trace, index
    if rig.can_reach(0.0):
        rig.turn_to(0.0)
