"""What can go wrong with a simulated device and its link, and how a user asks for it."""

import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

_LONGEST_S = 3600.0


@dataclass(frozen=True)
class StuckBit:
    channel: int  # from 0
    bit: int  # 0 is the least significant
    level: int = 1

    def force(self, word: int) -> int:
        return word & ~(1 << self.bit) | self.level << self.bit


@dataclass(frozen=True)
class Faults:
    """Chances run from 0 to 1. The same seed and the same traffic give the same faults."""

    seed: int = 0
    baud: int = 0  # bytes take as long as on such a serial line; 0 for no delay
    reset_on_open: float = 0.0  # the board restarts when a client comes, and is deaf for so many seconds
    boot_loader: float = 0.0  # a byte that comes while it is deaf keeps it so for so many seconds more
    boot_noise: int = 0  # so many random bytes when a client comes, and after a power cycle
    drop: float = 0.0  # chance that a reply is lost
    corrupt: float = 0.0  # chance that a reply has a byte changed, lost or added
    corrupt_command: float = 0.0  # the same, on the way to the device
    split: float = 0.0  # chance that a reply comes in pieces
    late: float = 0.0  # chance that a reply, and all behind it, is held for `late_s`
    late_s: float = 1.5
    disconnect: float = 0.0  # chance that a command finds the cable pulled, for `disconnect_s`
    disconnect_s: float = 0.5
    power_cycle: float = 0.0  # chance that the device has lost power just before a command
    stuck_bit: StuckBit | None = None
    capacity: int | None = None  # native only: the beams that its memory holds
    attenuators: bool = True  # native only
    overrun: bool = False  # serprog only: a byte behind an SPI operation in one packet hangs the bridge


def _number(kind: type, largest: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        value: float = kind(text)
        if not 0 <= value <= largest:
            raise ValueError(text)
        return value

    return read


def _chance(text: str) -> float:
    return _number(float, 100)(text[:-1]) / 100 if text.endswith("%") else _number(float, 1)(text)


def _seconds(text: str) -> float:
    if text.endswith("ms"):
        return _number(float, 1000 * _LONGEST_S)(text[:-2]) / 1000
    return _number(float, _LONGEST_S)(text.removesuffix("s"))


def _stuck_bit(text: str) -> StuckBit:
    channel, bit, *level = map(int, text.split(":"))
    if channel < 1 or not 0 <= bit < 16 or level not in ([], [0], [1]):
        raise ValueError(text)
    return StuckBit(channel - 1, bit, *level)


def _yes_or_no(text: str) -> bool:
    if text not in ("yes", "true", "1", "no", "false", "0"):
        raise ValueError(text)
    return text in ("yes", "true", "1")


_CHANCE = (_chance, "a chance from 0 to 1")
_SECONDS = (_seconds, f"seconds, up to {_LONGEST_S:g}")
_READERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "seed": (_number(int, math.inf), "a whole number"),
    "baud": (_number(int, 10**9), "a baud rate such as 115200"),
    "reset_on_open": _SECONDS,
    "boot_loader": _SECONDS,
    "boot_noise": (_number(int, 65536), "a count of bytes, up to 65536"),
    "drop": _CHANCE,
    "corrupt": _CHANCE,
    "corrupt_command": _CHANCE,
    "split": _CHANCE,
    "late": _CHANCE,
    "late_s": _SECONDS,
    "disconnect": _CHANCE,
    "disconnect_s": _SECONDS,
    "power_cycle": _CHANCE,
    "stuck_bit": (_stuck_bit, "CHANNEL:BIT or CHANNEL:BIT:LEVEL, with channels from 1 and bits from 0"),
    "capacity": (_number(int, 65535), "a count of beams, up to 65535"),
    "attenuators": (_yes_or_no, "yes or no"),
    "overrun": (_yes_or_no, "yes or no"),
}
FAULT_NAMES = tuple(_READERS)


def parse_faults(options: Iterable[str], seed: int = 0) -> Faults:
    """Read options of the form NAME=VALUE. Raise ValueError with a message for the user."""
    values: dict[str, Any] = {"seed": seed}
    for option in options:
        name, _, text = (part.strip().lower() for part in option.partition("="))
        name = name.replace("-", "_")
        if name not in _READERS:
            nearest = difflib.get_close_matches(name, FAULT_NAMES, n=1)
            remedy = f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(FAULT_NAMES)}."
            raise ValueError(f"There is no fault called {name!r}. {remedy}")
        read, expected = _READERS[name]
        try:
            values[name] = read(text)
        except ValueError:
            raise ValueError(f"In {option!r}, write {name}=VALUE, where VALUE is {expected}.") from None
    return Faults(**values)
