"""Plain steering: the answer where only gain is worth having, and the least that a search must reach."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.measurement import measure
from synth.analysis.report import TOLERANCE
from synth.design import Design
from synth.masks.mask import Mask
from synth.model import geometry, shifter, steering
from synth.model.band import Band
from synth.search.problem.problem import Problem, SearchResult, Solution
from synth.table import Table
from synth.types import Floats, Ints

_COMPARED = ("eirp_loss_db", "sidelobe_db", "beamwidth")


def greatest_gain(problem: Problem) -> SearchResult | None:
    """Return the table of greatest gain, if that is all that the beams ask for and it meets their limits."""
    masks, design = [goal.mask for goal in problem.goals], problem.design
    is_gain_only = (
        m.plan.gain_only and m.limits.keys() <= {"overshoot_db", "loss_db", "eirp_loss_db"} for m in masks
    )
    if problem.dimensions.count or not all(is_gain_only):
        return None
    amplitudes = np.ones(problem.elements) if problem.fixed_amplitudes is None else problem.fixed_amplitudes
    positions, lengths = problem.dimensions.geometry(np.zeros(0))
    table = Table(positions, amplitudes, {}, lengths)
    codes = np.array([steering.steer(design, table, *mask.beam.cover.centre) for mask in masks])
    found = problem.judge(Solution(problem.hardware.indices_of(codes), amplitudes, np.zeros(0)))
    return found if found.met else None


def no_worse_than_plain(design: Design, masks: Sequence[Mask], table: Table) -> tuple[Table, bool]:
    """Give plain codes to each bare pencil that they beat on gain, sidelobes and width at once.

    Also say whether one is beaten so by plain steering on equal amplitudes, which the table lacks.
    """
    bare = [mask for mask in masks if mask.beam.is_bare and mask.shape.peaks_at_aim]
    if not bare:
        return table, False
    band, codes = Band(design), dict(table.codes)
    figures = _figures(band, bare, table, [codes[mask.beam.name] for mask in bare])
    for rows in _plain_codes(design, bare, table):
        own = _figures(band, bare, table, rows)
        is_stronger = np.array([mask.plan.gain_only for mask in bare]) & (
            own[:, 0] < figures[:, 0] - TOLERANCE
        )
        for index in np.flatnonzero(_beats(own, figures) | is_stronger):
            codes[bare[index].beam.name], figures[index] = rows[index], own[index]
    equal, is_beaten = replace(table, amplitudes=np.ones(len(table.amplitudes))), False
    if design.amplitudes.values is None and table.amplitudes.min() < 1:
        others = (_figures(band, bare, equal, rows) for rows in _plain_codes(design, bare, equal))
        is_beaten = any(_beats(own, figures).any() for own in others)
    return replace(table, codes=codes), is_beaten


def _plain_codes(design: Design, masks: Sequence[Mask], table: Table) -> list[list[Ints]]:
    """Return the codes of greatest gain, and the phases rounded about the origin and about element 1."""
    aims = [mask.beam.cover.centre for mask in masks]
    terms = [steering.terms_toward(design, table, geometry.directions(design, *aim)) for aim in aims]
    return [
        [steering.steer(design, table, *aim) for aim in aims],
        [shifter.nearest_codes(design.shifter, -np.angle(row)) for row in terms],
        [shifter.nearest_codes(design.shifter, np.angle(row[0] * row.conj())) for row in terms],
    ]


def _figures(band: Band, masks: Sequence[Mask], table: Table, codes: Sequence[Ints]) -> Floats:
    """Return (beams, figures). A beam that overshoots is no beam, and has the worst of each."""
    arrays, excitations = (
        band.arrays(table.positions, table.lengths),
        band.excitations(table.amplitudes, np.array(codes)),
    )
    rows = []
    for found in measure(band.design, arrays, masks, excitations):
        is_beam = found.worst("overshoot_db")[0] <= found.mask.limits["overshoot_db"]
        rows.append([found.worst(name)[0] if is_beam else np.inf for name in _COMPARED])
    return np.array(rows)


def _beats(ours: Floats, theirs: Floats) -> np.ndarray:
    return np.asarray((ours <= theirs + TOLERANCE).all(axis=1) & (ours < theirs - TOLERANCE).any(axis=1))
