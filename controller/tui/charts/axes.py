"""The marks along the bottom of a chart."""

from controller.tui.charts.canvas import Canvas
from controller.tui.ink import Ink, degrees
from controller.views.scale import ANGLE_STEPS_DEG, ticks
from synth.types import Span

GAP_CELLS = 2.5


def label_angles(canvas: Canvas, span: Span, left: int, columns: int, row: int) -> None:
    low, high = span
    longest = max(len(degrees(angle_deg)) for angle_deg in ticks(span, ANGLE_STEPS_DEG, 10) or [0])
    for angle_deg in ticks(span, ANGLE_STEPS_DEG, max(columns / (longest + GAP_CELLS), 2)):
        column = min(int((angle_deg - low) / (high - low) * columns), columns - 1)
        canvas.centred(left + column, row, degrees(angle_deg), Ink.MUTED)
