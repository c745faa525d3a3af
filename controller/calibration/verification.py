"""Each beam as measured at the probe, beside its prediction, and each channel beside its calibration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.api import make_bench
from controller.calibration import second_angle
from controller.calibration.fit.channels import MOST_CHANNELS, Channels, fit_channels, least_settings
from controller.calibration.oddities import name_elements
from controller.calibration.plan import make_grid
from controller.errors import InputError
from controller.measurement.probe import Probe, built_array, field_at, focus_warnings
from controller.measurement.readings import Readings
from controller.measurement.rig import Rig, Warn
from controller.project import Project
from synth.design import Uncertainty
from synth.model import shifter
from synth.model.array import weights
from synth.types import Complexes, Floats, Ints, Progress

# Below this level, a beam may be off by the same field as at this level, and so by more dB.
LOW_LEVEL_DB = -20.0
_FLOOR = 1e-5
_REPEATS = 4
_SURE = 4.0  # standard deviations
_FIXED_SPREAD = 0.1  # states that scatter by less than this share of their level are one state
_DIMMING_DB = 10.0


@dataclass(frozen=True)
class BeamCheck:
    """Levels are against all elements adding in phase at the probe, with the leakage taken out."""

    name: str
    predicted_db: float
    measured_db: float
    met: bool

    @property
    def difference_db(self) -> float:
        return self.measured_db - self.predicted_db


@dataclass(frozen=True)
class Verification:
    beams: list[BeamCheck]
    changes: list[str]  # how the array differs from its calibration or its wiring
    has_second_angle: bool

    @property
    def met(self) -> bool:
        return not self.changes and all(beam.met for beam in self.beams)


@dataclass(frozen=True)
class _Varied:
    """The elements that vary between readings, and so can be told from the leakage."""

    elements: list[int]
    dimmed: list[int]  # those of them that no code changes, and whose attenuator varies instead
    low_amplitude: float


@dataclass(frozen=True, eq=False)
class _Pass:
    channels: Channels  # against what the design's states give at the probe
    beams: Complexes  # with the drift taken out
    noise: float  # of one reading, as if it had phase


def verify(
    project: Project, probe: Probe, rig: Rig, tolerance_db: float, warn: Warn, progress: Progress
) -> Verification:
    """Path and leakage come from random codes. Fitted to the beams, they would hide a shared fault."""
    source, design, table = project.source, project.design, project.table
    array = built_array(source, table)
    field = field_at(probe, source, array)
    full = np.abs(field) * table.amplitudes * shifter.peak_gains(design.shifter, len(field))
    moving = np.abs(field) * table.amplitudes * shifter.states(design.shifter, len(field)).std(axis=1)
    if np.abs(field).max() < 1e-6 or moving.max() < 1e-9 * np.abs(field).max():
        raise InputError(
            f"{source.path}: the elements don't radiate toward the probe at {probe.angle_deg:g}°. "
            "Move it, and set [analyzer] probe_angle."
        )
    for warning in focus_warnings(probe, array, (beam for beam in design.beams if beam.distance is None)):
        warn(warning)
    wiring = None
    with make_bench(project, rig.hookup.device, trace=rig.hookup.trace) as bench, rig.opened(bench, warn):
        if not rig.sets_amplitudes and np.ptp(table.amplitudes) > 0:
            warn("the device sets no amplitudes, so the prediction holds only if the feed has the table's.")
        varied = _choose_varied(project, rig, field, warn)
        elements = varied.elements

        def paths(position_deg: float) -> Complexes:
            return field_at(probe.turned(position_deg), source, array)[elements]

        rig.turn_to(0.0)
        first = _read(project, rig, field, varied, len(table.codes), progress)
        if len(elements) <= MOST_CHANNELS and (
            position_deg := second_angle.choose_position(paths, rig.can_reach)
        ):
            reached_deg = rig.turn_to(position_deg)
            second = _read(project, rig, field, varied, 0, progress).channels
            rig.turn_to(0.0)
            wiring = second_angle.find_wiring(second.over(first.channels), paths, reached_deg, True)

    is_failed = np.isin(elements, design.shifter.failed)[_group_starts(elements)]
    gain, has_phase = _common_gain(first.channels, ~is_failed), rig.receiver.has_phase
    beams = []
    for (name, codes), value in zip(table.codes.items(), first.beams, strict=True):
        terms = field * weights(design, table, codes)
        # What the elements that did not vary give was fitted as a part of the leakage.
        leakage = first.channels.leakage / gain - (terms.sum() - terms[elements].sum())
        seen = value / gain if has_phase else abs(value / gain) * np.exp(1j * np.angle(terms.sum() + leakage))
        levels = np.maximum(np.abs([terms.sum(), seen - leakage]) / full.sum(), _FLOOR)
        allowed = (10 ** (tolerance_db / 20) - 1) * max(levels.min(), 10 ** (LOW_LEVEL_DB / 20))
        noise = first.noise / np.sqrt(_REPEATS) / abs(gain)
        doubt = np.sqrt(noise**2 + np.abs(terms) ** 2 @ _variances(design.shifter.uncertainty, codes))
        is_met = np.ptp(levels) <= allowed + _SURE * doubt / np.sqrt(2) / full.sum()
        predicted_db, measured_db = (20 * np.log10(levels)).tolist()
        beams.append(BeamCheck(name, predicted_db, measured_db, bool(is_met)))

    allowed = (10 ** (tolerance_db / 20) - 1) / 2  # of a channel's field
    changes = _changes(project, first, gain, full[elements], elements, allowed)
    changes += _not_failed(project, first.channels, gain, elements, allowed)
    if wiring is not None and wiring.antennas is None:
        warn(second_angle.UNEXPLAINED)
    elif wiring is not None and wiring.antennas is not None:
        order = second_angle.feeding_order(len(field), elements, wiring.antennas)
        if (order != np.arange(len(order))).any():
            mirrored = "" if has_phase else " A wrong sense mirrors the order too."
            changes.append(f"{second_angle.describe_crossing(source, order)}, and calibrate.{mirrored}")
    return Verification(beams, changes, wiring is not None)


def _choose_varied(project: Project, rig: Rig, field: Complexes, warn: Warn) -> _Varied:
    design, table = project.design, project.table
    states = shifter.states(design.shifter, len(field))
    spreads, reach = states.std(axis=1), np.abs(field) * table.amplitudes
    is_fixed = spreads <= _FIXED_SPREAD * np.abs(states).mean(axis=1)
    moving = np.flatnonzero(~is_fixed & (reach * spreads > 1e-3 * (reach * spreads).max())).tolist()
    fixed = np.flatnonzero(is_fixed & (reach > 1e-3 * reach.max())).tolist()
    steps_db = (design.shifter.attenuators or make_grid(design, lambda amplitude: True)).nominal_db
    low = float(10 ** (-steps_db[np.abs(steps_db - _DIMMING_DB).argmin()] / 20))
    if fixed and (len(moving + fixed) > MOST_CHANNELS or not _can_dim(project, rig, fixed, low)):
        warn(
            f"{name_elements(fixed)}: failed or stuck, and not checked. That takes an attenuator, in an "
            f"array of at most {MOST_CHANNELS} elements."
        )
        fixed = []
    return _Varied(sorted(moving + fixed), fixed, low)


def _can_dim(project: Project, rig: Rig, elements: list[int], amplitude: float) -> bool:
    if not rig.sets_amplitudes:
        return False
    amplitudes = project.table.amplitudes.copy()
    amplitudes[elements] = amplitude
    try:
        rig.hold(next(iter(project.table.codes.values())).tolist(), amplitudes.tolist())
    except InputError:
        return False
    return True


def _read(
    project: Project, rig: Rig, field: Complexes, varied: _Varied, beam_count: int, progress: Progress
) -> _Pass:
    """Read random settings about the table's amplitudes, with the beams spread among them."""
    design, table, has_phase = project.design, project.table, rig.receiver.has_phase
    elements, dimmed, starts = varied.elements, varied.dimmed, _group_starts(varied.elements)
    count, random = 2 * least_settings(len(starts), has_phase) + beam_count, np.random.default_rng(0)
    codes: Ints = np.tile(next(iter(table.codes.values()))[:, None], count)
    moving = sorted(set(elements) - set(dimmed))
    codes[moving] = random.integers(design.shifter.code_count, size=(len(moving), count))
    amplitudes = np.tile(table.amplitudes[:, None], count)
    amplitudes[dimmed] = random.choice([varied.low_amplitude, 1.0], (len(dimmed), count))
    places = ((np.arange(beam_count) + 0.5) * count / max(beam_count, 1)).astype(int)
    beam_at = dict(zip(places.tolist(), table.codes, strict=False))
    taken = []
    for index in range(count):
        progress("Measuring beams and channels", index / count)
        if index in beam_at:
            rig.hold_beam(beam_at[index])
        else:
            rig.hold(codes[:, index].tolist(), amplitudes[:, index].tolist())
        taken.append(rig.read(_REPEATS if index in beam_at or index % 16 == 0 else 1))
    readings = Readings.of(codes, codes, taken)
    readings.check_signal()
    excitations = np.array(
        [shifter.weights(design.shifter, amplitudes[:, t], codes[:, t]) for t in range(count)]
    ).T
    # A failed element is fitted as a typical one, and should come out with no gain.
    failed, gains = list(design.shifter.failed), shifter.peak_gains(design.shifter, len(field))
    excitations[failed] = amplitudes[failed] * np.median(gains[gains > 0])
    terms = np.add.reduceat((field[:, None] * excitations)[elements], starts)
    used = np.isin(np.arange(count), places, invert=True).astype(float)
    channels = fit_channels(terms, readings.values, has_phase, used)
    noise = float(np.sqrt(readings.noise_power * (1 if has_phase else 2)))
    return _Pass(channels, (readings.values / channels.drift)[places], noise)


