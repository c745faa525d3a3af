"""Shifters and attenuators that are shift registers with a latch."""

from collections.abc import Callable, Sequence

from sim.chips.bus import Bus
from sim.chips.states import codes_by_state
from sim.device import Hardware, Outputs

# The length of the word, and the place of each bit of the state, lowest first. Place 0 is sent last.
_CHAINED = {"maps-010164": (6, (0, 1, 2, 3, 4, 5)), "maps-010144": (6, (2, 3, 4, 5))}
# The dB of each bit, in the order in which the serial port takes them.
_ATTENUATORS = {"pe43711": (0.25, 0.5, 1, 2, 4, 8, 16, 0), "pe4302": (16, 8, 4, 2, 1, 0.5)}
_PE44820_BITS = 13


class RegisterBus(Bus):
    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        super().__init__(hardware, latched)
        options = self.options
        self._shifter_selects = list(options["chip_selects"])
        self._is_addressed = options["chip"] == "pe44820"
        depth = len(options["pins"] or range(hardware.bits))
        length, places = _CHAINED.get(options["chip"], (8 if depth <= 8 else 16, tuple(range(depth))))
        self._length: int = options["word_bits"] or length
        self._places: Sequence[int] = options["pins"] or places
        self._codes = codes_by_state(hardware, 8 if self._is_addressed else len(self._places))
        self._has_own_opt = self._is_addressed and max(map(max, self._codes.values())) > 255

        self._weights_db = _ATTENUATORS[options["attenuator"]] if options["attenuator"] else ()
        self._is_parallel = options["attenuator_wiring"] == "parallel"
        self._attenuator_selects = list(options["attenuator_selects"] or ())
        shares_chain = self._is_parallel and not self._is_addressed
        if self._weights_db and not self._attenuator_selects and not shares_chain:
            first = max(self._shifter_selects) + 1
            self._attenuator_selects = list(range(first, first + (1 if self._is_parallel else self.count)))

        self.selects = {*self._shifter_selects, *self._attenuator_selects}
        # The bits that each line's chips hold, the latest first.
        self._shifted = {select: [0] * ((self._length + 8) * self.count + 8) for select in self.selects}
        self._words = [0] * self.count
        self._losses_db = [float(sum(self._weights_db))] * self.count

    @property
    def outputs(self) -> Outputs:
        codes = tuple(self._code(channel, word) for channel, word in enumerate(self._words))
        return Outputs(codes, tuple(10 ** (-loss_db / 20) for loss_db in self._losses_db))

    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        if select in self.selects and (data or read_count):
            clocked = [byte >> bit & 1 for byte in reversed(data + bytes(read_count)) for bit in range(8)]
            held = self._shifted[select]
            held[:] = (clocked + held)[: len(held)]
            if select in self._attenuator_selects:
                self._latch_attenuators(self._attenuator_selects.index(select), held)
            elif self._is_addressed:
                self._latch_addressed(self._shifter_selects.index(select), held)
            else:
                self._latch_chain(held)
            self.latched()
        return b"\xff" * read_count

    def _latch_addressed(self, line: int, held: list[int]) -> None:
        in_order = held[_PE44820_BITS - 1 :: -1]
        channel = 16 * line + _number(in_order[9:])
        if channel < self.count:
            self._words[channel] = _number(in_order[:9])

    def _latch_chain(self, held: list[int]) -> None:
        for channel, word in enumerate(self._split(held, self._length)):
            bits = word[::-1] if self.options["lsb_first"] else word
            self._words[channel] = _number([bits[place] ^ self.options["invert"] for place in self._places])
        if self._weights_db and not self._attenuator_selects:
            self._latch_attenuators(0, held[self._length * self.count :])

    def _latch_attenuators(self, line: int, held: list[int]) -> None:
        if self._is_parallel:
            rising_db = sorted(filter(None, self._weights_db))
            self._losses_db = [_weighted(rising_db, register) for register in self._split(held, 8)]
        else:
            self._losses_db[line] = _weighted(self._weights_db[::-1], held)

    def _split(self, held: list[int], length: int) -> list[list[int]]:
        words = [held[length * chip : length * (chip + 1)] for chip in range(self.count)]
        return words[::-1] if self.options["reverse_chain"] else words

    def _code(self, channel: int, word: int) -> int | None:
        if self._is_addressed and not self._has_own_opt:
            opt, word = divmod(word, 256)
            if opt != bool(word & 64):  # OPT trims the 90-degree bit
                return None
        return self._codes.get(channel, {}).get(word)


def _number(lowest_first: Sequence[int]) -> int:
    return sum(bit * 2**place for place, bit in enumerate(lowest_first))


def _weighted(weights_db: Sequence[float], bits: Sequence[int]) -> float:
    return sum(weight for weight, bit in zip(weights_db, bits, strict=False) if bit)
