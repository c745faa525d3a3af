"""The image's bytes and nothing else."""

from controller.exports.image import IMAGE_OPTIONS, build_image
from controller.exports.options import Options
from controller.project import Project

OPTIONS = IMAGE_OPTIONS | {"byte_order"}


def render(project: Project, options: Options) -> bytes:
    return build_image(project, options).to_bytes(options.byte_order)
