"""The usual ways to make a codebook for a grid of elements, and a judge of any, in plain numpy."""

import heapq
from itertools import product

import numpy as np

STEP_DEG = 0.25
STRETCHES = (0.9, 0.95, 1.0, 1.05, 1.1)  # of an even grid, along each axis
COARSE = 4  # both methods choose by every fourth direction along each axis
LLOYD_ROUNDS, LLOYD_STARTS = 40, 5


def steering(positions, azimuths_deg, elevations_deg):
    """Return (elevations, azimuths, elements)."""
    azimuths, elevations = np.meshgrid(np.radians(azimuths_deg), np.radians(elevations_deg))
    cosines = np.stack([np.sin(azimuths) * np.cos(elevations), np.sin(elevations)], axis=-1)
    return np.exp(2j * np.pi * cosines @ positions[:, :2].T).astype(np.complex64)


class Sector:
    """The directions that a book covers. Weights are (elements, beams)."""

    def __init__(self, positions, azimuth_deg, elevation_deg, code_count):
        self.positions, self.spans, self.code_count = positions, (azimuth_deg, elevation_deg), code_count
        axes = (np.linspace(low, high, round((high - low) / STEP_DEG) + 1) for low, high in self.spans)
        self.response = steering(positions, *axes)

    def on_codes(self, weights):
        step = 2 * np.pi / self.code_count
        return np.exp(1j * step * np.rint(np.angle(weights) / step))

    def worst_loss_db(self, weights, step=1):
        rows = self.response[::step, ::step]
        best = min(np.abs(row @ weights.astype(np.complex64)).max(axis=1).min() for row in rows)
        return float(20 * np.log10(len(self.positions) / best))

    def even_grids(self, count):
        """Yield pencils on grids that are even in the angles or in their sines, over a sector about 0."""
        scales = (np.positive, np.positive), (np.sin, np.arcsin)
        for rows, (forward, back), *stretches in product(
            range(1, int(count**0.5) + 1), scales, STRETCHES, STRETCHES
        ):
            axes = (
                np.degrees(back(stretch * np.linspace(*forward(np.radians(span)), 2 * cells + 1)[1::2]))
                for span, cells, stretch in zip(self.spans, (count // rows, rows), stretches, strict=True)
            )
            yield self.on_codes(steering(self.positions, *axes).reshape(-1, len(self.positions)).T.conj())

    def best_even_grid(self, count):
        ranked = heapq.nsmallest(10, self.even_grids(count), key=lambda own: self.worst_loss_db(own, COARSE))
        return min(ranked, key=self.worst_loss_db)

    def lloyd(self, even_grid, count):
        """Give each direction to its best beam, and raise each beam's mean gain there (Mo and others, 2019).

        This is the best of several random starts and the even grid.
        """
        rows = self.response[::COARSE, ::COARSE].reshape(-1, len(self.positions))
        random = np.random.default_rng(0)
        starts = [rows[random.choice(len(rows), count, replace=False)].T.conj() for _ in range(LLOYD_STARTS)]
        books = []
        for weights in (*starts, even_grid):
            for _ in range(LLOYD_ROUNDS):
                fields = rows @ weights.astype(np.complex64)
                is_best = np.abs(fields).argmax(axis=1)[:, None] == np.arange(weights.shape[1])
                weights = np.exp(1j * np.angle(rows.conj().T @ (fields * is_best)))
            books.append(self.on_codes(weights))
        return min(books, key=self.worst_loss_db)
