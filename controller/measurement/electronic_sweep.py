"""The level at a fixed probe, as the array is steered across it."""

from collections.abc import Iterator, Sequence

import numpy as np

from controller.measurement.probe import Probe, built_array, field_at
from controller.measurement.rig import Rig
from controller.measurement.trace import Trace, level_db
from controller.project import Project
from synth.model import shifter
from synth.model.array import weights
from synth.model.steering import steer
from synth.types import Floats, Ints, Progress

NOT_A_PATTERN = "An electronic sweep is not the pattern of any one beam: each point has other codes."


class ElectronicSweep:
    """Points a pencil at each angle; or, given a beam, turns each of its angles toward the probe.

    All codes are worked out at once, so that a bad angle is refused before anything is sent.
    """

    def __init__(self, project: Project, probe: Probe, angles_deg: Floats, beam: str | None = None) -> None:
        source, design, table = project.source, project.design, project.table
        array = built_array(source, table)
        at_probe = field_at(probe, source, array)

        focus = next((own.distance for own in design.beams if own.name == beam), None)

        def codes_for(angle_deg: float) -> Ints:
            if beam is None:
                return steer(design, table, angle_deg, probe.elevation_deg)
            turns = field_at(Probe(angle_deg, probe.elevation_deg, focus), source, array) * at_probe.conj()
            held = shifter.chosen_states(design.shifter, table.codes[beam])
            return shifter.nearest_codes(design.shifter, np.angle(held * turns))

        self._codes = [codes_for(angle_deg) for angle_deg in angles_deg.tolist()]
        self.trace = Trace.unread("pencil" if beam is None else beam, angles_deg)
        self.trace.expected_db[:] = level_db([at_probe @ weights(design, table, c) for c in self._codes])

    def read_point(self, rig: Rig, index: int) -> None:
        rig.hold(self._codes[index].tolist())
        self.trace.received_db[index] = level_db(rig.read()[0])


def steer_through(
    rig: Rig, sweeps: Sequence[ElectronicSweep], progress: Progress
) -> Iterator[tuple[Trace, int]]:
    """Read sweeps over the same angles in one pass. Yield each point, as its trace and its index."""
    rig.turn_to(0.0)
    angles_deg = sweeps[0].trace.angles_deg.tolist()
    for index, angle_deg in enumerate(angles_deg):
        progress(f"Steering to {angle_deg:zg}°", index / len(angles_deg))
        for sweep in sweeps:
            sweep.read_point(rig, index)
            yield sweep.trace, index
