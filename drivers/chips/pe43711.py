"""pSemi PE43711: 0.25 dB steps to 31.75 dB. Eight bits, lowest first; the top one is 0."""

from drivers.chips.words import AttenuatorChip, Word

PE43711 = AttenuatorChip("PE43711", 0.25, Word(8, tuple(range(7)), lsb_first=True))