def _variances(known: Uncertainty | None, codes: Ints) -> Floats:
    """Return how unsure the calibration is of each element at its code, as a relative variance."""
    if known is None:
        return np.zeros(len(codes))
    steps = 0 if known.steps is None else np.median(known.steps, axis=1)
    return np.asarray(known.channels**2 + known.states[np.arange(len(codes)), codes] ** 2 + steps**2)


def _group_starts(elements: list[int]) -> Ints:
    """Neighbours are fitted as one channel where there are too many to fit each."""
    return np.arange(0, len(elements), -(-len(elements) // MOST_CHANNELS))


def _common_gain(channels: Channels, is_alive: NDArray[np.bool_]) -> complex:
    """Return what most channels have in common, so that a few that have changed do not move it."""
    gains = channels.gains[is_alive & (channels.errors <= 3 * np.median(channels.errors[is_alive]))]
    turn = np.exp(1j * np.angle(gains.sum()))
    return complex(np.median(np.abs(gains)) * turn * np.exp(1j * np.median(np.angle(gains / turn))))


def _not_failed(
    project: Project, channels: Channels, gain: complex, elements: list[int], allowed: float
) -> list[str]:
    """Name the elements that are declared failed, but radiate. Those are never fitted in groups."""
    changes = []
    for element in sorted(set(elements) & set(project.design.shifter.failed)):
        index = elements.index(element)
        level = abs(channels.gains[index] / gain)
        least = max(allowed / project.table.amplitudes[element], _SURE * channels.errors[index] / abs(gain))
        if level > least:
            changes.append(
                f"{name_elements([element])}: declared failed, but it radiates, at "
                f"{20 * np.log10(level):+z.1f} dB against the others. Take it out of failed, and calibrate."
            )
    return changes


def _changes(
    project: Project, found: _Pass, gain: complex, sizes: Floats, elements: list[int], allowed: float
) -> list[str]:
    """One channel that moves spoils the sidelobes long before a beam's level shows it."""
    known = project.design.shifter.uncertainty
    if known is None:
        return []
    steps = 0 if known.steps is None else np.median(known.steps, axis=1)
    groups = np.split(np.array(elements), _group_starts(elements)[1:])
    doubts = np.hypot(
        found.channels.errors / abs(gain), np.hypot(known.channels, steps)[[g[0] for g in groups]]
    )
    ratios = found.channels.gains / gain
    changes = [
        f"{name_elements(groups[n].tolist())}: {20 * np.log10(abs(ratios[n]) + 1e-10):+z.1f} dB and "
        f"{np.angle(ratios[n], deg=True):+z.0f}° from its calibration."
        for n in np.flatnonzero(np.abs(ratios - 1) > np.maximum(allowed, _SURE * doubts))
        if groups[n][0] not in project.design.shifter.failed
    ]
    expected = (found.noise / abs(gain)) ** 2 + sizes**2 @ (known.states[elements] ** 2).mean(axis=1)
    excess = np.sqrt(max((found.channels.misfit / abs(gain)) ** 2 - 3 * expected, 0) / (sizes @ sizes))
    if excess > allowed / 2:
        changes.append(f"the states are about {np.degrees(excess):.0f}° RMS from their calibration.")
    return changes
