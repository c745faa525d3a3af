"""A device that speaks the protocol of docs/reference/native-protocol.md."""

import binascii
import re
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace

from sim.chips.states import setting_value
from sim.device import Device, Hardware, Outputs
from sim.faults import Faults

LINE_BYTES = 1200
_FINE_STEP_DB = 0.01  # stands in for a feed with any amplitudes, when the design gives no step
_RANGE_DB = 120
_LARGEST = 0xFFFF

_CHECKSUM = "ERR 1,bad checksum"
_TOO_LONG = "ERR 2,line too long"
_UNKNOWN = "ERR 3,unknown command"
_BAD_ARGUMENT = "ERR 4,bad argument"
_OTHER_TABLE = "ERR 5,other table"
_OUT_OF_ORDER = "ERR 6,out of order"
_BAD_TABLE = "ERR 7,bad table"

_FRAMED = re.compile(rb"(@[0-9A-F]{4} )(.*) #([0-9A-F]{4})", re.DOTALL)


class _Refusal(Exception):
    """Carries the error line."""


class NativeDevice(Device):
    def __init__(self, hardware: Hardware, *, capacity: int = 4096, attenuators: bool = True) -> None:
        super().__init__(hardware)
        self._channels: int = hardware.options.get("device_channels") or max(hardware.channels) + 1
        self._code_of_word = _codes_by_word(hardware)
        largest_word = max((max(words) for words in self._code_of_word.values()), default=0)
        self._bits = min(16, max(hardware.bits, largest_word.bit_length()))
        self._capacity = capacity
        self._line = b""
        self._step_db = hardware.step_db or _FINE_STEP_DB
        self._most_steps = min(_LARGEST, int(_RANGE_DB / self._step_db)) if attenuators else 0
        self._commands: dict[str, Callable[[str], str]] = {
            "TABLE": self._begin_table,
            "DATA": self._take_data,
            "COMMIT": self._commit,
            "BEAM": self._switch,
            "PHASE": self._take_phases,
        }
        self._queries: dict[str, Callable[[], str]] = {
            "*IDN?": lambda: "beamctl,simulator,0,1",
            "CAP?": self._capabilities,
            "STATE?": self._state,
            "PHASE?": lambda: _listed(self._words) if self._is_set else "NONE",
            "ATT?": lambda: _listed(self._steps) if self._most_steps else "NONE",
        }
        self.restart()
        self._clear_outputs()

    @property
    def outputs(self) -> Outputs:
        codes = tuple(
            self._code_of_word[channel].get(word) if channel in self._code_of_word else word
            for channel, word in enumerate(self._words)
        )
        return Outputs(
            tuple(code if code is not None and code < self.hardware.code_count else None for code in codes),
            tuple(10 ** (-steps * self._step_db / 20) for steps in self._steps),
        )

    def receive(self, data: bytes) -> list[bytes]:
        *lines, rest = re.split(rb"[\r\n]", self._line + data)
        self._line = rest[: LINE_BYTES + 1]
        return [self._answer(line) + b"\n" for line in lines if line]

    def power_cycle(self) -> None:
        self.restart()
        self._clear_outputs()
        self.on_latch(self.outputs)

    def restart(self) -> None:
        """Like the reference firmware, keep the outputs and forget the rest."""
        self._line = b""
        self._table: list[int] = []
        self._table_id: str | None = None
        self._beam_count = 0
        self._uploading = False
        self._staged: list[int] = []
        self._beam: int | None = None

    def new_connection(self) -> None:
        self._line = b""

    def take_faults(self, faults: Faults) -> None:
        super().take_faults(replace(faults, capacity=None, attenuators=True))
        if faults.capacity is not None:
            self._capacity = faults.capacity
        if not faults.attenuators:
            self._most_steps, self.attenuators_removed = 0, True

    def _clear_outputs(self) -> None:
        self._words = [0] * self._channels
        self._steps = [0] * self._channels
        self._is_set = False

    def _answer(self, line: bytes) -> bytes:
        if len(line) > LINE_BYTES:
            return _TOO_LONG.encode()
        if b"@" not in line and b"#" not in line:
            return self._execute(line)
        framed = _FRAMED.fullmatch(line)
        if not framed or binascii.crc_hqx(line[:-6], 0xFFFF) != int(framed[3], 16):
            return _CHECKSUM.encode()
        reply = framed[1] + self._execute(framed[2])
        return b"%s #%04X" % (reply, binascii.crc_hqx(reply, 0xFFFF))

    def _execute(self, line: bytes) -> bytes:
        text = line.upper().decode("latin-1").strip(" ")
        needed_id = None
        if guard := re.fullmatch(r"(.*) IF ([0-9A-F]{8})", text, re.DOTALL):
            text, needed_id = guard.groups()
        name, _, arguments = text.partition(" ")
        arguments = arguments.strip(" ")
        try:
            _require(needed_id in (None, self._table_id), _OTHER_TABLE)
            if name in self._queries:
                _require(not arguments, _BAD_ARGUMENT)
                return self._queries[name]().encode()
            _require(name in self._commands, _UNKNOWN)
            return self._commands[name](arguments).encode()
        except _Refusal as refusal:
            return str(refusal).encode()

    def _capabilities(self) -> str:
        return (
            f"protocol=1,channels={self._channels},bits={self._bits},beams={self._capacity},"
            f"line={LINE_BYTES},att_step_db={self._step_db if self._most_steps else 0},"
            f"att_max={self._most_steps},sensed=1,simulated=1"
        )

    def _state(self) -> str:
        return (
            f"table={self._table_id or 'NONE'},beam={'NONE' if self._beam is None else self._beam},"
            f"phase={_digest(self._words) if self._is_set else 'NONE'},"
            f"att={_digest(self._steps) if self._most_steps else 'NONE'}"
        )

    @property
    def _first_phase(self) -> int:
        """Where the beams start in the table: after the attenuators' row, if there is one."""
        return self._channels if self._most_steps else 0

    @property
    def _table_size(self) -> int:
        return self._first_phase + self._beam_count * self._channels

    def _begin_table(self, arguments: str) -> str:
        count, *extra = _numbers(arguments)
        _require(not extra and count <= self._capacity, _BAD_ARGUMENT)
        self._table, self._table_id, self._beam = [], None, None
        self._beam_count, self._uploading = count, True
        return "OK"

    def _take_data(self, arguments: str) -> str:
        offset, *values = _numbers(arguments)
        _require(self._uploading and offset <= len(self._table), _OUT_OF_ORDER)
        _require(bool(values) and offset + len(values) <= self._table_size, _BAD_ARGUMENT)
        for index, value in enumerate(values, offset):
            largest = self._most_steps if index < self._first_phase else 2**self._bits - 1
            _require(value <= largest, _BAD_ARGUMENT)
        self._table[offset:] = values
        return "OK"

    def _commit(self, arguments: str) -> str:
        _require(re.fullmatch(r"([0-9A-F]{8})?", arguments) is not None, _BAD_ARGUMENT)
        if not self._uploading:
            _require(arguments == self._table_id, _OUT_OF_ORDER)
            return arguments
        table_id = _digest(self._table)
        _require(len(self._table) == self._table_size and arguments in ("", table_id), _BAD_TABLE)
        self._table_id, self._uploading = table_id, False
        if self._most_steps and self._steps != self._table[: self._channels]:
            self._steps = self._table[: self._channels]
            self.on_latch(self.outputs)
        return table_id

    def _switch(self, arguments: str) -> str:
        beam, *extra = _numbers(arguments)
        _require(self._table_id is not None, _OTHER_TABLE)
        _require(not extra and beam < self._beam_count, _BAD_ARGUMENT)
        start = self._first_phase + beam * self._channels
        return self._latch(self._table[start : start + self._channels], beam)

    def _take_phases(self, arguments: str) -> str:
        offset, *words = _numbers(arguments)
        _require(offset <= len(self._staged), _OUT_OF_ORDER)
        _require(bool(words) and offset + len(words) <= self._channels, _BAD_ARGUMENT)
        _require(max(words) < 2**self._bits, _BAD_ARGUMENT)
        self._staged[offset:] = words
        return self._latch(list(self._staged), None) if len(self._staged) == self._channels else "OK"

    def _latch(self, words: list[int], beam: int | None) -> str:
        if self.stuck_bit:
            words[self.stuck_bit.channel] = self.stuck_bit.force(words[self.stuck_bit.channel])
        self._words, self._beam, self._is_set = words, beam, True
        self.on_latch(self.outputs)
        return _digest(words)


def _codes_by_word(hardware: Hardware) -> dict[int, dict[int, int]]:
    """Return {channel: {word: code}} if the shifters take the states file's settings as words."""
    if hardware.settings is None or hardware.options.get("send") == "code":
        return {}
    try:
        return {
            channel: {_word(setting): code for code, setting in reversed(list(enumerate(settings)))}
            for channel, settings in zip(hardware.channels, hardware.settings, strict=True)
        }
    except ValueError:
        return {}


def _word(setting: str) -> int:
    word = setting_value(setting)
    if not 0 <= word <= _LARGEST or word % 1:
        raise ValueError(setting)
    return int(word)


def _require(condition: bool, error: str) -> None:
    if not condition:
        raise _Refusal(error)


def _numbers(arguments: str) -> list[int]:
    parts = arguments.split(",")
    _require(all(re.fullmatch(r" *[0-9]{1,9} *", part) for part in parts), _BAD_ARGUMENT)
    return [int(part) for part in parts]


def _listed(values: Sequence[int]) -> str:
    return ",".join(map(str, values))


def _digest(values: Sequence[int]) -> str:
    return f"{binascii.crc32(struct.pack(f'<{len(values)}H', *values)):08X}"
