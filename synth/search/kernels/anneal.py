"""Annealing on the real states. A move changes one or two elements, so it costs one pass over the rows."""

import math
from typing import NamedTuple

import numpy as np

from synth.search.kernels import records as at
from synth.search.kernels.cost import pattern_cost, soft_miss
from synth.search.kernels.fields import LEAST_POWER, radiate
from synth.search.kernels.jit import inner, kernel
from synth.search.kernels.records import Choices, Patterns, Record, Records, Scratch
from synth.types import Complexes, Floats, Ints

_REFRESH_MOVES = 1 << 14  # between recomputing the fields, whose updates gather rounding errors
_PAIR_SHARE = 0.3
_FIRST_TEMPERATURE, _HIGHEST_TEMPERATURE = 0.002, 1.0
_STEERING = 0.05
_NO_BEAM = -1
_SCORE = np.dtype(
    [("cost", np.float64), ("worst", np.float64), ("rest", np.float64), ("in_phase", np.float64)]
)
_SCHEDULE = np.dtype(
    [
        ("moves", np.int64),  # for each table; with none, the tables are only scored
        ("first_rate", np.float64),  # the share of uphill phase moves that are taken
        ("last_rate", np.float64),
        ("amplitude_share", np.float64),  # of the moves
        ("log2_p", np.int64),
        ("pinned", np.int64),  # a group whose amplitude stays, or -1
        ("random", np.uint64),  # the generator's state
    ]
)


class Chain(NamedTuple):
    """The table being changed. Each pattern has two slots, for its present field and for a trial."""

    schedule: Records  # (1,)
    indices: Ints  # (beams, elements)
    amplitudes: Floats  # (elements,)
    levels: Complexes  # (elements,): what the attenuators really give
    fields: Floats  # (2 * patterns, 2, rows)
    scores: Records  # (2 * patterns,)
    slots: Ints  # (patterns,): the slot that holds the present field


def chain_for(patterns: Patterns, **schedule: float) -> Chain:
    (count, elements), record = patterns.magnitudes.shape, np.zeros(1, _SCHEDULE)
    for name, value in schedule.items():
        record[name] = value
    record["random"] |= np.uint64(1)
    return Chain(
        record,
        np.zeros((int(patterns.facts["beam"].max()) + 1, elements), np.int64),
        np.zeros(elements),
        np.zeros(elements, complex),
        np.zeros((2 * count, 2, patterns.rows.shape[2]), np.float32),
        np.zeros(2 * count, _SCORE),
        2 * np.arange(count),
    )


@inner
def _uniform(schedule: Record) -> float:
    """A 64-bit multiplicative generator; its top bits are good enough to choose moves."""
    schedule.random *= np.uint64(0xD1342543DE82EF95)
    return (np.int64(schedule.random >> np.uint64(24)) + 0.5) / (1 << 40)


@inner
def _distance(draw: float) -> int:
    """From a draw between -1 and 1: mostly 1, and more with a chance that falls as the distance grows."""
    return int(0.85 + 0.2 / abs(draw))


@inner
def _neighbour(index: int, count: int, longest: int, wraps: bool, schedule: Record) -> int:
    draw = 2 * _uniform(schedule) - 1
    distance = min(_distance(draw), longest)
    result = index + (distance if draw > 0 else -distance)
    if not wraps:
        return min(max(result, 0), count - 1)
    return result - count if result >= count else result + count if result < 0 else result


@inner
def _level(errors: Complexes, element: int, amplitude: float) -> complex:
    if errors.shape[1] == 1:
        return complex(amplitude)
    step = int(0.5 - 20 / at.ERROR_STEP_DB * math.log10(max(amplitude, 1e-9)))
    return complex(amplitude * errors[element, min(step, errors.shape[1] - 1)])


