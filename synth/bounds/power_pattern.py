"""The lowest sidelobes that a shaped beam with a given ripple can have on an evenly spaced line.

The power pattern of any weights is a Fourier series that is nowhere negative, and so a linear program.
"""

import numpy as np

from synth.design import Design
from synth.masks.mask import Mask
from synth.model.array import Array
from synth.types import Floats

_MOST_ELEMENTS = 64
_ROWS_PER_LOBE = 12
_DEEPEST_DB = -55.0  # the solver's own tolerance is not far below


def least_sidelobe_db(design: Design, array: Array, mask: Mask, ripple_db: float) -> float | None:
    """Return the bound, or None where the program does not apply."""
    count, gaps, cut, beam = len(array.positions), np.diff(array.positions[:, 0]), design.domain, mask.beam
    if design.layout.kind != "linear" or count > _MOST_ELEMENTS or np.ptp(gaps) > 1e-9:
        return None
    chart = cut.chart(array.aperture)
    cover_deg, sides_deg = (
        chart.samples(own, _ROWS_PER_LOBE) for own in (beam.cover, cut.outside([mask.main_lobe]))
    )
    if (
        not sides_deg.size
        or array.distance
        or array.element_fields(cut.directions(cover_deg[0, :1])).shape[1] > 1
    ):
        return None
    from scipy.optimize import linprog

    def series(turns: Floats) -> Floats:
        phases = 2 * np.pi * np.outer(turns, np.arange(count))
        return np.hstack([np.cos(phases), np.sin(phases[:, 1:])])

    def power(angles_deg: Floats) -> Floats:
        toward = cut.directions(angles_deg[0])
        return np.asarray(series(toward[:, 0] * gaps[0]) * np.abs(array.element_fields(toward)) ** 2)

    # Scaled so that the cover stays under its shape, the reference is at most 1.
    cover = power(cover_deg) / np.maximum(mask.ideal(cover_deg), 1e-9)[:, None] ** 2
    blocks = (
        (cover, 0.0, 1.0),
        (-cover, 0.0, -(10 ** (-ripple_db / 10))),
        (power(sides_deg), -1.0, 0.0),
        (-series(np.arange(_ROWS_PER_LOBE * count) / (_ROWS_PER_LOBE * count)), 0.0, 0.0),
    )
    matrix = np.vstack([np.column_stack([rows, np.full(len(rows), own)]) for rows, own, _ in blocks])
    limits = np.concatenate([np.full(len(rows), limit) for rows, _, limit in blocks])
    found = linprog(np.eye(2 * count)[-1], matrix, limits, bounds=(None, None))
    if found.status or found.fun < 10 ** (_DEEPEST_DB / 10):
        return None
    return float(10 * np.log10(found.fun - 1e-7))
