"""Pencil beams found at once, with no search, for steering by hand."""

import math

import numpy as np

from synth.design import Beam, Design, Region, Shifter
from synth.errors import DesignError
from synth.model import geometry, shifter
from synth.model.array import Array
from synth.table import Table
from synth.types import Complexes, Floats, Ints

_COMMON_PHASES = 24


def pencil_beam(design: Design, angle_deg: float, elevation_deg: float = 0.0) -> Beam:
    """Return a pencil with no limits, or raise DesignError for a direction that the design doesn't cover."""
    low, high = design.cut.span if design.cut else (-90.0, 90.0)
    if design.cut and design.cut.is_circle and math.isfinite(angle_deg):
        angle_deg = (angle_deg - low) % 360 + low
    if not low <= angle_deg <= high:
        raise DesignError(f"Can't steer to {angle_deg:g}°; give an angle from {low:g}° to {high:g}°.")
    if design.cut and elevation_deg:
        raise DesignError("This design steers within its cut, so it takes no elevation.")
    if not -90 <= elevation_deg <= 90:
        raise DesignError(f"Can't steer to an elevation of {elevation_deg:g}°; give one from -90° to 90°.")
    elevation = None if design.cut else (elevation_deg, elevation_deg)
    return Beam("steered", "pencil", Region((angle_deg, angle_deg), elevation))


def steer(design: Design, table: Table, angle_deg: float, elevation_deg: float = 0.0) -> Ints:
    """Return the codes that give the most field toward a direction, with its phase there near 0."""
    toward = geometry.directions(design, *pencil_beam(design, angle_deg, elevation_deg).cover.centre)
    terms = terms_toward(design, table, toward)
    if design.shifter.delay_turns is not None:
        return _true_delays(design.shifter, design.shifter.delay_turns, terms, table.positions @ toward[0])
    return with_zero_phase(design.shifter, terms, greatest_gain(design.shifter, terms))


def terms_toward(design: Design, table: Table, toward: Floats) -> Complexes:
    """Return each port's field toward one direction, before its shifter."""
    response = Array(design, table.positions, table.lengths).response(toward)[0]
    return np.asarray(
        response * table.amplitudes * shifter.attenuator_errors(design.shifter, table.amplitudes)
    )


def with_zero_phase(rule: Shifter, terms: Complexes, codes: Ints) -> Ints:
    """Add one number to all codes, so that the sum's phase is within half a step of 0, where that is free."""
    if not shifter.is_evenly_stepped(rule):
        return codes
    phase_deg = float(np.angle(terms @ shifter.chosen_states(rule, codes), deg=True))
    shift = int(shifter.nearest_even_codes(round(phase_deg, 6), rule.bits, rule.sense))
    return (codes - shift) % rule.code_count


def greatest_gain(rule: Shifter, terms: Complexes) -> Ints:
    """Return the codes whose states, times the terms, have the largest sum.

    For a given phase of the sum, each element's best state is the one that reaches farthest that way. So
    only that phase is searched: exactly on even steps, where each element changes once within a step.
    """
    if shifter.is_evenly_stepped(rule):
        terms = terms * shifter.peak_gains(rule, len(terms))
        step = 1 if rule.sense == "lead" else -1
        codes = shifter.nearest_codes(rule, -np.angle(terms))
        parts = terms * shifter.chosen_states(rule, codes)
        order = np.argsort(np.angle(parts).round(9), kind="stable")
        sums = parts.sum() + np.append(
            0, np.cumsum(parts[order]) * (np.exp(2j * np.pi / rule.code_count) - 1)
        )
        codes[order[: int(np.abs(sums).round(9).argmax())]] += step
        return codes % rule.code_count
    options = terms[:, None] * shifter.states(rule, len(terms))

    def along(phase_rad: float) -> tuple[complex, Ints]:
        codes = (options * np.exp(-1j * phase_rad)).real.argmax(axis=1)
        return complex(options[np.arange(len(codes)), codes].sum()), codes

    total, codes = max(
        map(along, np.arange(_COMMON_PHASES) * 2 * np.pi / _COMMON_PHASES), key=lambda t: abs(t[0])
    )
    for _ in range(3):
        total, codes = along(float(np.angle(total)))
    for element, code in rule.stuck:
        codes[element] = code
    return np.asarray(codes)


def _true_delays(rule: Shifter, step_turns: float, terms: Complexes, lead_turns: Floats) -> Ints:
    """Delay each element by as much as it leads, less whole turns only where the line is too short."""
    turns = lead_turns + np.angle(terms * np.exp(-2j * np.pi * lead_turns)) / (2 * np.pi)
    turns -= turns.min()
    turns -= np.ceil(np.maximum(turns - step_turns * (rule.code_count - 0.5), 0))
    codes = np.clip(np.rint(turns / step_turns), 0, rule.code_count - 1).astype(np.int64)
    for element, code in rule.stuck:
        codes[element] = code
    return np.asarray(codes)
