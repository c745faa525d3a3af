"""Which settings to read: the codes and attenuations to choose from, and random draws of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.design import Design
from synth.types import Floats, Ints

_MOST_CODES, _MOST_STEPS = 512, 128
_USUAL_RANGE_DB, _LEAST_RANGE_DB = 20.0, 10.0
_USUAL_STEP_DB = 1.0
_UNDIMMED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Grid:
    codes: Ints  # rising; all of the shifter's, unless it has very many
    nominal_db: Floats  # rising from 0

    @property
    def unknowns(self) -> int:
        """How many complex values there are to learn of each element."""
        return len(self.codes) + len(self.nominal_db) - 1

    @property
    def amplitudes(self) -> Floats:
        return np.asarray(10 ** (-self.nominal_db / 20))

    @property
    def step_shares(self) -> Floats:
        """How often each step is drawn. A weak step matters less to a beam, and tells less of the states."""
        if len(self.nominal_db) == 1:
            return np.ones(1)
        shares = self.amplitudes / self.amplitudes.sum() * (1 - _UNDIMMED_SHARE)
        shares[0] += _UNDIMMED_SHARE
        return np.asarray(shares)


def make_grid(design: Design, can_set: Callable[[float], bool]) -> Grid:
    """Cover the attenuations that the design may use. `can_set` says whether the device has an amplitude."""
    rule, count = design.amplitudes, design.shifter.code_count
    range_db = _USUAL_RANGE_DB if rule.dynamic_range is None else 20 * np.log10(rule.dynamic_range)
    if rule.values is not None:
        range_db = -20 * np.log10(min(value for value in rule.values if value > 0))
    # Dimming also tells the states from the leakage, so even a uniform array is dimmed.
    range_db, step_db = max(range_db, _LEAST_RANGE_DB), rule.step_db or _USUAL_STEP_DB
    step_db *= np.ceil(range_db / step_db / (_MOST_STEPS - 1))
    steps_db = step_db * np.arange(1, np.ceil(range_db / step_db - 1e-6) + 1)
    nominal_db = [0.0, *(db for db in steps_db.tolist() if can_set(10 ** (-db / 20)))]
    return Grid(np.linspace(0, count - 1, min(count, _MOST_CODES)).round().astype(int), np.array(nominal_db))


def draw_settings(grid: Grid, elements: int, count: int, seed: int, hold: int = 1) -> tuple[Ints, Ints]:
    """Return places in the grid, (elements, count), for codes and for steps. Each gets its fair share.

    An element keeps each draw for `hold` settings, and the elements take turns to change.
    """
    random, draws = np.random.default_rng(seed), count // hold + 2
    rounds = np.tile(np.arange(len(grid.codes), dtype=np.int16), (elements, draws // len(grid.codes) + 1, 1))
    codes = random.permuted(rounds, axis=2).reshape(elements, -1)
    evenly = (np.arange(draws) + random.random((elements, 1))) / draws
    steps = np.searchsorted(np.cumsum(grid.step_shares)[:-1], evenly).astype(np.int16)
    steps = random.permuted(steps, axis=1)
    held = (np.arange(count) + np.arange(elements)[:, None] % hold) // hold
    return np.take_along_axis(codes, held, 1), np.take_along_axis(steps, held, 1)
