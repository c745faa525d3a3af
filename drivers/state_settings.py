"""What a value in the `setting` column of a states file means, to every driver and export."""

import re
from decimal import Decimal


def setting_number(setting: str) -> Decimal | None:
    """Return a setting's value if it is a number: decimal, or whole with 0x or 0b in front."""
    text = setting.strip().lower()
    if re.fullmatch(r"0x[0-9a-f]{1,32}|0b[01]{1,128}", text):
        return Decimal(int(text, 0))
    if re.fullmatch(r"[-+]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})(e[-+]?0?[0-9]{1,2})?", text):
        return Decimal(text)
    return None


def setting_word(setting: str, bits: int = 64) -> int | None:
    """Return a setting's value if it is a whole number from 0 that fits the bits."""
    number = setting_number(setting)
    return int(number) if number is not None and 0 <= number < 1 << bits and number == int(number) else None
