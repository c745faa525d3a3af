"""A new family of chips is one module, with no edit elsewhere."""

import sys

from drivers.base import Wiring
from drivers.bus import banks
from drivers.bus.driver import SpidevDriver
from drivers.bus.settings import SpidevSettings, with_chip_keys
from tests.chips.rig import hexes, table_of

MODULE = """
from dataclasses import dataclass
from drivers.bus.bank import Bank, ChipKeys
from drivers.bus.frames import Frame

@dataclass(frozen=True)
class Keys(ChipKeys):
    first_register: int = 0

class BANK(Bank):
    keys_type, name, selects, longest_frame = Keys, "ACME9", (0,), 2
    chips = staticmethod(lambda: ["acme9"])
    attach = apply = None

    def __init__(self, keys, wiring):
        self.first = keys.first_register

    def beam_frames(self, table, codes):
        return [Frame(bytes([self.first + at, code])) for at, code in enumerate(codes)]
"""


def test_a_register_map_chip_is_found_with_its_keys(tmp_path, monkeypatch):
    (tmp_path / "acme.py").write_text(MODULE)
    monkeypatch.setattr(banks, "__path__", [*banks.__path__, str(tmp_path)])
    try:
        settings = with_chip_keys(SpidevSettings)(chip="ACME-9", first_register=0x40)
        driver = SpidevDriver(settings, Wiring((0, 1), 6, 64, lambda element, code: 0.0), None)
    finally:
        sys.modules.pop("drivers.bus.banks.acme")
    assert hexes(driver.beam_frames(table_of((5, 6)), (5, 6))) == ["40 05", "41 06"]
