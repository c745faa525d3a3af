"""Calibration over a cable: each element's codes and steps in turn, read directly."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from controller.calibration.findings import Findings, expected_states, for_whole_array
from controller.calibration.journal import Journal
from controller.calibration.oddities import element_warnings, looks_dead
from controller.calibration.plan import Grid
from controller.calibration.stepper import Stepper
from controller.measurement.instruments import Ask
from controller.measurement.readings import NoSignal, Readings
from synth.design import Design, Uncertainty
from synth.types import Complexes, Floats, Ints, Progress

ProgressBar = Callable[[], AbstractContextManager[Progress]]

_RETURNS = 4  # readings of the first setting, spread over the sweep, which show noise and drift


def sweep_settings(grid: Grid) -> tuple[Ints, Ints]:
    """Return the places of codes and of steps: the first setting, every other code, every other step."""
    codes, steps = len(grid.codes), len(grid.nominal_db)
    places = np.zeros((2, codes + steps - 2), int)
    places[0, : codes - 1], places[1, codes - 1 :] = np.arange(1, codes), np.arange(1, steps)
    places = np.insert(places, np.linspace(0, places.shape[1], _RETURNS).astype(int), 0, axis=1)
    return places[:1], places[1:]


def sweep_elements(
    design: Design, steppers: list[Stepper], ratios: list[float], journal: Journal, ask: Ask, bar: ProgressBar
) -> None:
    """Sweep each element that is still to do, at each tone. An element has a stepper of its own."""
    stuck, count = dict(design.shifter.stuck), design.layout.elements
    for done, stepper in enumerate(steppers):
        (element,) = stepper.elements
        if all(journal.of(tone * count + element) for tone in range(len(ratios))):
            continue
        ask(f"Connect the analyzer to element {element + 1}, then press Enter: ")
        typical = float(np.median([_signal(batch.readings) for batch in journal.batches] or [0]))
        while True:
            with bar() as progress:  # a bar of its own, so that none is drawn over a prompt
                found = list(_sweeps(stepper, ratios, progress, done, len(steppers)))
            if element in stuck or not looks_dead(_signal(found[0]), typical, _noise(found[0])):
                break
            answer = ask(
                f"Element {element + 1} looks dead or stuck. Check the cable. Measure it again? [Y/n] "
            )
            if answer.strip().lower().startswith("n"):
                break
        for tone, sweep in enumerate(found):
            journal.add(sweep, tone * count + element)


def _sweeps(
    stepper: Stepper, ratios: list[float], progress: Progress, done: int, total: int
) -> Iterator[Readings]:
    codes, steps = sweep_settings(stepper.grid)
    for tone, ratio in enumerate(ratios):
        stepper.rig.tune(ratio)
        taken = []
        for index in range(codes.shape[1]):
            share = (tone + index / codes.shape[1]) / len(ratios)
            progress(f"Measuring element {stepper.elements[0] + 1}", (done + share) / total)
            stepper.hold(codes[:, index], steps[:, index])
            taken.append(stepper.rig.read())
        yield Readings.of(codes, steps, taken)


def cable_findings(
    design: Design, grid: Grid, elements: list[int], journal: Journal, tone: int, paths: Floats
) -> Findings:
    sweeps = [journal.of(tone * design.layout.elements + element)[-1].readings for element in elements]
    noise = float(np.sqrt(np.mean([_noise(sweep) ** 2 for sweep in sweeps])))
    declared, of = dict(design.shifter.stuck), dict(zip(elements, sweeps, strict=True))
    signals = {n: _signal(of[n]) for n in elements if n not in declared}
    typical = float(np.median([signal / abs(paths[n]) for n, signal in signals.items()] or [0]))
    unmoved = [n for n, signal in signals.items() if looks_dead(signal, typical * abs(paths[n]), noise)]
    if len(unmoved) == len(signals):
        raise NoSignal
    levels = {n: abs(_mean(of[n], 0, 0)) for n in elements}
    usual = float(np.median([level / abs(paths[n]) for n, level in levels.items()]))
    dead = [n for n in unmoved if looks_dead(levels[n], usual * abs(paths[n]), noise)]
    stuck = [n for n in unmoved if n not in dead]
    states, dimmed = (
        np.array([[_mean(sweep, *pair) for pair in pairs] for sweep in sweeps])
        for pairs in ([(c, 0) for c in range(len(grid.codes))], [(0, k) for k in range(len(grid.nominal_db))])
    )
    state_errors, step_errors = noise / np.abs(states), noise / np.abs(dimmed)
    state_errors[:, 0] /= np.sqrt(_RETURNS)
    step_errors[:, 0] = 0
    known = Uncertainty(np.zeros(len(elements)), state_errors, step_errors)
    found = for_whole_array(
        design, grid, elements, states / paths[elements, None], dimmed / dimmed[:, :1], known
    )
    measured = {n: found.states[n] for n in elements}
    return replace(
        found, warnings=element_warnings(design, measured, expected_states(design), dead, stuck, "cable")
    )


def _at(sweep: Readings, code: int, step: int) -> Complexes:
    return np.asarray(sweep.values[(sweep.codes[0] == code) & (sweep.steps[0] == step)])


def _mean(sweep: Readings, code: int, step: int) -> complex:
    return complex(_at(sweep, code, step).mean()) or 1e-12


def _signal(sweep: Readings) -> float:
    """How far the readings move as the codes change, RMS."""
    return float(sweep.values[sweep.steps[0] == 0].std())


def _noise(sweep: Readings) -> float:
    return float(_at(sweep, 0, 0).std(ddof=1))
