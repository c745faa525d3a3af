"""Calibration over the air: random settings of all elements, for as long as the fit needs them."""

import time
from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.fit.diagnosis import find_jump
from controller.calibration.fit.problem import Problem
from controller.calibration.fit.solver import Solver
from controller.calibration.journal import Journal
from controller.calibration.plan import draw_settings
from controller.calibration.stepper import Pace, Stepper
from controller.calibration.stuck_elements import Flags, fit_stuck
from controller.errors import InputError
from controller.measurement.readings import Readings
from synth.types import Complexes, Ints, Progress

ERROR_FLOOR_DB = -60.0
# For each unknown value, by whether the receiver has phase. Past this, twice the time gains under 3 dB.
_USUAL_READINGS = {True: 3.5, False: 6.0}
_FEWEST_USUAL_READINGS = 1500
_FIRST_SETTINGS_EACH = 32
_SAVE_EVERY_S, _FIRST_LOOK = 2.0, 96
_RECHECKED = 16
_MOVED = 0.03  # of the signal: about 2 degrees in every channel
_MOST_JUMPS = 3


@dataclass(frozen=True)
class Outcome:
    solver: Solver
    floor_db: float  # the sidelobes that the errors left would make alone, RMS, against the beam
    jumps: list[tuple[int, complex]]  # the reading, and the logarithm of the jump
    is_stuck: Flags


def usual_readings(stepper: Stepper) -> int:
    unknowns = len(stepper.elements) * stepper.grid.unknowns
    return max(int(unknowns * _USUAL_READINGS[stepper.rig.receiver.has_phase]), _FEWEST_USUAL_READINGS)


