"""pSemi PE44820: 8 bits of 1.40625 degrees. The wire order is D0..D7, OPT, A0..A3."""

from drivers.chips.words import ShifterChip, Word


def _with_opt(state: int) -> int:
    """In plain binary use, OPT repeats D6, the 90-degree bit."""
    return state | (state >> 6 & 1) << 8


PE44820 = ShifterChip(
    "PE44820", 8, Word.plain(9, lsb_first=True), address=Word.plain(4, lsb_first=True), value=_with_opt
)
