"""iiod on a CN0566 Phaser kit: two ADAR1000s behind the kernel's attributes.

The simulated kit has just the errors that the design's calibration, if any, takes out.
"""

import errno
import re

from sim.chips.adar1000 import amplitude
from sim.chips.states import codes_by_state
from sim.device import Device, Hardware, Outputs

# For each of the kit's elements from 1 to 8, its chip and input. Ids are not in chip order.
_INPUTS = [("iio:device3", index) for index in (2, 3, 0, 1)] + [
    ("iio:device4", index) for index in (2, 3, 0, 1)
]
_NAMES = {"iio:device3": "adar1000_1", "iio:device4": "adar1000_0"}
_ZERO_AT_POWER_UP = (
    "bias_current_rx bias_current_rx_lna lna_bias_out_enable pol rx_en rx_lna_enable rx_vga_enable "
    "rx_vm_enable sequencer_enable sw_drv_en_pol sw_drv_en_tr sw_drv_tr_state tr_source tr_spi tx_en"
)
_DEVICE_VALUES = dict.fromkeys(_ZERO_AT_POWER_UP.split(), 0) | {"beam_mem_enable": 1, "bias_mem_enable": 1}
_CHANNEL_VALUES = {"attenuation": 0, "hardwaregain": 0, "phase": 0, "powerdown": 1}
_ACCESS = re.compile(r"(READ|WRITE) (\S+) (?:INPUT (\S+) )?(\S+?)(?: (\d{1,4}))?", re.ASCII)
_STEP_DEG = 2.8125
_LONGEST_LINE = 1024


class _Chip:
    def __init__(self) -> None:
        self.own = dict(_DEVICE_VALUES)
        self.channels = {f"voltage{index}": dict(_CHANNEL_VALUES) for index in range(4)}
        self.load()

    def load(self) -> None:
        self.applied = [dict(values) for values in self.channels.values()]

    def receives(self, index: int) -> bool:
        enabled = all(self.own[f"rx_{part}"] for part in ("en", "lna_enable", "vga_enable", "vm_enable"))
        return (
            enabled and not self.own["beam_mem_enable"] and not self.channels[f"voltage{index}"]["powerdown"]
        )


class PhaserDevice(Device):
    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        self._codes = codes_by_state(hardware, 7)
        self.power_cycle()

    @property
    def outputs(self) -> Outputs:
        options = self.hardware.options
        codes: list[int | None] = [None] * (max(self.hardware.channels) + 1)
        gains = [0.0] * len(codes)
        for channel in self.hardware.channels:
            device, index = _INPUTS[channel]
            if self._chips[device].receives(index):
                held = self._chips[device].applied[index]
                error_steps = int((options["phase_cal_deg"][channel] % 360 + _STEP_DEG / 2) // _STEP_DEG)
                codes[channel] = self._codes[channel].get((held["phase"] - error_steps) % 128)
                gain = amplitude(held["hardwaregain"], bool(held["attenuation"]), options)
                gains[channel] = gain / amplitude(int(127 * options["gain_cal"][channel]) or 1, True, options)
        return Outputs(self.with_stuck_bit(tuple(codes)), tuple(gains))

    def power_cycle(self) -> None:
        self._chips = {device: _Chip() for device in _NAMES}
        self.new_connection()

    def new_connection(self) -> None:
        self._input = b""

    def receive(self, data: bytes) -> list[bytes]:
        self._input += data
        replies: list[bytes] = []
        while b"\n" in self._input:
            raw_line, _, rest = self._input.partition(b"\n")
            line = raw_line.decode("latin-1").strip()
            access = _ACCESS.fullmatch(line)
            length = int(access[5] or 0) if access and access[1] == "WRITE" else 0
            if len(rest) < length:
                return replies
            self._input = rest[length:]
            if access and bool(access[5]) == (access[1] == "WRITE"):
                replies.append(self._access(access, rest[:length]))
            elif line == "PRINT":
                replies.append(_block(_context_xml().encode()))
            elif line == "VERSION":
                replies.append(b"0.24.sim    \n")
            elif line not in ("", "EXIT"):
                replies.append(_failure(errno.EINVAL))
        self._input = self._input[-_LONGEST_LINE:]
        return replies

    def _access(self, access: re.Match[str], data: bytes) -> bytes:
        verb, device, channel, name = access.group(1, 2, 3, 4)
        chip = next((self._chips[id_] for id_, alias in _NAMES.items() if device in (id_, alias)), None)
        if chip is None:
            return _failure(errno.ENODEV)
        values = chip.own if channel is None else chip.channels.get(channel)
        if values is None:
            return _failure(errno.ENXIO)
        if (verb, channel, name) == ("WRITE", None, "rx_load_spi"):
            chip.load()
            self.on_latch(self.outputs)
        elif name not in values:
            return _failure(errno.ENOENT)
        elif verb == "READ":
            text = f"{values[name] * _STEP_DEG:.6f}" if name == "phase" else str(values[name])
            return _block(text.encode() + b"\0")
        elif not re.fullmatch(rb"\d{1,3}(\.\d{1,9})?\0" if name == "phase" else rb"\d{1,3}\0", data):
            return _failure(errno.EINVAL)
        else:
            values[name] = round(float(data[:-1]) / (_STEP_DEG if name == "phase" else 1)) % 128
        return b"%d\n" % len(data)


def _context_xml() -> str:
    def attributes(names: list[str]) -> str:
        return "".join(f'<attribute name="{name}" />' for name in names)

    channels = "".join(
        f'<channel id="voltage{index}" name="RX" type="input" >{attributes([*_CHANNEL_VALUES])}</channel>'
        for index in range(4)
    )
    devices = "".join(
        f'<device id="{id_}" name="{name}" >{channels}{attributes([*_DEVICE_VALUES, "rx_load_spi"])}</device>'
        for id_, name in _NAMES.items()
    )
    head = '<?xml version="1.0" encoding="utf-8"?>'
    return f'{head}<context name="local" description="beamctl simulator" >{devices}</context>'


def _block(data: bytes) -> bytes:
    return b"%d\n%s\n" % (len(data), data)


def _failure(number: int) -> bytes:
    return b"-%d\n" % number
