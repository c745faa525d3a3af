"""From a fit over the air to each element's states, checked at a second angle where there is one."""

from dataclasses import replace

import numpy as np

from controller.calibration import second_angle
from controller.calibration.findings import Findings, expected_states, for_whole_array
from controller.calibration.fit.channels import fit_channels
from controller.calibration.fit.diagnosis import diagnose
from controller.calibration.oddities import element_warnings
from controller.calibration.over_air import Outcome
from controller.calibration.plan import draw_settings
from controller.calibration.second_angle import Paths, Wiring
from controller.calibration.stepper import Stepper
from controller.calibration.stuck_elements import ignores_codes, one_state_each
from controller.measurement.readings import NoSignal, UselessReadings
from controller.source import Source
from synth.design import Uncertainty
from synth.types import Complexes, Progress


def read_second_angle(
    stepper: Stepper, outcome: Outcome, paths: Paths, position_deg: float, count: int, progress: Progress
) -> Wiring:
    """Turn, read random codes, and turn back. Stuck elements are dimmed too, or they would not show."""
    rig, factors = stepper.rig, outcome.solver.factors
    codes, _ = draw_settings(stepper.grid, len(stepper.elements), count, 0)
    steps = np.random.default_rng(0).choice([0, len(stepper.grid.nominal_db) - 1], codes.shape)
    steps[~outcome.is_stuck] = 0
    reached_deg = rig.turn_to(position_deg)
    values = np.empty(count, complex)
    for index, column in enumerate(codes.T):
        progress("Reading at a second angle", index / count)
        stepper.hold(column, steps[:, index])
        (values[index],) = rig.read()
    rig.turn_to(0.0)
    if np.ptp(np.abs(values)) == 0:
        raise NoSignal
    terms = np.take_along_axis(factors.states, codes, 1) * np.take_along_axis(factors.losses, steps, 1)
    seen = fit_channels(terms, values, rig.receiver.has_phase)
    return second_angle.find_wiring(seen, paths, reached_deg, rig.receiver.has_phase)


def air_findings(
    source: Source, stepper: Stepper, outcome: Outcome, paths: Complexes, wiring: Wiring | None
) -> Findings:
    """`paths` is what lies between each stepped element and the receiver."""
    design, elements, solver = source.design, stepper.elements, outcome.solver
    outputs, losses, drift = solver.factors.states, solver.factors.losses, solver.factors.drift
    if np.var(solver.residuals()) > 0.3 * np.var(solver.readings.values):
        raise UselessReadings(
            "The readings change with the codes, but no array like the design's explains them, so no states "
            "were written. Check the device's settings, and that the receiver reads afresh and gives dB. "
            "With power alone, the design's states must be roughly right: begin from `beamctl states`."
        )
    if wiring is not None and wiring.is_conjugate:
        outputs, losses = outputs.conj(), losses.conj()
    antennas = np.arange(len(elements)) if wiring is None or wiring.antennas is None else wiring.antennas
    states: Complexes = outputs / paths[antennas, None]
    expected = expected_states(design)

    diagnosis, known = diagnose(solver, [n + 1 for n in elements]), solver.uncertainty()
    is_stuck = outcome.is_stuck
    is_dead = ignores_codes(solver) & ~is_stuck
    if is_dead.all():
        raise NoSignal
    states, losses, known = one_state_each(states, losses, known, is_stuck, ~is_stuck & ~is_dead)
    # Neither the gain nor the phase of the common path is known, so the typical element is given none.
    gains = np.sum(states * losses[:, :1] * expected[elements][:, stepper.grid.codes].conj(), axis=1)
    level = np.median(np.abs(states * losses[:, :1])[~is_dead].mean(axis=1))
    states = states / (level * np.exp(1j * np.angle(gains.sum())))
    assert known.steps is not None
    known = Uncertainty(
        np.hypot(known.channels * diagnosis.widening, diagnosis.bias),
        known.states * diagnosis.widening,
        known.steps * diagnosis.widening,
    )
    found = for_whole_array(design, stepper.grid, elements, states, losses, known)

    warnings = [
        f"the fit explains its readings badly: {cause}. The uncertainty was widened, but calibrate again."
        for cause in diagnosis.causes
    ]
    warnings += [
        f"the common path jumped by {8.686 * size.real:z.1f} dB and {np.degrees(size.imag):z.0f}° at reading "
        f"{reading}, as when a cable is touched or a receiver changes range. The fit allows for it."
        for reading, size in outcome.jumps
    ]
    dead, stuck = (np.array(elements)[flags].tolist() for flags in (is_dead, is_stuck))
    measured, can_dim = {n: found.states[n] for n in elements}, len(stepper.grid.nominal_db) > 1
    warnings += element_warnings(
        design, measured, expected, dead, stuck, "air" if can_dim else "undimmed air"
    )
    found = replace(found, drift=drift / drift[0], warnings=warnings, remarks=_remarks(outcome, wiring))
    if wiring is None:
        if not solver.problem.has_phase:
            stated = (
                f'sense = "{design.shifter.sense}"' if design.shifter.measured is None else "the old states"
            )
            warnings.append(
                f"power at one angle can't tell which way the phase turns, so the sense was assumed from "
                f"{stated}. If it is wrong, beams are mirrored. A second angle settles it: use a turntable "
                "or --positioner manual."
            )
    elif wiring.antennas is None:
        assumed = "" if solver.problem.has_phase else " The sense was assumed from the design."
        warnings.append(second_angle.UNEXPLAINED + assumed)
    elif (antennas != np.arange(len(elements))).any():
        order = second_angle.feeding_order(design.layout.elements, elements, antennas)
        warnings.append(
            f"{second_angle.describe_crossing(source, order)}; the states are written for that line."
        )
        return found.reordered(order)
    return found


def _remarks(outcome: Outcome, wiring: Wiring | None) -> list[str]:
    solver = outcome.solver
    noise_db = 10 * np.log10(2 * solver.noise.variance)
    drift = solver.factors.drift
    spans = f"{np.ptp(20 * np.log10(np.abs(drift))):.2f} dB"
    if solver.problem.has_phase:
        spans += f" and {np.ptp(np.unwrap(np.angle(drift))) * 180 / np.pi:.1f}°"
    remarks = [
        f"  noise          {noise_db:.0f} dB against one element",
        f"  drift          {spans}, taken out",
        f"  error floor    {outcome.floor_db:.0f} dB against the beam",
    ]
    if wiring is None:
        remarks.append(
            "One angle can't show swapped channels. A turntable, or --positioner manual, adds a second."
        )
    elif wiring.antennas is not None and (wiring.antennas == np.arange(len(wiring.antennas))).all():
        remarks.append("A second angle confirms the order of the channels and the sense of their phase.")
    return remarks
