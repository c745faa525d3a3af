"""The pages that open over the main screen: the keys, and a beam's numbers in full."""

from collections.abc import Iterable
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Static

from controller.tui.charts.weights import Weights
from controller.tui.ink import shorten
from controller.tui.keys import GROUPS
from controller.tui.widgets.figures import figures_of
from controller.views.prediction import Prediction
from controller.views.verdict import with_unit

SIGNS = "● held  ◐ held with nulls  ✓ ✗ met, missed  ≤ your limit  ( ) a soft target"


class Page(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,enter,e,question_mark,f1", "dismiss"),
        Binding("q", "app.quit"),
    ]

    def frame(self, title: str) -> VerticalScroll:
        frame = VerticalScroll()
        frame.border_title, frame.border_subtitle = Text(title), "Esc closes"
        return frame


class HelpPage(Page):
    def compose(self) -> ComposeResult:
        names = list(GROUPS)
        with self.frame("Keys"):
            yield Horizontal(Static(_key_groups(names[:3])), Static(_key_groups(names[3:])))
            yield Static(SIGNS, classes="note", markup=False)


def _key_groups(names: Iterable[str]) -> Content:
    parts: list[str | tuple[str, str]] = []
    for name in names:
        parts.append((f"{name}\n", "bold"))
        for key in GROUPS[name]:
            parts += [(f"{key.label:<9}", "bold $text-primary"), f"{key.help}\n"]
    return Content.assemble(*parts).rstrip()


class DetailsPage(Page):
    def __init__(self, prediction: Prediction) -> None:
        super().__init__()
        self._prediction = prediction

    def compose(self) -> ComposeResult:
        with self.frame(shorten(self._prediction.beam.name, 48)):
            for heading, *rows in (self._element_rows(), self._figure_rows()):
                yield Static(heading, classes="heading", markup=False)
                yield Static("\n".join(rows), classes="rows", markup=False)

    def _element_rows(self) -> list[str]:
        weights, table = Weights.of(self._prediction), self._prediction.project.table
        rows = [("element", "x, λ", "y, λ", "z, λ", "amplitude", "dB", "code", "phase, °")]
        for element, code in enumerate(weights.codes):
            x, y, z = (f"{value:.3f}" for value in table.positions[element].round(3) + 0.0)
            amplitude, phase = f"{weights.amplitudes[element]:.4f}", f"{weights.phases_deg[element]:.1f}"
            rows.append(
                (str(element + 1), x, y, z, amplitude, weights.gain_text(element, 2), str(code), phase)
            )
        widths = (7, 9, 9, 9, 11, 8, 7, 10)
        return ["".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]

    def _figure_rows(self) -> list[str]:
        rows = [f"{'figure':<29}{'value':>12}{'limit':>12}{'soft target':>12}"]
        for figure in figures_of(self._prediction):
            bounds = (
                "" if own is None else with_unit(figure, own) for own in (figure.limit, figure.soft_target)
            )
            cells = "".join(f"{cell:>12}" for cell in (with_unit(figure, figure.value), *bounds))
            verdict = "" if figure.limit is None else "✓ met" if figure.met else "✗ missed"
            rows.append(f"{figure.name:<29}{cells}  {verdict}")
            if figure.likely:
                rows.append(
                    f"  likely {figure.text(figure.likely[0])} to {with_unit(figure, figure.likely[1])}"
                )
            rows += [f"  {sentence}" for sentence in figure.advice]
        return [*rows, *self._prediction.report.notes]
