"""A header that is valid C99 and C++, and that several files of one program may include."""

from collections.abc import Mapping, Sequence

from controller.errors import InputError
from controller.exports.excitation import distinct_settings
from controller.exports.image import IMAGE_OPTIONS, Image, build_image
from controller.exports.names import identifiers
from controller.exports.notes import beam_labels, comment, list_lines, row_labels
from controller.exports.options import DEFAULT_PREFIX, Options
from controller.exports.packing import machine_bits
from controller.project import Project
from drivers.state_settings import setting_number, setting_word

OPTIONS = IMAGE_OPTIONS | {"prefix"}
COMMENTS = r'(?s)("(?:\\.|[^"\\])*")|/\*.*?\*/'

_AMPLITUDE_ONE = 0xFFFF
_WIDEST_WORD = 64


class _Header:
    """Lines of C, with the prefix on every name. Only beams' names may start with BEAM_."""

    def __init__(self, prefix: str) -> None:
        self.lower, self.upper = prefix.lower(), prefix.upper()
        self.lines: list[str] = []

    def define(self, note: str, values: Mapping[str, object]) -> None:
        self.lines += ["", f"/* {note} */"]
        self.lines += (f"#define {self.upper}_{name} {value}" for name, value in values.items())

    def array(self, note: str, kind: str, name: str, sizes: Sequence[str | int], body: list[str]) -> None:
        brackets = "".join(
            f"[{size}]" if isinstance(size, int) else f"[{self.upper}_{size}]" for size in sizes
        )
        declaration = f"{self.upper}_CONST {kind} {self.lower}_{name}{brackets} {self.upper}_FLASH"
        self.lines += ["", f"/* {note} */", f"static {declaration} = {{", *body, "};"]


def render(project: Project, options: Options) -> str:
    image = build_image(project, options)
    if image.layout.word_bits > _WIDEST_WORD:
        raise InputError(f"C has no word of {image.layout.word_bits} bits. Give a --word-bits of at most 64.")
    header = _Header(options.prefix or DEFAULT_PREFIX)
    upper = header.upper
    header.lines += [
        "/*",
        *comment(" *", project, image, amplitudes=False),
        " */",
        f"#ifndef {upper}_TABLE_H",
        f"#define {upper}_TABLE_H",
        "",
        "#include <stdint.h>",
        "",
        "/* To place the arrays, define this first: as PROGMEM on AVR, or as a section attribute. */",
        f"#ifndef {upper}_FLASH",
        f"#define {upper}_FLASH",
        "#endif",
        "",
        "#ifdef __GNUC__",
        f"#define {upper}_CONST const __attribute__((unused))",
        "#else",
        f"#define {upper}_CONST const",
        "#endif",
    ]
    _add_table(header, project, image)
    _add_frames(header, image)
    _add_amplitudes(header, project, image)
    _add_settings(header, project, image)
    _add_names(header, project)
    return "\n".join([*header.lines, "", f"#undef {upper}_CONST", "", "#endif"]) + "\n"


def _add_table(header: _Header, project: Project, image: Image) -> None:
    layout = image.layout
    sizes = {
        "BEAMS": len(project.table.codes),
        "ELEMENTS": len(project.table.amplitudes),
        "CHANNELS": len(image.excitation.elements),
        "BITS": project.design.shifter.bits,
        "WORD_BITS": layout.word_bits,
        "ROWS": len(image.rows),
        "ROW_WORDS": image.row_words,
        "CRC32": f"0x{image.crc32:08X}UL",
    }
    header.define("Sizes, and the table's checksum.", sizes)
    if lookup := image.values.lookup:
        header.define(
            "The table's grid, in thousandths of a degree.",
            {k: f"({v}L)" for k, v in lookup.constants.items()},
        )
    is_plain = (layout.pack, layout.bit_order) == ("none", "msb")
    plain = {
        f"PLAIN_{kind.upper()}": int(is_plain and image.content == kind) for kind in ("codes", "settings")
    }
    header.define("1 if each word of the table is simply a phase code, or a setting.", plain)
    header.lines += ["", f"typedef {_unsigned_type(layout.word_bits)} {header.lower}_word_t;"]
    in_hex = not is_plain or image.values.chip is not None
    rows = [[f"0x{w}" for w in row] for row in image.hex_rows()] if in_hex else image.rows
    body = _rows(row_labels(project, image), rows)
    header.array("Laid out as above.", f"{header.lower}_word_t", "table", ["ROWS", "ROW_WORDS"], body)