@inner
def _shift_field(
    patterns: Patterns,
    pattern: int,
    first: int,
    second: int,
    first_change: complex,
    second_change: complex,
    fields: Floats,
    slot: int,
    work: Floats,
) -> None:
    """Fill fields[slot] and work[POWER] from the pattern's other slot, with two weights changed."""
    response, old, start = patterns.response, slot ^ 1, np.uint64(0)
    first_change *= patterns.illumination[pattern, first]
    second_change *= patterns.illumination[pattern, second]
    first, second, first_tier, second_tier = (
        patterns.cells[pattern, first],
        patterns.cells[pattern, second],
        0,
        0,
    )
    if patterns.stacking.shape[2] > 1:
        first_tier, first = divmod(first, response.shape[2])
        second_tier, second = divmod(second, response.shape[2])
    for line in range(patterns.facts[pattern].lines):
        one = first_change * patterns.stacking[pattern, line, first_tier]
        other = second_change * patterns.stacking[pattern, line, second_tier]
        a, b, c, d = (
            np.float32(one.real),
            np.float32(one.imag),
            np.float32(other.real),
            np.float32(other.imag),
        )
        end = np.uint64(patterns.line_ends[pattern, line])
        for row in range(start, end):
            x, y = response[pattern, 0, first, row], response[pattern, 1, first, row]
            u, v = response[pattern, 0, second, row], response[pattern, 1, second, row]
            real = fields[old, 0, row] + a * x - b * y + c * u - d * v
            imag = fields[old, 1, row] + a * y + b * x + c * v + d * u
            fields[slot, 0, row], fields[slot, 1, row] = real, imag
            work[at.POWER, row] = real * real + imag * imag + LEAST_POWER
        start = end


