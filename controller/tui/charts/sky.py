"""A heat map in azimuth and elevation. An overlay is drawn beside it, as two maps can't share a place."""

import numpy as np

from controller.tui.charts.axes import label_angles
from controller.tui.charts.canvas import SPACE, Canvas
from controller.tui.charts.regions import edges_deg
from controller.tui.charts.scene import MISSED_MARK, NULL_MARK, Angles, BookScene, Scene
from controller.tui.ink import SHADES, Ink, degrees, heat_ink, marked_heat_ink
from controller.views.prediction import Prediction
from controller.views.scale import ANGLE_STEPS_DEG, LEVEL_STEPS_DB, ticks
from synth.analysis.pattern import SkyPattern
from synth.types import Floats, Ints, Span

LABEL_CELLS = 6
SCALE_CELLS = 6
WIDEST = 3.6  # columns for each row; 2 is square
ROOM_FOR_TWO = 70  # columns. With fewer, a live beam's original would leave too little of it to work on
MEMBER_MARK = "•"
PLAIN_SHADES = np.array([ord(character) for character in "  ··░░▒▒▓█"])


def has_second_map(scene: Scene, width: int) -> bool:
    is_wanted = scene.overlay is not None and scene.book is None
    return is_wanted and (scene.overlay is not scene.original or width >= ROOM_FOR_TWO)


