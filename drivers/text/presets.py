"""Keys of [device] for known boxes. The design's own keys win over these."""

from dataclasses import dataclass
from typing import Any

from drivers.errors import SettingError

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
        },
        is_supply=True,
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
        },
        is_supply=True,
        ranges_v=(10, 30),
    ),
}
