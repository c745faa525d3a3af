"""Frequencies as options give them and as messages show them."""

from controller.errors import InputError
from controller.files.quantities import parse_frequency_hz


def frequency_option(text: str, option: str = "--frequency") -> float:
    try:
        return parse_frequency_hz(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def frequency_text(frequency_hz: float) -> str:
    for unit, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency_hz >= size:
            return f"{frequency_hz / size:.9g} {unit}"
    return f"{frequency_hz:.9g} Hz"
