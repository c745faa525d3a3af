"""Keys of [device] for known boxes. The design's own keys win over these."""

from dataclasses import dataclass
from typing import Any

from drivers.base import Wiring
from drivers.errors import SettingError
from drivers.state_settings import setting_number

_COLBY = {
    "set_phase": "DEL {delay_ps:.1f} PS",
    "delay_step_ps": 0.5,
    "identify": "*IDN?",
    "timeout_s": 3.0,  # the line takes up to 1.5 s to move
}
_COLBY_PDL = _COLBY | {"get_phase": "DEL?", "reply_scale": 1e12, "error_query": "ERR?"}


@dataclass(frozen=True)
class Preset:
    keys: dict[str, Any]
    is_supply: bool = False
    ranges_v: tuple[int, ...] = ()  # RANGE in its start-up stands for the least of these that is enough
    outputs_v: tuple[int, ...] = ()  # the most that each output of a box gives; the least is 0
    frame: tuple[int, int] | None = None  # the channels that every frame must list, and the bits of each
    reason: str = ""  # for the frame, where that is not plain

    def check_fit(self, name: str, wiring: Wiring) -> None:
        if self.frame and (len(wiring.channels), wiring.bits) != self.frame:
            needs = f"{self.frame[0]} elements and bits = {self.frame[1]}"
            raise SettingError(f'preset = "{name}" needs {needs}. {self.reason}'.strip())
        for channel, settings in zip(wiring.channels, wiring.settings or (), strict=False):
            most_v = self.outputs_v[channel % len(self.outputs_v)] if self.outputs_v else None
            for volts in filter(None, map(setting_number, settings)):
                if most_v is not None and not 0 <= volts <= most_v:
                    raise SettingError(
                        f"The states file has {volts} V for channel {channel + 1}, but that output of the "
                        f"supply gives 0 to {most_v} V. Leave the output out with channels in [device]."
                    )

    def resolve(self, name: str, voltage_limits: tuple[float, float] | None) -> dict[str, Any]:
        if not self.is_supply:
            return self.keys
        if voltage_limits is None:
            raise SettingError(
                f'With preset = "{name}", [device] needs voltage_limits = [lowest, highest]: '
                "the volts that the shifters can take."
            )
        if not self.ranges_v:
            return self.keys
        needed_v = max(map(abs, voltage_limits))
        range_v = str(next((volts for volts in self.ranges_v if volts >= needed_v), self.ranges_v[-1]))
        return self.keys | {
            "startup": tuple(line.replace("RANGE", range_v) for line in self.keys["startup"]),
            "ready": tuple((query, reply.replace("RANGE", range_v)) for query, reply in self.keys["ready"]),
        }


PRESETS = {
    "colby-pdl100a": Preset(_COLBY_PDL | {"done_query": ";*OPC?"}),
    "colby-pdl100a-serial": Preset(
        _COLBY_PDL | {"baud": 9600, "stop_bits": 2, "terminator": "\r\n", "echo": True, "prompt": "]:"}
    ),
    "colby-xt100": Preset(_COLBY | {"done_query": "*OPC?"}),
    "keysight-e36312a": Preset(
        {
            "set_phase": "VOLT {setting}, (@{element})",
            "get_phase": "VOLT? (@{element})",
            "enable": ("OUTP 1, (@{element})",),
            "ready": (("OUTP? (@{element})", "1"),),
            "error_query": "SYST:ERR?",
            "identify": "*IDN?",
            "channels_per_address": 3,
            "settle_s": 0.5,  # VOLT? gives the set point, and with no load the output falls slowly
        },
        is_supply=True,
        outputs_v=(6, 25, 25),
    ),
    "yokogawa-gs200": Preset(
        {
            "startup": ("SOUR:FUNC VOLT", ":SOUR:RANG RANGE"),
            "set_phase": ":SOUR:LEV {setting}",
            "get_phase": ":SOUR:LEV?",
            "enable": ("OUTPUT 1",),
            "ready": (("SOUR:FUNC?", "VOLT"), (":SOUR:RANG?", "RANGE"), ("OUTPUT?", "1")),
            "error_query": "SYST:ERR?",
            "identify": "*IDN?",
            "settle_s": 0.05,
        },
        is_supply=True,
        ranges_v=(10, 30),
    ),
    # mheinri/OpenSourceRIS: 16 by 16 elements, from the top left as seen from the front, row after row.
    "open-source-ris": Preset(
        {"set_phases": "!0x{packed:064X}", "get_phases": "?Pattern", "ack": "#OK"}, frame=(256, 1)
    ),
    # jimrains/OpenRIS: its server takes just 1025 bytes, of which the first two are the tile's number.
    "openris": Preset(
        {"set_phases": "01{bits:2}", "separator": " ", "terminator": "", "ack": "a", "boot_s": 0.0},
        frame=(256, 1),
        reason="A cell has one bit for each of two polarizations, not a phase of two bits.",
    ),
    # kobeprior99/Gui_Controlled_Phased_Array: an Arduino Mega that restarts when its port is opened.
    "mega-pe44820": Preset(
        {"set_phases": "{code:c}", "separator": "", "terminator": "", "boot_s": 3.0}, frame=(16, 8)
    ),
}
