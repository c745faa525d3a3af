"""Values into memory words."""

from collections.abc import Sequence
from dataclasses import dataclass

from controller.exports.options import BitOrder, Packing


@dataclass(frozen=True)
class WordLayout:
    word_bits: int
    value_bits: int
    pack: Packing = "none"
    bit_order: BitOrder = "msb"

    @property
    def word_bytes(self) -> int:
        return -(-self.word_bits // 8)

    def words(self, values: Sequence[int]) -> list[int]:
        """Lay out one row of values, each below 2**value_bits. Zeros fill the last word."""
        if self.bit_order == "lsb":
            values = [int(f"{value:0{self.value_bits}b}"[::-1], 2) for value in values]
        if self.pack == "none":
            return list(values)
        # Filling from the low end is filling from the high end, with each value and each word mirrored.
        direction = 1 if self.pack == "high-first" else -1
        stream = "".join(f"{value:0{self.value_bits}b}"[::direction] for value in values)
        width = self.word_bits
        pieces = (stream[start : start + width] for start in range(0, len(stream), width))
        return [int(piece.ljust(width, "0")[::direction], 2) for piece in pieces]


def machine_bits(bits: int) -> int:
    """Return the first of 8, 16, 32, 64 and so on that holds so many bits."""
    return max(8, 1 << (max(bits, 1) - 1).bit_length())
