"""Whether a design fits a part, and which of the part's states and steps it then uses."""

import math
from collections.abc import Sequence
from typing import TypeVar

from drivers.base import Wiring
from drivers.errors import SettingError
from drivers.state_settings import setting_word

T = TypeVar("T")

# Table files round their amplitudes.
_ON_STEP_DB = 0.02


def design_sense(wiring: Wiring) -> str | None:
    """Return "lead" or "lag" for ideal steps; None for measured states and for 1 bit, which is both."""
    if wiring.measured or wiring.bits < 2 or wiring.code_count != 1 << wiring.bits:
        return None
    step_deg = 360 / wiring.code_count
    for sense, sign in (("lead", 1), ("lag", -1)):
        errors = (wiring.phase_deg(0, code) - sign * code * step_deg for code in range(4))
        if all(abs(math.remainder(error, 360)) < 1e-6 for error in errors):
            return sense
    return None


def sense_notices(wiring: Wiring, part: str, expected: str | None) -> tuple[str, ...]:
    """Warn of a likely mirrored beam. No part's sense is confirmed, so the design has the last word."""
    sense = design_sense(wiring)
    if sense is None or expected is None or sense == expected:
        return ()
    return (
        f'The {part} is expected to {expected} as its code rises, but [shifter] has sense = "{sense}". '
        f'Codes are sent unchanged; if the beams come out mirrored, set sense = "{expected}".',
    )


def chip_states(wiring: Wiring, part: str, part_bits: int) -> list[tuple[int, ...]]:
    """Return the part's state by element and code."""
    if wiring.settings is not None:
        return setting_words(wiring.settings, part, part_bits)
    return [spread_states(wiring, part, part_bits)] * len(wiring.channels)


def spread_states(wiring: Wiring, part: str, part_bits: int) -> tuple[int, ...]:
    """Return the part's state for each code. A design with fewer bits uses the part's highest ones."""
    if wiring.bits > part_bits:
        raise SettingError(
            f"The {part} has {part_bits} bits, but the design's shifter has {wiring.bits}. "
            f"Set bits = {part_bits} in [shifter]."
        )
    if wiring.bits < part_bits and wiring.code_count != 1 << wiring.bits:
        raise SettingError(
            f"It is not clear which of the {part}'s {1 << part_bits} states the design's "
            f"{wiring.code_count} are. Name them in a setting column of the states file."
        )
    return tuple(code << (part_bits - wiring.bits) for code in range(wiring.code_count))


def setting_words(settings: Sequence[Sequence[str]], part: str, bits: int) -> list[tuple[int, ...]]:
    """Return the setting column of a states file as raw words, by element and code."""

    def word(text: str) -> int:
        if (value := setting_word(text, bits)) is None:
            raise SettingError(
                f"The states file has the setting {text!r}, but the {part} takes a whole number from 0 to "
                f"{(1 << bits) - 1}. Correct it, or remove the setting column to send the codes."
            )
        return value

    words = {row: tuple(map(word, row)) for row in dict.fromkeys(map(tuple, settings))}
    if any(len(set(row)) < len(row) for row in words.values()):
        raise SettingError("The states file gives two codes the same setting. Give each its own.")
    return [words[tuple(row)] for row in settings]


def check_codes(wiring: Wiring, codes: Sequence[int]) -> None:
    if len(codes) != len(wiring.channels) or not 0 <= min(codes) <= max(codes) < wiring.code_count:
        raise SettingError(
            f"A beam needs {len(wiring.channels)} codes from 0 to {wiring.code_count - 1}. "
            "Use a table that was made for this design."
        )


def check_amplitudes(wiring: Wiring, amplitudes: Sequence[float]) -> None:
    if len(amplitudes) != len(wiring.channels) or not all(0 <= value <= 1 + 1e-9 for value in amplitudes):
        raise SettingError(
            f"A table needs {len(wiring.channels)} amplitudes from 0 to 1. "
            "Use a table that was made for this design."
        )


def check_step(wiring: Wiring, part: str, step_db: float) -> None:
    """Refuse a design whose attenuator step the part can't make."""
    if wiring.step_db is None:
        return
    steps = wiring.step_db / step_db
    if round(steps) < 1 or abs(steps - round(steps)) > 1e-6:
        raise SettingError(
            f"The {part} has steps of {step_db:g} dB, but the design has step_db = {wiring.step_db:g}. "
            f"Set step_db in [amplitudes] to {step_db:g} or a multiple of it."
        )


def attenuation_db(amplitude: float, element: int, part: str, step_db: float | None, most_db: float) -> float:
    """Return the attenuation for an amplitude, which must be on a step and in range. 0 gets the most."""
    if amplitude == 0:
        return most_db
    loss_db = max(0.0, -20 * math.log10(amplitude))
    if loss_db > most_db + _ON_STEP_DB:
        ratio = math.floor(10 ** (most_db / 20) * 10) / 10
        raise SettingError(
            f"Element {element + 1} needs {loss_db:.2f} dB of attenuation, but the {part} reaches "
            f"{most_db:.4g} dB. Set dynamic_range in [amplitudes] to {ratio:g} or less."
        )
    if step_db is None:
        return min(loss_db, most_db)
    on_step_db = round(loss_db / step_db) * step_db
    if abs(on_step_db - loss_db) > _ON_STEP_DB:
        raise SettingError(
            f"Element {element + 1} needs {loss_db:.2f} dB of attenuation, between the {part}'s steps of "
            f"{step_db:g} dB. Set step_db = {step_db:g} in [amplitudes]."
        )
    return on_step_db


def complete(values: Sequence[T | None]) -> tuple[T, ...] | None:
    """Return what was read from a device for each element, or None if any is off the design's scale."""
    known = tuple(value for value in values if value is not None)
    return known if len(known) == len(values) else None
