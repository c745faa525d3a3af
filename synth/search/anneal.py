"""Annealing on the real states. A move changes one or two columns, so it costs one pass over the rows."""

import math
from typing import NamedTuple

import numpy as np

from synth.search import cost
from synth.search.choices import Choices
from synth.search.cost import Masks, Scratch, beam_cost, radiate, to_misses
from synth.search.jit import inlined, inner, kernel
from synth.types import Floats, Ints

_REFRESH_MOVES = 1 << 14  # between recomputing the fields, whose updates gather rounding errors
_PAIR_SHARE = 0.3
_ALL_BEAMS = -1
_FIRST_TEMPERATURE, _HIGHEST_TEMPERATURE = 0.002, 1.0
_STEERING = 0.05
_COST, _WORST, _GUIDES, _IN_PHASE = range(4)


class Walk(NamedTuple):
    """A table being changed, and the best one seen. Index 0 is the current state; 1 the best, or a trial."""

    picks: Ints  # (2, beams, elements): indices into each element's states
    amplitudes: Floats  # (2, elements)
    fields: Floats  # (2, beams, 2, rows)
    live: Ints  # (beams,): which of the two fields is the current one
    scores: Floats  # (2, beams, 4)
    weights: Floats  # (2, elements): scratch
    random: Ints  # (1,): the generator's state


def start_walk(masks: Masks, picks: Ints, amplitudes: Floats, seed: int) -> Walk:
    beams, elements, rows = masks.real.shape
    return Walk(
        np.array([picks, picks]),
        np.array([amplitudes, amplitudes]),
        np.zeros((2, beams, 2, rows), np.float32),
        np.zeros(beams, np.int64),
        np.zeros((2, beams, 4)),
        np.zeros((2, elements), np.float32),
        np.array([seed | 1], np.uint64),
    )


@inlined
def _uniform(state: Ints) -> float:
    """A 64-bit multiplicative generator; its top bits are good enough to choose moves."""
    state[0] *= np.uint64(0xD1342543DE82EF95)
    return (np.int64(state[0] >> np.uint64(24)) + 0.5) / (1 << 40)


@inlined
def _distance(draw: float) -> int:
    """From a draw between -1 and 1: mostly 1, and more with a chance that falls as the distance grows."""
    return int(0.85 + 0.2 / abs(draw))


