"""The shift-register parts by the names that design files use."""

from collections.abc import Callable

from drivers.chips.hc595 import hc595
from drivers.chips.maps import MAPS_010144, MAPS_010164
from drivers.chips.pe4302 import PE4302
from drivers.chips.pe43711 import PE43711
from drivers.chips.pe44820 import PE44820
from drivers.chips.words import AttenuatorChip, ShifterChip

# A function stands for a part whose depth is the design's.
SHIFTERS: dict[str, ShifterChip | Callable[[int], ShifterChip]] = {
    "pe44820": PE44820,
    "maps-010164": MAPS_010164,
    "maps-010144": MAPS_010144,
    "74hc595": hc595,
}
ATTENUATORS: dict[str, AttenuatorChip] = {"pe43711": PE43711, "pe4302": PE4302}
