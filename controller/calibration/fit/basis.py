"""The basis functions of the errors. They come in families, each with one prior variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from synth.types import Floats, Ints

FLAT_RMS = 3.0  # in nepers or radians: a prior so wide is as good as flat
_SETTINGS_PER_KNOT = 24
_MOST_DRIFT_LEVELS = 7


@dataclass(frozen=True)
class Family:
    places: slice  # among the coefficients
    initial_rms: float  # of the prior, before any is learnt; FLAT_RMS stays as it is


def _families(parts: list[tuple[Any, float]], first: int = 0) -> list[Family]:
    edges = np.cumsum([first, *(columns.shape[1] for columns, _ in parts)]).tolist()
    return [
        Family(slice(a, b), rms) for a, b, (_, rms) in zip(edges, edges[1:], parts, strict=False) if b > a
    ]


def _bits(numbers: Ints) -> Floats:
    return np.asarray((numbers[:, None] >> np.arange(int(numbers.max()).bit_length()) & 1) - 0.5)


def _chebyshev(places: Floats, orders: range) -> Floats:
    """Return Chebyshev polynomials over the places, leaving out orders that have too few places."""
    shown = np.array([order for order in orders if 2 * order < len(places)])
    return np.asarray(np.cos(np.outer(np.arccos(2 * places / max(places[-1], 1e-9) - 1), shown)))


class ElementBasis:
    """One element's coefficients: those of `of_codes`, then those of `of_steps`.

    The last family gives each step an independent error, its scatter. The codes' scatter is stored apart,
    since there are many codes.
    """

    def __init__(self, code_numbers: Ints, nominal_db: Floats) -> None:
        turns = 2 * np.pi * np.outer(code_numbers / (code_numbers[-1] + 1), [1, 2])
        of_codes = [
            (np.ones((len(code_numbers), 1)), FLAT_RMS),  # the channel
            (_bits(code_numbers), 0.03),  # switched sections
            (
                np.hstack([np.cos(turns), np.sin(turns)]),
                0.01,
            ),  # reflections, and a vector modulator's I and Q
            (_chebyshev(code_numbers.astype(float), range(1, 4)), 0.02),  # an analogue shifter's curve
            (_chebyshev(code_numbers.astype(float), range(4, 10)), 0.005),
        ]
        of_steps = [
            (nominal_db[:, None] / max(nominal_db[-1], 1.0), 0.3),  # the slope of loss and of phase
            (_chebyshev(nominal_db, range(1, 5)), 0.01),
            (_bits(np.arange(len(nominal_db))), 0.01),
            (np.eye(len(nominal_db)), 0.01),
        ]
        self.of_codes: Floats = np.hstack([columns for columns, _ in of_codes])
        self.of_steps: Floats = np.hstack([columns for columns, _ in of_steps])
        self.split = self.of_codes.shape[1]
        self.count = self.split + self.of_steps.shape[1]
        self.families = _families(of_codes) + _families(of_steps, self.split)
        self.step_scatter = self.families[-1].places


class DriftBasis:
    """A slope, a step at each break, and Faber-Schauder hat functions for a warm-up or a random walk."""

    def __init__(self, count: int, breaks: tuple[int, ...]) -> None:
        settings = np.arange(count)
        time = (settings + 0.5) / count
        unconstrained = np.column_stack([time - 0.5, *((settings >= at) - 1 + at / count for at in breaks)])
        parts = [(sparse.csr_array(unconstrained), FLAT_RMS)]
        for level in range(min(int(np.log2(max(count / _SETTINGS_PER_KNOT, 2))), _MOST_DRIFT_LEVELS + 1)):
            knots, within = np.divmod(time * 2**level, 1)
            heights = 1 - np.abs(2 * within - 1)
            triangles = sparse.csr_array((heights, (settings, knots.astype(int))), (count, 2**level))
            parts.append((triangles, 0.01 / 2**level))
        self.matrix = sparse.hstack([columns for columns, _ in parts], format="csr")
        self.transposed = self.matrix.T.tocsr()
        self.count: int = self.matrix.shape[1]
        self.families = _families(parts)
