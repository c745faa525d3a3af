"""The amplitude and the phase of each element in the beam on screen."""

from controller.tui.charts.weights import LABEL_CELLS, Weights, draw_weights
from controller.tui.ink import Ink, Line
from controller.tui.widgets.panel import Panel
from controller.views.prediction import Prediction

Shown = tuple[Prediction, Ink] | None


class Elements(Panel[Shown]):
    BORDER_TITLE = "Elements"

    def captions(self, shown: Shown, width: int) -> tuple[Line, Line]:
        return [("Elements", Ink.STRONG)], [("phase 0 to 360° · e: table", Ink.MUTED)]

    def draw(self, shown: Shown, width: int, height: int) -> list[Line]:
        if shown is None or width < 2 * LABEL_CELLS or height < 2:
            return []
        return draw_weights(Weights.of(shown[0]), shown[1], width, height).lines()
