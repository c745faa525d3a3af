"""For a missed limit, the strongest proof that applies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from synth.bounds import energy, exhaustive, minimax, power_pattern
from synth.bounds.ceilings import ceilings
from synth.design import Beam, Design
from synth.masks.mask import MASK_LINE, Mask
from synth.model import geometry, shifter, steering
from synth.model.array import Array
from synth.model.band import Band
from synth.space.regions import Region
from synth.types import Complexes, Floats

_MOST_BITS_SEARCHED = 80  # elements times bits
_SUPPORT_PHASES, _MOST_STATES = 360, 100_000
_TOLERANCE_DB = 0.006  # more than the verdict allows on a limit
_ROUNDING_DB = 0.004  # taken off every bound, for the verdict's own grid


@dataclass(frozen=True)
class Proof:
    value: float  # no table has less
    beats: Literal["weights", "codes"]  # any complex weights, or those that this hardware can set
    given: tuple[str, ...] = ()  # it holds only for tables that meet these other limits


def prove(band: Band, mask: Mask, figure: str) -> Proof | None:
    """Return a proof that the limit is out of reach; or else the best bound that does not reach it."""
    design = band.design
    if geometry.has_free_dimensions(design):
        return None
    # The aperture is smallest at the lowest frequency, and grating lobes are nearest at the highest.
    frequencies = sorted({0, int(band.ratios.argmin()), int(band.ratios.argmax())})
    positions = geometry.nominal_positions(design.layout)
    best = None
    for method in (_by_weights, _by_gain, _by_energy, _by_other_ceilings, _by_ripple, _by_codes):
        found = [
            method(
                band.designs[frequency],
                band.array(frequency, positions, None, mask.beam.distance),
                mask,
                figure,
            )
            for frequency in frequencies
        ]
        proof = max((proof for proof in found if proof), key=lambda proof: proof.value, default=None)
        if proof is not None:
            proof = Proof(round(proof.value - _ROUNDING_DB, 3), proof.beats, proof.given)
            if proof.value > mask.limits[figure]:
                return proof
            if not proof.given and (best is None or proof.value > best.value):
                best = proof
    return best


def prove_book(design: Design, book: Beam, cover: Region, figure: str) -> Proof | None:
    """Return a bound on a codebook's loss, for its count or else for any."""
    if geometry.has_free_dimensions(design):
        return None
    array = Array(design, geometry.nominal_positions(design.layout), None, book.distance)
    full = shifter.full_gains(design.shifter, design.layout.elements)

    def level(angles_deg: Floats) -> Floats:
        if figure == "edge_loss_db":
            return np.full(angles_deg.shape[1], array.peak_magnitudes @ full)
        return array.in_phase(design.domain.directions(*angles_deg), full)

    proof = _from_energy(design, array, cover, level, int(book.limits.get("count", 1 << 20)))
    return proof and Proof(round(proof.value - _ROUNDING_DB, 3), proof.beats)


def _by_energy(design: Design, array: Array, mask: Mask, figure: str) -> Proof | None:
    if figure != "edge_loss_db":
        return None
    at_peaks = array.peak_magnitudes @ shifter.full_gains(design.shifter, design.layout.elements)
    return _from_energy(
        design, array, mask.beam.cover, lambda angles_deg: at_peaks * mask.ideal(angles_deg), 1
    )


def _from_energy(
    design: Design, array: Array, cover: Region, level: Callable[[Floats], Floats], beams: int
) -> Proof | None:
    levels = _levels(design)
    if levels is None and design.shifter.attenuators is not None:
        return None
    sizes = shifter.peak_gains(design.shifter, design.layout.elements) * (
        1 if levels is None else np.abs(levels)
    )
    field = energy.most_field(array, sizes, cover, level, beams)
    return Proof(-20 * math.log10(field), "weights" if levels is None else "codes") if field > 0 else None


def _written_ceilings(mask: Mask) -> dict[str, float]:
    """Return the limits on ceilings whose place does not depend on the table. They need a pencil."""
    names = [name for name in mask.limits if name in mask.segments and name != "overshoot_db"]
    is_fixed = {"sidelobe_db": mask.beam.main_lobe is not None}
    kept = (name for name in names if is_fixed.get(name, not mask.segments[name].is_floor))
    return {name: mask.limits[name] for name in kept} if mask.shape.peaks_at_aim else {}


def _by_weights(design: Design, array: Array, mask: Mask, figure: str) -> Proof | None:
    limits = _written_ceilings(mask)
    # The lines of a mask are reported as one figure, and so share one bound.
    own = {
        name: limits[name] for name in limits if name == figure or (MASK_LINE in name and MASK_LINE in figure)
    }
    if figure not in own or not (found := ceilings(design, array, mask.sparing_nothing(), own)):
        return None
    power = minimax.solve(found.rows, found.aim, found.stride).power
    return Proof(limits[figure] + 10 * math.log10(power), "weights") if power > 1e-12 else None


def _by_other_ceilings(design: Design, array: Array, mask: Mask, figure: str) -> Proof | None:
    """The other ceilings take up at most their shares of the mean power, so this one's rows have the rest."""
    limits = _written_ceilings(mask)
    if (
        figure not in limits
        or len(limits) < 2
        or not (found := ceilings(design, array, mask.sparing_nothing(), limits))
    ):
        return None
    solved = minimax.solve(found.rows, found.aim, found.stride)
    share = float(solved.shares[found.figures == figure].sum())
    if solved.power <= 1 or share < 0.02:
        return None
    others = tuple(name for name in limits if name != figure)
    return Proof(limits[figure] + 10 * math.log10((solved.power - 1 + share) / share), "weights", others)


