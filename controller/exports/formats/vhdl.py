"""A package of constants, valid in VHDL-93 and VHDL-2008."""

from collections.abc import Sequence

from controller.exports.image import IMAGE_OPTIONS, Image, build_image
from controller.exports.names import identifiers
from controller.exports.notes import comment, list_lines, row_labels
from controller.exports.options import DEFAULT_PREFIX, Options
from controller.project import Project

OPTIONS = IMAGE_OPTIONS | {"prefix"}
COMMENTS = "--.*"

_NATURAL_BITS = 31


def render(project: Project, options: Options) -> str:
    image = build_image(project, options)
    prefix = (options.prefix or DEFAULT_PREFIX).lower()
    upper = prefix.upper()
    numbers = {
        "BEAMS": len(project.table.codes),
        "ELEMENTS": len(project.table.amplitudes),
        "CHANNELS": len(image.excitation.elements),
        "BITS": project.design.shifter.bits,
        "WORD_BITS": image.layout.word_bits,
        "ROWS": len(image.rows),
        "ROW_WORDS": image.row_words,
    }
    selects = [str(select) for select in image.values.selects]
    if selects:
        numbers |= {"FRAMES": len(selects), "FRAME_BITS": image.layout.value_bits}
    numbers |= {f"BEAM_{name}": index for index, name in enumerate(identifiers(project.table.codes).values())}
    grid = image.values.lookup.constants if image.values.lookup else {}
    lines = [
        *comment("--", project, image, amplitudes=False),
        "library ieee;",
        "use ieee.std_logic_1164.all;",
        "",
        f"package {prefix}_pkg is",
        *(f"  constant {upper}_{name} : natural := {value};" for name, value in numbers.items()),
        *(f"  constant {upper}_{name} : integer := {value};" for name, value in grid.items()),
        f'  constant {upper}_CRC32 : std_logic_vector(31 downto 0) := x"{image.crc32:08X}";',
        "",
        *_table(prefix, project, image),
        *(_array(prefix, "selects", "natural", selects) if selects else []),
        "",
        *_amplitudes(prefix, project, image),
        "end package;",
    ]
    return "\n".join(lines) + "\n"


def _table(prefix: str, project: Project, image: Image) -> list[str]:
    bits, length = image.layout.word_bits, len(image.words)
    if bits <= _NATURAL_BITS:
        word_type, literal = f"natural range 0 to {(1 << bits) - 1}", "{}"
    else:
        word_type, literal = f"std_logic_vector({bits - 1} downto 0)", f'"{{:0{bits}b}}"'
    lines = [
        f"  subtype {prefix}_word_t is {word_type};",
        f"  type {prefix}_table_t is array (0 to {length - 1}) of {prefix}_word_t;",
        f"  constant {prefix.upper()}_TABLE : {prefix}_table_t := (",
    ]
    for label, row in zip(row_labels(project, image), image.rows, strict=True):
        lines += [f"    -- {label}", *_items([literal.format(word) for word in row], length)]
        lines[-1] += ","
    return [*lines[:-1], lines[-1].removesuffix(","), "  );"]


def _amplitudes(prefix: str, project: Project, image: Image) -> list[str]:
    excitation = image.excitation
    lines = [f"  -- For all beams, {excitation.entry} 1 first. Voltage, not power."]
    lines += _array(prefix, "amplitudes", "real", [f"{value:.9f}" for value in excitation.amplitudes])
    if step_db := project.design.amplitudes.step_db:
        codes = excitation.attenuator_codes(excitation.attenuator_bits)
        lines += [
            f"  -- Steps of attenuation. An amplitude of 0 gives {(1 << excitation.attenuator_bits) - 1}.",
            f"  constant {prefix.upper()}_ATTENUATOR_STEP_DB : real := {step_db:.9f};",
            *_array(prefix, "attenuators", "natural", [str(code) for code in codes]),
        ]
    return lines


def _array(prefix: str, name: str, kind: str, items: Sequence[str]) -> list[str]:
    return [
        f"  type {prefix}_{name}_t is array (0 to {len(items) - 1}) of {kind};",
        f"  constant {prefix.upper()}_{name.upper()} : {prefix}_{name}_t := (",
        *_items(items, len(items)),
        "  );",
    ]


def _items(items: Sequence[str], array_length: int) -> list[str]:
    # A lone value in brackets is no array.
    return list_lines([f"0 => {items[0]}"] if array_length == 1 else items, "    ")
