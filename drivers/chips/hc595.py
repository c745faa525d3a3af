"""74HC595 registers in a chain, driving the pins of parallel parts. The last bit sent lands on QA."""

from drivers.chips.words import ShifterChip, Word


def register_word(bits: int) -> Word:
    """Return whole registers that hold a value from QA upward."""
    return Word(8 * ((bits + 7) // 8), tuple(range(bits)))


def hc595(bits: int) -> ShifterChip:
    """Return a parallel shifter of any depth behind its registers."""
    return ShifterChip("74HC595", bits, register_word(bits), sense=None)