def _by_ripple(design: Design, array: Array, mask: Mask, figure: str) -> Proof | None:
    """Ripple and sidelobes bound each other."""
    pair = {"ripple_db", "sidelobe_db"}
    if figure not in pair or not pair <= mask.limits.keys() or mask.beam.main_lobe is None:
        return None
    low_db, limit_db = mask.limits["ripple_db"], mask.limits["sidelobe_db"]

    def least_db(ripple_db: float) -> float:
        return power_pattern.least_sidelobe_db(design, array, mask, ripple_db + _TOLERANCE_DB) or -math.inf

    if (level_db := least_db(low_db)) <= limit_db + _TOLERANCE_DB:
        return None
    if figure == "sidelobe_db":
        return Proof(level_db, "weights", ("ripple_db",))
    for factor in 2.0 ** (2.0 ** np.arange(1, -5, -1)):
        low_db *= factor if least_db(low_db * factor) > limit_db + _TOLERANCE_DB else 1
    return Proof(low_db + 2 * _ROUNDING_DB, "weights", ("sidelobe_db",))


def _levels(design: Design) -> Complexes | None:
    """Return what each attenuator gives, where the design fixes that."""
    if design.amplitudes.values is None:
        return None
    amplitudes = np.array(design.amplitudes.values)
    return np.asarray(amplitudes * shifter.attenuator_errors(design.shifter, amplitudes))


def _by_gain(design: Design, array: Array, mask: Mask, figure: str) -> Proof | None:
    rule, count, levels = design.shifter, design.layout.elements, _levels(design)
    is_free = levels is None
    if figure not in ("loss_db", "eirp_loss_db", "peak_loss_db") or not mask.shape.peaks_at_aim:
        return None
    if is_free and (figure == "loss_db" or rule.attenuators is not None):
        return None
    response = array.response(geometry.directions(design, *mask.beam.cover.centre))[0]
    terms = response if levels is None else response * levels
    if shifter.is_evenly_stepped(rule):
        field = abs(terms @ shifter.chosen_states(rule, steering.greatest_gain(rule, terms)))
    elif count * rule.code_count <= _MOST_STATES:
        options = terms[:, None] * shifter.states(rule, count)
        turns = np.exp(2j * np.pi * np.arange(_SUPPORT_PHASES) / _SUPPORT_PHASES)
        # Free amplitudes can switch off an element that would only take away.
        reaches = (
            (options * turn).real.max(axis=1, initial=0 if is_free else -np.inf).sum() for turn in turns
        )
        field = max(reaches) / math.cos(np.pi / _SUPPORT_PHASES)
    else:
        return None
    in_phase = np.abs(terms) @ shifter.peak_gains(rule, count)
    if figure != "loss_db":
        in_phase = (
            np.abs(response) if figure == "eirp_loss_db" else array.peak_magnitudes
        ) @ shifter.full_gains(rule, count)
    return Proof(20 * math.log10(in_phase / field), "codes") if field > 0 else None


def _by_codes(design: Design, array: Array, mask: Mask, figure: str) -> Proof | None:
    rule, levels, limits = design.shifter, _levels(design), _written_ceilings(mask)
    if (
        levels is None
        or figure not in limits
        or len(levels) * math.log2(rule.code_count) > _MOST_BITS_SEARCHED
    ):
        return None
    if not (found := ceilings(design, array, mask.sparing_nothing(), {figure: limits[figure]})):
        return None
    options = levels[:, None] * shifter.states(rule, len(levels))
    options[:, 1:][options[:, 1:] == options[:, :1]] = np.nan  # an element that is stuck, failed or off
    if shifter.is_evenly_stepped(rule):
        options[np.abs(options[:, 0]).argmax(), 1:] = np.nan  # a common phase changes nothing
    shares = (minimax.solve(found.rows, found.aim, found.stride).shares + 1 / len(found.rows)) / 2
    proven = None
    # Each step outward costs many times the work, so it goes on only until that is too much.
    for below in 10 ** (np.array([0.05, 0.5, 1.5, 4, 10, 30]) / 20):
        least = exhaustive.least_peak(found.rows, shares, found.aim, options, float(below))
        proven = least or proven
        if least is None or least < below:
            break
    return None if proven is None else Proof(limits[figure] + 20 * math.log10(proven), "codes")


def reason(proof: Proof | None, limit: float, unit: str, higher_is_better: bool = False) -> str:
    """Say in a sentence which kind of miss this is."""
    if proof is None:
        return "No table was found, and nothing proves that there is none."
    value = f"{proof.value:z.2f} {unit}".strip()
    if proof.value >= limit if higher_is_better else proof.value <= limit:
        return f"No table was found. One may exist, though none can beat {value}."
    if proof.given:
        names = dict.fromkeys("mask" if MASK_LINE in name else name for name in proof.given)
        return f"Out of reach for any weights that also meet {' and '.join(names)}: none can beat {value}."
    if proof.beats == "weights":
        return f"Out of reach for any weights: none can beat {value}."
    return f"Out of reach for these shifters and amplitudes: no codes can beat {value}."
