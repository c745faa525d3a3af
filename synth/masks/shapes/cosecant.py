"""A cosecant: a field that falls as one over the sine of the angle."""

import numpy as np

from synth.design import Beam
from synth.masks.shapes.base import profile_axis
from synth.masks.shapes.covering import Covering
from synth.space.regions import has_multiple
from synth.types import Floats


class Cosecant(Covering):
    name = "cosecant"

    def objection(self, beam: Beam) -> str | None:
        if has_multiple(beam.cover.bounds.spans[-1], 180):
            return "a cosecant is infinite at 0 and 180. Keep to one side, as in [7, 30]."
        return None

    def field(self, beam: Beam, angles_deg: Floats) -> Floats:
        return np.asarray(1 / np.maximum(np.abs(np.sin(np.radians(angles_deg[profile_axis(beam)]))), 1e-9))


SHAPE = Cosecant()
