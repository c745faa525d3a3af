"""Pencil beams found at once, with no search, for steering by hand."""

import math

import numpy as np

from synth.design import Beam, Design, Region
from synth.errors import DesignError
from synth.model import geometry
from synth.model.array import Array
from synth.model.shifter import chosen_states, nearest_codes
from synth.table import Table
from synth.types import Ints

_COMMON_PHASES = 8


def pencil_beam(design: Design, angle_deg: float, elevation_deg: float = 0.0) -> Beam:
    """Return a pencil with no limits, or raise DesignError for a direction that the design doesn't cover."""
    low, high = design.cut.span if design.cut else (-90.0, 90.0)
    if design.cut and design.cut.is_circle and math.isfinite(angle_deg):
        angle_deg = (angle_deg - low) % 360 + low
    if not low <= angle_deg <= high:
        raise DesignError(f"Can't steer to {angle_deg:g}°; give an angle from {low:g}° to {high:g}°.")
    if design.cut and elevation_deg:
        raise DesignError("This design steers within its cut, so it takes no elevation.")
    if not -90 <= elevation_deg <= 90:
        raise DesignError(f"Can't steer to an elevation of {elevation_deg:g}°; give one from -90° to 90°.")
    elevation = None if design.cut else (elevation_deg, elevation_deg)
    return Beam("steered", "pencil", Region((angle_deg, angle_deg), elevation))


def steer(design: Design, table: Table, angle_deg: float, elevation_deg: float = 0.0) -> Ints:
    """Return the codes that bring the elements most nearly into phase toward a direction.

    A phase common to all elements is free, so several are tried and the strongest field is kept.
    """
    toward = geometry.directions(design, *pencil_beam(design, angle_deg, elevation_deg).cover.centre)
    response = Array(design, table.positions, table.lengths).response(toward)[0] * table.amplitudes
    wanted_rad = np.angle(response[0] * response.conj())
    shifter = design.shifter
    evenly_stepped = shifter.measured is None and not shifter.stuck
    period_rad = 2 * np.pi / (shifter.code_count if evenly_stepped else 1)
    count = _COMMON_PHASES * (1 if evenly_stepped else 3)
    trials = [nearest_codes(shifter, wanted_rad + period_rad * turn / count) for turn in range(count)]
    return max(trials, key=lambda codes: round(abs(response @ chosen_states(shifter, codes)), 12))
