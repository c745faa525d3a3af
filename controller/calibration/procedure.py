"""A whole calibration: take the readings that are still to take, then write the states file."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from controller.bench.local import LocalBench
from controller.bench.port import Port
from controller.bench.wiring import beam_table
from controller.calibration.air_findings import air_findings, read_second_angle
from controller.calibration.band import across_tones, at_tone, tone_ratios
from controller.calibration.findings import Findings, expected_states
from controller.calibration.fit.channels import MOST_CHANNELS, least_settings
from controller.calibration.journal import Journal
from controller.calibration.over_air import ERROR_FLOOR_DB, AirRun, usual_readings
from controller.calibration.over_cable import ProgressBar, cable_findings, sweep_elements, sweep_settings
from controller.calibration.plan import Grid, make_grid
from controller.calibration.second_angle import Paths, choose_position
from controller.calibration.stepper import Stepper
from controller.errors import BAD_INPUT, DeviceError, InputError
from controller.files import limits
from controller.files.outputs import refuse_inputs, write_file
from controller.files.tables.states_file import states_csv
from controller.measurement.instruments import Ask, ByHand
from controller.measurement.probe import Probe, built_array, field_at, focus_warnings
from controller.measurement.readings import UselessReadings
from controller.measurement.rig import Rig, Warn
from controller.project import Project
from controller.source import Source
from drivers.base import BeamTable
from synth.model import geometry
from synth.model.array import Array
from synth.table import Table
from synth.types import Floats

_IN_A_NULL = 10 ** (-30 / 20)
_REPEATED = 20  # readings beside the settings of the shortest run


@dataclass(frozen=True)
class Job:
    source: Source
    out_path: Path
    setup: Probe | Ask  # over the air, or over a cable that someone moves
    project: Project | None = None  # what the device is likely to hold
    as_built: bool = False  # whether the project's table gives the real dimensions and fixed feed
    restart: bool = False
    most_readings: int | None = None
    floor_db: float = ERROR_FLOOR_DB


def states_path(source: Source, out_path: Path | None, table_path: Path | None, force: bool) -> Path:
    """Return the file to write, unless that would lose something."""
    path = out_path or source.states_path or source.path.with_name(f"{source.path.stem}-states.csv")
    if path.is_dir():
        raise InputError(f"--out {path} is a folder. Name the CSV file to write.")
    refuse_inputs([path], {source.path, table_path, *source.files} - {source.states_path})
    if path.exists() and not force:
        raise InputError(f"{path} exists. Give --force to replace it, or --out to write another file.")
    return path


def _no_progress(activity: str, share: float) -> None:
    pass


def calibrate(
    job: Job, rig: Rig, warn: Warn, bar: ProgressBar = lambda: nullcontext(_no_progress)
) -> Findings:
    """Measure, and write the states file."""
    source, design = job.source, job.source.design
    count, probe = design.layout.elements, job.setup if isinstance(job.setup, Probe) else None
    if rig.is_shared:
        raise InputError(
            "Calibrating needs the device to itself. Stop the service, and give the device's address."
        )
    if count * design.shifter.code_count * len(tone_ratios(source)) > limits.CSV_ROWS:
        raise InputError(
            f"{source.path}: a states file holds at most {limits.CSV_ROWS} states. Use fewer bits."
        )
    stuck = dict(design.shifter.stuck)
    elements = [element for element in range(count) if element not in design.shifter.failed]
    if set(elements) <= set(stuck):
        raise InputError(f"{source.path}: every element is failed or stuck, so there is nothing to measure.")
    if probe is None and not rig.receiver.has_phase:
        raise InputError(
            "--cable needs a receiver that reads phase. With power alone, calibrate over the air."
        )
    if len(elements) > MOST_CHANNELS and not rig.receiver.has_phase:
        raise InputError(f"{source.path}: power alone can calibrate at most {MOST_CHANNELS} elements.")
    if probe is not None:
        _check_radiation(job, probe, elements)
        for warning in focus_warnings(probe, _array(job), (b for b in design.beams if b.distance is None)):
            warn(warning)
    with (
        closing(Port(source, rig.hookup.device, rig.hookup.trace)) as port,
        rig.opened(_bench(job, port), warn),
    ):
        feed = np.ones(count) if rig.sets_amplitudes else _feed(job, warn)
        elements = [element for element in elements if feed[element] != 0]
        grid = make_grid(design, lambda amplitude: _can_dim(port, count, amplitude))
        if probe is not None and len(grid.nominal_db) == 1:  # only dimming tells those from the leakage
            elements = [element for element in elements if element not in stuck]
        ratios = tone_ratios(source) if rig.receiver.can_tune else [1.0]
        if design.band is not None and not rig.receiver.can_tune:
            warn(
                "this receiver can't tune the source, so the states are measured at the design's frequency "
                "alone, and taken to hold across the band."
            )
        for ratio in reversed(ratios):  # a frequency that is out of reach must not show only at the end
            rig.tune(ratio)
        journal = _journal(job, rig, grid, elements, ratios)
        earlier_readings = journal.readings
        with _keeping(journal, warn):
            if isinstance(job.setup, Probe):
                stepper = Stepper(rig, source, grid, elements)
                at_tones = _over_the_air(job, job.setup, stepper, feed, ratios, journal, bar)
            else:
                _check_enough(job, len(ratios) * len(elements) * sweep_settings(grid)[0].shape[1])
                steppers = [Stepper(rig, source, grid, [element]) for element in elements]
                sweep_elements(design, steppers, ratios, journal, job.setup, bar)
                at_tones = [
                    cable_findings(at_tone(source, ratio).design, grid, elements, journal, tone, feed)
                    for tone, ratio in enumerate(ratios)
                ]
    found = across_tones(source, ratios, at_tones, align=probe is not None)
    _write(job, found, rig.receiver.source_hz or source.frequency_hz)
    journal.remove()
    for warning in found.warnings:
        warn(warning)
    return replace(found, readings=earlier_readings + rig.readings)


def _write(job: Job, found: Findings, frequency_hz: float | None) -> None:
    source = job.source
    settings = source.state_settings
    if settings is not None and found.wired_to is not None:
        settings = tuple(settings[element] for element in found.wired_to)
    states, ratios = (
        (found.states, [1.0]) if found.spectrum is None else (found.spectrum.values, found.spectrum.ratios)
    )
    frequencies_hz = [round(ratio * frequency_hz) for ratio in ratios] if frequency_hz else []
    write_file(
        job.out_path, states_csv(states, settings, frequencies_hz, found.attenuators, found.uncertainty)
    )


def _over_the_air(
    job: Job,
    probe: Probe,
    stepper: Stepper,
    feed: Floats,
    ratios: list[float],
    journal: Journal,
    bar: ProgressBar,
) -> list[Findings]:
    source, rig, elements = job.source, stepper.rig, stepper.elements
    built = _array(job)

    def paths_at(ratio: float) -> Paths:
        there = at_tone(source, ratio)
        array = Array(there.design, built.positions * ratio, built.lengths * ratio)
        scaled = replace(probe, distance=probe.distance and probe.distance * ratio)
        return lambda position_deg: field_at(scaled.turned(position_deg), there, array)[elements]

    least = least_settings(len(elements), rig.receiver.has_phase)
    position_deg = choose_position(paths_at(1.0), rig.can_reach) if len(elements) <= MOST_CHANNELS else None
    _check_enough(job, len(ratios) * (least + _REPEATED) + (0 if position_deg is None else least))
    most = job.most_readings or len(ratios) * usual_readings(stepper)
    aside = 0 if position_deg is None else int(np.clip(most // 25, least, 2 * least))
    rig.turn_to(0.0)
    found, wiring = [], None
    for tone, ratio in enumerate(ratios):
        there, at_probe = at_tone(source, ratio), paths_at(ratio)(0.0) * feed[elements]
        expected = expected_states(there.design)[elements][:, stepper.grid.codes] * at_probe[:, None]
        rig.tune(ratio)
        with bar() as progress:
            run = AirRun(stepper, journal, tone, expected, (most - aside) // len(ratios), progress)
            run.check_unmoved()
            outcome = run.run(job.floor_db)
        if tone == 0 and position_deg is not None:
            # No bar is drawn over a prompt.
            with nullcontext(_no_progress) if isinstance(rig.positioner, ByHand) else bar() as progress:
                wiring = read_second_angle(stepper, outcome, paths_at(1.0), position_deg, aside, progress)
        found.append(air_findings(there, stepper, outcome, at_probe, wiring))
    return found


def _check_enough(job: Job, least: int) -> None:
    if job.most_readings is not None and job.most_readings < least:
        raise InputError(f"--readings {job.most_readings} is too few for this set-up. Give {least} or more.")


def _bench(job: Job, port: Port) -> LocalBench:
    """The table serves only to put the device back on its beam, so one with no beams will do."""
    port.open()
    if job.project is not None and _can_hold(port, beam_table(job.project)):
        return LocalBench(job.project, port)
    count = job.source.design.layout.elements
    return LocalBench(Project(job.source, Table(np.zeros((count, 3)), np.ones(count), {})), port)


def _can_hold(port: Port, table: BeamTable) -> bool:
    try:
        port.driver.check(table)
    except (*BAD_INPUT, DeviceError):
        return False
    return True


def _can_dim(port: Port, count: int, amplitude: float) -> bool:
    return port.driver.sets_amplitudes and _can_hold(port, BeamTable((amplitude,) * count, ()))


def _journal(job: Job, rig: Rig, grid: Grid, elements: list[int], ratios: list[float]) -> Journal:
    source = job.source
    setup = {
        "elements": elements,
        "codes": source.design.shifter.code_count,
        "frequency_hz": source.frequency_hz,
        "tones": ratios,
        "channels": source.device.channels,
        "settings": source.state_settings and source.state_settings[0],
        "probe": astuple(job.setup) if isinstance(job.setup, Probe) else None,
        "has_phase": rig.receiver.has_phase,
    }
    journal = Journal(job.out_path, setup, grid)
    if not job.restart:
        journal.load(len(elements) if isinstance(job.setup, Probe) else 1)
    return journal


@contextmanager
def _keeping(journal: Journal, warn: Warn) -> Iterator[None]:
    """Keep the journal of a run that is cut short, if it is worth going on from."""
    if journal.batches:
        warn(f"going on from {journal.path}: {journal.readings} readings are done.")
    journal.begin()
    try:
        yield
    except BaseException as error:
        # Going on from useless readings would fail in the same way.
        if journal.batches and not (isinstance(error, UselessReadings) and journal.run == 0):
            warn(f"{journal.readings} readings are kept in {journal.path}. Run the command again to go on.")
        else:
            journal.remove()
        raise


def _array(job: Job) -> Array:
    return built_array(job.source, job.project.table if job.project and job.as_built else None)


def _check_radiation(job: Job, probe: Probe, elements: list[int]) -> None:
    source, array = job.source, _array(job)
    field = field_at(probe, source, array)
    low_deg, high_deg = source.design.domain.span
    around = geometry.directions(source.design, np.linspace(low_deg, high_deg, 37))
    strongest = np.abs(array.response(around)).max(axis=0)
    for element in elements:
        if abs(field[element]) <= _IN_A_NULL * strongest[element]:
            raise InputError(
                f"{source.path}: element {element + 1} hardly radiates toward the probe at "
                f"{probe.angle_deg:g}°. Move the probe and set [analyzer] probe_angle, or use --cable."
            )


def _feed(job: Job, warn: Warn) -> Floats:
    """Return the amplitudes that are built into the feed, which must not be counted in the states too."""
    design = job.source.design
    if design.amplitudes.values is not None:
        return np.array(design.amplitudes.values)
    if job.project and job.as_built:
        return job.project.table.amplitudes
    warn(
        "the device sets no amplitudes and the design fixes none, so any taper in the feed goes into the "
        'states. Set taper = "uniform" in [amplitudes] before you synthesize on them.'
    )
    return np.ones(design.layout.elements)
