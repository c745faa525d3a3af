"""A custom beam: its mask alone shapes it."""

import numpy as np

from synth.design import Beam
from synth.masks.shapes.covering import Covering
from synth.space.regions import levels_along_db
from synth.types import Floats

# Where the mask sets no floor, a start puts this little of its field.
_UNASKED_DB = -20.0


class Custom(Covering):
    name = "custom"
    metrics = ()
    needs_mask = True
    waste_db = 3.5  # a narrow floor still takes a whole lobe

    def field(self, beam: Beam, angles_deg: Floats) -> Floats:
        """Just above the floors, and below the ceilings. It only guides the start and the defaults."""
        floor_db, ceiling_db = np.full(len(angles_deg), _UNASKED_DB), np.zeros(len(angles_deg))
        for line in beam.mask:
            levels_db = levels_along_db(line.span, line.levels_db, angles_deg)
            if line.is_floor:
                floor_db = np.fmax(floor_db, levels_db + 0.5)
            else:
                ceiling_db = np.fmin(ceiling_db, levels_db)
        return np.asarray(10 ** (np.minimum(floor_db, ceiling_db) / 20))

    def shape_defaults(self, beam: Beam, sidelobe_db: float, axes: int) -> dict[str, float]:
        return {}


SHAPE = Custom()
