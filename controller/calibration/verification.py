"""Each beam as measured at the probe, beside its prediction, and each channel beside its calibration."""

from dataclasses import dataclass

import numpy as np

from controller.api import make_bench
from controller.calibration import second_angle
from controller.calibration.fit.channels import MOST_CHANNELS, Channels, fit_channels, least_settings
from controller.calibration.oddities import name_elements
from controller.errors import InputError
from controller.measurement.probe import Probe, built_array, field_at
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
    elements = np.flatnonzero(moving > 1e-3 * moving.max()).tolist()

    def paths(position_deg: float) -> Complexes:
        return field_at(probe.turned(position_deg), source, array)[elements]

    wiring = None
    with make_bench(project, rig.hookup.device, trace=rig.hookup.trace) as bench, rig.opened(bench, warn):
        if not rig.sets_amplitudes and np.ptp(table.amplitudes) > 0:
            warn("the device sets no amplitudes, so the prediction holds only if the feed has the table's.")
        rig.turn_to(0.0)
        first = _read(project, rig, field, elements, len(table.codes), progress)
        if len(elements) <= MOST_CHANNELS and (
            position_deg := second_angle.choose_position(paths, rig.can_reach)
        ):
            reached_deg = rig.turn_to(position_deg)
            second = _read(project, rig, field, elements, 0, progress).channels
            rig.turn_to(0.0)
            wiring = second_angle.find_wiring(second.over(first.channels), paths, reached_deg, True)

    gain, has_phase = _common_gain(first.channels), rig.receiver.has_phase
    beams = []
    for (name, codes), value in zip(table.codes.items(), first.beams, strict=True):
        terms = field * weights(design, table, codes)
        # What stuck elements give was fitted as a part of the leakage.
        leakage = first.channels.leakage / gain - (terms.sum() - terms[elements].sum())
        seen = value / gain if has_phase else abs(value / gain) * np.exp(1j * np.angle(terms.sum() + leakage))
        levels = np.maximum(np.abs([terms.sum(), seen - leakage]) / full.sum(), _FLOOR)
        allowed = (10 ** (tolerance_db / 20) - 1) * max(levels.min(), 10 ** (LOW_LEVEL_DB / 20))
        noise = first.noise / np.sqrt(_REPEATS) / abs(gain)
        doubt = np.sqrt(noise**2 + np.abs(terms) ** 2 @ _variances(design.shifter.uncertainty, codes))
        is_met = np.ptp(levels) <= allowed + _SURE * doubt / np.sqrt(2) / full.sum()
        predicted_db, measured_db = (20 * np.log10(levels)).tolist()
        beams.append(BeamCheck(name, predicted_db, measured_db, bool(is_met)))

    changes = _changes(project, first, full[elements], elements, tolerance_db)
    if wiring is not None and wiring.antennas is None:
        warn(second_angle.UNEXPLAINED)
    elif wiring is not None and wiring.antennas is not None:
        order = second_angle.feeding_order(len(field), elements, wiring.antennas)
        if (order != np.arange(len(order))).any():
            mirrored = "" if has_phase else " A wrong sense mirrors the order too."
            changes.append(f"{second_angle.describe_crossing(source, order)}, and calibrate.{mirrored}")
    return Verification(beams, changes, wiring is not None)


def _read(
    project: Project, rig: Rig, field: Complexes, elements: list[int], beam_count: int, progress: Progress
) -> _Pass:
    """Read random codes on the table's amplitudes, with the beams spread among them."""
    design, table, has_phase = project.design, project.table, rig.receiver.has_phase
    starts = _group_starts(elements)
    count = 2 * least_settings(len(starts), has_phase) + beam_count
    codes: Ints = np.tile(next(iter(table.codes.values()))[:, None], count)
    codes[elements] = np.random.default_rng(0).integers(
        design.shifter.code_count, size=(len(elements), count)
    )
    places = ((np.arange(beam_count) + 0.5) * count / max(beam_count, 1)).astype(int)
    beam_at = dict(zip(places.tolist(), table.codes, strict=False))
    taken = []
    for index in range(count):
        progress("Measuring beams and channels", index / count)
        if index in beam_at:
            rig.hold_beam(beam_at[index])
        else:
            rig.hold(codes[:, index].tolist())
        taken.append(rig.read(_REPEATS if index in beam_at or index % 16 == 0 else 1))
    readings = Readings.of(codes, codes, taken)
    readings.check_signal()
    terms = np.array(
        [np.add.reduceat((field * weights(design, table, column))[elements], starts) for column in codes.T]
    ).T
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


def _common_gain(channels: Channels) -> complex:
    """Return what most channels have in common, so that a few that have changed do not move it."""
    gains = channels.gains[channels.errors <= 3 * np.median(channels.errors)]
    turn = np.exp(1j * np.angle(gains.sum()))
    return complex(np.median(np.abs(gains)) * turn * np.exp(1j * np.median(np.angle(gains / turn))))


def _changes(
    project: Project, found: _Pass, sizes: Floats, elements: list[int], tolerance_db: float
) -> list[str]:
    """One channel that moves spoils the sidelobes long before a beam's level shows it."""
    known = project.design.shifter.uncertainty
    if known is None:
        return []
    gain, allowed = _common_gain(found.channels), (10 ** (tolerance_db / 20) - 1) / 2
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
    ]
    expected = (found.noise / abs(gain)) ** 2 + sizes**2 @ (known.states[elements] ** 2).mean(axis=1)
    excess = np.sqrt(max((found.channels.misfit / abs(gain)) ** 2 - 3 * expected, 0) / (sizes @ sizes))
    if excess > allowed / 2:
        changes.append(f"the states are about {np.degrees(excess):.0f}° RMS from their calibration.")
    return changes
