"""A heat map in azimuth and elevation. An overlay is drawn beside it, as two maps can't share a place."""

import numpy as np

from controller.tui.charts.axes import label_angles
from controller.tui.charts.canvas import Canvas
from controller.tui.charts.scene import Angles, Scene
from controller.tui.ink import SHADES, Ink, degrees, heat_ink, marked_heat_ink
from controller.views.prediction import Prediction
from controller.views.scale import ANGLE_STEPS_DEG, LEVEL_STEPS_DB, ticks
from synth.analysis.pattern import SkyPattern
from synth.space.regions import Region, Window
from synth.types import Floats, Ints, Span

LABEL_CELLS = 6
SCALE_CELLS = 6
WIDEST = 3.6  # columns for each row; 2 is square
PLAIN_SHADES = np.array([ord(character) for character in "  ··░░▒▒▓█"])


class SkyChart:
    def __init__(self, scene: Scene, width: int, height: int, coloured: bool = True) -> None:
        self.canvas = Canvas(width, height)
        self._scene, self._coloured = scene, coloured
        maps = len(scene.predictions)
        room = max((width - LABEL_CELLS - SCALE_CELLS + 1) // maps - 1, 1)
        self._rows = height - 1
        self._columns = min(room, int(self._rows * (WIDEST if self._rows < 20 else 2.4)))
        used = maps * (self._columns + 1) - 1
        self._left = LABEL_CELLS + max(width - LABEL_CELLS - SCALE_CELLS - used, 0) // 2
        for index, prediction in enumerate(scene.predictions):
            left = self._left + index * (self._columns + 1)
            self.canvas.paste(self._map(prediction), left, 0)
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
        pattern, (across, up) = prediction.pattern, self._scene.window
        assert isinstance(pattern, SkyPattern)
        level_db = _peaks(pattern.elevations_deg, pattern.level_db, up, 2 * self._rows)
        level_db = _peaks(pattern.azimuths_deg, level_db.T, across, self._columns).T[::-1]
        shades = self._shades(level_db)
        canvas = self._painted(shades)
        marks = self._corners(prediction.report.main_lobe) if prediction.beam.main_lobe else []
        marks += [
            (self._cell(*null.region.centre), "×")
            for null in prediction.beam.nulls
            if self._sees(null.region)
        ]
        if self._scene.cursor is not None:
            marks.append((self._cell(*self._scene.cursor), "╋"))
        for (column, row), mark in marks:
            ink = marked_heat_ink(int(shades[2 * row, column])) if self._coloured else Ink.STRONG
            canvas.text(column, row, mark, ink)
        return canvas

    def _sees(self, region: Region) -> bool:
        return all(
            low <= at <= high for at, (low, high) in zip(region.centre, self._scene.window, strict=True)
        )

    def _corners(self, region: Window) -> list[tuple[tuple[int, int], str]]:
        (left, right), (bottom, top) = region.span, region.elevation or (0, 0)
        corners = {"┌": (left, top), "┐": (right, top), "└": (left, bottom), "┘": (right, bottom)}
        seen = {mark: at for mark, at in corners.items() if self._sees(Window((at[0],) * 2, (at[1],) * 2))}
        return [(self._cell(*at), mark) for mark, at in seen.items()]

    def _shades(self, level_db: Floats) -> Ints:
        return np.interp(level_db, (self._scene.floor_db, 0), (0, SHADES - 0.001)).astype(np.intp)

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
        floor_db = self._scene.floor_db
        if column + SCALE_CELLS - 1 > self.canvas.width:
            return
        self.canvas.paste(
            self._painted(self._shades(np.linspace(0, floor_db, 2 * self._rows)[:, None])), column, 0
        )
        for level_db in ticks((floor_db, 0), LEVEL_STEPS_DB, min(self._rows / 2, 6)):
            row = int(level_db / floor_db * (self._rows - 0.001))
            self.canvas.text(column + 1, row, f"{level_db:4g}", Ink.MUTED)
        self.canvas.text(column + 3, self._rows, "dB", Ink.MUTED)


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
