"""A beam made wider or narrower by steps, to be searched as a live shape."""

from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.project import Project
from synth.analysis.report import BeamReport
from synth.design import Beam
from synth.masks.shapes import SHAPES
from synth.model.geometry import radiating_points
from synth.space.coordinates import lobe_deg
from synth.space.domain import Domain
from synth.space.regions import Polygon, Region, Ring, Window

STEP_LOBES = 0.25  # on each side
NARROWING = 0.97  # of a pencil's width, at each step. Phases alone can do little there.
# The other limits are on gain, which a wider beam must give up, or are for one shape alone.
LASTING_LIMITS = ("sidelobe_db", "ripple_db", "swr")


def standing_alone(beam: Beam, report: BeamReport, domain: Domain) -> Beam:
    """Return a beam that a design can hold. A member of a codebook becomes a pencil at its peak."""
    if beam.book is None:
        return beam
    aim = Window(*((round(at, 2),) * 2 for at in report.peak_deg[: len(domain.axes)]))
    return replace(beam, shape="pencil", cover=aim, book=None)


def reshaped(project: Project, beam: Beam, report: BeamReport, steps: int) -> Beam:
    """A pencil widens into a flat-top, and narrows by a limit on its width."""
    domain = project.design.domain
    beam = standing_alone(beam, report, domain)
    shape = SHAPES[beam.shape]
    if shape.needs_mask or (shape.placed_by == "angle" and not shape.peaks_at_aim):
        raise InputError(f"A {beam.shape} beam has no width to change. Edit the design instead.")
    limits = {name: limit for name, limit in beam.limits.items() if name in LASTING_LIMITS}
    lobe = lobe_deg(radiating_points(project.table.positions, project.design.element.subarray))
    by_deg = round(lobe * STEP_LOBES * steps, 2)
    if shape.peaks_at_aim and steps < 0:
        width_deg = (report.value("beamwidth") or lobe) * NARROWING**-steps
        return replace(beam, limits=limits | {"beamwidth": round(width_deg, 2)})
    cover = beam.cover
    if shape.peaks_at_aim:
        by_deg = round(by_deg + lobe * STEP_LOBES, 2)
        cover = Ring(cover.centre, (0.0, 0.0)) if len(domain.axes) > 1 else cover
    wider = _widened(cover, by_deg, domain)
    if any(high <= low for low, high in wider.bounds.spans):
        raise InputError("The beam can't be made narrower.")
    main_lobe = beam.main_lobe
    if isinstance(main_lobe, Polygon) and main_lobe.padding_deg:
        main_lobe = wider.widened(main_lobe.padding_deg)
    elif main_lobe is not None:
        main_lobe = _widened(main_lobe, by_deg, domain)
    name = "flat-top" if shape.peaks_at_aim else beam.shape
    return replace(beam, shape=name, cover=wider, main_lobe=main_lobe, limits=limits, mask=())


def _widened(region: Region, by_deg: float, domain: Domain) -> Region:
    """Return a region that a design can write, within the view."""
    if isinstance(region, Ring):
        return Ring(region.axis, (region.radii_deg[0], region.radii_deg[1] + by_deg))
    if isinstance(region, Polygon):
        offsets = np.array(region.corners) - region.centre
        scale = max(1 + by_deg / np.hypot(*offsets.T).mean(), 0.0)
        corners = np.clip(region.centre + scale * offsets, -90, 90).round(3)
        return Polygon(tuple(map(tuple, corners.tolist())))
    rows = zip(region.bounds.widened(by_deg).spans, domain.view(region.centre[0]).spans, strict=True)
    return Window(*((max(own[0], view[0]), min(own[1], view[1])) for own, view in rows))
