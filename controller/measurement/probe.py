"""The [analyzer] table: the instrument, and where its probe antenna stands."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from controller.bench.wiring import naming_file
from controller.errors import InputError
from controller.files.keys import read_section
from controller.files.text.quantities import parse_angle_deg, parse_length
from controller.source import Source
from drivers.analyzers import AnalyzerSettings
from synth.design import Beam, Element, Range
from synth.errors import DesignError
from synth.model import geometry
from synth.model.array import Array
from synth.space.coordinates import extent
from synth.table import Table
from synth.types import Complexes, Floats


@dataclass(frozen=True)
class AnalyzerSection(AnalyzerSettings):
    probe_angle: float | str = 0.0
    probe_elevation: float | str = 0.0
    probe_distance: float | str | None = None  # from the array's origin; left out in the far field
    settle_s: float | None = None  # between a switch and its reading


@dataclass(frozen=True)
class Probe:
    angle_deg: float
    elevation_deg: float
    distance: float | None  # in wavelengths

    def turned(self, position_deg: float) -> "Probe":
        """Return where the probe is seen from the array when the turntable is at a position."""
        return replace(self, angle_deg=self.angle_deg + position_deg)


def analyzer_section(source: Source) -> AnalyzerSection:
    section = read_section(AnalyzerSection, source.analyzer, source.path, "analyzer")
    with naming_file(source):
        section.commands()
    if not 0 <= (section.settle_s or 0) <= 600:
        raise InputError(f"{source.path}: [analyzer] settle_s must be from 0 to 600.")
    return section


def find_probe(source: Source, angle_deg: float | None = None) -> Probe:
    """Return where the probe is: as the design says, or at another angle."""
    section = analyzer_section(source)
    key = "probe_angle"
    try:
        angle = parse_angle_deg(section.probe_angle if angle_deg is None else angle_deg)
        key = "probe_elevation"
        elevation = parse_angle_deg(section.probe_elevation)
        if elevation and source.design.cut is not None:
            raise InputError("the design has a cut, and the probe must stand in it. Leave this key out.")
        key = "probe_distance"
        stated = section.probe_distance
        return Probe(angle, elevation, None if stated is None else parse_length(stated, source.frequency_hz))
    except InputError as error:
        raise InputError(f"{source.path}: [analyzer] {key}: {error}") from None


def built_array(source: Source, table: Table | None) -> Array:
    """Return the array as it was built, which a design with free dimensions does not say."""
    design = source.design
    if table is not None:
        return Array(design, table.positions, table.lengths)
    if isinstance(design.layout.gaps, Range) or isinstance(design.element.lengths, Range):
        raise InputError(
            f"{source.path}: spacing or length is a range, so the built array is not known. "
            "Put its real dimensions in the design, or give its table with --table."
        )
    return Array(design, geometry.nominal_positions(design.layout))


def field_at(probe: Probe, source: Source, array: Array) -> Complexes:
    """Return what a unit excitation of each port gives at the probe, shape (elements,)."""
    direction = source.design.domain.directions(probe.angle_deg, probe.elevation_deg)
    if probe.distance is not None and not np.linalg.norm(array.aperture, axis=1).max() < probe.distance < 1e9:
        raise InputError(
            f"{source.path}: [analyzer] probe_distance must put the probe outside the array. "
            'A bare number is in wavelengths; write a length such as "1.5 m".'
        )
    try:
        return np.asarray(_response(array, direction, probe.distance)[0])
    except DesignError as error:
        raise InputError(f"{source.path}: [analyzer] probe_angle: {error}. Move the probe.") from error


def _response(array: Array, direction: Floats, distance: float | None) -> Complexes:
    try:
        return array.at(distance).response(direction)
    except DesignError:
        # A pattern that is known in one cut may not hold each element's own ray. That from the origin serves.
        points = Array(replace(array.design, element=Element()), array.positions)
        curvature = points.at(distance).radiation(direction) / points.radiation(direction)
        return array.at_ports(array.radiation(direction) * curvature)


def focus_warnings(probe: Probe, array: Array, beams: Iterable[Beam]) -> list[str]:
    """Warn of beams that are not formed at the probe's distance.

    The rule is that of the far field, 2 D²/λ: the phase at the aperture's edge is off by under 22.5°.
    """
    far_field = 2 * extent(array.aperture) ** 2
    curvature = 1 / (probe.distance or np.inf)
    blurred = [beam for beam in beams if abs(curvature - 1 / (beam.distance or np.inf)) * far_field > 1]
    warnings = []
    if any(beam.distance is None for beam in blurred):
        warnings.append(
            f"the probe, at {probe.distance:.4g} wavelengths, is in the near field: the far field begins at "
            f"{far_field:.4g}. The model allows for that if probe_distance is right, but a beam that is made "
            "for the far field is wider there, with shallower nulls."
        )
    if focused := next((beam for beam in blurred if beam.distance is not None), None):
        warnings.append(
            f"{focused.name!r} is formed at {focused.distance:.4g} wavelengths, and is out of focus at "
            "the probe. Put the probe there, and set [analyzer] probe_distance."
        )
    return warnings
