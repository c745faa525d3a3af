"""A cut drawn round, filling the room that its sector needs."""

import math

import numpy as np

from controller.tui.charts.canvas import Canvas
from controller.tui.charts.scene import MASK_DASH, NULL_MARK, Angles, Scene
from controller.tui.ink import Ink, degrees
from controller.views.polar import right_and_up
from controller.views.scale import LEVEL_STEPS_DB, ticks, turned_into
from synth.analysis.pattern import CutPattern
from synth.analysis.report import TOLERANCE
from synth.types import Floats, Span

# Dots left free for the labels, at the sides and at the top and bottom.
MARGINS = np.array([10.0, 3.0])
OVERLAY_DASH = (1, 2)


class PolarChart:
    def __init__(self, scene: Scene, width: int, height: int) -> None:
        self.canvas = canvas = Canvas(width, height)
        self._cut, self._levels_db = scene.cut, _without_headroom(scene)
        self._arc_deg = np.linspace(*self._cut.span, 181)
        right, up = right_and_up(self._cut, self._arc_deg)
        outline = np.stack([np.append(right, 0), np.append(-up, 0)])
        size = np.array([2.0 * width - 1, 4.0 * height - 1])
        self._radius = max(float(((size - 2 * MARGINS) / np.maximum(np.ptp(outline, axis=1), 0.01)).min()), 2)
        self._centre = size / 2 - self._radius * (outline.max(axis=1) + outline.min(axis=1)) / 2

        self._draw_grid()
        if scene.cursor is not None:
            canvas.path(*self._spoke(scene.cursor[0]), Ink.CURSOR)
        pattern = scene.shown.pattern
        assert isinstance(pattern, CutPattern)
        for mask_db in (pattern.upper_db, pattern.lower_db):
            canvas.path(*self._place(pattern.angles_deg, mask_db), Ink.MASK, MASK_DASH)
        if scene.overlay is not None and isinstance(other := scene.overlay.pattern, CutPattern):
            canvas.path(*self._place(other.angles_deg, other.level_db), Ink.OVERLAY, OVERLAY_DASH)
        x, y = self._place(pattern.angles_deg, pattern.level_db)
        canvas.path(x, y, scene.ink)
        level_db = pattern.level_db
        missed = (level_db > pattern.upper_db + TOLERANCE) | (level_db < pattern.lower_db - TOLERANCE)
        canvas.tint(x[missed], y[missed], Ink.BAD)
        marks = [] if scene.worst is None else [scene.worst]
        for angles_deg, mark, ink in marks + ([(scene.cursor, "◆", Ink.CURSOR)] if scene.cursor else []):
            self._mark(angles_deg[0], scene.shown.level_db(*angles_deg), mark, ink)
        for null in scene.nulls:
            self._mark(null.region.centre[0], self._levels_db[1], NULL_MARK, Ink.CURSOR)

    def angles_at(self, column: int, row: int) -> Angles:
        right, up = 2 * column + 0.5 - self._centre[0], self._centre[1] - 4 * row - 1.5
        angle_rad = math.atan2(up, right) if self._cut.plane == "xy" else math.atan2(right, up)
        return turned_into(math.degrees(angle_rad), self._cut.span), 0.0

    def _place(self, angles_deg: Floats, level_db: Floats) -> tuple[Floats, Floats]:
        reach = np.interp(level_db, self._levels_db, (0, self._radius))
        right, up = right_and_up(self._cut, angles_deg)
        return self._centre[0] + reach * right, self._centre[1] - reach * up

    def _mark(self, angle_deg: float, level_db: float, mark: str, ink: Ink) -> None:
        x, y = self._place(np.array(angle_deg), np.array(level_db))
        self.canvas.text(int(x + 0.5) // 2, int(y + 0.5) // 4, mark, ink)

    def _spoke(self, angle_deg: float) -> tuple[Floats, Floats]:
        return self._place(np.full(2, angle_deg), np.array(self._levels_db))

    def _draw_grid(self) -> None:
        low, high = self._cut.span
        spokes_deg = ticks(
            (low, high), (5, 10, 15, 30, 45, 90), min(math.radians(high - low) * self._radius / 18, 12)
        )
        if self._cut.is_circle and spokes_deg[-1] - spokes_deg[0] >= 360:
            spokes_deg.pop(0 if low < 0 else -1)
        rings_db = ticks(self._levels_db, LEVEL_STEPS_DB[1:], self._radius / 6)
        rings_db = [level_db for level_db in rings_db if level_db > self._levels_db[0]]
        # Dots at round angles and levels read as rings and spokes, and leave the lobes clear.
        ring_angles_deg = ticks(
            (low, high), (2, 5, 7.5, 10, 15, 30), math.radians(high - low) * self._radius / 4
        )
        rings = np.meshgrid(np.array(ring_angles_deg), np.array(rings_db))
        self.canvas.dots(*self._place(*rings), Ink.GRID)
        self.canvas.path(*self._place(self._arc_deg, np.array(0.0)), Ink.GRID)
        for angle_deg in spokes_deg:
            label = degrees(angle_deg)
            right, up = right_and_up(self._cut, np.array(angle_deg))
            x = self._centre[0] + right * (self._radius + len(label) + 2)
            y = self._centre[1] - up * (self._radius + 2.5)
            self.canvas.centred(int(x + 0.5) // 2, int(y + 0.5) // 4, label, Ink.MUTED)
        self._label_rings(rings_db)

    def _label_rings(self, rings_db: list[float]) -> None:
        """Give the scale in a corner, where it hides no lobe."""
        if len(rings_db) > 1:
            self.canvas.text(0, 0, f"{rings_db[1] - rings_db[0]:g} dB a ring", Ink.MUTED)
        if self.canvas.width > 60:
            self.canvas.text(0, 1, f"{self._levels_db[0]:g} dB at the centre", Ink.MUTED)


def _without_headroom(scene: Scene) -> Span:
    """Let the peak reach the rim, as every dot of radius counts."""
    return scene.floor_db, max(0.0, *(float(each.pattern.level_db.max()) for each in scene.predictions))
