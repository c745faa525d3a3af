"""The lowest ceiling that any codes give on fixed amplitudes, by a search that rules out all the others.

The weighted mean power of the rows is a quadratic form that can't exceed their peak. Its Cholesky factor
bounds that mean from the first few elements alone, so most code sets are cut off early.
"""

import numpy as np

from synth.types import Complexes, Floats

_MOST_WORK = 6e7
_NODES_AT_ONCE = 1 << 15
_RIDGE = 1e-7


def least_peak(
    rows: Complexes, shares: Floats, aim: Complexes, options: Complexes, below: float
) -> float | None:
    """Return the least of max |rows @ w| / |aim @ w|, or `below` if none is less; or None for too much work.

    Each element's weight is one of its row of `options`. NaN marks a place with no option.
    """
    count, sizes = len(aim), np.nanmax(np.abs(options), axis=1)
    form = rows.conj().T @ (rows * shares[:, None])
    ridge = _RIDGE * form.diagonal().real.max()
    # With the order reversed, row k of the factor holds only elements 0 to k.
    factor = np.linalg.cholesky(form[::-1, ::-1] + ridge * np.eye(count)).conj().T[::-1, ::-1]
    unseen = np.append(np.cumsum((np.abs(aim) * sizes)[::-1])[::-1], 0)
    slack, work = ridge * float(sizes @ sizes), 0.0
    stack = [(np.zeros((1, 0), complex), np.zeros(1))]
    while stack:
        weights, powers = stack.pop()
        depth = weights.shape[1]
        if depth == count:
            work += len(weights) * len(rows) / 2
            below = min(
                below, float((np.abs(weights @ rows.T).max(axis=1) / (np.abs(weights @ aim) + 1e-30)).min())
            )
            continue
        own = options[depth][~np.isnan(options[depth])]
        work += len(weights) * (4 * len(own) + depth)
        if work > _MOST_WORK:
            return None
        powers = (
            powers[:, None]
            + np.abs((weights @ factor[depth, :depth])[:, None] + factor[depth, depth] * own) ** 2
        )
        most_field = np.abs((weights @ aim[:depth])[:, None] + aim[depth] * own) + unseen[depth + 1]
        parents, picks = np.nonzero(powers <= (below * most_field) ** 2 + slack)
        children, powers = np.column_stack([weights[parents], own[picks]]), powers[parents, picks]
        step = _NODES_AT_ONCE // len(own) + 1
        stack += [(children[i : i + step], powers[i : i + step]) for i in range(0, len(children), step)]
    return below
