"""Every shift-register part, by the name that design files use. A new one needs only an entry here."""

from collections.abc import Callable

from drivers.chips.words import AttenuatorChip, ShifterChip, Word

# A function stands for a part whose depth is the design's.
SHIFTERS: dict[str, ShifterChip | Callable[[int], ShifterChip]] = {
    # pSemi. The wire order is D0..D7, OPT, A0..A3. In plain binary use OPT repeats D6, the 90-degree bit.
    "pe44820": ShifterChip(
        "PE44820",
        bits=8,
        word=Word.plain(9, lsb_first=True),
        address=Word.plain(4, lsb_first=True),
        value=lambda state: state | (state >> 6 & 1) << 8,
    ),
    # MACOM. Both take 6 bits, the 180-degree bit first, and chain from SEROUT to SERIN.
    "maps-010164": ShifterChip("MAPS-010164", bits=6, word=Word.plain(6)),
    "maps-010144": ShifterChip("MAPS-010144", bits=4, word=Word(6, pins=(2, 3, 4, 5))),
    # Registers in a chain, driving the pins of parallel shifters. The last bit sent lands on QA.
    "74hc595": lambda bits: ShifterChip(
        "74HC595", bits, Word.in_registers(bits), sense=None, latches_on_edge=True
    ),
}

ATTENUATORS: dict[str, AttenuatorChip] = {
    # pSemi, to 31.75 dB. Eight bits, lowest first; the top one is 0.
    "pe43711": AttenuatorChip("PE43711", step_db=0.25, word=Word(8, pins=tuple(range(7)), lsb_first=True)),
    # pSemi, to 31.5 dB. Six bits, highest first.
    "pe4302": AttenuatorChip("PE4302", step_db=0.5, word=Word.plain(6)),
}
