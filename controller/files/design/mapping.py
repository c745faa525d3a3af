"""A design given in Python, as the values that its file would have given."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits

# Stands for the file in messages. Other files are then found from the working folder.
MAPPING_PATH = Path("design")


def plain_values(value: object, depth: int = 0) -> object:
    """Return a copy in which tuples, ranges, paths and numpy's values are TOML's own. None is no value."""
    if depth > limits.NESTING:
        raise InputError(f"{MAPPING_PATH}: a value is nested too deeply, or holds itself.")
    if isinstance(value, Mapping):
        return {str(key): plain_values(part, depth + 1) for key, part in value.items() if part is not None}
    if isinstance(value, np.ndarray | np.generic):
        return plain_values(value.tolist(), depth)
    if isinstance(value, list | tuple | range):
        return [plain_values(part, depth + 1) for part in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
