"""A project's beams as a bench needs them: requests checked, and held codes named."""

import difflib
import hashlib
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from controller.bench.interface import BenchState, Keys
from controller.bench.target import Nulls, Shape, Target
from controller.errors import InputError
from controller.project import Project
from drivers.base import Codes
from synth.design import Beam
from synth.errors import DesignError

NAMES_SHOWN = 12
AMPLITUDE_TOLERANCE = 1e-6

FEED_NOTICE = (
    "The amplitudes are not uniform, and this device can't set them: "
    "the prediction holds only if the feed has them."
)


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

    def steered(self, angle_deg: float, elevation_deg: float, distance: float | str | None = None) -> Target:
        from synth.model.steering import steer

        distance = self.pencil(angle_deg, elevation_deg, distance).distance
        codes = steer(self.project.design, self.project.table, angle_deg, elevation_deg, distance)
        direction = float(angle_deg), float(elevation_deg)
        return Target(tuple(codes.tolist()), self.amplitudes, steered=direction, distance=distance)

    def pencil(self, angle_deg: float, elevation_deg: float, distance: float | str | None) -> Beam:
        from controller.files.text.quantities import parse_length
        from synth.model.steering import pencil_beam

        try:
            wavelengths = (
                None if distance is None else parse_length(distance, self.project.source.frequency_hz)
            )
        except InputError as error:
            raise InputError(f"distance: {error}") from error
        try:
            return pencil_beam(self.project.design, angle_deg, elevation_deg, wavelengths)
        except DesignError as error:
            raise InputError(str(error)) from error

    def shaped(self, keys: Keys) -> Target:
        from controller.files.design.live import read_beam
        from controller.files.design.mapping import plain_values

        if not isinstance(keys, Mapping):
            raise InputError('Give the keys of one beam, such as {"shape": "pencil", "angle": 10}.')
        plain: Any = plain_values(keys)
        return Target((), self.amplitudes, shape=Shape(read_beam(self.project.source, plain), plain))

    def nulls(self, items: Sequence[Keys]) -> Nulls:
        from controller.files.design.live import read_nulls
        from controller.files.design.mapping import plain_values

        plain: Any = plain_values(items)
        if not isinstance(plain, list):
            raise InputError(
                'Give a list of nulls, such as [{"span": [22, 24], "depth_db": -40}], or [] for none.'
            )
        return Nulls(read_nulls(self.project.source, plain), tuple(plain))

    def beam_of(self, asked: Target) -> Beam:
        """Return what a named, steered or shaped target is to be."""
        if asked.shape is not None:
            return asked.shape.beam
        if asked.steered is not None:
            return self.pencil(*asked.steered, asked.distance)
        return next(beam for beam in self.project.design.beams if beam.name == asked.beam)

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
        return Target(
            whole, levels, self.name_of(whole) if levels is self.amplitudes else None, is_given=True
        )

    def asked_in(self, state: BenchState) -> Target | None:
        """Return what stands, in this table, for the beam of a state that may be of another."""
        try:
            if state.shape is not None:
                return self.shaped(state.shape)
            if state.steered is not None:
                return self.steered(*state.steered, state.distance)
        except InputError:
            return None
        name = state.beam or state.adapted_from
        return self.named(name) if name in self.codes else None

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
