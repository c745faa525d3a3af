"""Refuses a design that is too large to work on, or that has a beam which the array can't form."""

import numpy as np

from controller.files import limits
from controller.files.design.document import Document, beam_label
from controller.files.design.regions import describe
from synth.design import Design
from synth.errors import DesignError
from synth.masks.aperture import Aperture
from synth.masks.mask import with_holes
from synth.masks.shapes import SHAPES
from synth.model import geometry
from synth.model.array import Array
from synth.model.retune import band_ratios
from synth.model.steering import check_distance


def check_size(design: Design, document: Document) -> None:
    extent = np.ptp(geometry.largest_aperture(design), axis=0)
    if extent.max() > limits.APERTURE_WAVELENGTHS:
        raise document.top.error(
            "[array]",
            f"the array is {extent.max():.0f} wavelengths across, over the limit of "
            f"{limits.APERTURE_WAVELENGTHS}. Check the lengths: one with no unit is in wavelengths.",
        )
    # About four samples for each lobe of the pattern in a cut, and two each way without one.
    summed = elements = design.layout.elements
    if design.cut is not None:
        angles = int(max(256, 8 * extent.max() * np.ptp(design.cut.span) / 180))
    else:
        angles = int(np.prod(4 * np.hypot(extent[:2], extent[2]) + 16))
        # A lattice's far field takes a sum for each column, and not for each element.
        is_coupled = design.element.scattering is not None or design.element.kind == "dipole"
        if not is_coupled and all(beam.distance is None for beam in design.beams):
            lattice = Array(design, geometry.nominal_positions(design.layout)).lattice
            summed = elements if lattice is None else min(elements, 2 * len(lattice.xs))
    angles *= len(band_ratios(design))
    beams = sum(int(beam.limits.get("count", 1)) for beam in design.beams)
    for what, size, limit in (
        (f"{elements} elements x {beams} beams", elements * beams, limits.TABLE_CODES),
        (f"{elements} elements x {angles} angles", summed * angles, limits.SAMPLES),
        (f"{beams} beams x {angles} angles", beams * angles, limits.SAMPLES),
        (f"{elements} elements x {beams} beams x {angles} angles", summed * beams * angles, limits.WORK),
    ):
        if size > limit:
            raise document.top.error(
                "",
                f"{what} is over the limit of {limit:,}. Use fewer beams or elements, or a smaller "
                "band or aperture: a length with no unit is in wavelengths.",
            )


def check_beams(design: Design, document: Document) -> None:
    _check_radiation(design, document)
    for beam in design.beams:
        key = "distance"
        try:
            if beam.distance is not None:
                if geometry.has_free_dimensions(design):
                    raise DesignError("it needs an array of fixed size. Give spacing and length as numbers.")
                check_distance(design, beam.distance)
            key = "nulls"
            if beam.nulls and SHAPES[beam.shape].placed_by == "cover":
                with_holes(Aperture(design), beam, beam.cover)
        except DesignError as error:
            raise document.top.error(f"{beam_label(beam.name)} {key}", str(error)) from None


def _check_radiation(design: Design, document: Document) -> None:
    element = design.element
    if element.kind not in ("cosine", "dipole"):
        return
    angles_deg, elevations_deg = np.array([beam.cover.centre for beam in design.beams]).T
    toward = geometry.directions(design, angles_deg, elevations_deg)
    if element.kind == "cosine":
        dark, why = (
            toward[:, 2] < (1e-9 if element.exponent else -1e-9),
            "cosine elements radiate only toward +z, less than 90 degrees from it",
        )
    else:
        dark = np.abs(toward[:, "xyz".index(element.axis)]) > 1 - 1e-12
        dark &= np.array([SHAPES[beam.shape].placed_by == "angle" for beam in design.beams])
        why = f"dipoles radiate nothing along their axis, {element.axis}"
    for index in np.flatnonzero(dark)[:1]:
        beam = design.beams[index]
        problem = f"there is no field at {describe(beam.cover)}, since {why}."
        raise document.top.error(
            beam_label(beam.name), f"{problem} Move the beam, or change [element] or [cut]."
        )
