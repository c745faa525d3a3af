"""What the service tells of its beams: their codes, figures and patterns, as JSON."""

import numpy as np

from controller.project import Project
from synth.analysis.pattern import cut_pattern, sky_pattern
from synth.analysis.report import finite
from synth.types import Floats

SKY_SIZE = (91, 91)


def beams_json(project: Project) -> dict[str, object]:
    table = project.table
    beams = [
        {"index": index, "name": beam.name, "shape": beam.shape, "codes": table.codes[beam.name].tolist()}
        for index, beam in enumerate(project.design.beams)
    ]
    return {"amplitudes": table.amplitudes.tolist(), "beams": beams}


def figures_json(project: Project, name: str) -> dict[str, object]:
    report = project.report.beams[name]
    figures = {
        figure.name: {"value": figure.value, "limit": figure.limit, "met": bool(figure.met)}
        for figure in report.figures
    }
    return {"beam": name, "met": report.met, "figures": figures}


def pattern_json(project: Project, name: str) -> dict[str, object]:
    design, beam = project.design, next(beam for beam in project.design.beams if beam.name == name)
    if design.cut is None:
        sky = sky_pattern(design, project.table, beam, size=SKY_SIZE)
        axes = {"azimuths_deg": _numbers(sky.azimuths_deg), "elevations_deg": _numbers(sky.elevations_deg)}
        return {"beam": name, **axes, "level_db": [_numbers(row) for row in sky.level_db]}
    cut = cut_pattern(design, project.table, beam)
    curves = {key: _numbers(getattr(cut, key)) for key in ("angles_deg", "level_db", "upper_db", "lower_db")}
    return {"beam": name, "plane": design.cut.plane, **curves}


def _numbers(values: Floats) -> list[float | None]:
    return [finite(value) for value in np.round(values.astype(float), 3).tolist()]
