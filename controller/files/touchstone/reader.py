"""S-parameters over frequency, and their values between the points and for other lines."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.text.decoding import read_text
from controller.files.text.frequencies import Neighbours, frequency_text, neighbours
from controller.files.touchstone.text import parse_touchstone
from synth.types import Complexes

# Files round their frequencies, so the ends of the range get this much room.
_FREQUENCY_SLACK = 1e-7
_LARGEST_VALUE = 1e9


@dataclass(frozen=True, eq=False)
class Network:
    """S-parameters as the file stores them: s[point, to port, from port], by rising frequency."""

    path: Path
    frequencies_hz: tuple[float, ...]
    s: Complexes
    reference_ohms: Complexes  # (points, ports)

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def at(self, frequency_hz: float) -> Complexes:
        """Return the matrix at a frequency, interpolated in magnitude and unwrapped phase."""
        below, above, share = self._neighbours(frequency_hz)
        first, second = self.s[below], self.s[above]
        if not (np.abs([first, second]) < _LARGEST_VALUE).all():
            raise InputError(
                f"{self.path}: the values near {frequency_text(frequency_hz)} are not usable numbers. "
                "Measure or export the file again."
            )
        start = np.angle(np.where(first == 0, second, first))  # a zero has no phase of its own
        turn = np.angle(second * first.conj())
        magnitude = (1 - share) * np.abs(first) + share * np.abs(second)
        return np.asarray(magnitude * np.exp(1j * (start + share * turn)))

    def referred_to(self, line_ohms: float, frequency_hz: float) -> Complexes:
        """Return the matrix at a frequency, as seen from lines of the given impedance."""
        below, above, share = self._neighbours(frequency_hz)
        reference = (1 - share) * self.reference_ohms[below] + share * self.reference_ohms[above]
        s = self.at(frequency_hz)
        if np.allclose(reference, line_ohms, rtol=1e-9):
            return s
        # Each column is the ports' voltages or currents for one incident travelling wave, as HFSS defines it.
        root, identity = np.sqrt(reference)[:, None], np.eye(self.ports)
        try:
            with np.errstate(all="raise", under="ignore"):
                volts, drop = root * (identity + s), line_ohms * (identity - s) / root
                return np.asarray((volts - drop) @ np.linalg.inv(volts + drop))
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise InputError(
                f"{self.path}: can't be referred to {line_ohms:g} ohms. Export it for that impedance."
            ) from error

    def _neighbours(self, frequency_hz: float) -> Neighbours:
        low, high = self.frequencies_hz[0], self.frequencies_hz[-1]
        if not low * (1 - _FREQUENCY_SLACK) <= frequency_hz <= high * (1 + _FREQUENCY_SLACK):
            covers = f"only {frequency_text(low)}"
            if high > low:
                covers = f"{frequency_text(low)} to {frequency_text(high)}"
            raise InputError(
                f"{self.path}: {frequency_text(frequency_hz)} is outside the file, which covers {covers}. "
                "Check the frequency and its unit."
            )
        return neighbours(self.frequencies_hz, frequency_hz)


def read_network(path: Path) -> Network:
    return Network(path, *parse_touchstone(read_text(path), path))
