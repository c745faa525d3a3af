"""iiod on a board of ADAR1000s: the CN0566 Phaser kit, or the chips that the design names.

The simulated kit has just the errors that the design's calibration, if any, takes out.
"""

import errno
import re
from xml.sax.saxutils import quoteattr

from sim.chips.adar1000 import amplitude
from sim.chips.adar1000_kernel import CHANNEL_NAMES, OWN_NAMES, STEP_DEG, KernelChip
from sim.chips.states import codes_by_state
from sim.device import Device, Hardware, Outputs

_KIT_NAMES = ("adar1000_1", "adar1000_0")  # ids are not in chip order
_KIT_PORTS = (2, 3, 0, 1)  # of elements 1 to 4, and of 5 to 8
_ACCESS = re.compile(r"(READ|WRITE) (\S+) (?:(INPUT|OUTPUT) (\S+) )?(\S+?)(?: (\d{1,4}))?", re.ASCII)
_PORTS = {f"voltage{index}": index for index in range(4)}
_LONGEST_LINE = 1024


class PhaserDevice(Device):
    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        self._codes = codes_by_state(hardware, 7)
        labels = hardware.options.get("chips")
        self._ports = range(4) if labels else _KIT_PORTS
        self._names = {f"iio:device{3 + number}": name for number, name in enumerate(labels or _KIT_NAMES)}
        self.chips = [KernelChip() for _ in self._names]
        for chip in self.chips if labels else []:  # as the board's own start-up leaves it
            chip.own |= {"bias_current_rx": 85, "bias_current_tx": 45, "bias_mem_enable": 0}
        self.new_connection()

    @property
    def outputs(self) -> Outputs:
        options = self.hardware.options
        codes: list[int | None] = [None] * (max(self.hardware.channels) + 1)
        gains = [0.0] * len(codes)
        for channel in self.hardware.channels:
            chip, index = self.chips[channel // 4], self._ports[channel % 4]
            if chip.is_on(options["mode"], index):
                is_out, gain_code, state = chip.applied[options["mode"]][index]
                error_steps = int((options["phase_cal_deg"][channel] % 360 + STEP_DEG / 2) // STEP_DEG)
                codes[channel] = self._codes[channel].get((state - error_steps) % 128)
                gains[channel] = amplitude(gain_code, bool(is_out), options) / self._weakest(channel)
        return Outputs(self.with_stuck_bit(tuple(codes)), tuple(gains))

    def power_cycle(self) -> None:
        for chip in self.chips:
            chip.power_cycle()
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
            length = int(access[6] or 0) if access and access[1] == "WRITE" else 0
            if len(rest) < length:
                return replies
            self._input = rest[length:]
            if access and bool(access[6]) == (access[1] == "WRITE"):
                replies.append(self._access(access, rest[:length]))
            elif line == "PRINT":
                replies.append(_block(self._context_xml().encode()))
            elif line == "VERSION":
                replies.append(b"0.24.sim    \n")
            elif line not in ("", "EXIT"):
                replies.append(_failure(errno.EINVAL))
        self._input = self._input[-_LONGEST_LINE:]
        return replies

    def _weakest(self, channel: int) -> float:
        """Return the gain at which this channel is as strong as the kit's weakest."""
        options = self.hardware.options
        factor: float = options["gain_cal"][channel]
        if options["gain_law"] == "curve" and not options["gain_step_db"] and not options["gain_table_db"]:
            return factor
        return amplitude(int(127 * factor) or 1, True, options)

    def _access(self, access: re.Match[str], data: bytes) -> bytes:
        verb, device, direction, port, name = access.group(1, 2, 3, 4, 5)
        chip = next(
            (it for it, names in zip(self.chips, self._names.items(), strict=True) if device in names), None
        )
        if chip is None:
            return _failure(errno.ENODEV)
        if port is not None and port not in _PORTS:
            return _failure(errno.ENXIO)
        place = "tx" if direction == "OUTPUT" else "rx", _PORTS.get(port or ""), name
        try:
            if verb == "READ":
                return _block(chip.read(*place).encode() + b"\0")
            if not data.endswith(b"\0"):
                raise ValueError(data)
            chip.write(*place, data[:-1].decode("latin-1"))
        except (KeyError, ValueError) as error:
            return _failure(errno.ENOENT if isinstance(error, KeyError) else errno.EINVAL)
        if name.endswith("_load_spi"):
            self.on_latch(self.outputs)
        return b"%d\n" % len(data)

    def _context_xml(self) -> str:
        channels = "".join(
            f'<channel id="{port}" name="{side.upper()}" type="{kind}" >'
            f"{_attributes(CHANNEL_NAMES[side])}</channel>"
            for port in _PORTS
            for side, kind in (("rx", "input"), ("tx", "output"))
        )
        devices = "".join(
            f'<device id="{id_}" name={quoteattr(name)} >{channels}{_attributes(OWN_NAMES)}</device>'
            for id_, name in self._names.items()
        )
        head = '<?xml version="1.0" encoding="utf-8"?>'
        return f'{head}<context name="local" description="beamctl simulator" >{devices}</context>'


def _attributes(names: tuple[str, ...]) -> str:
    return "".join(f'<attribute name="{name}" />' for name in names)


def _block(data: bytes) -> bytes:
    return b"%d\n%s\n" % (len(data), data)


def _failure(number: int) -> bytes:
    return b"-%d\n" % number
