"""MACOM MAPS shifters. Both take 6 bits, the 180-degree bit first, and chain from SEROUT to SERIN."""

from drivers.chips.words import ShifterChip, Word

MAPS_010164 = ShifterChip("MAPS-010164", 6, Word.plain(6))
MAPS_010144 = ShifterChip("MAPS-010144", 4, Word(6, (2, 3, 4, 5)))
