"""Element patterns given as samples, over the sphere or along one cut.

Both interpolate by cubics with continuous slopes, so a search sees no corners. The samples have their
phase referred to the element, where it turns slowly; `centre` puts back the phase of its position
for a pattern that is to refer to the array's origin.
"""

from dataclasses import dataclass

import numpy as np

from synth.errors import DesignError
from synth.space.coordinates import PLANE_AXES, Plane
from synth.types import Complexes, Floats, Ints

OFF_PLANE = 1e-6
# Solvers round their angles, and slopes are taken a little beyond the end of a cut.
_BEYOND_END_DEG = 0.25

Point = tuple[float, float, float]


class OutsidePattern(DesignError):
    """The element pattern has no samples in a direction that was asked for."""


@dataclass(frozen=True, eq=False)
class Axis:
    """Rising angles in degrees, over a turn at most. If `closed`, the last is next to the first."""

    knots: Floats
    closed: bool = False

    def stencil(self, angles_deg: Floats, name: str) -> tuple[Ints, Floats]:
        """Return the four samples around each angle and their weights, each of shape (4, m)."""
        knots, count = self.knots, len(self.knots)
        slack = 0.0 if self.closed else _BEYOND_END_DEG
        x = (angles_deg - knots[0] + slack) % 360 + knots[0] - slack
        if self.closed:
            index = np.arange(-1, count + 2) % count
            padded = knots[index] + 360 * (np.arange(-1, count + 2) // count)
        else:
            if len(x) and x.max() > knots[-1] + slack:
                low, high = np.clip(knots[[0, -1]], 0, 180) if name == "theta" else knots[[0, -1]]
                raise OutsidePattern(
                    f"the element pattern covers {name} from {low:g} to {high:g} degrees, "
                    f"but {angles_deg[x.argmax()]:.4g} is needed"
                )
            index = np.clip(np.arange(-1, count + 1), 0, count - 1)  # doubled ends give one-sided slopes
            padded = knots[index]
        rows = np.clip(np.searchsorted(padded, x, side="right") - 1, 1, len(padded) - 3)
        around = rows + np.arange(-1, 3)[:, None]
        before, left, right, after = padded[around]
        width = right - left
        t = np.clip((x - left) / width, 0, 1)
        rise = t * t * (3 - 2 * t)
        left_slope = t * (1 - t) ** 2 * width / (right - before)
        right_slope = t * t * (t - 1) * width / (after - left)
        return index[around], np.array([-left_slope, 1 - rise - right_slope, rise + left_slope, right_slope])


def position_phase(directions: Floats, centre: Point) -> Complexes | float:
    """Return the phase that a source at `centre`, in wavelengths, has toward each direction."""
    return np.asarray(np.exp(2j * np.pi * (directions @ centre))) if any(centre) else 1.0


@dataclass(frozen=True, eq=False)
class SpherePattern:
    """Samples on a grid of theta (from +z) and phi (from +x toward +y, all the way round).

    Theta may run one step beyond a pole.
    """

    theta: Axis
    phi: Axis
    values: Complexes  # (theta, phi)
    centre: Point = (0.0, 0.0, 0.0)

    def field(self, directions: Floats) -> Complexes:
        x, y, z = directions.T
        rows, row_weights = self.theta.stencil(np.degrees(np.arctan2(np.hypot(x, y), z)), "theta")
        columns, column_weights = self.phi.stencil(np.degrees(np.arctan2(y, x)), "phi")
        flat = self.values.ravel()
        total = np.zeros(len(directions), complex)
        for start, weight in zip(rows * len(self.phi.knots), row_weights, strict=True):
            total += weight * (flat[start + columns] * column_weights).sum(axis=0)
        return total * position_phase(directions, self.centre)


@dataclass(frozen=True, eq=False)
class PlanePattern:
    """Samples along one cut, which say nothing of other directions."""

    plane: Plane
    angle: Axis
    values: Complexes
    centre: Point = (0.0, 0.0, 0.0)

    def field(self, directions: Floats) -> Complexes:
        sine, cosine, across = directions.T[list(PLANE_AXES[self.plane])]
        if (np.abs(across) > OFF_PLANE).any():
            raise OutsidePattern(
                f"the element pattern holds only the {self.plane} cut, but a direction outside it is needed"
            )
        index, weights = self.angle.stencil(np.degrees(np.arctan2(sine, cosine)), f"the {self.plane} cut")
        return np.asarray(
            (self.values[index] * weights).sum(axis=0) * position_phase(directions, self.centre)
        )
