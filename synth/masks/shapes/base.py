"""What a shape is: where its reference lies, what it adds to the mask, its figures, and how to start."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from synth.design import Beam
from synth.masks.aperture import Aperture
from synth.masks.grating_lobes import GratingLobe
from synth.masks.metrics import Metric
from synth.masks.sampled_pattern import Level, SampledPattern
from synth.space.coordinates import pairs
from synth.space.domain import Domain
from synth.space.regions import Region
from synth.types import Floats

# Below this share of the peak, an error in dB says little about a shape, and an RMS error guides it.
FAINT_FIELD = 0.1


@dataclass(frozen=True)
class Plan:
    """What a beam can have on this array with little loss. It guides the search, and binds no one."""

    margins: list[float]  # from the cover to the sidelobes, in lobes, along each axis
    soft_targets: dict[str, float]  # by the figure's name
    eirp_loss_db: float  # about what such a beam has
    beside_limits: tuple[str, ...] = ()  # soft targets that still guide where a looser limit is written
    gain_only: bool = False  # nothing but the greatest gain is worth having


@dataclass(frozen=True)
class Surrogate:
    """A ceiling in a few directions, through which the search holds a figure that is no level."""

    figure: str
    angles_deg: Floats  # (2, k)
    level_db: float
    weight: float


@dataclass(frozen=True)
class Start:
    """What a shape's first phases are made from."""

    aperture: Aperture
    positions: Floats
    amplitudes: Floats
    random: "np.random.Generator"  # in quotes, since reading a design has no need to import that
    varied: bool  # depart far from the textbook start
    random_share: float  # of the varied starts of a shaped beam, those with phases drawn at random


@dataclass(frozen=True)
class NormalizedPattern:
    """One beam's patterns, as its shape measures them. Each array has a value for each case."""

    pattern: SampledPattern
    domain: Domain
    reference: Floats  # the field at 0 dB
    in_phase: Floats  # the field there, were all elements in phase
    region: Region  # whose peak is the reference
    ideal: Level


def profile_axis(beam: Beam) -> int:
    """Return which of the two angles a shape varies with: that of a cut, or else elevation."""
    return len(beam.cover.bounds.spans) - 1


def profile_deg(beam: Beam) -> Floats:
    """Return (2, m) directions from one end of the cover to the other, along that angle."""
    angles_deg = pairs(*beam.cover.centre).repeat(129, axis=1)
    angles_deg[profile_axis(beam)] = np.linspace(*beam.cover.bounds.spans[-1], 129)
    return angles_deg


class Shape(ABC):
    """All that differs between kinds of beam. The verdict, the search and the plots ask nothing else."""

    name: str
    placed_by: Literal["angle", "cover"]
    metrics: tuple[Metric, ...] = ()  # its own figures, in the report's order
    overshoot_db: float | None = 1.0  # how far anything in view may top the reference
    needs_mask = False
    has_axis = False  # with no cut, it lies along azimuth or elevation
    peaks_at_aim = False  # its field at the aim is its reference, and so has a phase and a greatest gain

    def objection(self, beam: Beam) -> str | None:
        """Say why this shape can't have this cover, if it can't."""
        return None

    def field(self, beam: Beam, angles_deg: Floats) -> Floats:
        """Return the field that the shape has toward (2, m) directions in its cover, at any scale."""
        return np.ones(angles_deg.shape[1])

    def ideal(self, beam: Beam, angles_deg: Floats) -> Floats:
        """The same, scaled to a largest value of 1 in the cover."""
        return self.field(beam, angles_deg) / max(float(self.field(beam, profile_deg(beam)).max()), 1e-30)

    def touches_zero(self, beam: Beam) -> bool:
        """Say whether the shape has no field somewhere in the cover."""
        return False

    def reference(self, aperture: Aperture, beam: Beam) -> Region:
        """Return the region whose highest field is 0 dB."""
        return beam.cover

    def body(self, aperture: Aperture, beam: Beam) -> Region:
        """Return the region from whose edges the main lobe is followed down to its first minimum."""
        return beam.cover

    def open_ends(self, beam: Beam) -> list[bool]:
        """Tell, for each side of the body, whether a minimum of any depth ends the main lobe."""
        ideal = self.ideal(beam, profile_deg(beam))
        return [bool(field < FAINT_FIELD) for field in ideal[[0, -1]]]

    def ceilings(self, beam: Beam) -> dict[str, Region]:
        """Return those of its figures that are the highest level in a region."""
        return {}

    def surrogates(self, aperture: Aperture, beam: Beam, targets: Mapping[str, float]) -> list[Surrogate]:
        return []

    @abstractmethod
    def plan(self, aperture: Aperture, beam: Beam, copies: Sequence[GratingLobe]) -> Plan: ...

    @abstractmethod
    def measure(self, beam: Beam, seen: NormalizedPattern, wanted: Mapping[str, float]) -> dict[str, Floats]:
        """Return its figures but for `ceilings`, infinite where undefined. It may leave out unwanted ones.

        Of a figure that every shape has, the worse value counts.
        """

    @abstractmethod
    def start(self, beam: Beam, start: Start) -> Floats:
        """Return phases in radians, to add to those that steer toward the beam's centre."""
