"""One beam's predicted pattern and figures, fine enough to draw."""

from dataclasses import dataclass

import numpy as np

from controller.plots.scale import turned_into
from controller.project import Project
from synth.design import Beam
from synth.figures import beam_report
from synth.pattern import CutPattern, SkyPattern, cut_pattern, sky_pattern
from synth.report import BeamReport
from synth.sky_survey import lobe_deg

SKY_SAMPLES_PER_LOBE = 4
SKY_SAMPLES = (181, 361)  # the fewest and the most, along each axis


@dataclass(frozen=True, eq=False)
class Prediction:
    project: Project
    beam: Beam
    codes: tuple[int, ...]
    pattern: CutPattern | SkyPattern
    report: BeamReport
    steered: bool  # and so no beam of the table

    def level_db(self, angle_deg: float, elevation_deg: float) -> float:
        """Return the level in one direction, between samples by interpolation."""
        pattern = self.pattern
        if isinstance(pattern, SkyPattern):
            column = [np.interp(angle_deg, pattern.azimuths_deg, row) for row in pattern.level_db]
            return float(np.interp(elevation_deg, pattern.elevations_deg, column))
        angle_deg = turned_into(angle_deg, (pattern.angles_deg[0], pattern.angles_deg[-1]))
        return float(np.interp(angle_deg, pattern.angles_deg, pattern.level_db))


def predict(project: Project, beam: Beam, codes: tuple[int, ...] | None = None) -> Prediction:
    """Predict a beam of the table; or, given codes, judge them as that beam."""
    design, table = project.design, project.table
    steered = codes is not None
    if codes is None:
        codes, report = tuple(table.codes[beam.name].tolist()), project.report.beams[beam.name]
    else:
        report = beam_report(design, table, beam, codes)
    if design.cut is not None:
        return Prediction(project, beam, codes, cut_pattern(design, table, beam, codes), report, steered)
    samples = int(np.clip(180 * SKY_SAMPLES_PER_LOBE / lobe_deg(table.positions), *SKY_SAMPLES)) | 1
    pattern = sky_pattern(design, table, beam, codes, (samples, samples))
    return Prediction(project, beam, codes, pattern, report, steered)
