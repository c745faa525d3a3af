"""Shifters and attenuators that are shift registers with a latch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sim.chips.bus import Bus
from sim.chips.states import codes_by_state
from sim.device import Hardware, Outputs


@dataclass(frozen=True)
class _Word:
    length: int
    pins: Sequence[int]  # the place of each bit of the value, lowest first. Place 0 is sent last
    lsb_first: bool = False  # or first
    invert: bool = False

    def value(self, latest_first: Sequence[int]) -> int:
        bits = latest_first[: self.length][:: -1 if self.lsb_first else 1]
        return sum((bits[place] ^ self.invert) * 2**bit for bit, place in enumerate(self.pins))


@dataclass(frozen=True)
class _Part:
    word: _Word
    bits: int = 0  # of a shifter's state; any above them in the word are trims
    address: _Word | None = None  # follows the word, in parts that are not chained
    step_db: float = 0.0
    is_transparent: bool = False  # its latch is open while the line is high, as a chip select idles


# Written apart from the driver's catalog, so that a mistake in one shows. Other parts are as it says.
_PARTS = {
    "pe44820": _Part(_Word(9, range(8, -1, -1)), bits=8, address=_Word(4, (3, 2, 1, 0)), is_transparent=True),
    "maps-010164": _Part(_Word(6, range(6)), bits=6),
    "maps-010144": _Part(_Word(6, (2, 3, 4, 5)), bits=4),
    "pe43711": _Part(_Word(8, range(7, 0, -1)), step_db=0.25, is_transparent=True),
    "pe4302": _Part(_Word(6, range(6)), step_db=0.5, is_transparent=True),
}


def _part(name: str, described: Mapping[str, Any] | None, depth: int) -> _Part:
    if name in _PARTS:
        return _PARTS[name]
    if described is None:
        return _Part(_behind_registers(depth), bits=depth)
    address = _Word(**described["address"]) if described.get("address") else None
    return _Part(_Word(**described["word"]), described.get("bits", 0), address, described.get("step_db", 0))


def _behind_registers(bits: int) -> _Word:
    return _Word(8 if bits <= 8 else 16, range(bits))


class RegisterBus(Bus):
    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        super().__init__(hardware, latched)
        options = self.options
        self._shifter_selects = list(options["chip_selects"])
        depth = len(options["pins"] or range(hardware.bits))
        self._shifter = _part(options["chip"], options["chip_facts"], depth)
        word = self._shifter.word
        self._word = _Word(
            options["word_bits"] or word.length,
            options["pins"] or word.pins,
            word.lsb_first != options["lsb_first"],
            word.invert != options["invert"],
        )
        self._codes = codes_by_state(hardware, self._shifter.bits)
        self._has_own_trims = max(map(max, self._codes.values())) >= 2**self._shifter.bits

        self._attenuator = _Part(_Word(0, ()))
        self._is_parallel = options["attenuator_wiring"] == "parallel"
        self._attenuator_selects = list(options["attenuator_selects"] or ())
        self._shares_chain = self._is_parallel and not (self._shifter.address or self._attenuator_selects)
        if options["attenuator"]:
            self._attenuator = part = _part(options["attenuator"], options["attenuator_facts"], 0)
            if self._is_parallel:
                self._attenuator = replace(
                    part, word=_behind_registers(len(part.word.pins)), is_transparent=False
                )
            if not self._attenuator_selects and not self._shares_chain:
                first = max(self._shifter_selects) + 1
                self._attenuator_selects = [*range(first, first + (1 if self._is_parallel else self.count))]

        self.selects = {*self._shifter_selects, *self._attenuator_selects}
        # The bits that each line's chips hold, the latest first.
        size = (self._word.length + self._attenuator.word.length) * self.count + 16
        self._shifted = {select: [0] * size for select in self.selects}
        self._words = [0] * self.count
        self._steps = [2 ** len(self._attenuator.word.pins) - 1] * self.count

    @property
    def outputs(self) -> Outputs:
        codes = tuple(self._code(channel, word) for channel, word in enumerate(self._words))
        return Outputs(codes, tuple(10 ** (-steps * self._attenuator.step_db / 20) for steps in self._steps))

    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        if select in self.selects and (data or read_count):
            clocked = [byte >> bit & 1 for byte in reversed(data + bytes(read_count)) for bit in range(8)]
            for line in [select] if self.options["gated_clocks"] else self.selects:
                held = self._shifted[line]
                held[:] = (clocked + held)[: len(held)]
                part = self._shifter if line in self._shifter_selects else self._attenuator
                if line == select or part.is_transparent:
                    self._latch(line, held)
            self.latched()
        return b"\xff" * read_count

    def _latch(self, select: int, held: list[int]) -> None:
        if select in self._shifter_selects:
            self._latch_shifters(self._shifter_selects.index(select), held)
        elif self._is_parallel:
            self._steps = self._chain(self._attenuator.word, held)
        else:
            self._steps[self._attenuator_selects.index(select)] = self._attenuator.word.value(held)

    def _latch_shifters(self, line: int, held: list[int]) -> None:
        if address := self._shifter.address:
            channel = 2**address.length * line + address.value(held)
            if channel < self.count:
                self._words[channel] = self._word.value(held[address.length :])
            return
        self._words = self._chain(self._word, held)
        if self._shares_chain:
            self._steps = self._chain(self._attenuator.word, held[self._word.length * self.count :])

    def _chain(self, word: _Word, held: list[int]) -> list[int]:
        size = word.length
        values = [word.value(held[size * chip : size * (chip + 1)]) for chip in range(self.count)]
        return values[::-1] if self.options["reverse_chain"] else values

    def _code(self, channel: int, word: int) -> int | None:
        if not self._has_own_trims:
            trim, word = divmod(word, 2**self._shifter.bits)
            if self.options["chip"] == "pe44820" and trim != bool(word & 64):  # OPT trims the 90-degree bit
                return None
        return self._codes.get(channel, {}).get(word)


BUS = RegisterBus
