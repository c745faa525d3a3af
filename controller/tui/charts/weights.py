"""The amplitude and the phase of each element, along the array."""

from dataclasses import dataclass

import numpy as np

from controller.tui.charts.canvas import Canvas
from controller.tui.ink import Ink
from controller.views.prediction import Prediction
from controller.views.scale import ticks
from synth.model.shifter import chosen_states
from synth.types import Floats

BLOCKS = np.array([ord(character) for character in " ▁▂▃▄▅▆▇█"])
LABEL_CELLS = 6
CELLS_FOR_A_NUMBER = 6
WIDEST_PITCH = 9
ELEMENT_STEPS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096, 16384)


@dataclass(frozen=True)
class Weights:
    amplitudes: Floats
    phases_deg: Floats  # from 0 up to 360
    codes: tuple[int, ...]

    @classmethod
    def of(cls, prediction: Prediction) -> "Weights":
        states = chosen_states(prediction.project.design.shifter, np.array(prediction.codes))
        amplitudes = prediction.project.table.amplitudes * (states != 0)
        return cls(amplitudes, np.angle(states, deg=True).round(6) % 360, prediction.codes)

    def gain_text(self, element: int, digits: int) -> str:
        amplitude = self.amplitudes[element]
        return f"{round(20 * np.log10(amplitude), digits) + 0.0:.{digits}f}" if amplitude > 0 else "off"


def draw_weights(weights: Weights, ink: Ink, width: int, height: int) -> Canvas:
    """Draw bars, and the numbers too where each element has room for them."""
    canvas, count = Canvas(width, height), len(weights.codes)
    room = width - LABEL_CELLS
    pitch = min(room // count, WIDEST_PITCH) if room >= 2 * count else room / count
    numbered = pitch >= CELLS_FOR_A_NUMBER and height >= 4
    texts = (
        {
            "dB": [weights.gain_text(element, 1) for element in range(count)],
            "deg": [f"{phase_deg:.0f}" for phase_deg in weights.phases_deg],
            "code": [str(code) for code in weights.codes],
        }
        if numbered
        else {}
    )
    rows = height - len(texts) - (height > 2)
    middles = LABEL_CELLS + (np.arange(count) + 0.5) * pitch - 0.51 - (pitch >= 2) / 2

    def write(row: int, label: str) -> None:
        canvas.text(0, row, label, Ink.MUTED)
        for middle, text in zip(middles, texts[label], strict=True):
            canvas.centred(middle + 0.1, row, text, Ink.PLAIN)

    row = 0
    for label, shares, bar_ink, bar_rows, numbers in (
        ("amp", weights.amplitudes, Ink.AMPLITUDE, rows // 2, ["dB"]),
        ("phase", weights.phases_deg / 360, ink, rows - rows // 2, ["deg", "code"]),
    ):
        if bar_rows:
            canvas.paste(_bars(shares, pitch, bar_ink, room, bar_rows, label == "amp"), LABEL_CELLS, row)
            canvas.text(0, row + bar_rows - 1, label, Ink.MUTED)
            row += bar_rows
        for name in numbers if numbered else ():
            write(row, name)
            row += 1
    if height > 2:
        every = ticks((0, count), ELEMENT_STEPS, count * pitch / (len(str(count)) + 3))
        for number in sorted({1, *map(int, every[1:])}):
            canvas.centred(middles[number - 1] + 0.1, row, str(number), Ink.MUTED)
    return canvas


def _bars(shares: Floats, pitch: float, ink: Ink, width: int, height: int, filled: bool) -> Canvas:
    canvas = Canvas(width, height)
    if pitch < 1:  # more elements than cells: a dot, or a hairline, for each
        strokes = np.arange(max(len(shares), 2 * width))
        x, bottom = strokes * 2 * width // len(strokes), 4.0 * height - 1
        top = bottom * (1 - shares[strokes * len(shares) // len(strokes)])
        canvas.columns(x, top, np.full(len(x), bottom) if filled else top, ink)
        return canvas
    eighths = np.round(1 + shares * (8 * height - 1)).astype(int) * ((shares > 0) | (not filled))
    bars = BLOCKS[np.clip(eighths - 8 * np.arange(height)[::-1, None], 0, 8)]
    columns = np.arange(round(len(shares) * pitch))
    if pitch >= 2:  # room for a gap after each bar
        columns = columns[columns % pitch < pitch - 1]
    canvas.characters[:, columns] = bars[:, ((columns + 0.5) / pitch).astype(int)]
    canvas.inks[:] = ink
    return canvas
