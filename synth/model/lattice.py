"""Elements that stand on the crossings of a few columns and rows. Their sum splits into two short ones."""

from dataclasses import dataclass

import numpy as np

from synth.types import Complexes, Floats, Ints

_MOST_CELLS_EACH = 4  # a round aperture on a triangular lattice has about 2.6 for each element


@dataclass(frozen=True, eq=False)
class Lattice:
    xs: Floats
    ys: Floats
    cells: Ints  # (elements,): the row times the number of columns, plus the column

    def spread(self, currents: Complexes) -> Complexes:
        """Return (rows, columns), with 0 where no element stands."""
        grid = np.zeros(len(self.ys) * len(self.xs), currents.dtype)
        grid[self.cells] = currents
        return grid.reshape(len(self.ys), -1)

    def phasors(self, us: Floats, vs: Floats, dtype: type = np.complex64) -> tuple[Complexes, Complexes]:
        """Return the phase of each column toward each u, and of each row toward each v."""
        return _phasors(self.xs, us, dtype), _phasors(self.ys, vs, dtype)


def lattice_of(positions: Floats) -> Lattice | None:
    (_, first_x, columns), (_, first_y, rows) = (
        np.unique(own.round(7), return_index=True, return_inverse=True) for own in positions.T[:2]
    )
    counts = len(first_x), len(first_y)
    if positions[:, 2].any() or min(counts) < 2 or counts[0] * counts[1] > _MOST_CELLS_EACH * len(positions):
        return None
    return Lattice(positions[first_x, 0], positions[first_y, 1], rows * counts[0] + columns)


def _phasors(places: Floats, sines: Floats, dtype: type) -> Complexes:
    """Return (places, sines). On even spacing the rows are powers of one, which spares most exponentials."""
    gap = (places[-1] - places[0]) / (len(places) - 1)
    if len(sines) * len(places) < 400 or np.abs(np.diff(places) - gap).max() > 1e-10:
        return np.asarray(np.exp(2j * np.pi * np.outer(places, sines)), dtype)
    table: Complexes = np.empty((len(places), len(sines)), dtype)
    table[0], step = np.exp(2j * np.pi * places[0] * sines), np.exp(2j * np.pi * gap * sines)
    done = 1
    while done < len(places):
        more = min(done, len(places) - done)
        np.multiply(table[:more], step.astype(dtype), out=table[done : done + more])
        done, step = done + more, step * step
    return table
