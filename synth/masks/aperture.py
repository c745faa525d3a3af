"""What an array's size and shifters let it do. A *lobe* is one over the aperture, in direction cosines."""

import math
from functools import cached_property

import numpy as np

from synth.design import Beam, Design, Region
from synth.model import geometry
from synth.model.array import phasors
from synth.space.regions import axis_span, cut_span
from synth.types import Floats, Span

_OFFSETS_DEG = np.geomspace(1e-3, 180, 400)
_HALF_POWER_LOBES = 0.443


class Aperture:
    """The array's size as seen along each direction. *Upward* is along elevation, where there is no cut."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.positions = geometry.nominal_positions(design.layout, 0.75)
        centred = self.positions - self.positions.mean(axis=0)
        count = len(centred)
        # Scaled so that a uniform line of length L gives L squared.
        self.spread = 12 * centred.T @ centred / count * (1 + 1 / count**2)
        self.axes = (False,) if design.cut else (False, True)

    def lobes(self, changes: Floats) -> Floats:
        """Return how many lobes each change of direction, shape (..., 3), passes."""
        return np.asarray(np.sqrt(np.maximum(((changes @ self.spread) * changes).sum(axis=-1), 0)))

    def walk(self, beam: Beam, upward: bool, angles_deg: Floats) -> Floats:
        """Return directions through the beam's centre, along the cut or the azimuth, or else upward."""
        azimuth, elevation = beam.cover.centre
        pair = (azimuth, angles_deg) if upward else (angles_deg, elevation)
        return geometry.directions(self.design, *pair)

    def widened(self, beam: Beam, span: Span, upward: bool, lobes: float) -> Span:
        """Move both ends of a span outward by a number of lobes, but not past the cut's ends."""
        limits = (-90.0, 90.0) if self.design.cut is None else cut_span(self.design.cut, beam)
        ends = []
        for end, sign in zip(span, (-1, 1), strict=True):
            path = self.walk(beam, upward, end + sign * np.append(0, _OFFSETS_DEG))
            passed = np.maximum.accumulate(self.lobes(path[1:] - path[0]))
            ends.append(
                min(max(end + sign * float(np.interp(lobes, passed, _OFFSETS_DEG)), limits[0]), limits[1])
            )
        return ends[0], ends[1]

    def window(self, beam: Beam, lobes: list[float]) -> Region:
        """Return the beam's cover, widened by so many lobes along each axis."""
        axes = zip(self.axes, lobes, strict=False)
        return Region(*(self.widened(beam, axis_span(beam.cover, up), up, n) for up, n in axes))

    def around(self, beam: Beam, lobes: list[float]) -> Region:
        """As `window`, in hundredths of a degree, and along the cones that a flat array's lobes follow."""
        conical = self.design.cut is None and geometry.is_flat(self.positions)
        if conical:
            grid = np.meshgrid(*(np.linspace(*axis_span(beam.cover, up), 33) for up in self.axes))
            cosines = geometry.sky_directions(*grid)[:, :2]
            reach = np.array(lobes) / np.sqrt(np.maximum(np.diag(self.spread)[:2], 1e-6))
            ends = np.clip([cosines.min(axis=0) - reach, cosines.max(axis=0) + reach], -1, 1)
            edges = np.degrees(np.arcsin(ends)).T.tolist()
        else:
            edges = self.window(beam, lobes).spans
        spans = [(math.floor(low * 100) / 100, math.ceil(high * 100) / 100) for low, high in edges]
        return Region(spans[0], None if self.design.cut else spans[1], conical=conical)

    def natural_width_deg(self, beam: Beam) -> float:
        """Return the half-power width of plain steering on equal amplitudes, at the beam's centre."""
        centre = beam.cover.centre[0]
        low, high = self.widened(beam, (centre, centre), False, _HALF_POWER_LOBES)
        return high - low

    def own_lobes(self, beam: Beam, amplitudes: Floats) -> tuple[float, float]:
        """Return the first null, in lobes, and the highest near sidelobe, in dB, of plain steering."""
        path = self.walk(beam, False, beam.cover.centre[0] + np.array([0.0, 10.0]))
        change = path[1:] - path[0]
        places = self.positions @ change[0] / max(self.lobes(change)[0], 1e-9)
        lobes = np.arange(0, min(8.0, max(len(np.unique(places.round(6))) / 2, 1.5)), 0.04)
        field = np.abs(phasors(np.outer(lobes, places), True) @ amplitudes) / amplitudes.sum()
        rising = np.flatnonzero((np.diff(field) > 0) & (field[:-1] < 0.5))
        if not len(rising):
            return max(float(lobes[-1]), 1.0), -13.0
        return float(lobes[rising[0]]), float(20 * np.log10(max(field[rising[0] :].max(), 1e-4)))

    def squint_lobes(self, beam: Beam) -> float:
        """Return how far the beam moves at the band's edge, which on delay lines it does not."""
        if self.design.band is None or self.design.shifter.delay_turns is not None:
            return 0.0
        toward = geometry.directions(self.design, *beam.cover.centre)
        return float(self.lobes(toward)[0]) * max(abs(ratio - 1) for ratio in self.design.band)

    @cached_property
    def _state_gaps_rad(self) -> Floats:
        """The gaps between each element's states, in order of phase."""
        shifter = self.design.shifter
        if shifter.measured is None:
            return np.full((1, shifter.code_count), 2 * np.pi / shifter.code_count)
        phases = np.sort(np.angle(shifter.measured), axis=1)
        return np.asarray(np.diff(phases, axis=1, append=phases[:, :1] + 2 * np.pi))

    @cached_property
    def phase_noise_rad2(self) -> float:
        """The variance of the phase error that rounding to the nearest state leaves."""
        return float(np.median((self._state_gaps_rad**3).sum(axis=1)) / (24 * np.pi))

    @cached_property
    def state_loss_db(self) -> float:
        """What rounding costs a pencil, and states that are weaker than the strongest."""
        kept = np.sin(self._state_gaps_rad / 2).sum(axis=1).mean() / np.pi
        if self.design.shifter.measured is not None:
            gains = np.abs(self.design.shifter.measured)
            kept *= gains.mean(axis=1).sum() / gains.max(axis=1).sum()
        return float(-20 * np.log10(max(kept, 1e-3)))

    @cached_property
    def noise_db(self) -> float:
        """The sidelobes that rounding leaves a pencil: the mean level of its noise, and peaks above that."""
        mean_db = 10 * math.log10(self.phase_noise_rad2 / self.design.layout.elements)
        return mean_db + (3 if self.design.cut else 5)


def null_lobes(sidelobe_db: float) -> float:
    """Return the first null of a Taylor pattern with that sidelobe level."""
    ratio = 10 ** (min(max(-sidelobe_db, 1.0), 120.0) / 20)
    return max(1.0, 1.1 * math.hypot(math.acosh(ratio) / math.pi, 0.5))
