"""A search in another process, so that it can't hold up a key press and can be ended at any moment."""

import contextlib
import os
import pickle
import subprocess
import sys

from controller.errors import InputError
from controller.project import Project
from controller.source import Source
from controller.tui.background import search_child
from synth.types import Progress


class Search:
    def __init__(self, source: Source) -> None:
        self._source = source
        # With -P and our own path, a `sim` or `drivers` folder in the working directory hides nothing.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", search_child.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )

    def result(self, progress: Progress) -> Project:
        """Wait for the table. Raises InputError if the search fails or is ended."""
        child = self._child
        assert child.stdin is not None and child.stdout is not None
        try:
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child:
                pickle.dump(self._source, child.stdin)
                child.stdin.flush()
                while (news := pickle.load(child.stdout))[0] == "progress":
                    progress(*news[1:])
                if news[0] == "error":
                    raise InputError(news[1])
                return Project(self._source, *news[1:])
        finally:
            self.end()
        raise InputError(f"The search ended early, with status {child.wait()}. Save the design to try again.")

    def end(self) -> None:
        self._child.kill()
