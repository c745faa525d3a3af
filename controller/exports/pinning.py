"""Makes an export from the search or the cache equal to one from the table file."""

import json
from dataclasses import replace

import numpy as np

from controller.inputs.table_file import table_json
from controller.project import Project


def as_in_table_file(project: Project) -> Project:
    """Round the table as its file does. Otherwise a last digit could round one way here, another there."""
    saved = json.loads(table_json(project.source, project.table))
    table = replace(
        project.table,
        positions=np.array(saved["positions"]),
        amplitudes=np.array(saved["amplitudes"]),
        lengths=np.array(saved["lengths"]) if "lengths" in saved else None,
    )
    return replace(project, table=table)
