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
def _neighbour(pick: int, count: int, state: Ints) -> int:
    """Mostly the next state either way; farther ones with a chance that falls as the distance grows."""
    draw = 2 * _uniform(state) - 1
    distance = min(int(0.85 + 0.2 / abs(draw)), max(count // 2, 1))
    result = pick + (distance if draw > 0 else -distance)
    return result - count if result >= count else result + count if result < 0 else result


@inner
def score_all(masks: Masks, choices: Choices, walk: Walk, squarings: int, scratch: Scratch) -> float:
    """Compute every beam's field and score afresh from the current state, and return the total cost."""
    total = 0.0
    for beam in range(masks.real.shape[0]):
        in_phase = 0.0
        for element in range(masks.real.shape[1]):
            state, amplitude = choices.states[choices.kind[element], walk.picks[0, beam, element]], walk.amplitudes[0, element]
            walk.weights[0, element], walk.weights[1, element] = amplitude * state[0], amplitude * state[1]
            in_phase += amplitude * masks.reach[beam, element]
        radiate(masks, beam, walk.weights, walk.fields[walk.live[beam], beam], scratch.rows[cost.POWER])
        score = walk.scores[0, beam]
        score[_COST], score[_WORST], score[_GUIDES] = beam_cost(masks, beam, in_phase, squarings, scratch, np.bool_(False))
        score[_IN_PHASE] = in_phase
        total += score[_COST]
    return total


@inlined
def _try_columns(masks: Masks, walk: Walk, beam: int, first: int, second: int, power: Floats) -> None:
    """Fill the beam's spare field with the current one plus two columns, times the first two scratch weights."""
    a, b, c, d = walk.weights[0, 0], walk.weights[1, 0], walk.weights[0, 1], walk.weights[1, 1]
    p, q, r, s = masks.real[beam, first], masks.imag[beam, first], masks.real[beam, second], masks.imag[beam, second]
    old, new = walk.fields[walk.live[beam], beam], walk.fields[1 - walk.live[beam], beam]
    old_real, old_imag, new_real, new_imag = old[0], old[1], new[0], new[1]
    for row in range(masks.counts[beam, cost.ROWS]):
        real = old_real[row] + a * p[row] - b * q[row] + c * r[row] - d * s[row]
        imag = old_imag[row] + a * q[row] + b * p[row] + c * s[row] + d * r[row]
        new_real[row], new_imag[row], power[row] = real, imag, real * real + imag * imag + np.float32(1e-18)


@inlined
def _merit(scores: Floats) -> float:
    """Rank states by their worst ratio itself, since that decides whether the limits are met."""
    total = 0.0
    for beam in range(len(scores)):
        worst = min(scores[beam, _WORST], 1e4)
        for _ in range(6):
            worst *= worst
        total += 30 * worst + scores[beam, _GUIDES]
    return total


@kernel
def anneal(
    masks: Masks,
    choices: Choices,
    walk: Walk,
    moves: int,
    first_rate: float,
    last_rate: float,
    amplitude_share: float,
    squarings: int,
    scratch: Scratch,
    stop: Ints,
) -> None:
    """Walk, and leave the best state in the walk.

    The size of a move's effect differs by orders between designs, so the temperature is not set but
    steered, to make the share of uphill phase moves that are taken fall from `first_rate` to `last_rate`.
    """
    beams, elements, _ = masks.real.shape
    picks, amplitudes, scores, random = walk.picks[0], walk.amplitudes[0], walk.scores, walk.random
    cooling, rate, temperature = (last_rate / first_rate) ** (1 / max(moves, 1)), first_rate, _FIRST_TEMPERATURE
    total = misses = 0.0
    best = 1e300
    for move in range(moves + 1):
        if move % _REFRESH_MOVES == 0:
            total = score_all(masks, choices, walk, squarings, scratch)
            misses = to_misses(total, squarings)
        elif stop[0]:
            break
        else:
            rate *= cooling
            first, draw = int(_uniform(random) * elements), _uniform(random)
            first_beam = int(_uniform(random) * beams)
            last_beam, second, new_amplitude = first_beam, first, amplitudes[first]
            first_pick = second_pick = picks[first_beam, first]
            if draw < amplitude_share:
                first_beam, last_beam, second = 0, beams - 1, choices.partner[first]
                size = 2 * _uniform(random) - 1
                if choices.step_ratio > 1:
                    new_amplitude *= choices.step_ratio ** (math.copysign(int(0.85 + 0.2 / abs(size)), size))
                    if not choices.least_amplitude * 0.999999 < new_amplitude < 1.000001:
                        continue
                else:
                    new_amplitude = min(max(new_amplitude + 0.15 * size * abs(size), choices.least_amplitude), 1.0)
            else:
                first_pick = second_pick = _neighbour(first_pick, choices.state_counts[choices.kind[first]], random)
                if draw > 1 - _PAIR_SHARE:
                    second = _neighbour(first, elements, random)
                    second_pick = _neighbour(picks[first_beam, second], choices.state_counts[choices.kind[second]], random)

            trial, change = 0.0, new_amplitude - amplitudes[first]
            for beam in range(first_beam, last_beam + 1):
                in_phase = scores[0, beam, _IN_PHASE]
                for slot in range(2):
                    element, pick = (second, second_pick) if slot else (first, first_pick)
                    states, old = choices.states[choices.kind[element]], picks[beam, element]
                    pick = old if draw < amplitude_share else pick
                    used = 0.0 if slot and second == first else 1.0
                    for part in range(2):
                        now = (amplitudes[element] + change) * states[pick, part]
                        walk.weights[part, slot] = used * (now - amplitudes[element] * states[old, part])
                    in_phase += used * change * masks.reach[beam, element]
                _try_columns(masks, walk, beam, first, second, scratch.rows[cost.POWER])
                score = scores[1, beam]
                score[_COST], score[_WORST], score[_GUIDES] = beam_cost(masks, beam, in_phase, squarings, scratch, np.bool_(False))
                score[_IN_PHASE] = in_phase
                trial += score[_COST]
            for beam in range(beams):
                trial += 0.0 if first_beam <= beam <= last_beam else scores[0, beam, _COST]
            trial_misses = to_misses(trial, squarings)
            rise = (trial_misses - misses) / temperature
            taken = rise <= 0 or (rise < 16 and _uniform(random) < math.exp(-rise))
            if rise > 0 and draw >= amplitude_share:
                temperature = min(temperature * (1 + _STEERING * (rate - taken)), _HIGHEST_TEMPERATURE)
            if not taken:
                continue
            total, misses = trial, trial_misses
            for beam in range(first_beam, last_beam + 1):
                walk.live[beam] = 1 - walk.live[beam]
                for column in range(4):
                    scores[0, beam, column] = scores[1, beam, column]
            if draw < amplitude_share:
                amplitudes[first] = amplitudes[second] = new_amplitude
            else:
                picks[first_beam, first], picks[first_beam, second] = first_pick, second_pick
        merit = _merit(scores[0])
        if merit < best:
            best = merit
            for element in range(elements):
                walk.amplitudes[1, element] = amplitudes[element]
                for beam in range(beams):
                    walk.picks[1, beam, element] = picks[beam, element]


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
        misses[table] = to_misses(score_all(masks, choices, walk, squarings, scratch), squarings)
