"""What a simulated bridge needs of the chips that are wired to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from sim.device import Hardware, Outputs


class Bus(ABC):
    """Every chip of one array, as at power-up. `latched` is called when the outputs take new values."""

    selects: set[int]

    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        self.hardware = hardware
        self.options = hardware.options
        self.latched = latched
        self.count = max(hardware.channels) + 1
        self._element_on = {channel: element for element, channel in enumerate(hardware.channels)}
        self._codes: dict[int, dict[int, int]] = {}

    @property
    @abstractmethod
    def outputs(self) -> Outputs: ...

    @abstractmethod
    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        """Play one chip-select pulse, and return what the chips drive after `data`."""

    def code_of_state(self, state: int, chip_bits: int) -> int | None:
        """Return the design's code for a state of a chip that may have finer steps."""
        code, rest = divmod(state, 2 ** max(0, chip_bits - self.hardware.bits))
        return code if rest == 0 and code < self.hardware.code_count else None

    def codes_by_setting(self, channel: int) -> dict[int, int]:
        """Return the code of each raw word that the states file names for a channel."""
        if channel not in self._codes and self.hardware.settings and channel in self._element_on:
            texts = (text.strip().lower() for text in self.hardware.settings[self._element_on[channel]])
            words = (int(text, 0) if text[:2] in ("0x", "0b") else int(float(text)) for text in texts)
            self._codes[channel] = {word: code for code, word in enumerate(words)}
        return self._codes.get(channel, {})
