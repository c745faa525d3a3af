"""Numbers and units as people type them.

Each parser takes a TOML value or text. Its InputError says what is wrong; the caller adds where.
"""

import math
import re
from collections.abc import Mapping

from controller.errors import InputError
from controller.files.text.spelling import plain, shown

SPEED_OF_LIGHT_M_S = 299_792_458.0

# The size of each unit, by its name in lower case. The empty name is a bare number.
Units = Mapping[str, float]
BARE: Units = {"": 1.0}
DEGREES: Units = {
    **dict.fromkeys(("", "deg", "degs", "degree", "degrees", "°", "º", "˚"), 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
}
DECIBELS: Units = {"": 1.0, "db": 1.0}
HERTZ: Units = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
SECONDS: Units = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
VOLTS: Units = {"": 1.0, "v": 1.0, "mv": 1e-3}
OHMS: Units = dict.fromkeys(("", "ohm", "ohms", "ω"), 1.0)
WAVELENGTHS: Units = dict.fromkeys(("", "wavelengths", "wavelength", "λ", "lambda", "wl"), 1.0)
METRES: Units = {
    "mm": 1e-3,
    "cm": 1e-2,
    "m": 1.0,
    **dict.fromkeys(("um", "μm", "micron", "microns"), 1e-6),
    **{
        prefix + name: size
        for prefix, size in (("", 1.0), ("centi", 1e-2), ("milli", 1e-3), ("micro", 1e-6))
        for name in ("metre", "metres", "meter", "meters")
    },
    **dict.fromkeys(("in", "inch", "inches", '"', "″"), 0.0254),
    **dict.fromkeys(("mil", "mils"), 2.54e-5),
}

_SYMBOLS = {name.lower(): name for name in ("dB", "Hz", "kHz", "MHz", "GHz", "THz", "V", "mV")}
_QUANTITY = re.compile(
    r"([+-]?) *+((?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[eE][+-]?[0-9]++)?)\s*+([^0-9.,]*)(?<!-)"
)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9eE])")
# Thousands that can't be decimals: split by spaces, more than once, or by the other mark than the decimals.
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?:(?: [0-9]{3})++|(?:,[0-9]{3})++(?=\.)|(?:\.[0-9]{3})++(?=,)"
    r"|(?:,[0-9]{3}){2,}+|(?:\.[0-9]{3}){2,}+)(?![0-9])"
)
_PREFIXED_INTEGER = re.compile(r"0x[0-9a-f]{1,16}|0b[01]{1,64}", re.IGNORECASE)


def may_be_thousands(text: str) -> bool:
    """Say whether the mark in a number, as in 1,234 or 1.234, could separate thousands."""
    return _THOUSANDS.match(text) is not None


def split_quantity(value: object) -> tuple[float, str]:
    """Return a finite number, and its unit in lower case."""
    unit = ""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(_ungrouped(plain(value)))):
        sign, digits, unit = match.groups()
        if "," in digits and may_be_thousands(digits):
            raise InputError(
                f"{shown(value)} may mean {digits.replace(',', '.')} or {digits.replace(',', '')}. "
                "Write it with a decimal point and no thousands separator."
            )
        number = float(sign + digits.replace(",", "."))
    elif isinstance(value, float):
        number = value
    elif isinstance(value, int) and not isinstance(value, bool):
        number = float(value) if value.bit_length() < 1000 else math.inf
    else:
        raise InputError(f"{shown(value)} is not a number. Write one such as 12 or -0.5.")
    if not math.isfinite(number):
        raise InputError(f"{shown(value)} is not a finite number. Write one such as 12 or -0.5.")
    return number, unit.casefold()


def parse_number(value: object, units: Units = BARE) -> float:
    """Return a number in the base unit of `units`."""
    number, unit = split_quantity(value)
    if unit not in units:
        raise InputError(f"{shown(value)} has {'the wrong' if unit else 'no'} unit. {unit_remedy(units)}")
    return _scaled(number, units[unit], value)


def symbol(unit: str) -> str:
    """Return a unit with its capitals."""
    return _SYMBOLS.get(unit, unit)


def unit_remedy(units: Units) -> str:
    """Return a sentence that lists the units, with one name for each size."""
    by_size = {size: name for name, size in reversed(list(units.items())) if name}
    names = ", ".join(symbol(name) for name in units if name in by_size.values())
    return f"Give it in: {names}." if names else "Write the number alone."


def parse_integer(value: object) -> int:
    if isinstance(value, int) and not isinstance(value, bool) and value.bit_length() <= 64:
        return value
    if isinstance(value, str) and _PREFIXED_INTEGER.fullmatch(value.strip()):
        return int(value, 0)
    number = parse_number(value)
    if abs(number) > 2**53:
        raise InputError(f"{shown(value)} is too large. Write a smaller whole number.")
    if not number.is_integer():
        raise InputError(f"{shown(value)} is not a whole number. Write one such as {round(number)}.")
    return int(number)


def parse_angle_deg(value: object) -> float:
    return parse_number(value, DEGREES)


def parse_frequency_hz(value: object) -> float:
    """Return a frequency, which must carry its unit."""
    number, unit = split_quantity(value) if any(map(str.isdigit, shown(value))) else (0.0, "")
    if unit not in HERTZ:
        raise InputError(f'{shown(value)} needs a number and the unit Hz, kHz, MHz or GHz, as in "5.8 GHz".')
    frequency_hz = _scaled(number, HERTZ[unit], value)
    if not 1e-3 <= frequency_hz <= 1e15:
        raise InputError(f'{shown(value)} is no radio frequency. Write one such as "5.8 GHz".')
    return frequency_hz


def length_units(frequency_hz: float | None) -> Units:
    """Return the units of length, in wavelengths. The physical ones need a frequency."""
    if frequency_hz is None:
        return WAVELENGTHS
    per_metre = frequency_hz / SPEED_OF_LIGHT_M_S
    return {**{unit: metres * per_metre for unit, metres in METRES.items()}, **WAVELENGTHS}


def parse_length(value: object, frequency_hz: float | None) -> float:
    """Return a length in wavelengths."""
    require_frequency(split_quantity(value)[1], frequency_hz)
    return parse_number(value, length_units(frequency_hz))


def require_frequency(unit: str, frequency_hz: float | None) -> None:
    if unit in METRES and frequency_hz is None:
        raise InputError(
            f'a length in {unit} needs a frequency. Put a line such as frequency = "10 GHz" at the top '
            "of the design file, or give the length in wavelengths."
        )


def _ungrouped(text: str) -> str:
    if match := _GROUPED.match(text):
        return re.sub("[ .,]", "", match[0]) + text[match.end() :]
    return text


def _scaled(number: float, size: float, value: object) -> float:
    if size == 1:
        return number
    # Dropping the last digits makes 1.4 cm and 14 mm the same float, and so the same cached table.
    result = float(f"{number * size:.13g}")
    if not math.isfinite(result):
        raise InputError(f"{shown(value)} is too large. Write a smaller number.")
    return result
