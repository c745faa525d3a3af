"""One beam's predicted pattern and figures, fine enough to draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from controller.project import Project
from synth.analysis.figures import beam_report
from synth.analysis.pattern import FLOOR_DB, CutPattern, SkyPattern, cut_pattern, sky_pattern
from synth.analysis.report import BeamReport
from synth.design import Beam
from synth.model.array import Array, weights
from synth.model.chart import lobe_deg
from synth.model.geometry import directions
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

    def level_db(self, angle_deg: float, elevation_deg: float) -> float:
        """Return the level in one direction, which may lie between the pattern's samples."""
        size = abs(self.field(directions(self.project.design, angle_deg, elevation_deg))[0])
        return max(20 * math.log10((size + _TINY) / self.reference), FLOOR_DB)


def predict(project: Project, beam: Beam, codes: tuple[int, ...] | None = None) -> Prediction:
    """Predict a beam of the table; or, given codes, judge them as that beam."""
    design, table = project.design, project.table
    steered = codes is not None
    if codes is None:
        codes, report = tuple(table.codes[beam.name].tolist()), project.report.beams[beam.name]
    else:
        report = beam_report(design, table, beam, codes)
    pattern: CutPattern | SkyPattern
    if design.cut is not None:
        pattern = cut_pattern(design, table, beam, codes)
        peak = directions(design, pattern.angles_deg[pattern.level_db.argmax()])
    else:
        samples = int(np.clip(180 * SKY_SAMPLES_PER_LOBE / lobe_deg(table.positions), *SKY_SAMPLES)) | 1
        pattern = sky_pattern(design, table, beam, codes, (samples, samples))
        row, column = divmod(int(pattern.level_db.argmax()), samples)
        peak = directions(design, pattern.azimuths_deg[column], pattern.elevations_deg[row])
    field = partial(
        Array(design, table.positions, table.lengths).field, weights=weights(design, table, codes)
    )
    reference = (abs(field(peak)[0]) + _TINY) / 10 ** (pattern.level_db.max() / 20)
    return Prediction(project, beam, codes, pattern, report, steered, field, float(reference))
