"""What a bench is asked to hold, and what the state says of it."""

from dataclasses import dataclass, field, replace

from controller.bench.interface import BenchState, Keys, Live
from drivers.base import Codes
from synth.design import Beam, Null
from synth.space.domain import Domain

NULL_WIDTH_DEG, NULL_DEPTH_DB = 1.0, -40.0


@dataclass(frozen=True)
class Nulls:
    """The nulls of the room, and the keys that they were read from."""

    each: tuple[Null, ...] = ()
    keys: tuple[Keys, ...] = field(default=(), compare=False)


NO_NULLS = Nulls()


def null_keys(domain: Domain, centre_deg: tuple[float, float], width_deg: float, depth_db: float) -> Keys:
    """Return a null about a direction: a span in a cut, and a cone over the sky."""
    (angle_deg, elevation_deg), half_deg = centre_deg, width_deg / 2
    if len(domain.axes) > 1:
        return {"azimuth": angle_deg, "elevation": elevation_deg, "radius": half_deg, "depth_db": depth_db}
    low, high = domain.view(angle_deg).span
    if low <= angle_deg <= high:  # at an end of the cut, it moves inward and keeps its width
        half_deg = min(half_deg, (high - low) / 2)
        angle_deg = min(max(angle_deg, low + half_deg), high - half_deg)
    span = (angle_deg - half_deg, angle_deg + half_deg)
    return {"span": [round(end, 6) + 0.0 for end in span], "depth_db": depth_db}


@dataclass(frozen=True)
class Shape:
    """A beam that is not in the table, and the keys that it was read from."""

    beam: Beam
    keys: Keys = field(compare=False)


@dataclass(frozen=True)
class Target:
    """Something for the device to hold, in the table's terms: without phase offsets."""

    codes: Codes  # none for a shape that is yet to be searched
    amplitudes: tuple[float, ...]
    beam: str | None = None  # only if the codes are that beam's own
    steered: tuple[float, float] | None = None
    distance: float | None = None  # of a steered pencil's focus, in wavelengths
    shape: Shape | None = None
    is_given: bool = False  # the caller chose these very codes, so no null changes them
    nulls: Nulls = NO_NULLS  # the room's, once this is held
    origin: "Target | None" = None  # what was asked for, if these codes come from a search
    live: Live | None = field(default=None, compare=False)

    @property
    def adapted_from(self) -> str | None:
        return self.origin.beam if self.origin is not None and self.beam is None else None

    @property
    def adaptable(self) -> "Target | None":
        """The beam, pencil or shape that this stands for, before any search. Mere codes have none."""
        if self.origin is None and self.beam is None and self.steered is None and self.shape is None:
            return None
        return self.origin or replace(self, is_given=False, nulls=NO_NULLS)

    @property
    def notices(self) -> tuple[str, ...]:
        return () if self.live is None else skipped_notices(self.live)

    def shown_in(self, state: BenchState) -> BenchState:
        """Return a state that names this as what the device's codes are."""
        return replace(
            state,
            beam=self.beam,
            steered=self.steered,
            distance=self.distance,
            adapted_from=self.adapted_from,
            shape=self.shape.keys if self.shape else None,
            live=self.live,
        )


NOTHING = Target((), ())


def skipped_notices(live: Live) -> tuple[str, ...]:
    return tuple(
        f"Null {number} is not applied to this beam: it lies on its aim, or would leave nothing of its cover."
        for number, figure in enumerate(live["null_figures"], 1)
        if figure is None
    )
