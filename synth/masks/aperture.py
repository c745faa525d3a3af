"""What an array's size and shifters let it do. A *lobe* is one over the aperture, in direction cosines."""

import math
from functools import cached_property

import numpy as np

from synth.design import Beam, Design
from synth.model import geometry
from synth.model.array import Array, phasors
from synth.model.shifter import delays_turns
from synth.space.coordinates import is_flat
from synth.space.regions import Region, UVBox, Window
from synth.types import Floats, Span

_OFFSETS_DEG = np.geomspace(1e-3, 180, 400)
_HALF_POWER_LOBES = 0.443
SKIRT_LOBES, SKIRT_LOBES_PER_DB = 0.35, 0.043


class Aperture:
    """The array's size as seen along each direction. *Upward* is along elevation, where there is no cut."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.positions = geometry.nominal_positions(design.layout, 0.75)
        centred = self.positions - self.positions.mean(axis=0)
        count = len(centred)
        # Scaled so that a uniform line of length L gives L squared.
        self.spread = 12 * centred.T @ centred / count * (1 + 1 / count**2)
        if (block := design.element.subarray) is not None:
            offsets = geometry.subarray_offsets(block)
            self.spread += 12 * offsets.T @ offsets / len(offsets)
        self.domain, self.axes = design.domain, design.domain.axes

    def lobes(self, changes: Floats) -> Floats:
        """Return how many lobes each change of direction, shape (..., 3), passes."""
        return np.asarray(np.sqrt(np.maximum(((changes @ self.spread) * changes).sum(axis=-1), 0)))

    def walk(self, beam: Beam, upward: bool, angles_deg: Floats) -> Floats:
        """Return directions through the beam's centre, along the cut or the azimuth, or else upward."""
        azimuth, elevation = beam.cover.centre
        pair = (azimuth, angles_deg) if upward else (angles_deg, elevation)
        return self.domain.directions(*pair)

    def widened(self, beam: Beam, span: Span, upward: bool, lobes: float) -> Span:
        """Move both ends of a span outward by a number of lobes, but not past the cut's ends."""
        limits = self.domain.view(beam.cover.centre[0]).axis_span(upward)
        ends = []
        for end, sign in zip(span, (-1, 1), strict=True):
            path = self.walk(beam, upward, end + sign * np.append(0, _OFFSETS_DEG))
            passed = np.maximum.accumulate(self.lobes(path[1:] - path[0]))
            ends.append(
                min(max(end + sign * float(np.interp(lobes, passed, _OFFSETS_DEG)), limits[0]), limits[1])
            )
        return ends[0], ends[1]

    def window(self, beam: Beam, lobes: list[float]) -> Window:
        """Return the bounds of the beam's cover, widened by so many lobes along each axis."""
        axes = zip(self.axes, lobes, strict=False)
        return Window(*(self.widened(beam, beam.cover.bounds.axis_span(up), up, n) for up, n in axes))

    def around(self, beam: Beam, lobes: list[float]) -> Region:
        """Return the directions within so many lobes of the beam's cover."""
        cover, window = beam.cover, self.window(beam, lobes)
        if not isinstance(cover, Window) and cover.points is None:
            moves_deg = np.abs(np.subtract(window.spans, cover.bounds.spans[: len(self.axes)]))
            return cover.widened(float(moves_deg.sum() / max(np.count_nonzero(moves_deg), 1)))
        if len(self.axes) == 1 or not is_flat(self.positions):
            return Window(*((math.floor(a * 100) / 100, math.ceil(b * 100) / 100) for a, b in window.spans))
        u, v, _ = self.domain.directions(*cover.outline(1.0)).T
        across, up = np.array(lobes) / np.sqrt(np.maximum(np.diag(self.spread)[:2], 1e-6))
        core = (float(u.min()), float(u.max())), (float(v.min()), float(v.max()))
        return UVBox(core, (min(float(across), 2.0), min(float(up), 2.0)), not self.is_rectangle)

    @cached_property
    def is_rectangle(self) -> bool:
        """Whether elements fill the corners, which makes the main lobe square and not round."""
        offsets = self.positions[:, :2] - self.positions[:, :2].mean(axis=0)
        return bool(np.abs(offsets / np.maximum(np.abs(offsets).max(axis=0), 1e-9)).min(axis=1).max() > 0.85)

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
        amplitudes = amplitudes * self.illumination
        field = np.abs(phasors(np.outer(lobes, places), True) @ amplitudes) / amplitudes.sum()
        rising = np.flatnonzero((np.diff(field) > 0) & (field[:-1] < 0.5))
        if not len(rising):
            return max(float(lobes[-1]), 1.0), -13.0
        return float(lobes[rising[0]]), float(20 * np.log10(max(field[rising[0] :].max(), 1e-4)))

    def squint_lobes(self, beam: Beam) -> float:
        """Return how far the beam moves at the band's edge, which on delay lines it does not."""
        if self.design.band is None or self.has_delay_lines:
            return 0.0
        toward = self.domain.directions(*beam.cover.centre)
        if (feed := self.design.feed) is not None:
            toward = toward + np.array(feed.position) / np.linalg.norm(feed.position)
        return float(self.lobes(toward)[0]) * max(abs(ratio - 1) for ratio in self.design.band)

    @cached_property
    def has_delay_lines(self) -> bool:
        return delays_turns(self.design.shifter) is not None

    @cached_property
    def illumination(self) -> Floats:
        """The taper that the feed gives, with a largest value of 1."""
        lit = None if self.design.feed is None else Array(self.design, self.positions).illumination
        return np.ones(len(self.positions)) if lit is None else np.abs(lit) / np.abs(lit).max()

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
        return mean_db + 1 + 2 * len(self.axes)


def skirt_lobes(fall_db: float) -> float:
    """Return the lobes in which a pattern with about 1 dB of ripple falls so far: Kaiser's rule."""
    return SKIRT_LOBES + SKIRT_LOBES_PER_DB * fall_db


def null_lobes(sidelobe_db: float) -> float:
    """Return the first null of a Taylor pattern with that sidelobe level."""
    ratio = 10 ** (min(max(-sidelobe_db, 1.0), 120.0) / 20)
    return max(1.0, 1.1 * math.hypot(math.acosh(ratio) / math.pi, 0.5))
