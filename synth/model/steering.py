"""Pencil beams found at once, with no search, for steering by hand."""

import math

import numpy as np

from synth.design import Beam, Design, Shifter
from synth.errors import DesignError
from synth.model import geometry, shifter
from synth.model.array import Array
from synth.table import Table
from synth.types import Complexes, Floats, Ints

_COMMON_PHASES, _COMMON_DELAYS = 24, 8


def pencil_beam(
    design: Design, angle_deg: float, elevation_deg: float = 0.0, distance: float | None = None
) -> Beam:
    """Return a pencil with no limits, or raise DesignError for a place that the design doesn't cover."""
    low, high = design.domain.span
    if design.domain.is_circle and math.isfinite(angle_deg):
        angle_deg = (angle_deg - low) % 360 + low
    if not low <= angle_deg <= high:
        raise DesignError(f"Can't steer to {angle_deg:g}°; give an angle from {low:g}° to {high:g}°.")
    if design.cut and elevation_deg:
        raise DesignError("This design steers within its cut, so it takes no elevation.")
    if not -90 <= elevation_deg <= 90:
        raise DesignError(f"Can't steer to an elevation of {elevation_deg:g}°; give one from -90° to 90°.")
    if distance is not None:
        check_distance(design, distance)
    return Beam("steered", "pencil", design.domain.point(angle_deg, elevation_deg), distance=distance)


def check_distance(design: Design, distance: float) -> None:
    radius = float(np.linalg.norm(geometry.largest_aperture(design), axis=1).max())
    if not radius < distance < math.inf:
        raise DesignError(
            f"A distance of {distance:.4g} wavelengths is not outside the "
            f"aperture, which reaches {radius:.4g} "
            "from the origin. Give a greater one. A length with no unit is in wavelengths."
        )


def steer(
    design: Design, table: Table, angle_deg: float, elevation_deg: float = 0.0, distance: float | None = None
) -> Ints:
    """Return the codes that give the most field at a place, with its phase there near 0."""
    beam = pencil_beam(design, angle_deg, elevation_deg, distance)
    array = Array(design, table.positions, table.lengths, distance)
    return steered_codes(array, table.amplitudes, design.domain.directions(*beam.cover.centre))


def steered_codes(array: Array, amplitudes: Floats, toward: Floats) -> Ints:
    rule, terms = array.design.shifter, terms_toward(array, amplitudes, toward)
    if (delays := shifter.delays_turns(rule)) is not None:
        return _true_delays(rule, delays, terms, leads_turns(array, toward))
    return with_zero_phase(rule, terms, greatest_gain(rule, terms))


def steering_phases_rad(array: Array, amplitudes: Floats, toward: Floats) -> Floats:
    """Return the continuous phases that steer toward one direction, unwrapped for the sake of delay lines."""
    leads_rad = 2 * np.pi * leads_turns(array, toward)
    return np.asarray(
        -leads_rad - np.angle(terms_toward(array, amplitudes, toward) * np.exp(-1j * leads_rad))
    )


def terms_toward(array: Array, amplitudes: Floats, toward: Floats) -> Complexes:
    """Return each port's field toward one direction, before its shifter."""
    errors = shifter.attenuator_errors(array.design.shifter, amplitudes)
    return np.asarray(array.response(toward)[0] * amplitudes * errors)


def leads_turns(array: Array, toward: Floats) -> Floats:
    """Return how much shorter each element's path is than the origin's, from the feed to the field point."""
    positions, feed = array.positions, array.design.feed
    ends = [(toward[0], array.distance)]
    if feed is not None:
        reach = float(np.linalg.norm(feed.position))
        ends.append((np.array(feed.position) / reach, None if feed.is_plane_wave else reach))
    leads = (
        positions @ unit if far is None else far - np.linalg.norm(far * unit - positions, axis=1)
        for unit, far in ends
    )
    return np.asarray(sum(leads))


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


def _true_delays(rule: Shifter, delays: Floats, terms: Complexes, leads: Floats) -> Ints:
    """Delay each element by as much as it leads, less whole turns only where the line is too short."""
    assert rule.measured is not None
    turns = leads + np.angle(terms * rule.measured[:, 0] * np.exp(-2j * np.pi * leads)) / (2 * np.pi)
    is_free = (terms != 0) & (shifter.peak_gains(rule, len(terms)) > 0)
    turns -= (turns - delays.min(axis=1))[is_free].min(initial=np.inf) if is_free.any() else 0
    longest, step = delays.max(axis=1), float(np.median(np.ptp(delays, axis=1))) / (rule.code_count - 1)
    # A delay that all elements share is free, so the one that leaves the least rounding error is taken.
    slack = max(float((longest - turns).min()), 0.0) if not rule.stuck else 1.0
    choices = []
    for shared in np.linspace(0, min(slack, 1.0 if rule.stuck else step), _COMMON_DELAYS, endpoint=False):
        wanted = turns + shared
        wanted -= np.ceil(np.maximum(wanted - longest - step / 2, 0)) * (longest + step >= 1)
        codes = np.abs(delays - wanted[:, None]).argmin(axis=1)
        for element, code in rule.stuck:
            codes[element] = code
        choices.append(codes)
    if longest.max() + step < 1:  # lines shorter than a period can't drop whole turns, and act as phases
        choices.append(greatest_gain(rule, terms))
    fields = np.abs(shifter.chosen_states(rule, np.array(choices)) @ terms)
    return np.asarray(choices[int(fields.round(9).argmax())])