@inlined
def _neighbour(pick: int, count: int, state: Ints) -> int:
    draw = 2 * _uniform(state) - 1
    distance = min(_distance(draw), max(count // 2, 1))
    result = pick + (distance if draw > 0 else -distance)
    return result - count if result >= count else result + count if result < 0 else result


class _Move(NamedTuple):
    """New states for one or two elements of one beam; or, with no beam, their new amplitude in all beams."""

    beam: int
    first: int
    second: int
    first_pick: int
    second_pick: int
    amplitude: float


@inlined
def _score(masks: Masks, beam: int, in_phase: float, squarings: int, scratch: Scratch, score: Floats) -> None:
    score[_COST], score[_WORST], score[_GUIDES] = beam_cost(masks, beam, in_phase, squarings, scratch)
    score[_IN_PHASE] = in_phase


@inner
def _score_all(masks: Masks, choices: Choices, walk: Walk, squarings: int, scratch: Scratch) -> float:
    """Compute every beam's field and score afresh from the current state, and return the misses."""
    total = 0.0
    for beam in range(masks.real.shape[0]):
        in_phase = 0.0
        for element in range(masks.real.shape[1]):
            state = choices.states[choices.kind[element], walk.picks[0, beam, element]]
            amplitude = walk.amplitudes[0, element]
            walk.weights[0, element], walk.weights[1, element] = amplitude * state[0], amplitude * state[1]
            in_phase += amplitude * masks.reach[beam, element]
        radiate(masks, beam, walk.weights, walk.fields[walk.live[beam], beam], scratch.rows[cost.POWER])
        _score(masks, beam, in_phase, squarings, scratch, walk.scores[0, beam])
        total += walk.scores[0, beam, _COST]
    return to_misses(total, squarings)


@inlined
def _propose(choices: Choices, walk: Walk, amplitude_share: float) -> _Move:
    picks, random = walk.picks[0], walk.random
    beams, elements = picks.shape
    first, beam, draw = int(_uniform(random) * elements), int(_uniform(random) * beams), _uniform(random)
    amplitude = walk.amplitudes[0, first]
    if draw < amplitude_share:
        size = 2 * _uniform(random) - 1
        if choices.step_ratio > 1:
            amplitude *= choices.step_ratio ** math.copysign(min(_distance(size), 8), size)
        else:
            amplitude += 0.15 * size * abs(size)
        amplitude = min(max(amplitude, choices.least_amplitude), 1.0)
        return _Move(_ALL_BEAMS, first, choices.partner[first], 0, 0, amplitude)
    second = _neighbour(first, elements, random) if draw > 1 - _PAIR_SHARE else first
    first_pick = _neighbour(picks[beam, first], choices.state_counts[choices.kind[first]], random)
    second_pick = _neighbour(picks[beam, second], choices.state_counts[choices.kind[second]], random)
    return _Move(beam, first, second, first_pick, second_pick, amplitude)


@inlined
def _try_beam(masks: Masks, choices: Choices, walk: Walk, move: _Move, beam: int, power: Floats) -> float:
    """Fill the beam's spare field, and `power`, as the move would leave them. Return the new in-phase sum."""
    in_phase, change = walk.scores[0, beam, _IN_PHASE], move.amplitude - walk.amplitudes[0, move.first]
    for slot in range(2):
        element, pick = (move.second, move.second_pick) if slot else (move.first, move.first_pick)
        states, old = choices.states[choices.kind[element]], walk.picks[0, beam, element]
        pick, amplitude = old if move.beam == _ALL_BEAMS else pick, walk.amplitudes[0, element]
        used = 0.0 if slot and move.second == move.first else 1.0
        for part in range(2):
            now = (amplitude + change) * states[pick, part]
            walk.weights[part, slot] = used * (now - amplitude * states[old, part])
        in_phase += used * change * masks.reach[beam, element]

    a, b, c, d = walk.weights[0, 0], walk.weights[1, 0], walk.weights[0, 1], walk.weights[1, 1]
    p, q = masks.real[beam, move.first], masks.imag[beam, move.first]
    r, s = masks.real[beam, move.second], masks.imag[beam, move.second]
    before, after = walk.fields[walk.live[beam], beam], walk.fields[1 - walk.live[beam], beam]
    old_real, old_imag, new_real, new_imag = before[0], before[1], after[0], after[1]
    for row in range(masks.counts[beam, cost.ROWS]):
        real = old_real[row] + a * p[row] - b * q[row] + c * r[row] - d * s[row]
        imag = old_imag[row] + a * q[row] + b * p[row] + c * s[row] + d * r[row]
        new_real[row], new_imag[row], power[row] = real, imag, real * real + imag * imag + cost.LEAST_POWER
    return float(in_phase)


@inlined
def _take(walk: Walk, move: _Move) -> None:
    for beam in range(len(walk.live)):
        if move.beam == _ALL_BEAMS or move.beam == beam:
            walk.live[beam] = 1 - walk.live[beam]
            for column in range(_IN_PHASE + 1):
                walk.scores[0, beam, column] = walk.scores[1, beam, column]
    if move.beam == _ALL_BEAMS:
        walk.amplitudes[0, move.first] = walk.amplitudes[0, move.second] = move.amplitude
    else:
        walk.picks[0, move.beam, move.second] = move.second_pick
        walk.picks[0, move.beam, move.first] = move.first_pick


@inlined
def _keep_if_better(walk: Walk, best_merit: float) -> float:
    """Rank states by their worst ratio itself, since that decides whether the limits are met."""
    _, beams, elements = walk.picks.shape
    merit = 0.0
    for beam in range(beams):
        worst = min(walk.scores[0, beam, _WORST], 1e300 ** (1 / 64))
        for _ in range(6):
            worst *= worst
        merit += 30 * worst + walk.scores[0, beam, _GUIDES]
    if merit >= best_merit:
        return best_merit
    for element in range(elements):
        walk.amplitudes[1, element] = walk.amplitudes[0, element]
        for beam in range(beams):
            walk.picks[1, beam, element] = walk.picks[0, beam, element]
    return merit


@kernel
def anneal(
    masks: Masks,
    choices: Choices,
    walk: Walk,
    moves: int,
    rates: tuple[float, float],
    amplitude_share: float,
    squarings: int,
    scratch: Scratch,
    stop: Ints,
) -> None:
    """Walk, and leave the best state in the walk.

    The size of a move's effect differs by orders between designs, so the temperature is not set but
    steered, to make the share of uphill phase moves that are taken fall from one of `rates` to the other.
    """
    rate, temperature = rates[0], _FIRST_TEMPERATURE
    cooling = (rates[1] / rates[0]) ** (1 / max(moves, 1))
    misses, best_merit = 0.0, 1e307
    for count in range(moves):
        if stop[0]:
            return
        if count % _REFRESH_MOVES == 0:
            misses = _score_all(masks, choices, walk, squarings, scratch)
            best_merit = _keep_if_better(walk, best_merit)
        move, total = _propose(choices, walk, amplitude_share), 0.0
        for beam in range(len(walk.live)):
            is_moved = move.beam == _ALL_BEAMS or move.beam == beam
            if is_moved:
                in_phase = _try_beam(masks, choices, walk, move, beam, scratch.rows[cost.POWER])
                _score(masks, beam, in_phase, squarings, scratch, walk.scores[1, beam])
            total += walk.scores[int(is_moved), beam, _COST]
        trial = to_misses(total, squarings)
        rise = (trial - misses) / temperature
        is_taken = rise <= 0 or (rise < 16 and _uniform(walk.random) < math.exp(-rise))
        rate *= cooling
        if rise > 0 and move.beam != _ALL_BEAMS:
            temperature = min(temperature * (1 + _STEERING * (rate - is_taken)), _HIGHEST_TEMPERATURE)
        if is_taken:
            _take(walk, move)
            misses, best_merit = trial, _keep_if_better(walk, best_merit)


@kernel
def score_tables(
    masks: Masks,
    choices: Choices,
    walk: Walk,
    picks: Ints,
    amplitudes: Floats,
    squarings: int,
    scratch: Scratch,
    misses: Floats,
) -> None:
    """Fill `misses` for tables given as (tables, beams, elements) picks and (tables, elements) amplitudes."""
    for table in range(len(misses)):
        for element in range(picks.shape[2]):
            walk.amplitudes[0, element] = amplitudes[table, element]
            for beam in range(picks.shape[1]):
                walk.picks[0, beam, element] = picks[table, beam, element]
        misses[table] = _score_all(masks, choices, walk, squarings, scratch)
