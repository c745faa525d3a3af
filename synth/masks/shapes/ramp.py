"""A ramp: a field that grows as the sine of the angle."""

import numpy as np

from synth.design import Beam
from synth.masks.shapes.base import profile_axis
from synth.masks.shapes.covering import Covering
from synth.types import Floats


class Ramp(Covering):
    name = "ramp"

    def field(self, beam: Beam, angles_deg: Floats) -> Floats:
        return np.asarray(np.abs(np.sin(np.radians(angles_deg[profile_axis(beam)]))))


SHAPE = Ramp()