class SkyChart:
    def __init__(self, scene: Scene, width: int, height: int, coloured: bool = True) -> None:
        self.canvas = Canvas(width, height)
        self._scene, self._coloured = scene, coloured
        self._levels_db = scene.book.levels_db if scene.book else (scene.floor_db, 0.0)
        predictions = scene.predictions if has_second_map(scene, width) else [scene.shown]
        maps = len(predictions)
        room = max((width - LABEL_CELLS - SCALE_CELLS + 1) // maps - 1, 1)
        self._rows = height - 1
        self._columns = min(room, int(self._rows * (WIDEST if self._rows < 20 else 2.4)))
        used = maps * (self._columns + 1) - 1
        self._left = LABEL_CELLS + max(width - LABEL_CELLS - SCALE_CELLS - used, 0) // 2
        for index, prediction in enumerate(predictions):
            left = self._left + index * (self._columns + 1)
            self.canvas.paste(self._book_map(scene.book) if scene.book else self._map(prediction), left, 0)
        # Maps side by side share the first one's marks: a second set would run into them.
        label_angles(self.canvas, scene.window[0], self._left, self._columns, self._rows)
        for elevation_deg in ticks(scene.window[1], ANGLE_STEPS_DEG, max(self._rows / 2, 2)):
            label = f"{degrees(elevation_deg):>{LABEL_CELLS - 1}}"
            self.canvas.text(self._left - 1 - len(label), self._cell(0, elevation_deg)[1], label, Ink.MUTED)
        self._draw_scale(self._left + used + 1)

    def angles_at(self, column: int, row: int) -> Angles:
        across, up = self._scene.window
        column = max(column - self._left, 0) % (self._columns + 1)
        azimuth_deg = np.interp(column + 0.5, (0, self._columns), across)
        return float(azimuth_deg), float(np.interp(row + 0.5, (0, self._rows), up[::-1]))

    def _cell(self, azimuth_deg: float, elevation_deg: float) -> tuple[int, int]:
        across, up = self._scene.window
        column = np.interp(azimuth_deg, across, (0, self._columns - 0.001))
        return int(column), int(np.interp(elevation_deg, up, (self._rows - 0.001, 0)))

    def _map(self, prediction: Prediction) -> Canvas:
        pattern, scene = prediction.pattern, self._scene
        assert isinstance(pattern, SkyPattern)
        level_db = _peaks(pattern.elevations_deg, pattern.level_db, scene.window[1], 2 * self._rows)
        shades = self._shades(
            _peaks(pattern.azimuths_deg, level_db.T, scene.window[0], self._columns).T[::-1]
        )
        nulls = [null.region for null in (*prediction.beam.nulls, *scene.nulls)]
        marks = Canvas(self._columns, self._rows)
        (left, right), (bottom, top) = scene.window
        across, up = (right - left) / (2 * self._columns), (top - bottom) / (4 * self._rows)
        dots_deg = np.hstack([np.zeros((2, 0)), *edges_deg(prediction.beam, nulls, max(across, up))])
        marks.dots((dots_deg[0] - left) / across - 0.5, (top - dots_deg[1]) / up - 0.5, Ink.STRONG)
        for region in nulls:
            self._put(marks, region.centre, NULL_MARK)
        return self._marked(shades, marks, with_worst=prediction is scene.shown)

    def _book_map(self, book: BookScene) -> Canvas:
        coverage, (across, up) = book.coverage, self._scene.window
        nearest = np.ix_(
            _nearest(coverage.elevations_deg, up, 2 * self._rows)[::-1],
            _nearest(coverage.azimuths_deg, across, self._columns),
        )
        marks, inside = Canvas(self._columns, self._rows), coverage.inside[nearest]
        wins = (coverage.winners[nearest] == book.marked) & inside
        marks.characters[wins[::2] | wins[1::2]] = ord(MEMBER_MARK)
        best_db = np.where(inside, coverage.best[nearest], self._levels_db[0])
        return self._marked(self._shades(best_db), marks, with_worst=True)

    def _put(self, marks: Canvas, angles_deg: Angles, mark: str) -> None:
        if all(low <= at <= high for at, (low, high) in zip(angles_deg, self._scene.window, strict=True)):
            marks.text(*self._cell(*angles_deg), mark, Ink.STRONG)

    def _marked(self, shades: Ints, marks: Canvas, with_worst: bool) -> Canvas:
        """Paint a map, and on it the marks and the cursor, in an ink that stands out."""
        if with_worst and (worst := self._scene.worst) is not None:
            column, row = self._cell(*worst[0])
            if worst[1] == MISSED_MARK or marks.characters[row, column] != ord(NULL_MARK):
                self._put(marks, *worst[:2])
        if self._scene.cursor is not None:
            self._put(marks, self._scene.cursor, "╋")
        canvas = self._painted(shades)
        for row, column in np.argwhere(marks.characters != SPACE).tolist():
            ink = marked_heat_ink(int(shades[2 * row, column])) if self._coloured else Ink.STRONG
            canvas.text(column, row, chr(marks.characters[row, column]), ink)
        return canvas

    def _shades(self, level_db: Floats) -> Ints:
        return np.interp(level_db, self._levels_db, (0, SHADES - 0.001)).astype(np.intp)

    def _painted(self, shades: Ints) -> Canvas:
        canvas = Canvas(shades.shape[1], len(shades) // 2)
        upper, lower = shades[::2], shades[1::2]
        if self._coloured:
            canvas.characters[upper != lower] = ord("▀")
            canvas.inks[:] = heat_ink(upper, lower)
        else:
            canvas.characters[:] = PLAIN_SHADES[np.maximum(upper, lower)]
        return canvas

    def _draw_scale(self, column: int) -> None:
        floor_db, top_db = self._levels_db
        if column + SCALE_CELLS - 1 > self.canvas.width:
            return
        self.canvas.paste(
            self._painted(self._shades(np.linspace(top_db, floor_db, 2 * self._rows)[:, None])), column, 0
        )
        for level_db in ticks(self._levels_db, (1, 2, *LEVEL_STEPS_DB), min(self._rows / 2, 6)):
            row = int((top_db - level_db) / (top_db - floor_db) * (self._rows - 0.001))
            self.canvas.text(column + 1, row, f"{level_db:4g}", Ink.MUTED)
        unit = self._scene.book.unit if self._scene.book else "dB"
        self.canvas.text(column + 5 - len(unit), self._rows, unit, Ink.MUTED)


def _nearest(angles_deg: Floats, span: Span, count: int) -> Ints:
    """Return the sample that is nearest to the middle of each of `count` equal bands of the span."""
    middles_deg = np.linspace(*span, 2 * count + 1)[1::2]
    return np.interp(middles_deg, angles_deg, np.arange(len(angles_deg))).round().astype(np.intp)


def _peaks(angles_deg: Floats, level_db: Floats, span: Span, count: int) -> Floats:
    """Resample the rows to `count` equal bands of the span, each with the highest level that falls in it."""
    edges_deg = np.linspace(*span, count + 1)
    places = np.interp((edges_deg[:-1] + edges_deg[1:]) / 2, angles_deg, np.arange(len(angles_deg)))
    below = np.minimum(places.astype(int), len(angles_deg) - 2)
    share = (places - below)[:, None]
    bands: Floats = level_db[below] * (1 - share) + level_db[below + 1] * share
    starts = np.searchsorted(angles_deg, edges_deg)
    filled = np.diff(starts) > 0
    if filled.any():
        highest = np.maximum.reduceat(level_db[: starts[-1]], starts[:-1][filled])
        bands[filled] = np.maximum(bands[filled], highest)
    return bands
