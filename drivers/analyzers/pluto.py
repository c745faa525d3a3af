"""An ADALM-Pluto through iiod, alone or behind the Phaser's mixers, as a meter of one tone."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.analyzers.families import AnalyzerSettings
from drivers.analyzers.receiver import Receiver
from drivers.base import Connect
from drivers.errors import DeviceError
from drivers.link import Link, LinkSettings
from drivers.phaser.iiod import Attribute, Client

_RATE_HZ, _BANDWIDTH_HZ, _SAMPLES = 30_000_000, 18_000_000, 4096
_FULL_SCALE = 2047  # 12 bits
_PHASER_IF_HZ, _PHASER_DIVIDER = 2_200_000_000, 4
_PHASER_SEARCH = 0.05  # either way, as a share: the kit's source is anywhere from 10.1 to 10.7 GHz
_TONE_OFFSET_HZ = 3e6  # clear of the receiver's own spike at 0 Hz
_SPIKE_HZ, _WANDER_HZ, _LOOK_HZ = 0.2e6, 2e6, 6e6
_CLEAR_TONE = 100.0  # in power, over the median of the spectrum
_MOST_LOST = 100  # readings in a row with no tone, which no null of a pattern explains
_LOCK_S = 0.005
# The five-term flat-top window, whose peak is right wherever the tone falls between bins.
_FLAT_TOP = (0.21557895, -0.41663158, 0.277263158, -0.083578947, 0.006947368)
_WINDOW = np.cos(2 * np.pi * np.outer(np.arange(_SAMPLES) / _SAMPLES, np.arange(5))) @ _FLAT_TOP
_OFFSETS_HZ = np.fft.fftfreq(_SAMPLES, 1 / _RATE_HZ)


@dataclass(frozen=True)
class _Output(Attribute):
    def __str__(self) -> str:
        return f"{self.device} OUTPUT {self.channel} {self.name}"


class Pluto(Receiver):
    """With `connect_kit`, which reaches the Phaser's own iiod, it tunes that kit and adds both receivers."""

    def __init__(
        self,
        settings: AnalyzerSettings,
        frequency_hz: float,
        connect: Connect,
        connect_kit: Connect | None,
        balance_db: Sequence[float] = (0.0, 0.0),  # added to the gain of each receiver
    ) -> None:
        self._settings, self._frequency_hz = settings, frequency_hz
        self._connect, self._connect_kit = connect, connect_kit
        self._inputs = 1 if connect_kit is None else 2
        self._gains_db = [settings.gain_db + added_db for added_db in balance_db[: self._inputs]]
        self._links = contextlib.ExitStack()
        self._link: Link | None = None
        self._tone_hz: float | None = None  # within the samples' band
        self._lost = 0

    def open(self) -> None:
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def read(self) -> complex:
        if self._tone_hz is None:  # not at opening, when the array may not have been receiving
            self._tone_hz = self._find_tone()
        powers = self._spectrum(self._settings.averages)
        power, offset_hz, is_clear = _peak(powers, self._tone_hz, _WANDER_HZ)
        self._lost = 0 if is_clear else self._lost + 1
        if self._lost > _MOST_LOST:
            raise DeviceError("The Pluto has lost the source's tone. Check the source and its battery.")
        if is_clear:
            self._tone_hz = offset_hz
        return complex(np.sqrt(power))

    def close(self) -> None:
        self._links.close()  # iiod frees the buffer when its client leaves
        self._link, self._tone_hz = None, None

    def _open(self) -> None:
        link_settings = LinkSettings(timeout_s=self._settings.timeout_s)
        self._link = self._links.enter_context(contextlib.closing(self._connect(link_settings, None)))
        radio = self._tuner = Client(self._link)
        phy, self._converter = _device_ids(radio, "a Pluto", "ad9361-phy", "cf-ad9361-lpc")
        self._oscillator = _Output(phy, "frequency", "altvoltage0")
        writes: list[tuple[Attribute, str]] = [
            (Attribute(phy, "sampling_frequency", "voltage0"), str(_RATE_HZ)),
            (Attribute(phy, "rf_bandwidth", "voltage0"), str(_BANDWIDTH_HZ)),
        ]
        for index, gain_db in enumerate(self._gains_db):
            channel = f"voltage{index}"
            writes.append((Attribute(phy, "gain_control_mode", channel), "manual"))
            writes.append((Attribute(phy, "hardwaregain", channel), f"{gain_db:.0f}"))
        if self._connect_kit is not None:
            writes.append((self._oscillator, str(_PHASER_IF_HZ)))
            kit = self._links.enter_context(contextlib.closing(self._connect_kit(link_settings, None)))
            self._tuner = Client(kit)
            (synthesizer,) = _device_ids(self._tuner, "the Phaser's Raspberry Pi", "adf4159")
            self._oscillator = _Output(synthesizer, "frequency", "altvoltage0")
            # The kit's radar scripts leave a ramp running, which tuning does not end.
            self._tuner.exchange([(_Output(synthesizer, "ramp_mode", "altvoltage0"), "disabled")])
        radio.exchange(writes)
        self._tune(self._frequency_hz, _TONE_OFFSET_HZ)
        # With more buffers than one, the kernel hands over samples from long before.
        self._command(f"SET {self._converter} BUFFERS_COUNT 1")
        self._command(f"OPEN {self._converter} {_SAMPLES} {4**self._inputs - 1:08x}")

    def _tune(self, source_hz: float, offset_hz: float) -> None:
        """Put a source at an offset in the samples' band."""
        if self._connect_kit is None:
            value_hz = source_hz - offset_hz
        else:  # the kit's oscillator is above the source, which mirrors the spectrum
            value_hz = (source_hz + _PHASER_IF_HZ + offset_hz) / _PHASER_DIVIDER
        self._tuner.exchange([(self._oscillator, str(round(value_hz)))])
        time.sleep(_LOCK_S)

    def _find_tone(self) -> float:
        """Tune to the strongest tone near the design's frequency, and return its offset."""
        is_kit = self._connect_kit is not None
        reach = int(_PHASER_SEARCH * self._frequency_hz / _LOOK_HZ) if is_kit else 0
        found = []
        # The looks overlap, so that none hides the tone under the spike.
        for centre_hz in self._frequency_hz + _LOOK_HZ * (np.arange(-reach - 1, reach + 1) + 0.5):
            self._tune(centre_hz, 0.0)
            power, offset_hz, is_clear = _peak(self._spectrum(1), 0.0, _LOOK_HZ + 4 * _SPIKE_HZ)
            if is_clear:
                found.append((power, float(centre_hz - offset_hz if is_kit else centre_hz + offset_hz)))
        if not found:
            raise DeviceError(
                f"The Pluto sees no tone within {(reach + 1) * _LOOK_HZ / 1e6:g} MHz of the design's "
                "frequency. Switch the source on and aim it at the array, or raise gain_db in [analyzer]."
            )
        self.source_hz = max(found)[1]
        self._tune(self.source_hz, _TONE_OFFSET_HZ)
        return _TONE_OFFSET_HZ

    def _spectrum(self, averages: int) -> NDArray[np.float64]:
        """Return the power in each bin, against full scale."""
        self._samples()  # this buffer may have been filled before the array changed
        spectra = (np.fft.fft(self._samples() * _WINDOW) / _WINDOW.sum() for _ in range(averages))
        return np.asarray(sum(np.abs(spectrum / _FULL_SCALE) ** 2 for spectrum in spectra) / averages)

    def _samples(self) -> NDArray[np.complex128]:
        assert self._link is not None
        size, data = _SAMPLES * self._inputs * 4, b""
        count = self._command(f"READBUF {self._converter} {size}")
        mask = self._link.read_until(b"\n", limit=256).strip()
        while 0 < count <= size - len(data) and mask == b"%08x" % (4**self._inputs - 1):
            data += self._link.read_exactly(count)
            count = self._status("sending samples") if len(data) < size else 0
        if len(data) != size:
            raise DeviceError(
                "The Pluto sent other samples than were asked for. Is another program using it?"
            )
        parts = np.frombuffer(data, "<i2").astype(float)
        if np.abs(parts).max() >= _FULL_SCALE:
            raise DeviceError(
                f"The Pluto is clipping at gain_db = {self._settings.gain_db:g}. Lower that in [analyzer] by "
                "10 dB, or move the source away."
            )
        return np.asarray(parts.view(complex).reshape(_SAMPLES, self._inputs).sum(axis=1))

    def _command(self, line: str) -> int:
        assert self._link is not None
        self._link.write(f"{line}\r\n".encode())
        return self._status(line)

    def _status(self, action: str) -> int:
        assert self._link is not None
        reply = self._link.read_until(b"\n", limit=256).strip()
        if not reply.isdigit():
            raise DeviceError(
                f"The Pluto answered {action!r} with {reply[:20].decode('latin-1')!a}, and gives no samples. "
                "Close other programs that use it; the Phaser's must have both receivers enabled."
            )
        return int(reply)


def _device_ids(client: Client, what: str, *names: str) -> list[str]:
    ids = client.context().ids
    for name in names:
        if name not in ids:
            raise DeviceError(f"iiod on {client.link.address} has no device {name}. Check that it is {what}.")
    return [ids[name] for name in names]


def _peak(powers: NDArray[np.float64], near_hz: float, reach_hz: float) -> tuple[float, float, bool]:
    """Return the strongest bin's power and offset, and whether it stands clear of the noise."""
    allowed = (np.abs(_OFFSETS_HZ - near_hz) <= reach_hz) & (np.abs(_OFFSETS_HZ) > _SPIKE_HZ)
    peak = int(np.argmax(np.where(allowed, powers, -1.0)))
    is_clear = powers[peak] > _CLEAR_TONE * max(np.median(powers[allowed]), 1e-12)
    return float(powers[peak]), float(_OFFSETS_HZ[peak]), bool(is_clear)
