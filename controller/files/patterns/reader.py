"""From pattern files to the element patterns of one array."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from controller.errors import InputError
from controller.files.patterns import cst, ffd, gridding, msi, nec, report_csv
from controller.files.patterns.polarization import Polarization, co_polar
from controller.files.patterns.samples import MAX_SAMPLES, Request, Samples
from controller.files.text import read_text
from synth.design import Cut, ElementPattern, Layout, Range
from synth.model import geometry
from synth.model.element_patterns import (
    PLANE_AXES,
    OutsidePattern,
    PlanePattern,
    Point,
    SpherePattern,
    position_phase,
)
from synth.types import Floats

MAX_FILE_BYTES = 128 << 20
MAX_SAMPLES_IN_ALL = 20_000_000
_FORMATS = (ffd, nec, cst, msi)
_NEGLIGIBLE = 1e-4  # of the strongest field: a component this weak is the solver's rounding


def read_patterns(
    paths: Sequence[Path],
    layout: Layout,
    cut: Cut | None,
    frequency_hz: float | None,
    polarization: Polarization = "auto",
    phase_reference: Literal["element", "origin"] = "element",
) -> tuple[ElementPattern, ...]:
    """Read one file for all elements, or one each. The patterns share one polarization and one scale."""
    if len(paths) not in (1, layout.elements):
        raise InputError(
            f"[element] pattern lists {len(paths)} files for {layout.elements} elements. "
            "Give one for all, or one for each."
        )
    centres = _centres(paths, layout, phase_reference)
    elements = _read_all(paths, frequency_hz, cut)
    elements, turns_over = _one_component(paths, elements, cut, polarization)
    peak = max(float(np.abs(samples.field).max()) for samples in elements)
    for index, (path, samples, centre) in enumerate(zip(paths, elements, centres, strict=True)):
        if phase_reference == "origin" and not samples.has_phase:
            raise InputError(
                f'{path}: gives no phase, so it can\'t refer to the origin. Set phase_reference = "element".'
            )
        about_element = samples.field[:, 0] / position_phase(gridding.unit_vectors(samples), centre)
        elements[index] = replace(samples, field=np.asarray(about_element[:, None] / peak).round(12))

    spheres = [gridding.on_sphere(s, centre, turns_over) for s, centre in zip(elements, centres, strict=True)]
    patterns = []
    for path, samples, centre, sphere in zip(paths, elements, centres, spheres, strict=True):
        pattern: SpherePattern | PlanePattern | None = sphere
        if cut is not None and None in spheres:  # then all go by the cut, to agree in sign
            pattern = gridding.in_plane(samples, cut.plane, centre, turns_over)
        patterns.append(_covering(path, pattern, samples, cut))
    return tuple(patterns)


def parse_samples(text: str, request: Request) -> Samples:
    """Read the text in whichever format it has."""
    reader = next((module for module in _FORMATS if module.recognizes(text, request)), report_csv)
    with np.errstate(all="ignore"):  # what comes of impossible values is refused below
        samples: Samples = reader.parse(text, request)
        usable = np.abs(samples.field).max(axis=1) < 1e30
    if not 1 < len(usable) <= MAX_SAMPLES:
        raise InputError(
            f"{request.path}: has {len(usable):,} directions; a pattern may have from 2 to {MAX_SAMPLES:,}."
        )
    usable &= (np.abs(samples.theta_deg) <= 720) & (np.abs(samples.phi_deg) <= 720)
    if not usable.all():
        raise InputError(
            f"{request.path}: data row {usable.argmin() + 1} holds an angle or a level that is not a usable "
            "number. Export the file again."
        )
    if np.abs(samples.field).max() < 1e-30:
        raise InputError(f"{request.path}: the field is zero everywhere. Export it with its port excited.")
    return gridding.folded(samples)


def _read_all(paths: Sequence[Path], frequency_hz: float | None, cut: Cut | None) -> list[Samples]:
    known: dict[Path, Samples] = {}
    count = 0
    for path in paths:
        if path not in known:
            request = Request(path, frequency_hz, cut.plane if cut else None)
            known[path] = parse_samples(read_text(path, MAX_FILE_BYTES), request)
        count += len(known[path].field)
        if count > MAX_SAMPLES_IN_ALL:
            raise InputError(
                f"{path}: with this file the patterns pass {MAX_SAMPLES_IN_ALL:,} directions in all. "
                "Export them with wider steps, or only the design's cut."
            )
    return [known[path] for path in paths]


def _centres(paths: Sequence[Path], layout: Layout, phase_reference: str) -> list[Point]:
    """Return where each element lies from the point that its pattern's phase refers to."""
    if phase_reference == "element":
        return [(0.0, 0.0, 0.0)] * len(paths)
    if len(paths) < layout.elements or isinstance(layout.gaps, Range):
        raise InputError(
            f'{paths[0]}: phase_reference = "origin" needs a pattern file for each element, and fixed '
            'positions. Otherwise set it to "element".'
        )
    return [(x, y, z) for x, y, z in geometry.positions(layout, np.array(layout.gaps)).tolist()]


