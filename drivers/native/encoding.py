"""Turns a design's codes and amplitudes into a native device's numbers, and back. No I/O."""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Literal

from drivers import fit
from drivers.base import Codes, Wiring
from drivers.errors import NothingWritten, SettingError
from drivers.native.capabilities import Capabilities
from drivers.state_settings import setting_word

Words = tuple[int, ...]  # one number for each of the device's channels

_WORD_BITS = 16
LARGEST_WORD = (1 << _WORD_BITS) - 1
_STEP_TOLERANCE_DB = 0.02
_AS_GOOD_AS_OFF_DB = 60


class Encoder:
    """Maps elements to channels, and codes to the words that the shifters take."""

    def __init__(self, wiring: Wiring, channel_count: int, send: Literal["code", "setting"] | None) -> None:
        self._wiring = wiring
        self._channel_count = channel_count
        self._raw_words = _raw_words(wiring, send)

    def words(self, codes: Codes) -> Words:
        fit.check_codes(self._wiring, codes)
        words = [0] * self._channel_count
        for element, (channel, code) in enumerate(zip(self._wiring.channels, codes, strict=True)):
            words[channel] = self._raw_words[element][code] if self._raw_words else code
        return tuple(words)

    def codes(self, words: Words) -> Codes | None:
        """Return None if a channel is on a word that none of its element's codes gives."""
        held = [words[channel] for channel in self._wiring.channels]
        if not self._raw_words:
            return tuple(held) if max(held) < self._wiring.code_count else None
        try:
            return tuple(known.index(word) for known, word in zip(self._raw_words, held, strict=True))
        except ValueError:
            return None

    def attenuator_steps(self, amplitudes: Sequence[float], device: Capabilities) -> Words:
        """Return each channel's steps, with unused ones turned right down; nothing without attenuators."""
        if not device.att_max:
            return ()
        steps = [device.att_max] * self._channel_count
        for element, (channel, amplitude) in enumerate(zip(self._wiring.channels, amplitudes, strict=True)):
            steps[channel] = _steps(element, amplitude, device)
        return tuple(steps)

    def amplitudes(self, steps: Words, device: Capabilities) -> tuple[float, ...]:
        return tuple(10 ** (-steps[channel] * device.att_step_db / 20) for channel in self._wiring.channels)

    def check_fit(self, device: Capabilities, address: str) -> None:
        if device.channels != self._channel_count:
            remedy = "Check the design and the address."
            if device.channels > self._channel_count:
                remedy = f"To use only some of them, set device_channels = {device.channels} in [device]."
            raise NothingWritten(
                f"{address} has {device.channels} channels, but the design needs {self._channel_count}. "
                f"Nothing was written. {remedy}"
            )
        if self._raw_words:
            largest = max(map(max, self._raw_words))
            if largest.bit_length() > device.bits:
                raise NothingWritten(
                    f"{address} has {device.bits}-bit shifters, too few for the setting {largest} in the "
                    'states file. Nothing was written. If the settings are not raw words, set send = "code" '
                    "in [device]."
                )
        elif device.bits != self._wiring.bits:
            raise NothingWritten(
                f"{address} has {device.bits}-bit shifters, but the design has {self._wiring.bits}-bit ones. "
                "Nothing was written. Check [shifter] and the address."
            )


def leak_notices(amplitudes: Sequence[float], device: Capabilities) -> tuple[str, ...]:
    range_db = device.att_max * device.att_step_db
    if 0 in amplitudes and 0 < range_db < _AS_GOOD_AS_OFF_DB:
        return (f"Elements of amplitude 0 are only {range_db:g} dB down, which the prediction leaves out.",)
    return ()


def _steps(element: int, amplitude: float, device: Capabilities) -> int:
    wanted_db = -20 * math.log10(amplitude) if amplitude > 0 else math.inf
    range_db = device.att_max * device.att_step_db
    if amplitude == 0 or wanted_db > range_db >= _AS_GOOD_AS_OFF_DB:
        return device.att_max
    if not -_STEP_TOLERANCE_DB <= wanted_db <= range_db + _STEP_TOLERANCE_DB:
        largest_ratio = math.floor(100 * 10 ** (min(range_db, _AS_GOOD_AS_OFF_DB) / 20)) / 100
        raise NothingWritten(
            f"Element {element + 1} needs {wanted_db:.2f} dB of attenuation, but the device's attenuators "
            f"reach {range_db:g} dB. Nothing was written. Set dynamic_range in [amplitudes] to "
            f"{largest_ratio:g} or less."
        )
    steps = min(max(round(wanted_db / device.att_step_db), 0), device.att_max)
    if abs(steps * device.att_step_db - wanted_db) > _STEP_TOLERANCE_DB:
        raise NothingWritten(
            f"Element {element + 1} needs {wanted_db:.2f} dB of attenuation, between the device's steps. "
            f"Nothing was written. Set step_db = {device.att_step_db:g} in [amplitudes]."
        )
    return steps


def _raw_words(wiring: Wiring, send: Literal["code", "setting"] | None) -> tuple[Words, ...] | None:
    """Return [element][code] if the states file's settings are what is to be sent."""
    if send != "code" and wiring.settings:
        rows = [[setting_word(text, _WORD_BITS) for text in row] for row in wiring.settings]
        if words := fit.complete([fit.complete(row) for row in rows]):
            return words
    if send == "setting":
        raise SettingError(
            f'send = "setting" needs a states file whose `setting` column holds whole numbers from 0 to '
            f'{LARGEST_WORD}. Use send = "code" if the firmware looks the settings up itself.'
        )
    return None


def digest(values: Sequence[int]) -> str:
    """Return the CRC-32 of the values as 16-bit little-endian words."""
    return f"{zlib.crc32(struct.pack(f'<{len(values)}H', *values)):08X}"


def offset_lists(values: Sequence[int], room: int) -> Iterator[str]:
    """Yield "OFFSET,VALUE,VALUE,...", each of at most `room` characters, until all values are given."""
    text = "0"
    for offset, value in enumerate(values):
        item = f",{value}"
        if len(text) + len(item) > room:
            yield text
            text = str(offset)
        text += item
    if values:
        yield text
