"""One array as it is at each frequency where its limits are judged."""

from dataclasses import dataclass

import numpy as np

from synth.design import Design
from synth.model import retune, shifter
from synth.model.array import Array
from synth.types import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Excitation:
    """What one beam puts into the ports. Each array is (tones, trials, elements)."""

    weights: Complexes
    strongest: Floats  # the size of each weight, were its shifter at its strongest state
    full: Floats  # the same with no attenuation

    def with_errors(self, errors: Complexes) -> "Excitation":
        """Return a trial for each row of (trials, elements) factors."""
        sizes = np.abs(errors)
        return Excitation(self.weights * errors, self.strongest * sizes, self.full * sizes)


class Band:
    """A *tone* is one frequency. The first is the design's own, and without a band it is the only one."""

    def __init__(self, design: Design) -> None:
        self.design, self.ratios = design, retune.band_ratios(design)
        self.designs = [retune.at_ratio(design, float(ratio)) for ratio in self.ratios]
        self.peak_gains = np.array(
            [shifter.peak_gains(d.shifter, design.layout.elements) for d in self.designs]
        )

    def array(self, tone: int, positions: Floats, lengths: Floats | None) -> Array:
        """Return the array at one tone, from its size in the design's wavelengths."""
        ratio = self.ratios[tone]
        return Array(self.designs[tone], positions * ratio, None if lengths is None else lengths * ratio)

    def arrays(self, positions: Floats, lengths: Floats | None) -> list[Array]:
        return [self.array(tone, positions, lengths) for tone in range(len(self.ratios))]

    def excitations(self, amplitudes: Floats, codes: Ints) -> list[Excitation]:
        """Return the excitation of each row of (beams, elements) codes, as one trial with no errors."""
        levels = amplitudes * shifter.attenuator_errors(self.design.shifter, amplitudes)
        states = np.stack([shifter.chosen_states(tone.shifter, codes) for tone in self.designs], axis=1)
        full = self.peak_gains[:, None]
        strongest = np.abs(levels) * full
        return [Excitation(levels * own[:, None], strongest, full) for own in states]
