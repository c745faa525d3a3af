"""Where limits apply. A cut and the hemisphere are the two domains, behind this one interface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from synth.space.coordinates import pairs
from synth.space.regions import EDGE_DEG, Region, Window, Without, without
from synth.types import Bools, Floats, Span

_FINE_DEG = 0.25


class Chart(ABC):
    """Samples regions evenly in *lobes* of one array. A lobe is one over the aperture, in sines."""

    @abstractmethod
    def samples(self, region: Region, per_lobe: float) -> Floats:
        """Return (2, m) directions in view that fill a region, with its edge."""

    @abstractmethod
    def edge(self, region: Region, per_lobe: float) -> Floats:
        """Return (2, m) directions along the edge of the part of a region that is in view."""

    @abstractmethod
    def width_lobes(self, region: Region) -> float:
        """Return how wide a region is, along its narrower side."""


class Domain(ABC):
    axes: tuple[bool, ...]  # for each of its angles, whether that is elevation
    angle_names: tuple[str, ...]
    span: Span  # of its first angle, as written
    place: str  # where its directions are, in words

    @abstractmethod
    def directions(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Floats:
        """Return (m, 3) unit vectors in the array's frame."""

    @abstractmethod
    def view(self, centre_deg: float = 0.0) -> Window:
        """Return all of the domain. A whole circle has no ends, so it is opened behind `centre_deg`."""

    @abstractmethod
    def chart(self, positions: Floats) -> Chart: ...

    @abstractmethod
    def edge(self, region: Region, step_deg: float) -> Floats:
        """Return (2, m) directions along the edge of the part of a region that is in view."""

    @abstractmethod
    def sees(self, cosines: Floats) -> Bools:
        """Tell which of (m, 2) direction cosines, along x and y, are those of a direction in view."""

    def point(self, angle_deg: float, elevation_deg: float = 0.0) -> Window:
        return Window(*((own, own) for own in (angle_deg, elevation_deg)[: len(self.axes)]))

    def is_empty(self, region: Region) -> bool:
        return not any(self.edge(region, step_deg).size for step_deg in (40 * _FINE_DEG, _FINE_DEG))

    def overlap(self, first: Region, second: Region) -> bool:
        """Say whether two regions share a direction. Two that have a width may touch."""
        for one, other in ((first, second), (second, first)):
            centre = pairs(*one.centre)
            probes = np.hstack([self.edge(one, _FINE_DEG), centre[:, one.contains(centre)]])
            is_thin = any(low == high for low, high in other.bounds.spans)
            if other.contains(probes, -EDGE_DEG if is_thin else EDGE_DEG).any():
                return True
        return False

    @property
    def is_circle(self) -> bool:
        return False

    def contains(self, angles_deg: Floats) -> Bools:
        return self.view().contains(angles_deg)

    def outside(self, regions: Sequence[Region]) -> Region:
        """Return the rest of the view."""
        view = self.view(regions[0].centre[0] if regions else 0.0)
        return without(
            view, tuple(region if self.is_circle else _past_ends(region, view) for region in regions)
        )


def _past_ends(region: Region, view: Window) -> Region:
    """A side on the end of the view has nothing beyond it, so it is moved out of sight."""
    if isinstance(region, Without):
        return replace(region, whole=_past_ends(region.whole, view))
    if not isinstance(region, Window):
        return region
    spans = (
        (low - (low <= first + EDGE_DEG), high + (high >= last - EDGE_DEG))
        for (low, high), (first, last) in zip(region.spans, view.spans, strict=True)
    )
    return Window(*spans)
