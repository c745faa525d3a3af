"""Which cuts are drawn round, and which way their angles turn."""

import numpy as np

from synth.design import Cut, Design
from synth.types import Floats


def suits_polar(design: Design) -> bool:
    return design.cut is not None and (design.layout.kind == "circular" or design.cut.is_circle)


def right_and_up(cut: Cut, angles_deg: Floats) -> tuple[Floats, Floats]:
    """Return unit vectors on the page. The xy cut is seen from above; the others have +z at the top."""
    sine, cosine = np.sin(np.radians(angles_deg)), np.cos(np.radians(angles_deg))
    return (cosine, sine) if cut.plane == "xy" else (sine, cosine)


def is_upper_half(cut: Cut) -> bool:
    return tuple(cut.span) == ((0, 180) if cut.plane == "xy" else (-90, 90))
