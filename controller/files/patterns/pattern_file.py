"""One element's pattern file, parsed at the frequencies that a design needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.patterns.formats import read_block, read_contents
from controller.files.patterns.gridding import folded
from controller.files.patterns.interpolation import share_directions
from controller.files.patterns.samples import Request, Samples, description
from controller.files.text.frequencies import frequencies_text, frequency_text, neighbours, source_text
from synth.types import Span

_FAR_FROM_HELD = 0.05  # share of the frequency, beyond which an interpolated pattern is a guess
_REPEATABILITY = 0.11  # of the strongest field: 1 dB at the peak
_ROUNDING = 1e-4  # of the strongest field


@dataclass(frozen=True, eq=False)
class PatternFile:
    path: Path
    reading: str  # the format, the quantity and its unit
    frequencies_hz: tuple[float, ...]  # all that the file states, rising
    samples: Mapping[float | None, Samples]  # folded; by frequency, or None if none is stated
    tolerance: float
    guesses: Sequence[str]

    @property
    def is_constant(self) -> bool:
        return len(self.frequencies_hz) < 2

    def around(self, frequency_hz: float | None) -> tuple[float | None, float | None, float]:
        """Return the keys of `samples` on either side of a frequency, and how far along it lies."""
        held = self.frequencies_hz
        if self.is_constant or frequency_hz is None:
            (only,) = self.samples
            return only, only, 0.0
        _check_range(self.path, held, frequency_hz, self.tolerance)
        below, above, share = found = neighbours(held, frequency_hz)
        if held[below] not in self.samples or held[above] not in self.samples:
            raise LookupError(
                f"{frequency_text(frequency_hz)} is outside the band that {self.path} was read for."
            )
        if not share or share_directions(self.samples[held[below]], self.samples[held[above]]):
            return held[below], held[above], share
        nearest_hz = held[found.nearest]
        if abs(nearest_hz - frequency_hz) > self.tolerance * frequency_hz:
            raise InputError(
                f"{self.path}: has other directions at {frequency_text(held[below])} than at "
                f"{frequency_text(held[above])}, so it can't be interpolated. Export the same for both."
            )
        return nearest_hz, nearest_hz, 0.0

    def nearest(self, frequency_hz: float | None) -> Samples:
        below_hz, above_hz, share = self.around(frequency_hz)
        return self.samples[above_hz if share > 0.5 else below_hz]

    def describe(self, frequency_hz: float | None, component: str) -> str:
        below_hz, _, share = self.around(frequency_hz)
        used_hz = frequency_hz if share else below_hz
        source = None if used_hz is None else source_text(self.frequencies_hz, used_hz)
        return description(self.reading, component, self.nearest(frequency_hz).has_phase, source)


def read_pattern_file(request: Request, band_hz: Span | None = None) -> PatternFile:
    contents, held = read_contents(request)
    wanted_hz, guesses = request.frequency_hz, list(contents.guesses)
    needed: Sequence[float | None] = held or [None]
    if held and wanted_hz is not None:
        _check_range(request.path, held, wanted_hz, contents.tolerance)
        low_hz, high_hz = band_hz or (wanted_hz, wanted_hz)
        first, last = neighbours(held, min(low_hz, wanted_hz)), neighbours(held, max(high_hz, wanted_hz))
        needed = held[first.below : last.above + 1]
        if abs(held[neighbours(held, wanted_hz).nearest] - wanted_hz) > _FAR_FROM_HELD * wanted_hz:
            guesses.append(
                f"it has no pattern near {frequency_text(wanted_hz)}, so one is "
                f"{source_text(held, wanted_hz)}. Export it at the design's frequency."
            )
    samples = {}
    for held_hz in needed:
        block = read_block(contents, held_hz, request)
        guesses += _check_repeats(request.path, block)
        samples[held_hz] = folded(block)
    return PatternFile(request.path, contents.reading, tuple(held), samples, contents.tolerance, guesses)


def _check_range(path: Path, held_hz: Sequence[float], wanted_hz: float, tolerance: float) -> None:
    if max(held_hz[0] - wanted_hz, wanted_hz - held_hz[-1]) > tolerance * wanted_hz:
        raise InputError(
            f"{path}: has no pattern at {frequency_text(wanted_hz)}; it holds {frequencies_text(held_hz)}. "
            "Export it at that frequency, or correct the design."
        )


def _check_repeats(path: Path, samples: Samples) -> list[str]:
    """A range may measure a direction twice. A direction with two different patterns is refused."""
    _, first, owner = np.unique(
        samples.theta_deg + 1j * samples.phi_deg, return_index=True, return_inverse=True
    )
    gaps = np.linalg.norm(samples.field - samples.field[first[owner]], axis=1) / np.abs(samples.field).max()
    worst = int(gaps.argmax())
    both = f"{samples.place(int(first[owner[worst]]))} and {samples.place(worst)} give one direction"
    if np.count_nonzero(gaps > _ROUNDING) > len(first) / 2:
        raise InputError(
            f"{path}: {both} more than one value, and so do most others, as when another variable is swept. "
            "Export one variation."
        )
    if gaps[worst] > _REPEATABILITY:
        raise InputError(f"{path}: {both} more than one value. Remove one.")
    return [f"{both} two values, a little apart. The first is used."] if gaps[worst] > _ROUNDING else []
