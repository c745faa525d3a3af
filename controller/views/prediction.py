"""One beam's predicted pattern and figures, fine enough to draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from controller.project import Project
from synth.analysis.pattern import FLOOR_DB, CutPattern, SkyPattern, cut_pattern, sky_pattern
from synth.analysis.report import BeamReport
from synth.analysis.verdict import beam_report
from synth.design import Beam
from synth.model.array import Array, weights
from synth.model.geometry import directions, radiating_points
from synth.model.retune import retuned, retuned_beam
from synth.space.coordinates import lobe_deg
from synth.types import Complexes, Floats

SKY_SAMPLES_PER_LOBE = 4
SKY_SAMPLES = (181, 361)  # the fewest and the most, along each axis
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Prediction:
    project: Project
    beam: Beam
    codes: tuple[int, ...]
    pattern: CutPattern | SkyPattern
    report: BeamReport
    steered: bool  # and so no beam of the table
    field: Callable[[Floats], Complexes]  # toward unit vectors
    reference: float  # the size of the field at 0 dB
    ratio: float | None = None  # the one frequency of a band that it is for, over the design's

    def level_db(self, angle_deg: float, elevation_deg: float) -> float:
        """Return the level in one direction, which may lie between the pattern's samples."""
        size = abs(self.field(directions(self.project.design, angle_deg, elevation_deg))[0])
        return max(20 * math.log10((size + _TINY) / self.reference), FLOOR_DB)


def sky_samples(project: Project) -> int:
    """Return how many samples along each axis of the sky show the narrowest lobes."""
    aperture = radiating_points(project.table.positions, project.design.element.subarray)
    return int(np.clip(180 * SKY_SAMPLES_PER_LOBE / lobe_deg(aperture), *SKY_SAMPLES)) | 1


def predict(
    project: Project, beam: Beam, codes: tuple[int, ...] | None = None, ratio: float | None = None
) -> Prediction:
    """Predict a beam of the table; or, given codes, judge them as that beam.

    With no `ratio`, the pattern is at the design's frequency and the figures are the band's worst.
    """
    design, table = (
        retuned(project.design, project.table, ratio) if ratio else (project.design, project.table)
    )
    beam, steered = retuned_beam(beam, ratio) if ratio else beam, codes is not None
    codes = codes or tuple(table.codes[beam.name].tolist())
    report = beam_report(design, table, beam, codes) if steered or ratio else project.report.beams[beam.name]
    if ratio:  # across a band, overshoot is judged at the design's frequency alone
        figures = (replace(f, limit=None) if f.name == "overshoot_db" else f for f in report.figures)
        report = replace(report, figures=tuple(figures))
    pattern: CutPattern | SkyPattern
    if design.cut is not None:
        pattern = cut_pattern(design, table, beam, codes)
        peak = directions(design, pattern.angles_deg[pattern.level_db.argmax()])
    else:
        samples = sky_samples(project)
        pattern = sky_pattern(design, table, beam, codes, (samples, samples))
        row, column = divmod(int(pattern.level_db.argmax()), samples)
        peak = directions(design, pattern.azimuths_deg[column], pattern.elevations_deg[row])
    field = partial(
        Array(design, table.positions, table.lengths, beam.distance).field,
        weights=weights(design, table, codes),
    )
    reference = (abs(field(peak)[0]) + _TINY) / 10 ** (pattern.level_db.max() / 20)
    return Prediction(project, beam, codes, pattern, report, steered, field, float(reference), ratio)
