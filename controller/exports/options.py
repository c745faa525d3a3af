"""The options of an export."""

from dataclasses import dataclass, fields
from typing import Any, Literal

Content = Literal["codes", "attenuators", "settings", "chip", "chip-amplitudes", "chip-startup", "lookup"]
Packing = Literal["none", "high-first", "low-first"]
BitOrder = Literal["msb", "lsb"]
ByteOrder = Literal["little", "big"]
Addressing = Literal["bytes", "words"]
Magnitude = Literal["power", "voltage"]

DEFAULT_PREFIX = "beamctl"
ADDRESS_SPACE = 1 << 32


@dataclass(frozen=True)
class Options:
    """None stands for an option that was not given, so that one that was can be refused."""

    content: Content | None = None
    wired: bool | None = None
    word_bits: int | None = None
    value_bits: int | None = None
    pack: Packing | None = None
    bit_order: BitOrder | None = None
    byte_order: ByteOrder | None = None
    base_address: int | None = None
    addressing: Addressing | None = None
    prefix: str | None = None
    book: str | None = None
    lookup_step: float | None = None
    ports: tuple[str, ...] | None = None
    magnitude: Magnitude | None = None
    beam: str | None = None
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    box_channels: int | None = None

    def given(self) -> dict[str, Any]:
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}
