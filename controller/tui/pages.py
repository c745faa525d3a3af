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
from controller.tui.widgets.pattern import name_of
from controller.views.prediction import Prediction

SIGNS = "● the device holds it   ✓ ✗ met, missed   ≤ your limit   ( ) a default"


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
        parts.append("\n")
    return Content.assemble(*parts).rstrip()


class DetailsPage(Page):
    def __init__(self, prediction: Prediction) -> None:
        super().__init__()
        self._prediction = prediction

    def compose(self) -> ComposeResult:
        with self.frame(shorten(name_of(self._prediction), 48)):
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
        rows = [f"{'figure':<18}{'value':>10}{'limit':>10}{'default':>10}"]
        for figure in figures_of(self._prediction):
            limit, default = (
                "" if bound is None else figure.text(bound) for bound in (figure.limit, figure.soft_target)
            )
            verdict = "" if figure.limit is None else "✓ met" if figure.met else "✗ missed"
            rows.append(
                f"{figure.name:<18}{figure.text(figure.value):>10}{limit:>10}{default:>10}  {verdict}"
            )
            rows += [f"  likely {' to '.join(map(figure.text, figure.likely))}"] if figure.likely else []
            rows += [f"  {sentence}" for sentence in figure.advice]
        return [*rows, *self._prediction.report.notes]
