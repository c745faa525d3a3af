"""A whole calibration: sweep each element that is still to do, then write the states file."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from controller.bench.wiring import beam_table
from controller.calibration.journal import Journal
from controller.calibration.probe import Probe, built_array, field_at
from controller.calibration.rig import Rig, Warn
from controller.calibration.solve import looks_dead, solve
from controller.calibration.sweep import Sweep, Sweeper
from controller.errors import DeviceError, InputError
from controller.files import limits
from controller.files.outputs import write_file
from controller.files.states_file import states_csv
from controller.project import Project
from controller.source import Source
from synth.model import geometry
from synth.types import Complexes, Floats, Progress

_IN_A_NULL = 10 ** (-30 / 20)
_MOVED = 0.05  # of the signal: about 3 degrees, or 0.4 dB


class Operator(Protocol):
    """The person who moves the cable. Elements count from 0."""

    def connect(self, element: int) -> None: ...

    def wants_retry(self, element: int) -> bool:
        """Say whether to measure again an element that looks dead."""


@dataclass(frozen=True)
class Job:
    source: Source
    out_path: Path
    setup: Probe | Operator  # over the air, or over a cable
    project: Project | None = None  # what the device is likely to hold
    as_built: bool = False  # whether the project's table gives the real dimensions and fixed feed
    restart: bool = False


def _no_progress() -> AbstractContextManager[Progress]:
    return nullcontext(lambda activity, share: None)


def calibrate(
    job: Job,
    rig: Rig,
    warn: Warn,
    progress_bar: Callable[[], AbstractContextManager[Progress]] = _no_progress,
) -> Complexes:
    """Measure, write the states file, and return the states, shaped (elements, codes)."""
    source, design = job.source, job.source.design
    count, over_the_air = design.layout.elements, isinstance(job.setup, Probe)
    if count * design.shifter.code_count > limits.CSV_ROWS:
        raise InputError(
            f"{source.path}: a states file holds at most {limits.CSV_ROWS} states. Use fewer bits."
        )
    left_out = {*design.shifter.failed, *(element for element, _ in design.shifter.stuck if over_the_air)}
    elements = [element for element in range(count) if element not in left_out]
    if not elements:
        raise InputError(f"{source.path}: every element is failed or stuck, so there is nothing to measure.")
    paths = _paths(job, elements)
    journal = _journal(job)
    with rig.opened(beam_table(job.project) if job.project else None, warn):
        if not rig.sets_amplitudes:
            paths = paths * _feed(job, warn)
        elements = [element for element in elements if paths[element] != 0]
        sweeper = Sweeper(rig, source, dim=over_the_air)
        journal.sweeps = {
            element: journal.sweeps[element] for element in elements if element in journal.sweeps
        }
        if journal.sweeps:
            if over_the_air:
                _check_unmoved(sweeper, journal)
            warn(f"going on from {journal.path}: {len(journal.sweeps)} of {len(elements)} elements are done.")
        journal.begin()
        try:
            _sweep_all(job, sweeper, journal, elements, progress_bar)
        except BaseException:
            if journal.sweeps:
                kept = f"{len(journal.sweeps)} of {len(elements)} elements are kept in {journal.path}"
                warn(f"{kept}. Run the same command again to go on.")
            else:
                journal.remove()
            raise
    try:
        states, warnings = solve(design, journal.sweeps, paths, over_the_air)
    except DeviceError:
        journal.remove()  # going on from readings of nothing would fail in the same way
        raise
    write_file(job.out_path, states_csv(states, source.state_settings, [source.frequency_hz or 0.0]))
    journal.remove()
    for warning in warnings:
        warn(warning)
    return states


def _journal(job: Job) -> Journal:
    source = job.source
    elements, codes = source.design.layout.elements, source.design.shifter.code_count
    setup = {
        "elements": elements,
        "codes": codes,
        "frequency_hz": source.frequency_hz,
        "channels": source.device.channels,
        "settings": source.state_settings and source.state_settings[0],
        "probe": astuple(job.setup) if isinstance(job.setup, Probe) else None,
    }
    journal = Journal(job.out_path, setup)
    if not job.restart:
        journal.load(elements, codes)
    return journal


def _paths(job: Job, elements: list[int]) -> Complexes:
    """Return the gain from each shifter to the analyzer, as far as the design tells it."""
    source, probe = job.source, job.setup
    if not isinstance(probe, Probe):
        return np.ones(source.design.layout.elements, complex)
    array = built_array(source, job.project.table if job.project and job.as_built else None)
    field = field_at(probe, source, array)
    low_deg, high_deg = source.design.cut.span if source.design.cut else (-90.0, 90.0)
    around = geometry.directions(source.design, np.linspace(low_deg, high_deg, 37))
    strongest = np.abs(array.response(around)).max(axis=0)
    for element in elements:
        if abs(field[element]) <= _IN_A_NULL * strongest[element]:
            raise InputError(
                f"{source.path}: element {element + 1} hardly radiates toward the probe at "
                f"{probe.angle_deg:g}°. Move the probe and set [analyzer] probe_angle, or use --cable."
            )
    return field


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


def _check_unmoved(sweeper: Sweeper, journal: Journal) -> None:
    """Elements measured before and after a move of the probe or its cable would not agree in phase."""
    element, sweep = max(journal.sweeps.items(), key=lambda item: item[1].signal)
    far = int(np.abs(sweep.readings - sweep.readings[0]).argmax())
    before, now = (
        sweep.readings[far] - sweep.readings[0],
        sweeper.read(element, far) - sweeper.read(element, 0),
    )
    if abs(now - before) > _MOVED * abs(before) + 4 * np.median([s.noise for s in journal.sweeps.values()]):
        raise InputError(
            f"{journal.path}: element {element + 1} no longer reads as it did before, so the "
            "probe, a cable or the analyzer's calibration has changed. Put it back, or give --restart."
        )


def _sweep_all(
    job: Job,
    sweeper: Sweeper,
    journal: Journal,
    elements: list[int],
    progress_bar: Callable[[], AbstractContextManager[Progress]],
) -> None:
    def sweep(element: int, progress: Progress) -> Sweep:
        activity, done = f"Measuring element {element + 1}", len(journal.sweeps)
        return sweeper.sweep(element, lambda share: progress(activity, (done + share) / len(elements)))

    waiting = [element for element in elements if element not in journal.sweeps]
    if isinstance(job.setup, Probe):
        with progress_bar() as progress:
            for element in waiting:
                journal.add(element, sweep(element, progress))
        return
    stuck = dict(job.source.design.shifter.stuck)
    for element in waiting:
        job.setup.connect(element)
        typical = float(np.median([earlier.signal for earlier in journal.sweeps.values()] or [0]))
        while True:
            with progress_bar() as progress:  # a bar of its own, so that none is drawn over a prompt
                found = sweep(element, progress)
            doubtful = element not in stuck and looks_dead(found.signal, typical, found.noise)
            if not (doubtful and job.setup.wants_retry(element)):
                break
        journal.add(element, found)
