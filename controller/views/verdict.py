"""What the report, the plots and the exports all say of a table's limits."""

from controller.project import Project
from synth.analysis.report import Figure, Figures


def has_limits(project: Project) -> bool:
    """Whether the design sets any. The bound on what may top a beam holds unasked, and does not count."""
    design = project.design
    is_limited = any(not beam.is_bare for beam in (*design.beams, *design.books))
    return is_limited or any(figure.limit is not None for figure in project.report.array)


def verdict_text(project: Project) -> str:
    if missed := len(project.report.misses()):
        return f"{missed} limit{'s are' if missed > 1 else ' is'} missed"
    return "all limits are met" if has_limits(project) else "no limit is set"


def with_unit(figure: Figure, number: float | None) -> str:
    """Write a figure's value, limit or target."""
    unit = "" if number is None else figure.unit
    return f"{figure.text(number)}{' ' * unit[:1].isalpha()}{unit}"


def tightest(report: Figures) -> Figure | None:
    """Return the level that is furthest past its limit, or nearest to it, of those with a direction."""
    excesses = [
        ((f.limit - f.value if f.higher_is_better else f.value - f.limit), index)
        for index, f in enumerate(report.figures)
        if f.at_deg
        and f.limit is not None
        and f.value is not None
        and (f.name != "overshoot_db" or not f.met)
    ]
    return report.figures[max(excesses)[1]] if excesses else None
