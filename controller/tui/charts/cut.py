"""Level against angle, with the mask."""

import numpy as np

from controller.tui.charts.axes import label_angles
from controller.tui.charts.canvas import Canvas, extremes
from controller.tui.charts.scene import MASK_DASH, NULL_MARK, Angles, BookScene, Scene, unrolled
from controller.tui.ink import Ink
from controller.views.scale import LEVEL_STEPS_DB, ticks, turned_into
from synth.analysis.pattern import CutPattern
from synth.analysis.report import TOLERANCE
from synth.types import Floats


class CutChart:
    def __init__(self, scene: Scene, width: int, height: int) -> None:
        self.canvas = Canvas(width, height)
        self._span, self._levels_db = scene.window[0], scene.levels_db
        self._left = max(len(f"{level_db:.0f}") for level_db in self._levels_db) + 1
        self._plot = plot = Canvas(width - self._left - 1, height - 1)
        self._edges_deg = np.linspace(*self._span, 2 * plot.width + 1)

        self._draw_grid()
        if scene.cursor is not None:
            plot.columns(self._x(np.array(scene.cursor[:1])).round().astype(int), *self._ends(), Ink.CURSOR)
        if scene.book is None:
            self._draw_pattern(scene)
        else:
            self._draw_book(scene.book, scene.ink)
        marks = [] if scene.worst is None else [scene.worst]
        for angles_deg, mark, ink in marks + ([(scene.cursor, "◆", Ink.CURSOR)] if scene.cursor else []):
            level_db = scene.book.at(angles_deg)[1] if scene.book else scene.shown.level_db(*angles_deg)
            self._mark(angles_deg[0], level_db, mark, ink)
        for null in scene.nulls:
            self._mark(null.region.centre[0], self._levels_db[1], NULL_MARK, Ink.CURSOR)
        self.canvas.paste(plot, self._left, 0)

    def _draw_book(self, book: BookScene, ink: Ink) -> None:
        coverage = book.coverage
        angles_deg, best_db = coverage.azimuths_deg, coverage.best[0]
        if coverage.floor is not None:
            self._draw_mask(angles_deg, np.full(len(angles_deg), coverage.floor))
        seen = (angles_deg >= self._span[0]) & (angles_deg <= self._span[1])
        x = self._x(angles_deg[seen])
        self._plot.path(x, self._y(best_db[seen]), Ink.OVERLAY)
        if book.marked is not None:
            own_db = coverage.gains[book.marked, 0, seen]
            self._plot.path(x, self._y(np.where(own_db < self._levels_db[0], np.nan, own_db)), ink)

    def _draw_pattern(self, scene: Scene) -> None:
        pattern = unrolled(scene.shown)
        for mask_db in (pattern.upper_db, pattern.lower_db):
            self._draw_mask(pattern.angles_deg, mask_db)
        if scene.overlay is not None:
            self._draw_trace(unrolled(scene.overlay), Ink.OVERLAY)
        self._draw_trace(pattern, scene.ink)
        self._tint_misses(pattern)

    def angles_at(self, column: int, row: int) -> Angles:
        return float(np.interp(column - self._left + 0.5, (0, self._plot.width), self._span)), 0.0

    def _x(self, angles_deg: Floats) -> Floats:
        return np.interp(angles_deg, self._span, (-0.49, 2 * self._plot.width - 0.51))

    def _y(self, level_db: Floats) -> Floats:
        return np.interp(level_db, self._levels_db, (4 * self._plot.height - 1, 0))

    def _ends(self) -> tuple[Floats, Floats]:
        return np.zeros(1), np.array([4.0 * self._plot.height])

    def _draw_grid(self) -> None:
        plot = self._plot
        levels_db = np.array(ticks(self._levels_db, (1, 2, *LEVEL_STEPS_DB), min(plot.height / 1.5, 8)))
        rows = self._y(levels_db)
        x, y = np.meshgrid(np.arange(0.0, 2 * plot.width, 4), rows)
        plot.dots(x, y, Ink.GRID)
        for level_db, y_dots in zip(levels_db, rows, strict=True):
            self.canvas.text(0, int(y_dots + 0.5) // 4, f"{level_db:{self._left - 1}g}", Ink.MUTED)
        label_angles(self.canvas, self._span, self._left, plot.width, plot.height)

    def _draw_mask(self, angles_deg: Floats, mask_db: Floats) -> None:
        """Draw dashes at the tightest limit within each dot, so that a narrow null shows."""
        limited = np.isfinite(mask_db) & (angles_deg >= self._span[0]) & (angles_deg <= self._span[1])
        middles_deg = (self._edges_deg[:-1] + self._edges_deg[1:]) / 2
        tightest_db = mask_db[np.minimum(np.searchsorted(angles_deg, middles_deg), len(mask_db) - 1)]
        np.fmin.at(tightest_db, self._x(angles_deg[limited]).round().astype(int), mask_db[limited])
        x, y = np.arange(len(tightest_db)), self._y(tightest_db)
        # A short stretch, or a steep one, is drawn whole.
        steady = (np.abs(y - np.roll(y, 1)) < 1) & (np.abs(y - np.roll(y, -1)) < 1)
        drawn = (x % sum(MASK_DASH) < MASK_DASH[0]) | ~steady
        self._plot.dots(x[drawn], y[drawn], Ink.MASK)

    def _draw_trace(self, pattern: CutPattern, ink: Ink) -> None:
        highest_db, lowest_db = extremes(pattern.angles_deg, pattern.level_db, self._edges_deg)
        top, bottom = self._y(highest_db), self._y(lowest_db)
        # A column on a slope ends where its lower neighbour begins; sharing that dot would double the line.
        neighbours = np.maximum(np.append(top[1:], 0), np.append(0, top[:-1]))
        bottom = np.maximum(top, np.where(bottom.round() <= neighbours.round(), bottom - 1, bottom))
        self._plot.columns(np.arange(len(top)), top, bottom, ink, dotted=ink == Ink.OVERLAY)

    def _tint_misses(self, pattern: CutPattern) -> None:
        level_db, angles_deg = pattern.level_db, pattern.angles_deg
        missed = (level_db > pattern.upper_db + TOLERANCE) | (level_db < pattern.lower_db - TOLERANCE)
        missed &= (angles_deg >= self._span[0]) & (angles_deg <= self._span[1])
        self._plot.tint(self._x(angles_deg[missed]), self._y(level_db[missed]), Ink.BAD)

    def _mark(self, angle_deg: float, level_db: float, mark: str, ink: Ink) -> None:
        angle_deg = turned_into(angle_deg, self._span)
        if self._span[0] <= angle_deg <= self._span[1] and np.isfinite(level_db):
            x, y = self._x(np.array(angle_deg)), self._y(np.array(level_db))
            self._plot.text(int(x + 0.5) // 2, int(y + 0.5) // 4, mark, ink)
