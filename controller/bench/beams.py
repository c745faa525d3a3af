"""A project's beams as a bench needs them: requests checked, and held codes named."""

import difflib
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real

from controller.errors import InputError
from controller.project import Project
from drivers.base import Codes
from synth.errors import DesignError

NAMES_SHOWN = 12
AMPLITUDE_TOLERANCE = 1e-6

FEED_NOTICE = (
    "The amplitudes are not uniform, and this device can't set them: "
    "the prediction holds only if the feed has them."
)


@dataclass(frozen=True)
class Target:
    """Something for the device to hold, in the table's terms: without phase offsets."""

    codes: Codes
    amplitudes: tuple[float, ...]
    beam: str | None = None
    steered: tuple[float, float] | None = None


def same_amplitudes(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and math.dist(one, other) <= AMPLITUDE_TOLERANCE


class Beams:
    def __init__(self, project: Project) -> None:
        self.project = project
        self.amplitudes: tuple[float, ...] = tuple(project.table.amplitudes.tolist())
        self.codes: dict[str, Codes] = {name: tuple(c.tolist()) for name, c in project.table.codes.items()}
        self.names = list(self.codes)
        self.index = {name: index for index, name in enumerate(self.names)}
        self._first_with = {codes: name for name, codes in reversed(self.codes.items())}

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two tables only if a beam's name, or an angle, means the same in both."""
        states, positions = self.project.design.shifter, self.project.table.positions.round(6) + 0.0
        amplitudes = [round(amplitude, 6) for amplitude in self.amplitudes]
        facts = (states.code_count, states.sense, positions.tolist(), amplitudes, self.codes)
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]

    def named(self, beam: str) -> Target:
        if beam in self.codes:
            return Target(self.codes[beam], self.amplitudes, beam)
        message = f"{self.project.source.path} has no beam {beam[:80]!r}."
        folded = {name.casefold(): name for name in self.names}
        if nearest := difflib.get_close_matches(beam[:80].casefold(), folded, n=1):
            message += f" Did you mean {folded[nearest[0]]!r}?"
        more = f" and {len(self.names) - NAMES_SHOWN} more" if len(self.names) > NAMES_SHOWN else ""
        raise InputError(f"{message} Its beams are {', '.join(map(repr, self.names[:NAMES_SHOWN]))}{more}.")

    def steered(self, angle_deg: float, elevation_deg: float) -> Target:
        from synth.model.steering import steer

        self.check_direction(angle_deg, elevation_deg)
        codes = steer(self.project.design, self.project.table, angle_deg, elevation_deg)
        return Target(
            tuple(codes.tolist()), self.amplitudes, steered=(float(angle_deg), float(elevation_deg))
        )

    def check_direction(self, angle_deg: float, elevation_deg: float) -> None:
        from synth.model.steering import pencil_beam

        try:
            pencil_beam(self.project.design, angle_deg, elevation_deg)
        except DesignError as error:
            raise InputError(str(error)) from error

    def given(self, codes: Sequence[int], amplitudes: Sequence[float] | None) -> Target:
        elements, code_count = len(self.amplitudes), self.project.design.shifter.code_count
        if len(codes) != elements or not all(isinstance(c, Integral) and 0 <= c < code_count for c in codes):
            raise InputError(f"Give {elements} codes, each a whole number from 0 to {code_count - 1}.")
        levels = self.amplitudes
        if amplitudes is not None:
            if len(amplitudes) != elements or not all(
                isinstance(a, Real) and 0 <= a <= 1 for a in amplitudes
            ):
                raise InputError(f"Give {elements} amplitudes, each from 0 to 1.")
            if not same_amplitudes(amplitudes, levels):
                levels = tuple(map(float, amplitudes))
        whole = tuple(map(int, codes))
        return Target(whole, levels, self.name_of(whole) if levels is self.amplitudes else None)

    def carried_over(self, target: Target | None) -> Target | None:
        """Return what stands, in this table, for a target of an earlier one."""
        if target is not None and target.beam in self.codes:
            return self.named(target.beam)
        if target is not None and target.steered is not None:
            try:
                return self.steered(*target.steered)
            except InputError:
                return None
        return None

    def name_of(self, codes: Codes, *likely: str | None) -> str | None:
        """Return the beam with these codes. Of equal beams, take the first of `likely` that fits."""
        fitting = (name for name in likely if name is not None and self.codes.get(name) == codes)
        return next(fitting, self._first_with.get(codes))

    def feed_notices(self, device_sets_amplitudes: bool) -> tuple[str, ...]:
        return () if device_sets_amplitudes or self._is_uniform else (FEED_NOTICE,)

    @cached_property
    def _is_uniform(self) -> bool:
        failed = self.project.design.shifter.failed
        working = [amplitude for element, amplitude in enumerate(self.amplitudes) if element not in failed]
        return not working or max(working) - min(working) <= AMPLITUDE_TOLERANCE
