"""The convex program of a pencil: the lowest ceiling that any complex weights can keep under."""

from dataclasses import dataclass

import numpy as np

from synth.types import Complexes, Floats

_GAP = 1e-3  # between the weights found and the proof, as a share of power
_EXCHANGES = 4
_DEEPEST = 1e-16  # below the field of the start, in power. Rounding takes over not far beyond
_NEWTON_STEPS = 12


@dataclass(frozen=True)
class Minimax:
    """Wherever aim @ w = 1, the mean of |rows @ w|², weighted by `shares`, is at least `power`."""

    weights: Complexes  # whose highest row is about as low as that
    power: float
    shares: Floats  # (rows,), adding up to 1


def solve(rows: Complexes, aim: Complexes, stride: int) -> Minimax:
    """Start on one row in `stride`, and add the peaks that stand out. Neighbouring rows should be alike."""
    chosen = np.arange(len(rows)) % stride == 0
    for _ in range(_EXCHANGES):
        found = _solve(rows[chosen], aim)
        shares = np.zeros(len(rows))
        shares[chosen] = found.shares
        powers = np.abs(rows @ found.weights) ** 2
        around = np.pad(powers, 1)
        stand_out = (powers >= around[:-2]) & (powers >= around[2:]) & (powers > found.power * (1 + 3 * _GAP))
        if not (stand_out & ~chosen).any():
            break
        chosen |= stand_out
    return Minimax(found.weights, found.power, shares)


def _solve(rows: Complexes, aim: Complexes) -> Minimax:
    """A barrier method, whose multipliers are the shares. The proof is then one least-squares problem."""
    start = aim.conj() / np.vdot(aim, aim)
    free = np.linalg.svd(aim[None])[2][1:].conj().T
    basis, sizes, right = np.linalg.svd(rows @ free, full_matrices=False)
    kept = sizes > 1e-13 * sizes.max(initial=0)
    basis, offset = basis[:, kept], rows @ start
    point = -basis.conj().T @ offset
    real, imag = np.hstack([basis.real, -basis.imag]), np.hstack([basis.imag, basis.real])
    field = offset + basis @ point
    ceiling = 1.5 * float(np.abs(field).max()) ** 2 + 1e-30
    pressure = len(rows) / ceiling
    while len(rows) / pressure > _GAP * ceiling and ceiling > _DEEPEST * float(np.abs(offset).max()) ** 2:
        pressure *= 6
        for _ in range(_NEWTON_STEPS):
            slack = ceiling - np.abs(field) ** 2
            slopes = np.column_stack(
                [2 * (field.real[:, None] * real + field.imag[:, None] * imag), -np.ones(len(rows))]
            )
            slopes /= slack[:, None]
            gradient, hessian = slopes.sum(axis=0), slopes.T @ slopes
            gradient[-1] += pressure
            gram = basis.conj().T @ (basis * (2 / slack)[:, None])
            hessian[:-1, :-1] += np.block([[gram.real, -gram.imag], [gram.imag, gram.real]])
            scale = np.sqrt(np.diag(hessian))
            step = (
                -np.linalg.solve(
                    hessian / np.outer(scale, scale) + 1e-14 * np.eye(len(scale)), gradient / scale
                )
                / scale
            )
            change, fall = step[: len(point)] + 1j * step[len(point) : -1], -float(gradient @ step)
            for length in 0.5 ** np.arange(40):
                slacks = ceiling + length * step[-1] - np.abs(field + length * (basis @ change)) ** 2
                if (
                    slacks.min() > 0
                    and pressure * length * step[-1] - np.log(slacks / slack).sum() < -0.1 * length * fall
                ):
                    point, ceiling = point + length * change, ceiling + length * step[-1]
                    field = field + length * (basis @ change)
                    break
            if fall < 0.05:
                break
    shares = 1 / (ceiling - np.abs(field) ** 2)
    shares /= shares.sum()
    roots = np.sqrt(shares)
    residue = roots * (
        offset + basis @ np.linalg.lstsq(basis * roots[:, None], -roots * offset, rcond=None)[0]
    )
    weights = start + free @ (right[kept].conj().T @ (point / sizes[kept]))
    return Minimax(weights, float(np.vdot(residue, residue).real), shares)
