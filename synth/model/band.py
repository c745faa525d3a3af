"""One array as it is at each frequency where its limits are judged."""

from dataclasses import dataclass

import numpy as np

from synth.design import Design
from synth.model import retune, shifter
from synth.model.array import Array
from synth.types import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Excitation:
    """What one beam puts into the ports. Each array is (frequencies, trials, elements)."""

    weights: Complexes
    strongest: Floats  # the size of each weight, were its shifter at its strongest state
    full: Floats  # the same with no attenuation, and no element failed

    def with_errors(self, errors: Complexes) -> "Excitation":
        """Return a trial for each row of (trials, elements) factors."""
        sizes = np.abs(errors)
        return Excitation(self.weights * errors, self.strongest * sizes, self.full * sizes)


class Band:
    """The design at some frequencies. The first is its own, and without a band it is the only one."""

    def __init__(self, design: Design, ratios: Floats | None = None) -> None:
        self.design, self.ratios = design, retune.band_ratios(design) if ratios is None else ratios
        self.designs = [retune.at_ratio(design, float(ratio)) for ratio in self.ratios]
        count = design.layout.elements
        self.peak_gains = np.array([shifter.peak_gains(d.shifter, count) for d in self.designs])
        self.full_gains = self.peak_gains
        if design.shifter.failed or design.shifter.stuck:
            self.full_gains = np.array([shifter.full_gains(d.shifter, count) for d in self.designs])

    def array(
        self, frequency: int, positions: Floats, lengths: Floats | None, distance: float | None = None
    ) -> Array:
        """Return the array at one frequency, from its size in the design's wavelengths."""
        ratio = float(self.ratios[frequency])
        scaled = None if lengths is None else lengths * ratio
        return Array(self.designs[frequency], positions * ratio, scaled, distance and distance * ratio)

    def arrays(self, positions: Floats, lengths: Floats | None, distance: float | None = None) -> list[Array]:
        return [self.array(frequency, positions, lengths, distance) for frequency in range(len(self.ratios))]

    def excitations(self, amplitudes: Floats, codes: Ints) -> list[Excitation]:
        """Return the excitation of each row of (beams, elements) codes, as one trial with no errors."""
        levels = amplitudes * shifter.attenuator_errors(self.design.shifter, amplitudes)
        states = np.stack(
            [shifter.chosen_states(frequency.shifter, codes) for frequency in self.designs], axis=1
        )
        strongest, full = np.abs(levels) * self.peak_gains[:, None], self.full_gains[:, None]
        return [Excitation(levels * own[:, None], strongest, full) for own in states]
