"""A table that takes no search, so that a pencil can be steered while the first search runs."""

from dataclasses import replace

import numpy as np

from controller.project import Project
from controller.source import Source
from synth.model import geometry
from synth.model.steering import pencil_beam, steer
from synth.table import Table


def stand_in(source: Source) -> Project | None:
    """Return the design's array with one plain pencil, or None if the search has yet to choose its geometry.

    It has none of the design's beams, so the device can never be said to hold one.
    """
    design = source.design
    if geometry.has_free_dimensions(design):
        return None
    lengths = np.array(design.element.lengths) if design.element.kind == "dipole" else None
    amplitudes = np.array(design.amplitudes.values or (1.0,) * design.layout.elements)
    table = Table(geometry.nominal_positions(design.layout), amplitudes, {}, lengths)
    beam = pencil_beam(design, *design.beams[0].cover.centre)
    table = replace(table, codes={beam.name: steer(design, table, *beam.cover.centre)})
    return Project(replace(source, design=replace(design, beams=(beam,), errors=None)), table)
