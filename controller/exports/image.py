"""The memory image that all the firmware and FPGA formats write."""

import zlib
from dataclasses import dataclass

from controller.errors import InputError
from controller.exports.contents import Values, values_of
from controller.exports.excitation import Excitation, excitation_of
from controller.exports.options import ADDRESS_SPACE, ByteOrder, Content, Options
from controller.exports.packing import WordLayout, machine_bits
from controller.notices import warn
from controller.project import Project

IMAGE_OPTIONS = frozenset(
    {"content", "wired", "word_bits", "value_bits", "pack", "bit_order", "book", "lookup_step"}
)


@dataclass(frozen=True)
class Image:
    """Rows of equal length: one for each beam, a single one for all beams, or those of a lookup table."""

    content: Content
    values: Values
    excitation: Excitation
    layout: WordLayout
    rows: list[list[int]]

    @property
    def words(self) -> list[int]:
        return [word for row in self.rows for word in row]

    @property
    def row_words(self) -> int:
        return len(self.rows[0])

    @property
    def crc32(self) -> int:
        return zlib.crc32(self.to_bytes("little"))

    def to_bytes(self, byte_order: ByteOrder | None) -> bytes:
        """Return each word in whole bytes. Unless told, keep bits that are packed high-first in order."""
        order = byte_order or ("big" if self.layout.pack == "high-first" else "little")
        size = self.layout.word_bytes
        return b"".join(word.to_bytes(size, order) for word in self.words)

    def hex_rows(self) -> list[list[str]]:
        digits = -(-self.layout.word_bits // 4)
        return [[f"{word:0{digits}X}" for word in row] for row in self.rows]


def build_image(project: Project, options: Options) -> Image:
    content = options.content or "codes"
    is_chip = content.startswith("chip")
    if is_chip and options.wired is False:
        raise InputError("A chip's words always carry the channel map and offsets. Leave out --no-wired.")
    if not is_chip and content != "lookup" and options.wired is None:
        _warn_if_wiring_is_left_out(project)
    excitation = excitation_of(project, is_chip or bool(options.wired))
    values = values_of(content, project, excitation, options)
    layout = _layout(values, options, is_chip)
    rows = [layout.words(row) for row in values.rows(layout.value_bits)]
    return Image(content, values, excitation, layout, rows)


def base_address(options: Options, length: int) -> int:
    """Return the first address of an image that takes so many."""
    base = options.base_address or 0
    if base + length > ADDRESS_SPACE:
        raise InputError(
            f"From address 0x{base:X}, the image passes the end of 32-bit memory. "
            f"Give a --base-address of at most 0x{ADDRESS_SPACE - length:X}."
        )
    return base


def _layout(values: Values, options: Options, is_chip: bool) -> WordLayout:
    pack = options.pack or ("high-first" if is_chip else "none")
    value_bits = options.value_bits or values.usual_bits
    if pack != "none":
        word_bits = options.word_bits or 8
    else:
        word_bits = options.word_bits or machine_bits(value_bits)
        if options.value_bits is None:
            value_bits = min(value_bits, word_bits)
    needed = max(values.least_bits, value_bits)
    if pack == "none" and word_bits < needed:
        raise InputError(
            f"Each {values.noun} needs {needed} bits and does not fit a word of {word_bits}. "
            f"Give a --word-bits of at least {needed}, or use --pack."
        )
    if value_bits < needed:
        raise InputError(
            f"Each {values.noun} needs {needed} bits and does not fit in {value_bits}. "
            f"Give a --value-bits of at least {needed}."
        )
    return WordLayout(word_bits, value_bits, pack, options.bit_order or "msb")


def _warn_if_wiring_is_left_out(project: Project) -> None:
    device = project.source.device
    is_mapped = any(channel != element for element, channel in enumerate(device.channels or ()))
    if is_mapped or any(device.phase_offsets_deg or ()):
        warn(
            "the image is in element order, without the channel map and phase offsets of [device]. "
            "Give --wired to apply them, or --no-wired if your firmware does."
        )