def _one_component(
    paths: Sequence[Path], elements: list[Samples], cut: Cut | None, polarization: Polarization
) -> tuple[list[Samples], bool]:
    single = [path for path, samples in zip(paths, elements, strict=True) if samples.field.shape[1] == 1]
    if len(single) == len(paths) and polarization == "auto":
        return elements, False
    if single and polarization != "total":
        remedy = "Leave out polarization." if len(single) == len(paths) else 'Set polarization = "total".'
        raise InputError(f"{single[0]}: holds one component, not E-theta and E-phi to choose from. {remedy}")
    chosen, turns_over = co_polar(elements, [_relevance(samples, cut) for samples in elements], polarization)
    if max(np.abs(s.field).max() for s in chosen) < _NEGLIGIBLE * max(
        np.abs(s.field).max() for s in elements
    ):
        raise InputError(
            f'{paths[0]}: has no field with polarization = "{polarization}". Leave that key out.'
        )
    return chosen, turns_over


def _relevance(samples: Samples, cut: Cut | None) -> Floats:
    """Weigh the samples by how much of the design's directions each stands for."""
    directions = gridding.unit_vectors(samples)
    if cut is None:
        return np.asarray(np.hypot(directions[:, 0], directions[:, 1]) * (directions[:, 2] >= 0))
    sine, cosine, across = directions.T[list(PLANE_AXES[cut.plane])]
    in_span = (np.degrees(np.arctan2(sine, cosine)) - cut.span[0]) % 360 <= cut.span[1] - cut.span[0]
    off_pole = samples.theta_deg % 180 != 0  # a pole comes once for each phi
    return np.asarray((np.abs(across) <= np.abs(across).min() + 1e-3) * off_pole * (in_span + 1e-3) + 1e-9)


def _covering(
    path: Path, pattern: SpherePattern | PlanePattern | None, samples: Samples, cut: Cut | None
) -> ElementPattern:
    """Return the pattern, if it has every direction that the design's limits apply to."""
    if pattern is None:
        held = [plane for plane in PLANE_AXES if gridding.in_plane(samples, plane, (0, 0, 0), False)]
        needed = f"the {cut.plane} cut" if cut else "a full grid of theta and phi"
        if held:
            raise InputError(
                f"{path}: holds only the {' and '.join(held)} cut, but the design needs {needed}. "
                f'Export that, or set [cut] plane = "{held[0]}".'
            )
        raise InputError(f"{path}: its directions don't make up {needed}. Export that.")
    try:
        if cut is None:
            pattern.field(geometry.cut_directions("xz", np.array([0.0, 90.0])))
        else:
            pattern.field(geometry.cut_directions(cut.plane, np.linspace(*cut.span, 721)))
    except OutsidePattern as error:
        raise InputError(f"{path}: {error}. Export more of it, or narrow [cut] range.") from error
    return pattern
