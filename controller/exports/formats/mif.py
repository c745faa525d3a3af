"""An Intel (Altera) memory initialization file, as srec_mif(5) describes it."""

from controller.exports.image import IMAGE_OPTIONS, base_address, build_image
from controller.exports.notes import comment, row_labels
from controller.exports.options import Options
from controller.project import Project

OPTIONS = IMAGE_OPTIONS | {"base_address"}
COMMENTS = "--.*"


def render(project: Project, options: Options) -> str:
    image = build_image(project, options)
    length = len(image.words)
    address = base_address(options, length)
    lines = [
        *comment("--", project, image),
        f"WIDTH={image.layout.word_bits};",
        f"DEPTH={address + length};",
        "ADDRESS_RADIX=UNS;",
        "DATA_RADIX=HEX;",
        "CONTENT BEGIN",
    ]
    if address:
        lines.append(f"[0..{address - 1}] : 0;")
    for label, words in zip(row_labels(project, image), image.hex_rows(), strict=True):
        lines.append(f"-- {label}")
        lines += (f"{address + offset} : {word};" for offset, word in enumerate(words))
        address += len(words)
    return "\n".join([*lines, "END;"]) + "\n"
