"""pSemi PE4302: 0.5 dB steps to 31.5 dB. Six bits, highest first."""

from drivers.chips.words import AttenuatorChip, Word

PE4302 = AttenuatorChip("PE4302", 0.5, Word.plain(6))