def _add_frames(header: _Header, image: Image) -> None:
    """Add how to send a chip's rows, and what the chip needs before its first beam."""
    chip, selects = image.values.chip, image.values.selects
    if chip is None:
        return
    header.define("The frames in a row.", {"FRAMES": len(selects), "FRAME_BITS": image.layout.value_bits})
    header.array("The chip select of each.", "uint8_t", "selects", ["FRAMES"], list_lines(selects))
    for name, frames in {"startup": chip.startup, "amplitude": chip.amplitudes}.items():
        if frames and image.content == "chip":
            count, size = f"{name.upper()}_FRAMES", f"{name.upper()}_FRAME_BYTES"
            header.define(f"The {name} frames, to send once.", {count: len(frames), size: len(frames[0])})
            body = list_lines("{" + ", ".join(f"0x{byte:02X}" for byte in frame) + "}" for frame in frames)
            header.array("Bytes in sending order.", "uint8_t", f"{name}_frames", [count, size], body)
            body = list_lines(frame.select for frame in frames)
            header.array("The chip select of each.", "uint8_t", f"{name}_selects", [count], body)


def _add_amplitudes(header: _Header, project: Project, image: Image) -> None:
    excitation = image.excitation
    scope = f"For all beams, {excitation.entry} 1 first."
    header.define("The largest amplitude.", {"AMPLITUDE_ONE": f"{_AMPLITUDE_ONE}U"})
    amplitudes = list_lines(round(amplitude * _AMPLITUDE_ONE) for amplitude in excitation.amplitudes)
    header.array(f"{scope} Voltage, not power.", "uint16_t", "amplitudes", ["CHANNELS"], amplitudes)
    if step_db := project.design.amplitudes.step_db:
        bits = excitation.attenuator_bits
        steps = {"ATTENUATOR_STEP_DB": repr(float(step_db)), "ATTENUATOR_STEP_MDB": round(step_db * 1000)}
        header.define("The attenuator's step in dB, and in whole thousandths of a dB.", steps)
        header.define(
            'The highest code in use, "off" aside.', {"ATTENUATOR_MOST_STEPS": excitation.most_steps}
        )
        note = f"{scope} Steps of attenuation; an amplitude of 0 gives {(1 << bits) - 1}."
        codes = list_lines(excitation.attenuator_codes(bits))
        header.array(note, _unsigned_type(bits), "attenuators", ["CHANNELS"], codes)


def _add_settings(header: _Header, project: Project, image: Image) -> None:
    """Add what to send for each code, in the first type that holds them all: unsigned, double or text."""
    if image.excitation.settings is None or image.content == "settings":
        return
    known = [*distinct_settings(project), "0"]
    sizes: list[str | int] = ["BEAMS", "CHANNELS"]
    words = {setting: word for setting in known if (word := setting_word(setting)) is not None}
    numbers = {setting: number for setting in known if (number := setting_number(setting)) is not None}
    if words.keys() == set(known):
        kind = _unsigned_type(max(words.values()).bit_length())
        literals = {setting: f"{word}U" for setting, word in words.items()}
    elif numbers.keys() == set(known):
        kind, literals = "double", {setting: repr(float(number)) for setting, number in numbers.items()}
    else:
        kind, literals = "char", {setting: _string(setting) for setting in known}
        sizes.append(_string_size(known))
    body = _rows(beam_labels(project), [[literals[s] for s in beam] for beam in image.excitation.settings])
    header.array("What the states file says to send for each code.", kind, "settings", sizes, body)


def _add_names(header: _Header, project: Project) -> None:
    names = list(project.table.codes)
    header.define("Beam indices.", {f"BEAM_{name}": i for i, name in enumerate(identifiers(names).values())})
    body = list_lines(_string(name) for name in names)
    header.array("Beam names, in UTF-8.", "char", "names", ["BEAMS", _string_size(names)], body)


def _rows(labels: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    lines = []
    for label, row in zip(labels, rows, strict=True):
        lines += [f"  {{ /* {label} */", *list_lines(row, "    "), "  },"]
    return lines


def _unsigned_type(bits: int) -> str:
    return f"uint{machine_bits(bits)}_t"


def _string(text: str) -> str:
    # Octal escapes end after three digits, unlike hexadecimal ones. "?" could start a trigraph.
    plain = set(range(0x20, 0x7F)) - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'


def _string_size(texts: Sequence[str]) -> int:
    return max(len(text.encode()) for text in texts) + 1