@kernel
def anneal(
    patterns: Patterns,
    choices: Choices,
    chain: Chain,
    table_indices: Ints,
    table_amplitudes: Floats,
    soft_misses: Floats,
    scratch: Scratch,
    stop: Ints,
) -> None:
    """Fill in each table's soft miss, and replace the table by the best that a walk from it passes.

    Tables are (tables, beams, elements) state indices and (tables, elements) amplitudes.
    The size of a move's effect differs by orders between designs, so the temperature is not set but
    steered, to make the share of uphill phase moves that are taken fall as the schedule says.
    """
    schedule, indices, amplitudes, levels, fields, scores, slots = chain
    plan, elements, states, work, sums = (
        schedule[0],
        choices.elements,
        choices.states,
        scratch.rows,
        scratch.sums[0],
    )
    beams, count = indices.shape
    log2_p = plan.log2_p
    for table in range(len(soft_misses)):
        range_cost = 0.0
        for element in range(count):
            amplitudes[element] = table_amplitudes[table, element]
            levels[element] = _level(choices.attenuator_errors, element, amplitudes[element])
            range_cost += choices.range_weight / max(amplitudes[element], 1e-9)
            for beam in range(beams):
                indices[beam, element] = table_indices[table, beam, element]
        rate, temperature, miss, best_merit = plan.first_rate, _FIRST_TEMPERATURE, 0.0, 1e307
        cooling = (plan.last_rate / plan.first_rate) ** (1 / plan.moves) if plan.moves else 1.0

        for move in range(plan.moves + 1):
            if stop[0]:
                return
            # A move gives one or two elements new states in one beam, or a new amplitude in all beams.
            is_refresh, beam, draw = move % _REFRESH_MOVES == 0, _NO_BEAM, _uniform(plan)
            first = int(_uniform(plan) * count)
            second, first_index, second_index, amplitude = elements[first].partner, 0, 0, amplitudes[first]
            first_level, second_level, range_change = levels[first], levels[second], 0.0
            if is_refresh:
                pass
            elif draw < plan.amplitude_share and elements[first].group != plan.pinned:
                size = 2 * _uniform(plan) - 1
                if choices.step_ratio > 1:
                    amplitude *= choices.step_ratio ** math.copysign(min(_distance(size), 8), size)
                else:
                    amplitude += 0.15 * size * abs(size)
                amplitude = min(max(amplitude, choices.least_amplitude), 1.0)
                first_level = _level(choices.attenuator_errors, first, amplitude)
                second_level = _level(choices.attenuator_errors, second, amplitude)
                range_change = (
                    choices.range_weight * (1 + (first != second)) * (1 / amplitude - 1 / amplitudes[first])
                )
            else:
                beam = int(_uniform(plan) * beams)
                second = _neighbour(first, count, count // 2, True, plan) if draw > 1 - _PAIR_SHARE else first
                second_level = levels[second]
                one, other, wraps = elements[first], elements[second], choices.wraps
                first_index = _neighbour(indices[beam, first], one.state_count, one.longest_step, wraps, plan)
                second_index = _neighbour(
                    indices[beam, second], other.state_count, other.longest_step, wraps, plan
                )

            total, is_pair = range_cost + range_change, 1.0 * (first != second)
            for pattern in range(len(slots)):
                fact, slot = patterns.facts[pattern], slots[pattern]
                if beam < 0 or beam == fact.beam:
                    in_phase, slot = scores[slot].in_phase, slot ^ 1
                    if is_refresh:
                        in_phase = 0.0
                        for element in range(count):
                            weight = (
                                levels[element]
                                * patterns.illumination[pattern, element]
                                * states[fact.frequency, elements[element].kind, indices[fact.beam, element]]
                            )
                            cell = patterns.cells[pattern, element]
                            scratch.weights[0, cell], scratch.weights[1, cell] = (
                                weight.real,
                                weight.imag,
                            )
                            in_phase += amplitudes[element] * patterns.magnitudes[pattern, element]
                        radiate(patterns, pattern, scratch.weights, scratch.line_weights, fields, slot, work)
                    else:
                        first_kind, second_kind = elements[first].kind, elements[second].kind
                        first_old = first_new = states[fact.frequency, first_kind, indices[fact.beam, first]]
                        second_old = second_new = states[
                            fact.frequency, second_kind, indices[fact.beam, second]
                        ]
                        if beam != _NO_BEAM:
                            first_new = states[fact.frequency, first_kind, first_index]
                            second_new = states[fact.frequency, second_kind, second_index]
                        first_change = first_level * first_new - levels[first] * first_old
                        second_change = is_pair * (second_level * second_new - levels[second] * second_old)
                        reach = (
                            patterns.magnitudes[pattern, first]
                            + is_pair * patterns.magnitudes[pattern, second]
                        )
                        in_phase += (amplitude - amplitudes[first]) * reach
                        _shift_field(
                            patterns, pattern, first, second, first_change, second_change, fields, slot, work
                        )
                    score, aim_real = scores[slot], float(fields[slot, 0, 0])
                    score.in_phase = in_phase
                    score.cost, score.worst, score.rest = pattern_cost(
                        fact,
                        patterns.rows,
                        patterns.terms,
                        pattern,
                        in_phase,
                        aim_real,
                        log2_p,
                        work,
                        scratch.terms,
                        sums,
                    )
                total += scores[slot].cost

            trial = soft_miss(total, log2_p)
            rise = 0.0 if is_refresh else (trial - miss) / temperature
            is_taken = rise <= 0 or (rise < 16 and _uniform(plan) < math.exp(-rise))
            rate *= cooling
            if rise > 0 and beam != _NO_BEAM:
                temperature = min(temperature * (1 + _STEERING * (rate - is_taken)), _HIGHEST_TEMPERATURE)
            if not is_taken:
                continue
            miss, range_cost = trial, range_cost + range_change
            if beam == _NO_BEAM:
                amplitudes[first] = amplitudes[second] = amplitude
                levels[first], levels[second] = first_level, second_level
            else:
                indices[beam, second] = second_index
                indices[beam, first] = first_index

            # Tables are ranked by their worst ratios themselves, since those decide whether limits are met.
            merit = range_cost
            for pattern in range(len(slots)):
                slots[pattern] ^= beam < 0 or beam == patterns.facts[pattern].beam
                worst = min(scores[slots[pattern]].worst, 1e300 ** (1 / 64))
                for _ in range(6):
                    worst *= worst
                merit += 30 * worst + scores[slots[pattern]].rest
            if merit < best_merit:
                best_merit, soft_misses[table] = merit, miss
                for element in range(count):
                    table_amplitudes[table, element] = amplitudes[element]
                    for own in range(beams):
                        table_indices[table, own, element] = indices[own, element]
