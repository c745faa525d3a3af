"""The best that several beams give in each direction, ready to draw."""

from dataclasses import dataclass

import numpy as np

from controller.project import Project
from synth.masks.mask import full_gain_dbi, limits_as_losses
from synth.space.coordinates import pairs
from synth.space.regions import Region
from synth.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class CoverageMap:
    """Arrays are (elevations, azimuths) across the cover's bounds. In a cut they have one row."""

    cover: Region  # with its holes
    azimuths_deg: Floats
    elevations_deg: Floats
    gains: Floats  # of each member
    inside: Bools
    shares: Floats  # of the cover's solid angle or span
    label: str  # of the gains, with their unit
    floor: float | None  # the least gain that the book's limit allows
    worst_deg: tuple[float, float]
    worst: float  # the best gain there, which may lie between the grid's points

    @property
    def best(self) -> Floats:
        return np.where(self.inside, self.gains.max(axis=0), np.nan)

    @property
    def winners(self) -> Ints:
        """The place in the book of the best member."""
        return np.asarray(self.gains.argmax(axis=0))

    def distribution(self) -> tuple[Floats, Floats]:
        """Return the best gains, rising, and the share of the cover that has no more than each."""
        best = self.best[self.inside]
        order = np.argsort(best)
        return best[order], np.cumsum(self.shares[self.inside][order])


def coverage_map(project: Project, name: str) -> CoverageMap:
    """Gains are against the same reference as the book's limit, and in dBi where that is a true gain."""
    book, coverage = project.book(name), project.coverage(name)
    limits, full_dbi = limits_as_losses(project.design, book), full_gain_dbi(project.design)
    figure, top, label = "coverage_loss_db", 0.0, "gain against all in phase there, dB"
    if figure not in limits and full_dbi is not None:
        figure, top, label = "edge_loss_db", full_dbi, "gain, dBi"
    elif figure not in limits and "edge_loss_db" in limits:
        figure, label = "edge_loss_db", "gain against the array's peak, dB"
    worst_deg = next(f.at_deg for f in project.report.books[name].figures if f.name == figure and f.at_deg)
    return CoverageMap(
        coverage.cover,
        coverage.grid_deg[0, 0],
        coverage.grid_deg[1, :, 0],
        top - coverage.on_grid_db(figure),
        coverage.inside,
        coverage.shares(),
        label,
        top - limits[figure] if figure in limits else None,
        worst_deg,
        top - float(coverage.losses_db(pairs(*worst_deg), figure).min()),
    )
