"""What describes a chip that is a shift register, and how its words become bytes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Word:
    """Where the bits of a value go. `pins` is the place in the word of each bit, lowest bit first.

    Place 0 is sent last, unless `lsb_first`.
    """

    length: int
    pins: tuple[int, ...]
    lsb_first: bool = False
    invert: bool = False

    @classmethod
    def plain(cls, length: int, *, lsb_first: bool = False) -> "Word":
        return cls(length, tuple(range(length)), lsb_first)

    @classmethod
    def in_registers(cls, bits: int) -> "Word":
        """Return whole 74HC595s that hold a value from QA upward."""
        return cls(8 * ((bits + 7) // 8), tuple(range(bits)))

    def bits(self, value: int) -> str:
        """Return the word as 0s and 1s, in wire order."""
        if not 0 <= value < 1 << len(self.pins):
            raise ValueError(f"{value} does not fit in {len(self.pins)} bits")
        word = sum(((value >> bit & 1) ^ self.invert) << pin for bit, pin in enumerate(self.pins))
        text = format(word, f"0{self.length}b")
        return text[::-1] if self.lsb_first else text


def pack(bits: str) -> bytes:
    """Return bytes for an MSB-first bus. Padding goes first, since a chip keeps the last bits it got."""
    return int(bits, 2).to_bytes((len(bits) + 7) // 8, "big")


@dataclass(frozen=True)
class ShifterChip:
    """A write-only phase shifter. It has an address after its word, or else sits in a chain."""

    name: str
    bits: int
    word: Word
    sense: Literal["lead", "lag"] | None = "lag"  # a switched shifter usually delays
    address: Word | None = None
    value: Callable[[int], int] = int  # what the word holds for a state
    latches_on_edge: bool = False  # else its latch is, or may be, open while the line is high


@dataclass(frozen=True)
class AttenuatorChip:
    """A step attenuator whose word is the number of steps."""

    name: str
    step_db: float
    word: Word

    @property
    def most_steps(self) -> int:
        return (1 << len(self.word.pins)) - 1
