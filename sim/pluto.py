"""iiod on an ADALM-Pluto that hears one tone. Like the real one, it hands over old buffers first."""

import errno
import re
from collections import deque
from collections.abc import Callable

import numpy as np

from sim.analyzer import Measure

_PHY, _CONVERTER = "iio:device0", "iio:device3"
_XML = (
    '<?xml version="1.0" encoding="utf-8"?><context name="local" description="beamctl simulator" >'
    f'<device id="{_PHY}" name="ad9361-phy" /><device id="{_CONVERTER}" name="cf-ad9361-lpc" /></context>'
)
_WRITE = re.compile(rf"WRITE {_PHY} ((?:INPUT voltage[01]|OUTPUT altvoltage0) \w+) (\d{{1,3}})", re.ASCII)
_OPEN = re.compile(rf"OPEN {_CONVERTER} (\d{{1,6}}) 0000000([3f])", re.ASCII)
_TUNING_HZ = (70e6, 6e9)
_COUNTS_PER_UNIT = 400.0  # at a gain of 0 dB
_NOISE_COUNTS, _SPIKE_COUNTS = 2.0, 15.0


class SimulatedPluto:
    """`tone_hz` gives the frequency at its antenna ports, which a mixer before them may change."""

    def __init__(self, measure: Measure, tone_hz: Callable[[], float]) -> None:
        self._measure, self._tone_hz = measure, tone_hz
        self._values = {
            "INPUT voltage0 sampling_frequency": "30720000",
            "INPUT voltage0 rf_bandwidth": "18000000",
            "OUTPUT altvoltage0 frequency": "2400000000",
        }
        for channel in ("INPUT voltage0", "INPUT voltage1"):
            self._values |= {f"{channel} gain_control_mode": "slow_attack", f"{channel} hardwaregain": "71"}
        self._random = np.random.default_rng(0)
        self._buffer_count, self._samples, self._inputs = 4, 0, 1
        self._filled: deque[bytes] = deque()
        self._input = b""

    def new_connection(self) -> None:
        self._input, self._samples = b"", 0

    def receive(self, data: bytes) -> list[bytes]:
        self._input += data
        replies = []
        while b"\n" in self._input:
            raw_line, _, rest = self._input.partition(b"\n")
            line = raw_line.decode("latin-1").strip()
            write = _WRITE.fullmatch(line)
            length = int(write[2]) if write else 0
            if len(rest) < length:
                break
            self._input = rest[length:]
            replies.append(self._write(write[1], rest[:length]) if write else self._run(line))
        self._input = self._input[-1024:]
        return replies

    def _write(self, name: str, data: bytes) -> bytes:
        value = data.rstrip(b"\0").decode("latin-1")
        is_valid = value == "manual" if name.endswith("mode") else re.fullmatch(r"-?[0-9]{1,11}", value)
        if is_valid and name.startswith("OUTPUT"):
            is_valid = _TUNING_HZ[0] <= float(value) <= _TUNING_HZ[1]
        if name not in self._values or not is_valid:
            return b"-%d\n" % errno.EINVAL
        self._values[name] = value
        return b"%d\n" % len(data)

    def _run(self, line: str) -> bytes:
        if line == "PRINT":
            return b"%d\n%s\n" % (len(_XML), _XML.encode())
        if count := re.fullmatch(rf"SET {_CONVERTER} BUFFERS_COUNT ([1-9])", line):
            self._buffer_count = int(count[1])
        elif opening := _OPEN.fullmatch(line):
            self._samples, self._inputs = int(opening[1]), 1 if opening[2] == "3" else 2
            self._filled = deque(self._capture() for _ in range(self._buffer_count))
        elif self._samples and line == f"READBUF {_CONVERTER} {4 * self._samples * self._inputs}":
            self._filled.append(self._capture())
            data = self._filled.popleft()
            return b"%d\n%08x\n%s" % (len(data), 4**self._inputs - 1, data)
        else:
            return b"-%d\n" % errno.EINVAL
        return b"0\n"

    def _capture(self) -> bytes:
        values, random = self._values, self._random
        offset_hz = self._tone_hz() - float(values["OUTPUT altvoltage0 frequency"])
        turns = np.arange(self._samples) * offset_hz / float(values["INPUT voltage0 sampling_frequency"])
        size = abs(self._measure()) * _COUNTS_PER_UNIT / self._inputs
        gains_db = np.array([float(values[f"INPUT voltage{n} hardwaregain"]) for n in range(self._inputs)])
        gains = 10 ** (gains_db / 20)
        if values["INPUT voltage0 gain_control_mode"] != "manual":
            size, gains = 500.0, np.ones(self._inputs)  # automatic gain hides every change of level
        if abs(offset_hz) > float(values["INPUT voltage0 rf_bandwidth"]) / 2:
            size = 0.0
        tone = size * np.exp(2j * np.pi * (turns + random.random()))
        parts = (np.outer(tone, gains).ravel() + _SPIKE_COUNTS).view(float)
        counts = np.rint(parts + random.normal(0, _NOISE_COUNTS, len(parts)))
        return bytes(np.clip(counts, -2048, 2047).astype("<i2").tobytes())
