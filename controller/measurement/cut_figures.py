"""A beam's figures from levels at a few angles, so that measurement and prediction are judged alike."""

import numpy as np

from controller.project import Project
from synth.masks.shapes import SHAPES
from synth.space.coordinates import pairs
from synth.types import Floats


def lobe_figures(angles_deg: Floats, levels_db: Floats) -> dict[str, float]:
    """Return the middle and the width of the strongest lobe, at half power, if both its edges are there."""
    order = np.argsort(angles_deg)
    angles_deg, below_db = angles_deg[order], levels_db[order] - levels_db.max() + 10 * np.log10(2)
    peak, outside = int(below_db.argmax()), np.flatnonzero(below_db < 0)
    if not (outside < peak).any() or not (outside > peak).any():
        return {}
    left, right = outside[outside < peak][-1], outside[outside > peak][0]
    low, high = (
        np.interp(0, below_db[[a, b]], angles_deg[[a, b]]) for a, b in ((left, left + 1), (right, right - 1))
    )
    return {"centre_deg": float(low + high) / 2, "beamwidth_deg": float(high - low)}


def beam_figures(
    project: Project, name: str, angles_deg: Floats, elevation_deg: float, levels_db: Floats
) -> dict[str, float]:
    """Return the figures that these angles can show. Levels are against the highest in the main lobe."""
    beam = next(beam for beam in project.design.beams if beam.name == name)
    report, places_deg = project.report.beams[name], pairs(angles_deg, elevation_deg)
    in_lobe = (beam.main_lobe or report.main_lobe).contains(places_deg, 1e-9)
    figures = {} if beam.shape == "difference" else lobe_figures(angles_deg, levels_db)
    if not in_lobe.any():
        return figures
    levels_db = levels_db - levels_db[in_lobe].max()
    if not in_lobe.all():
        figures["sidelobe_db"] = float(levels_db[~in_lobe].max())
    in_cover = beam.cover.contains(places_deg)
    if report.value("ripple_db") is not None and in_cover.sum() > 1:
        shape_db = 20 * np.log10(np.maximum(SHAPES[beam.shape].ideal(beam, places_deg[:, in_cover]), 1e-3))
        figures["ripple_db"] = float(np.ptp(levels_db[in_cover] - shape_db))
    for number, null in enumerate(beam.nulls, 1):
        if (inside := null.region.contains(places_deg)).any():
            figures[f"null{number}_db"] = float(levels_db[inside].max())
    return figures
