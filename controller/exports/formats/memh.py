"""Hexadecimal words for Verilog's $readmemh."""

from controller.exports.image import IMAGE_OPTIONS, base_address, build_image
from controller.exports.notes import comment, row_labels
from controller.exports.options import Options
from controller.project import Project

OPTIONS = IMAGE_OPTIONS | {"base_address"}
COMMENTS = r"//.*"


def render(project: Project, options: Options) -> str:
    image = build_image(project, options)
    lines = comment("//", project, image)
    if options.base_address is not None:
        lines.append(f"@{base_address(options, len(image.words)):X}")
    for label, words in zip(row_labels(project, image), image.hex_rows(), strict=True):
        lines += [f"// {label}", *words]
    return "\n".join(lines) + "\n"
