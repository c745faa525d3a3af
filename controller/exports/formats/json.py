"""The table file, which --table reads back."""

from controller.exports.options import Options
from controller.files.tables.table_file import table_json
from controller.project import Project

OPTIONS: frozenset[str] = frozenset()


def render(project: Project, options: Options) -> str:
    return table_json(project.source, project.table)