class AirRun:
    """The readings at one frequency, which is `part` of the journal. Those of earlier runs count too."""

    def __init__(
        self,
        stepper: Stepper,
        journal: Journal,
        part: int,
        expected: Complexes,
        most: int,
        progress: Progress,
    ) -> None:
        self._stepper, self._journal, self._part = stepper, journal, part
        self._expected, self._progress = expected, progress
        self._has_phase = stepper.rig.receiver.has_phase
        earlier = sum(int(batch.readings.counts.sum()) for batch in journal.of(part))
        self._most, self._first_reading = most, stepper.rig.readings - earlier
        # The settings that it takes to pin every unknown once.
        self._needed = len(stepper.elements) * stepper.grid.unknowns * (1 if self._has_phase else 2)
        self._status, self._goal = "", most
        self._reading_s, self._timed = 0.0, 0

    @property
    def _spent(self) -> int:
        return self._stepper.rig.readings - self._first_reading

    @property
    def _settings(self) -> int:
        return sum(len(batch.readings) for batch in self._journal.of(self._part))

    def check_unmoved(self) -> None:
        """Read the last settings again. A common factor may have changed, but nothing else."""
        if self._settings < _RECHECKED or self._spent + _RECHECKED > self._most:
            return
        before = self._readings()
        now = np.empty(_RECHECKED, complex)
        for index in range(-_RECHECKED, 0):
            self._stepper.hold(before.codes[:, index], before.steps[:, index])
            (now[index],) = self._stepper.rig.read()
        then = before.values[-_RECHECKED:]
        terms = np.column_stack([then, then * np.linspace(-1, 1, _RECHECKED)])  # each pass has its drift
        fitted = terms @ np.linalg.lstsq(terms, now, rcond=None)[0]
        change = np.std(now - fitted) * np.linalg.norm(then) / (np.linalg.norm(fitted) + 1e-30)
        if not change <= _MOVED * np.std(before.values[-8 * _RECHECKED :]) + 3 * np.sqrt(before.noise_power):
            raise InputError(
                f"{self._journal.path}: the array no longer reads as it did before, so the probe, a cable or "
                "the analyzer's calibration has changed. Put it back, or give --restart."
            )

    def run(self, floor_db: float) -> Outcome:
        """Read in ever longer stretches, and fit after each, until the fit is good or can't improve."""
        elements, pace = len(self._stepper.elements), Pace()
        if self._spent + 2 < self._most:
            trial = draw_settings(self._stepper.grid, elements, 4, 0)
            pace = self._stepper.find_pace(*trial, self._most / (1.15 * self._needed))
        wanted = _FIRST_SETTINGS_EACH * max(elements, 4) * (1 if self._has_phase else 2)
        earlier_db = np.inf
        while True:
            self._read_up_to(wanted, pace)
            self._progress(f"Fitting {self._spent} readings", self._spent / self._goal)
            outcome, settings = self._fit(), self._settings
            is_stalled = settings > 3 * self._needed and outcome.floor_db > earlier_db - 0.5
            if outcome.floor_db <= floor_db or is_stalled or self._spent + pace.repeats >= self._most:
                return outcome
            # Once every unknown is pinned, the error falls with the root of the readings that are over.
            pinned = outcome.solver.effective_parameters / outcome.solver.parts_per_reading
            enough = pinned + 1.1 * (settings - pinned) * 10 ** ((outcome.floor_db - floor_db) / 10)
            wanted, earlier_db = int(np.clip(enough, 1.25 * settings, 2 * settings)), outcome.floor_db
            self._goal = int(min(max(enough, wanted) * self._spent / settings, self._most))
            self._status = f", errors at {outcome.floor_db:.0f} dB of {floor_db:.0f}"

    def _readings(self) -> Readings:
        return Readings.joined([batch.readings for batch in self._journal.of(self._part)])

    def _read_up_to(self, wanted: int, pace: Pace) -> None:
        done = self._settings
        index = np.arange(done, wanted)
        # Some settings are read twice, which tells the receiver's noise from what the model leaves out.
        counts = np.maximum(pace.repeats, 1 + (index % np.where(index < 128, 8, 64) == 0))
        counts = counts[np.cumsum(counts) <= self._most - self._spent]
        elements = len(self._stepper.elements)
        codes, steps = draw_settings(self._stepper.grid, elements, len(counts), done + 1, pace.hold)
        first = 0
        while first < len(counts):
            last = _FIRST_LOOK - done if done + first < _FIRST_LOOK else len(counts)
            first += self._read_batch(codes[:, first:], steps[:, first:], counts[first:last], pace)
            if done + first == _FIRST_LOOK:
                self._readings().check_signal()

    def _read_batch(self, codes: Ints, steps: Ints, counts: Ints, pace: Pace) -> int:
        """Read until it is time to save. Return how many settings that was."""
        taken: list[list[complex]] = []
        start_s = time.monotonic()
        left = f", about {_duration(self._left_s())} left" if self._timed else ""
        try:
            for index, count in enumerate(counts.tolist()):
                self._progress(f"Reading {self._spent + 1}{self._status}{left}", self._spent / self._goal)
                self._stepper.hold(codes[:, index], steps[:, index])
                taken.append(self._stepper.rig.read(count))
                if time.monotonic() - start_s > _SAVE_EVERY_S:
                    break
        finally:
            if taken:
                self._journal.add(Readings.of(codes, steps, taken), self._part, pace.hold)
        self._reading_s += time.monotonic() - start_s
        self._timed += sum(map(len, taken))
        return len(taken)

    def _left_s(self) -> float:
        return (self._goal - self._spent) * self._reading_s / self._timed

    def _fit(self) -> Outcome:
        batches, readings, grid = self._journal.of(self._part), self._readings(), self._stepper.grid
        readings.check_signal()
        starts = np.cumsum([len(batch.readings) for batch in batches]).tolist()
        breaks = tuple(at for at, a, b in zip(starts, batches, batches[1:], strict=False) if a.run != b.run)
        hold = max(batch.hold for batch in batches)
        problem = Problem(
            readings, self._has_phase, self._expected, grid.codes, grid.nominal_db, breaks, hold
        )
        jumps: list[tuple[int, complex]] = []
        while True:
            solver, is_stuck = fit_stuck(_solved(problem), problem, _solved)
            if len(jumps) == _MOST_JUMPS or (jump := find_jump(solver)) is None:
                break
            jumps.append((int(readings.counts[: jump[0]].sum()) + 1, jump[1]))
            problem = replace(problem, breaks=(*problem.breaks, jump[0]))
        known, use = solver.uncertainty(), grid.step_shares * grid.amplitudes**2
        assert known.steps is not None
        variances = known.channels**2 + (known.states**2).mean(axis=1) + known.steps**2 @ use / use.sum()
        sizes = np.abs(solver.factors.states).mean(axis=1)
        return Outcome(solver, float(10 * np.log10(sizes**2 @ variances / sizes.sum() ** 2)), jumps, is_stuck)


def _solved(problem: Problem) -> Solver:
    solver = Solver(problem)
    solver.run()
    return solver


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
