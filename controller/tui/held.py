"""A live beam that the device holds: a pencil, a shape, or a beam with nulls."""

from dataclasses import dataclass, replace

from controller.bench.beams import Beams
from controller.bench.interface import BenchState
from controller.tui.background.predictor import Subject
from controller.tui.ink import direction
from synth.design import Beam


@dataclass(frozen=True)
class Held:
    subject: Subject  # its beam has the nulls that apply, and is named for the screen
    beam: Beam  # without those nulls
    original: Subject | None = None  # that beam on its own codes, if they are known


def held_in(state: BenchState, beams: Beams) -> Held | None:
    project, asked = beams.project, beams.asked_in(state)
    if asked is None or state.codes is None or (asked.beam is not None and state.live is None):
        return None
    beam = beams.beam_of(asked)
    if asked.shape is not None:
        beam = replace(beam, name=f"live {beam.shape}")
    elif asked.steered is not None:
        focus = "" if asked.distance is None else f", {asked.distance:.3g} λ"
        beam = replace(beam, name=f"pencil at {direction(asked.steered, project.design.domain)}{focus}")
    figures = state.live["null_figures"] if state.live else []
    applied = (null for null, name in zip(beams.nulls(state.nulls).each, figures, strict=False) if name)
    nulls = tuple(null for null in dict.fromkeys(applied) if null not in beam.nulls)
    if not nulls:
        return None if asked.beam is not None else Held(Subject(project, beam, state.codes), beam)
    original = Subject(project, beam, None if asked.beam is not None else asked.codes)
    name = f"{beam.name} + {'null' if len(nulls) == 1 else f'{len(nulls)} nulls'}"
    adapted = Subject(project, replace(beam, name=name, nulls=(*beam.nulls, *nulls)), state.codes)
    return Held(adapted, beam, original if asked.codes else None)
