"""A custom beam: its mask alone shapes it."""

import numpy as np

from synth.design import Beam
from synth.masks.metrics import EDGE_GAIN, EDGE_LOSS
from synth.masks.shapes.covering import Covering
from synth.types import Floats

# Where the mask sets no floor, a start puts this little of its field.
_UNASKED_DB = -20.0


class Custom(Covering):
    name = "custom"
    metrics = (EDGE_LOSS, EDGE_GAIN)
    needs_mask = True
    waste_db = 3.5  # a narrow floor still takes a whole lobe

    def wanted(self, beam: Beam, angles_deg: Floats) -> Floats:
        """Just above the floors, and below the ceilings. The figures take the shape as flat."""
        floor_db, ceiling_db = np.full(angles_deg.shape[1], _UNASKED_DB), np.zeros(angles_deg.shape[1])
        for line in beam.mask:
            levels_db = np.interp(line.region.along(angles_deg), (0, 1), line.levels_db)
            levels_db[~line.region.contains(angles_deg)] = np.nan
            if line.is_floor:
                floor_db = np.fmax(floor_db, levels_db + 0.5)
            else:
                ceiling_db = np.fmin(ceiling_db, levels_db)
        return np.asarray(10 ** (np.minimum(floor_db, ceiling_db) / 20))

    def shape_targets(self, beam: Beam, sidelobe_db: float, axes: int) -> dict[str, float]:
        return {}


SHAPE = Custom()
