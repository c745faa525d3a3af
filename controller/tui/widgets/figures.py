"""Each figure of the beam on screen, beside its limit."""

from dataclasses import replace

from controller.tui.ink import Ink, Line, fit
from controller.tui.widgets.panel import Panel
from controller.views.prediction import Prediction
from synth.analysis.report import Figure

LABELS = {
    "pointing_error": "pointing",
    "dynamic_range": "amp. range",
    "circumference": "circumf.",
    "swr": "SWR",
    "phase_error": "phase",
    "eirp_loss_db": "EIRP loss",
    "monopulse_slope": "slope",
    "count": "book size",
    "book_edge_loss_db": "book edge",
    "book_edge_gain_dbi": "book edge",
    "book_coverage_loss_db": "book worst",
    "book_coverage_p5_loss_db": "book 5%",
    "book_coverage_median_loss_db": "book median",
}
WIDE = 36
LARGE = 1000


def figures_of(prediction: Prediction) -> tuple[Figure, ...]:
    """Return the beam's figures, those of its codebook, and those of the array."""
    report, book = prediction.project.report, prediction.beam.book
    shared = () if book is None else report.books[book].figures
    return (
        *prediction.report.figures,
        *(f if f.name == "count" else replace(f, name=f"book_{f.name}") for f in shared),
        *report.array,
    )


def _bound(figure: Figure) -> str:
    if figure.limit is not None:
        return f"{'≥' if figure.higher_is_better else '≤'}{float(figure.text(figure.limit)):g}"
    return (
        ""
        if figure.soft_target is None
        else f"({round(figure.soft_target, 1 if abs(figure.soft_target) >= 1 else 2):g})"
    )


def _row(figure: Figure, width: int) -> Line:
    label = LABELS.get(figure.name) or figure.name.removesuffix("_dbi").removesuffix("_db").replace("_", " ")
    value = "—" if figure.value is None else figure.text(figure.value)
    if figure.value is not None and figure.value >= LARGE:
        value = f"{figure.value:.4g}"
    limit = f"{_bound(figure):>{8 if width >= WIDE else 6}}"
    verdict = "  " if figure.limit is None else " ✓" if figure.met else " ✗"
    numbers = f" {value} {figure.unit:<3}" if figure.unit != "°" else f" {value}°   "
    return [
        (" " + fit(label, max(width - 3 - len(numbers + limit), 1)), Ink.PLAIN if figure.met else Ink.BAD),
        (numbers, Ink.STRONG if figure.met else Ink.BAD),
        (limit, Ink.MUTED),
        (verdict, Ink.GOOD if figure.met else Ink.BAD),
    ]


def has_likely_row(figure: Figure) -> bool:
    """The details page has the ranges of the others."""
    return figure.likely is not None and figure.limit is not None and figure.name != "overshoot_db"


def _likely_row(figure: Figure, width: int) -> Line:
    ends = " to ".join(map(figure.text, figure.likely or ()))
    return [(fit(f"   likely {ends} {figure.unit}", width), Ink.MUTED)]


class Figures(Panel[Prediction | None]):
    BORDER_TITLE = "Figures"

    def captions(self, shown: Prediction | None, width: int) -> tuple[Line, Line]:
        missed = 0 if shown is None else sum(not figure.met for figure in figures_of(shown))
        verdict: Line = [(f"{missed} missed", Ink.BAD)] if missed else []
        hidden = 0 if shown is None else len(figures_of(shown)) - self.size.height
        if hidden > 0:
            verdict.append((f"{' · ' * bool(missed)}e: {hidden} more", Ink.MUTED))
        is_worst = shown is not None and shown.project.design.band is not None and shown.ratio is None
        return [("Worst in band" if is_worst else "Figures", Ink.STRONG)], verdict

    def draw(self, shown: Prediction | None, width: int, height: int) -> list[Line]:
        """Where there is not room for all, missed limits stay first, and then those that are met."""
        figures = () if shown is None else figures_of(shown)
        kept = sorted(figures, key=lambda figure: (figure.met, figure.limit is None))[:height]
        ranged = [figure for figure in kept if has_likely_row(figure)][: height - len(kept)]
        return [
            draw(figure, width)
            for figure in figures
            for draw, chosen in ((_row, kept), (_likely_row, ranged))
            if figure in chosen
        ]
