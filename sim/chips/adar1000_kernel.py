"""One ADAR1000 behind the attributes of Linux's driver."""

import random
import re

STEP_DEG = 2.8125
_ZERO_AT_POWER_UP = (
    "bias_current_rx bias_current_rx_lna bias_current_tx bias_current_tx_drv lna_bias_out_enable pol rx_en "
    "rx_lna_enable rx_vga_enable rx_vm_enable sequencer_enable sw_drv_en_pol sw_drv_en_tr sw_drv_tr_state "
    "tr_source tr_spi tx_en tx_drv_enable tx_vga_enable tx_vm_enable static_rx_beam_pos_load "
    "static_tx_beam_pos_load"
)
_ONE_AT_POWER_UP = "beam_mem_enable bias_mem_enable common_mem_enable"
_OWN_VALUES = dict.fromkeys(_ZERO_AT_POWER_UP.split(), 0) | dict.fromkeys(_ONE_AT_POWER_UP.split(), 1)
_CHANNEL_VALUES = {"attenuation": 0, "hardwaregain": 0, "phase": 0, "powerdown": 1}
_GATES = {"pa_bias_on": 0, "pa_bias_off": 0}  # of output channels only
_SIDE_VALUES = {"rx": _CHANNEL_VALUES, "tx": _CHANNEL_VALUES | _GATES}
_ENTRY = re.compile(r"(\d{1,3}), ([01]), (\d{1,3}), (\d{1,3}\.\d{6})", re.ASCII)
SIDES = ("rx", "tx")
OWN_NAMES = (*_OWN_VALUES, "rx_load_spi", "tx_load_spi", "gen_clk_cycles")
CHANNEL_NAMES = {side: (*values, "beam_pos_save") for side, values in _SIDE_VALUES.items()}

Entry = tuple[int, ...]  # 1 if the attenuator is out, the gain code, and the phase state


class KernelChip:
    """`read` and `write` raise KeyError for an unknown attribute, and ValueError for a bad value."""

    def __init__(self) -> None:
        self.has_table_file = False  # the kit's, whose three decimals the kernel takes for four
        self.is_tr_pin_high = False
        self._last_saved: Entry = (0, 0, 0, 0)  # the kernel remembers it, whatever happens to the chip
        self.power_cycle()

    def power_cycle(self) -> None:
        self.own = dict(_OWN_VALUES)
        self.channels = {side: [dict(_SIDE_VALUES[side]) for _ in range(4)] for side in SIDES}
        self.applied: dict[str, list[Entry]] = {side: [(0, 0, 0)] * 4 for side in SIDES}
        self._memory: dict[tuple[str, int, int], Entry] = {}
        self._fetched = dict(self.applied)

    def is_on(self, side: str, index: int) -> bool:
        parts = ("en", "lna_enable" if side == "rx" else "drv_enable", "vga_enable", "vm_enable")
        is_enabled = (
            all(self.own[f"{side}_{part}"] for part in parts) and self.own[f"bias_current_{side}"] > 0
        )
        transmits = self.is_tr_pin_high if self.own["tr_source"] else self.own["tr_spi"]
        return is_enabled and transmits == (side == "tx") and not self.channels[side][index]["powerdown"]

    def read(self, side: str, index: int | None, name: str) -> str:
        if index is None:
            return str(self.own[name])
        if name == "beam_pos_save":
            return ", ".join([*map(str, self._last_saved[:3]), self._phase_text(self._last_saved[3])])
        value = self.channels[side][index][name]
        return self._phase_text(value) if name == "phase" else str(value)

    def write(self, side: str, index: int | None, name: str, text: str) -> None:
        if index is not None and name == "beam_pos_save":
            if not (entry := _ENTRY.fullmatch(text)) or int(entry[1]) > 120:
                raise ValueError(text)
            self._last_saved = (*map(int, entry.group(1, 2, 3)), round(float(entry[4]) / STEP_DEG) % 128)
            self._memory[side, int(entry[1]), index] = self._last_saved[1:]
        elif index is None and name == "gen_clk_cycles":
            self._fetched = {side: [self._stored(side, index) for index in range(4)] for side in SIDES}
        elif index is None and name in ("rx_load_spi", "tx_load_spi"):
            self._load(name[:2])
        else:
            values = self.own if index is None else self.channels[side][index]
            if name not in values:
                raise KeyError(name)
            if not re.fullmatch(r"\d{1,3}(\.\d{1,9})?" if name == "phase" else r"\d{1,3}", text, re.ASCII):
                raise ValueError(text)
            value = round(float(text) / STEP_DEG) if name == "phase" else int(text)
            values[name] = value % (256 if name in _GATES else 128)

    def _load(self, side: str) -> None:
        pending = [(it["attenuation"], it["hardwaregain"], it["phase"]) for it in self.channels[side]]
        self.applied[side] = [*(self._fetched[side] if self.own["beam_mem_enable"] else pending)]

    def _stored(self, side: str, index: int) -> Entry:
        position = self.own[f"static_{side}_beam_pos_load"] if self.own["common_mem_enable"] else 0
        undefined = random.Random(4 * position + index)
        return self._memory.get(
            (side, position, index), (1, undefined.randrange(128), undefined.randrange(128))
        )

    def _phase_text(self, state: int) -> str:
        whole, part = divmod(state * STEP_DEG, 1)
        if not self.has_table_file:
            return f"{whole + part:.6f}"
        return f"{0 if state == 127 else whole + int(1000 * part) / 10000:.6f}"
