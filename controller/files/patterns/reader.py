"""From pattern files to the element patterns of one array, at any frequency that the files cover."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from controller.errors import InputError
from controller.files.patterns import gridding
from controller.files.patterns.interpolation import Pair, interpolated
from controller.files.patterns.pattern_file import PatternFile, read_pattern_file
from controller.files.patterns.polarization import Component, Polarization, co_polar
from controller.files.patterns.samples import Request, Samples
from synth.design import Cut, ElementPattern, Layout, Range
from synth.model import geometry
from synth.model.element_patterns import (
    OutsidePattern,
    PlanePattern,
    Point,
    SpherePattern,
    position_phase,
)
from synth.space.coordinates import PLANE_AXES
from synth.space.hemisphere import HEMISPHERE
from synth.types import Span

MAX_SAMPLES_IN_ALL = 20_000_000
_NEGLIGIBLE = 1e-4  # of the strongest field: a component this weak is the solver's rounding


@dataclass(frozen=True, eq=False)
class ArrayPatterns:
    """An array's pattern files, parsed. All elements and frequencies share one polarization and one scale."""

    files: Sequence[PatternFile]  # one for all elements, or one each
    centres: Sequence[Point]  # in wavelengths at the design's frequency
    cut: Cut | None
    design_hz: float | None
    component: Component
    peak: float

    @property
    def understood(self) -> list[str]:
        """Return a line that says how the files were read, or one for each way if they differ."""
        alike: dict[str, list[str]] = {}
        for file in dict.fromkeys(self.files):
            alike.setdefault(file.describe(self.design_hz, self.component.name), []).append(file.path.name)
        return [f"Pattern {_some(names)}: {reading}." for reading, names in alike.items()]

    @property
    def guesses(self) -> list[str]:
        alike: dict[str, list[str]] = {}
        for file in dict.fromkeys(self.files):
            for guess in file.guesses:
                alike.setdefault(guess, []).append(str(file.path))
        return [f"{_some(names)}: {guess}" for guess, names in alike.items()]

    def at(self, frequency_hz: float | None) -> tuple[ElementPattern, ...]:
        """Return a pattern for each file, with its centre in wavelengths at this frequency.

        A file that holds one frequency, or states none, is taken as constant.
        """
        pairs = []
        for file, centre in zip(self.files, self.centres, strict=True):
            below_hz, above_hz, share = file.around(frequency_hz)
            below = self._about_element(file, below_hz, centre)
            pairs.append(Pair(below, self._about_element(file, above_hz, centre) if share else below, share))
        elements = [replace(s, field=np.asarray(s.field / self.peak).round(12)) for s in interpolated(pairs)]
        centres = [self._moved(centre, frequency_hz) for centre in self.centres]
        turns_over, cut = self.component.turns_over, self.cut
        spheres = [gridding.on_sphere(s, c, turns_over) for s, c in zip(elements, centres, strict=True)]
        patterns = []
        for file, samples, centre, sphere in zip(self.files, elements, centres, spheres, strict=True):
            pattern: SpherePattern | PlanePattern | None = sphere
            if cut is not None and None in spheres:  # then all go by the cut, to agree in sign
                pattern = gridding.in_plane(samples, cut.plane, centre, turns_over)
            patterns.append(_covering(file.path, pattern, samples, cut))
        return tuple(patterns)

    def _about_element(self, file: PatternFile, held_hz: float | None, centre: Point) -> Samples:
        """Take out the phase of the element's position, which turns too fast to be interpolated."""
        samples = self.component.of(file.samples[held_hz])
        phase = position_phase(gridding.unit_vectors(samples), self._moved(centre, held_hz))
        return replace(samples, field=np.asarray(samples.field[:, 0] / phase)[:, None])

    def _moved(self, centre: Point, frequency_hz: float | None) -> Point:
        ratio = frequency_hz / self.design_hz if frequency_hz and self.design_hz else 1.0
        return centre[0] * ratio, centre[1] * ratio, centre[2] * ratio


def read_patterns(
    paths: Sequence[Path],
    layout: Layout,
    cut: Cut | None,
    frequency_hz: float | None,
    polarization: Polarization = "auto",
    phase_reference: Literal["element", "origin"] = "element",
    band_hz: Span | None = None,
) -> ArrayPatterns:
    """Read one file for all elements, or one each, for the design's frequency and any in `band_hz`.

    Files are large, so their other frequencies are neither parsed nor kept. (0, inf) keeps them all.
    """
    if len(paths) not in (1, layout.elements):
        raise InputError(
            f"[element] pattern lists {len(paths)} files for {layout.elements} elements. "
            "Give one for all, or one for each."
        )
    centres = _centres(paths, layout, phase_reference)
    files = _read_all(paths, frequency_hz, cut, band_hz)
    elements = [file.nearest(frequency_hz) for file in files]
    single = [path for path, samples in zip(paths, elements, strict=True) if samples.field.shape[1] == 1]
    if single and polarization != "total" and (len(single) < len(paths) or polarization != "auto"):
        remedy = "Leave out polarization." if len(single) == len(paths) else 'Set polarization = "total".'
        raise InputError(f"{single[0]}: holds one component, not E-theta and E-phi to choose from. {remedy}")
    component = co_polar(elements, cut, polarization)
    chosen = [component.of(samples) for samples in elements]
    if _peak(chosen) < _NEGLIGIBLE * _peak(elements):
        raise InputError(
            f'{paths[0]}: has no field with polarization = "{polarization}". Leave that key out.'
        )
    for path, samples in zip(paths, chosen, strict=True):
        if phase_reference == "origin" and not samples.has_phase:
            raise InputError(
                f'{path}: gives no phase, so it can\'t refer to the origin. Set phase_reference = "element".'
            )
    return ArrayPatterns(files, centres, cut, frequency_hz, component, _peak(chosen))


def _peak(elements: Sequence[Samples]) -> float:
    return max(float(np.abs(samples.field).max()) for samples in elements)


def _some(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if names[1:] else "")


def _read_all(
    paths: Sequence[Path], frequency_hz: float | None, cut: Cut | None, band_hz: Span | None
) -> list[PatternFile]:
    known: dict[Path, PatternFile] = {}
    count = 0
    for path in paths:
        if path not in known:
            known[path] = read_pattern_file(Request(path, frequency_hz, cut.plane if cut else None), band_hz)
        count += sum(len(samples.field) for samples in known[path].samples.values())
        if count > MAX_SAMPLES_IN_ALL:
            raise InputError(
                f"{path}: with this file the patterns pass {MAX_SAMPLES_IN_ALL:,} directions in all. "
                "Export them with wider steps, fewer frequencies, or only the design's cut."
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
        domain = cut or HEMISPHERE
        pattern.field(domain.directions(np.linspace(*domain.view().span, 721)))
    except OutsidePattern as error:
        raise InputError(f"{path}: {error}. Export more of it, or narrow [cut] range.") from error
    return pattern
