"""A log that grows by one JSON object a line."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from controller.errors import InputError
from controller.files.outputs import refuse_inputs
from controller.notices import warn


class JsonLines:
    """Appends each line in one write, so that readers, and a killed process, leave no half line."""

    def __init__(self, path: Path, inputs: Iterable[Path | None]) -> None:
        refuse_inputs([path], inputs, "--log")
        self._path = path
        self._failing = False
        try:
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"Can't write {path}: {error.strerror}. Give another --log.") from error

    def write(self, record: object) -> None:
        """A full disk must not stop the bench, so a failure is a warning, given once."""
        line = json.dumps(record).encode() + b"\n"
        try:
            if (written := self._file.write(line)) < len(line):
                self._file.truncate(self._file.seek(-written, os.SEEK_END))
                raise OSError(0, "No room for a whole line")
            self._failing = False
        except OSError as error:
            if not self._failing:
                warn(f"Can't write {self._path}: {error.strerror}. Lines are being lost.")
            self._failing = True

    def close(self) -> None:
        self._file.close()
