"""The keys of [positioner]."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from drivers.errors import SettingError

_FIELD = re.compile(r"\{angle(:[+ ]?0?\d?\.\df)?\}")
_TEXT_KEYS = ("setup", "move", "position", "stop", "ack")


@dataclass(frozen=True)
class PositionerSettings:
    driver: Literal["rotctld", "text", "manual"] = "rotctld"
    address: str | None = None
    min_deg: float = -math.inf  # of the position, as are all angles but `zero_deg`
    max_deg: float = math.inf
    zero_deg: float = 0.0  # what the table itself reads at position 0
    reversed: bool = False
    tolerance_deg: float = 0.6
    settle_s: float = 0.0
    timeout_s: float = 10.0
    baud: int = 115200
    boot_s: float = 0.0
    terminator: str = "\n"
    setup: tuple[str, ...] = ()
    move: tuple[str, ...] = ()
    position: str = ""
    stop: str = ""
    ack: str = ""

    def check(self) -> None:
        ranges = {"tolerance_deg": (0.001, 10), "settle_s": (0, 600), "timeout_s": (0.001, 600)}
        ranges |= {"baud": (50, 10**8), "boot_s": (0, 60), "zero_deg": (-720, 720)}
        for key, (low, high) in ranges.items():
            if not low <= getattr(self, key) <= high:
                raise SettingError(f"[positioner] {key} must be from {low} to {high}.")
        if self.min_deg > self.max_deg:
            raise SettingError("[positioner] min_deg is above max_deg. Swap them.")
        if self.driver != "manual" and not (self.address or "").strip():
            raise SettingError('[positioner] needs an address, such as "socket://127.0.0.1:4533".')
        if self.driver != "text":
            for key in (key for key in _TEXT_KEYS if getattr(self, key)):
                raise SettingError(f'[positioner] {key} is for driver = "text". Set that, or leave it out.')
            return
        if not any(_FIELD.search(line) for line in self.move):
            raise SettingError('[positioner] move needs the field {angle}, as in move = "G0 X{angle:.2f}".')
        if any(brace in _FIELD.sub("", line) for line in self.move for brace in "{}"):
            raise SettingError("[positioner] move has only the field {angle}, with a format such as :.2f.")
        if not (self.position or self.ack or self.settle_s):
            raise SettingError(
                "[positioner] can't tell when the table has arrived. Give position, the query for its angle; "
                "or ack, if the last move command answers on arrival; or settle_s."
            )
