"""What would meet a missed limit. A remedy is stated once a brief search has met the limit with it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from synth.analysis.report import Figure, Report
from synth.analysis.verdict import evaluate
from synth.design import Beam, Design
from synth.masks.aperture import Aperture
from synth.search.budget import Budget
from synth.search.multistart import Runner
from synth.search.stages import StageSchedule
from synth.search.synthesize import joined_table, problems
from synth.types import Progress

_Miss = tuple[str, str]  # a beam and a figure
# Beyond these sizes one attempt takes seconds, and a few of them more than the advice is worth.
_MOST_CODES = (1024, 200)  # in a cut, and over the sky
_GUESSES = {
    "main_lobe": "A wider main_lobe",
    "bits": "One more bit",
    "amplitudes": "More freedom in the amplitudes",
}
_MOST_NEIGHBOURS = 3
_EFFORT = 0.3
_HIDDEN_DB = 3.0
# A Chebyshev pattern's sidelobes fall by 27 dB for each lobe more of half-width. Real shifters gain less.
_LOBES_PER_DB = (1 / 22, 1 / 8, 1 / 3)


@dataclass(frozen=True)
class _Remedy:
    kind: str  # of remedies of one kind, only the first that works is named
    design: Design
    sentences: dict[str, str]  # by the beams that it may help


def with_remedies(design: Design, report: Report, progress: Progress | None = None) -> Report:
    missed = {(beam, figure.name): figure for beam, figure in report.misses() if beam in report.beams}
    if not missed:
        return report
    found: dict[_Miss, dict[str, str]] = {miss: {} for miss in missed}
    hiding = {(name, "sidelobe_db") for name, own in report.beams.items() if own.hidden_excess_db}
    design = replace(design, errors=None, search=replace(design.search, optimizer="auto"))
    codes = design.layout.elements * len(design.beams)
    is_tried = (
        not report.books and not design.search.kept and codes <= _MOST_CODES[len(design.domain.axes) - 1]
    )
    for remedy in _remedies(design, missed):
        wanted = [miss for miss in missed if miss[0] in remedy.sentences and remedy.kind not in found[miss]]
        if wanted and is_tried:
            still = _misses(remedy.design, progress) - (hiding - missed.keys())
            for miss in (miss for miss in wanted if miss not in still and still <= missed.keys()):
                found[miss][remedy.kind] = remedy.sentences[miss[0]]
        elif wanted and not design.search.kept and remedy.kind in _GUESSES:
            for miss in wanted:
                found[miss][remedy.kind] = f"{_GUESSES[remedy.kind]} may help, though that was not tried."
    beams = {}
    for name, own in report.beams.items():
        figures = (
            replace(f, advice=(*f.advice, *found.get((name, f.name), {}).values())) for f in own.figures
        )
        beams[name] = replace(own, figures=tuple(figures))
    return replace(report, beams=beams)


def _misses(design: Design, progress: Progress | None) -> set[_Miss]:
    parts = problems(design)
    budget = replace(Budget.of(parts[0].settings, design.domain), met=0.0).scaled(
        _EFFORT * min(design.search.effort, 1.0) / len(parts)
    )
    searches = [
        StageSchedule(part, budget, [abs(design.search.seed), index], 1).briefly()
        for index, part in enumerate(parts)
    ]
    told = (
        None if progress is None else lambda activity, share: progress("Looking for what would help", share)
    )
    table = joined_table(parts, Runner(told).results(searches))
    report = evaluate(design, table, with_proofs=False)
    # A limit that is met only by hiding a lobe in the main lobe is no better off.
    hiding = {
        (name, "sidelobe_db") for name, own in report.beams.items() if own.hidden_excess_db > _HIDDEN_DB
    }
    return hiding | {(beam or "", figure.name) for beam, figure in report.misses()}


def _remedies(design: Design, missed: dict[_Miss, Figure]) -> Iterator[_Remedy]:
    names = list(dict.fromkeys(beam for beam, _ in missed))
    for lobes_per_db in _LOBES_PER_DB:
        yield _wider(design, missed, lobes_per_db)
    # No hardware meets a limit that no weights do.
    hopeful = [beam for (beam, _), figure in missed.items() if not figure.is_beyond_any_weights]
    rule, amplitudes = design.shifter, design.amplitudes
    if rule.measured is None and not rule.stuck and rule.bits < 10:
        finer = replace(design, shifter=replace(rule, bits=rule.bits + 1))
        yield _Remedy("bits", finer, dict.fromkeys(hopeful, f"{rule.bits + 1}-bit shifters would meet it."))
    if amplitudes.values is not None:
        free = replace(design, amplitudes=replace(amplitudes, values=None))
        yield _Remedy(
            "amplitudes", free, dict.fromkeys(hopeful, "Amplitudes chosen by synthesis would meet it.")
        )
    elif amplitudes.dynamic_range is not None:
        wider = replace(design, amplitudes=replace(amplitudes, dynamic_range=2 * amplitudes.dynamic_range))
        sentence = f"dynamic_range = {2 * amplitudes.dynamic_range:.3g} would meet it."
        yield _Remedy("amplitudes", wider, dict.fromkeys(hopeful, sentence))
    if amplitudes.values is None and len(design.beams) > 1:
        for beam in [beam for beam in design.beams if beam.name in hopeful][:_MOST_NEIGHBOURS]:
            sentence = "It is met on amplitudes of its own, so looser limits on the other beams would help."
            yield _Remedy("neighbours", replace(design, beams=(beam,)), {beam.name: sentence})
    for beam in (beam for beam in design.beams if beam.name in names[:1]):
        met = [name for name in beam.limits if (beam.name, name) not in missed]
        for name in met[:_MOST_NEIGHBOURS]:
            looser = replace(beam, limits={key: limit for key, limit in beam.limits.items() if key != name})
            yield _Remedy(
                "own", _with_beams(design, [looser]), {beam.name: f"It is met without this beam's {name}."}
            )


def _with_beams(design: Design, beams: list[Beam]) -> Design:
    by_name = {beam.name: beam for beam in beams}
    return replace(design, beams=tuple(by_name.get(beam.name, beam) for beam in design.beams))


def _wider(design: Design, missed: dict[_Miss, Figure], lobes_per_db: float) -> _Remedy:
    aperture, beams, sentences = Aperture(design), [], {}
    for beam in design.beams:
        own = [f for (owner, _), f in missed.items() if owner == beam.name and f.unit == "dB"]
        excesses_db = [f.value - f.limit for f in own if f.value is not None and f.limit is not None]
        if beam.main_lobe is None or "sidelobe_db" not in beam.limits or not excesses_db:
            continue
        lobes = min((max(excesses_db) + 0.2) * lobes_per_db, 2.0)
        spans = beam.main_lobe.bounds.spans
        wider = aperture.widened(beam, spans[0], False, lobes)
        more_deg = math.ceil(10 * max(spans[0][0] - wider[0], wider[1] - spans[0][1])) / 10
        beams.append(replace(beam, main_lobe=beam.main_lobe.widened(more_deg)))
        sentences[beam.name] = f"A main_lobe {more_deg:g}° wider on each side would meet it."
    return _Remedy("main_lobe", _with_beams(design, beams), sentences)
