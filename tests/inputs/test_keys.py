from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pytest

from controller.errors import InputError
from controller.files.keys import read_section

DESIGN = Path("bench", "design.toml")


@dataclass(frozen=True)
class Settings:
    chip: Literal["pe44820", "maps-010164"]
    baud: int = 9600
    timeout_s: float = 1.0
    echo: bool = False
    prompt: str | None = None
    calibration: Path | None = None
    startup: tuple[str, ...] = ()
    range_v: tuple[float, float] = (0, 1)
    address: int | str = 0


def test_fields_are_filled_by_type():
    table = {
        "Chip": "MAPS010164",
        "baud": "115200",
        "Timeout-S": "200 ms",
        "echo": "Yes",
        "prompt": "> ",
        "calibration": "cal\\a.pkl",
        "startup": "*RST",
        "range_v": [0, "12 V"],
        "address": "7",
    }
    assert read_section(Settings, table, DESIGN, "device") == Settings(
        "maps-010164", 115200, 0.2, True, "> ", Path("bench", "cal", "a.pkl"), ("*RST",), (0, 12), "7"
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "[device]: chip is missing"),
        ({"chip": "pe4482"}, 'Did you mean "pe44820"?'),
        ({"chip": "pe44820", "timeout": 1}, 'unknown key "timeout". Did you mean "timeout_s"?'),
        ({"chip": "pe44820", "baud": 1.5}, "[device] baud: 1.5 is not a whole number"),
        ({"chip": "pe44820", "startup": ["a", 1]}, "startup: item 2: 1 is not text"),
        ({"chip": "pe44820", "range_v": [1]}, "Give a list of 2"),
    ],
)
def test_errors_name_the_file_and_the_key(table, message):
    with pytest.raises(InputError, match=r"design\.toml") as caught:
        read_section(Settings, table, DESIGN, "device")
    assert message in str(caught.value)
