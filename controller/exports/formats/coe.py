"""A Xilinx coefficient file for block memory (UG896, "COE File Syntax")."""

from controller.exports.image import IMAGE_OPTIONS, build_image
from controller.exports.notes import comment
from controller.exports.options import Options
from controller.project import Project

OPTIONS = IMAGE_OPTIONS
COMMENTS = "(?m)^;.*"


def render(project: Project, options: Options) -> str:
    image = build_image(project, options)
    lines = [
        *comment(";", project, image),
        "memory_initialization_radix=16;",
        "memory_initialization_vector=",
        # No comments from here on: their semicolon would end the vector.
        ",\n".join(word for row in image.hex_rows() for word in row) + ";",
    ]
    return "\n".join(lines) + "\n"
