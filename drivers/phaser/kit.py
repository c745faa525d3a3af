"""The facts of the CN0566: which chip has which element, and what starts it receiving."""

from dataclasses import dataclass

from drivers.errors import NothingWritten
from drivers.phaser.iiod import Attribute, Context


@dataclass(frozen=True)
class _Chip:
    label: str
    name: str
    elements: tuple[int, ...]  # at the inputs voltage0 to voltage3, from 1


_CHIPS = (_Chip("BEAM0", "adar1000_0", (7, 8, 5, 6)), _Chip("BEAM1", "adar1000_1", (3, 4, 1, 2)))
_OFF = (
    *("sequencer_enable", "beam_mem_enable", "bias_mem_enable", "pol", "sw_drv_en_pol"),
    *("tr_source", "tr_spi", "tx_en", "lna_bias_out_enable"),
)
_ON = ("sw_drv_en_tr", "sw_drv_tr_state", "rx_vga_enable", "rx_vm_enable", "rx_lna_enable", "rx_en")
_STARTUP = dict.fromkeys(_OFF, 0) | dict.fromkeys(_ON, 1) | {"bias_current_rx_lna": 8, "bias_current_rx": 22}
# Without these the phases and gains don't reach the outputs. The rest a user may tune.
_ESSENTIAL = {
    *("sequencer_enable", "beam_mem_enable", "powerdown"),
    *("rx_vga_enable", "rx_vm_enable", "rx_lna_enable", "rx_en"),
}


class Kit:
    """The attributes of one kit. Elements are the kit's own, from 0."""

    def __init__(self, context: Context, address: str) -> None:
        self._inputs: dict[int, tuple[str, str]] = {}
        self.startup: dict[Attribute, int] = {}
        self.latches: list[Attribute] = []
        for chip in _CHIPS:
            device = context.ids.get(chip.label) or context.ids.get(chip.name)
            if device is None:
                raise NothingWritten(
                    f"iiod on {address} has no device {chip.label} or {chip.name}. Nothing was written. "
                    "Check that this is the Phaser's Raspberry Pi, and that its overlay is loaded."
                )
            self._inputs |= {number - 1: (device, f"voltage{at}") for at, number in enumerate(chip.elements)}
            self.startup |= {Attribute(device, name): value for name, value in _STARTUP.items()}
            self.startup |= {self.attribute(number - 1, "powerdown"): 0 for number in chip.elements}
            self.latches.append(Attribute(device, "rx_load_spi"))
        self.essential = {it: value for it, value in self.startup.items() if it.name in _ESSENTIAL}
        self.receiving = [it for it in self.startup if it.name == "rx_en"]

        names = ("attenuation", "hardwaregain", "phase")
        settings = [self.attribute(element, name) for element in self._inputs for name in names]
        for attribute in (*settings, *self.startup, *self.latches):
            if attribute not in context.attributes:
                raise NothingWritten(
                    f"The ADAR1000 driver behind {address} has no attribute {attribute.name}, so it is a "
                    "revision whose values mean something else. Nothing was written. Update the kit's image."
                )

    def attribute(self, element: int, name: str) -> Attribute:
        device, channel = self._inputs[element]
        return Attribute(device, name, channel)
