"""Watches the design's files, and finds the table for each version that is saved."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from controller.files.design.reader import read_design
from controller.project import Project, cached_project, make_project
from controller.source import Source
from controller.tui.background.edits import keeping_unedited
from controller.tui.background.failures import explain
from controller.tui.background.search import Search

POLL_S = 0.2

Stamps = dict[Path, tuple[int, int, int] | None]


@dataclass(frozen=True)
class Working:
    activity: str
    share: float = 0.0


@dataclass(frozen=True)
class Broken:
    message: str


def ready_project(source: Source, table_path: Path | None) -> Project | None:
    """Return the project if it takes no search."""
    return cached_project(source) if table_path is None else make_project(source, table_path)


class Tables:
    """`news` is the state of the latest version: in the works, broken, a project on offer, or None."""

    def __init__(
        self,
        source: Source,
        table_path: Path | None,
        check: Callable[[Source], None],
        changed: Callable[[], None],
    ) -> None:
        self.news: Working | Broken | Project | None = None
        self._source, self._table_path, self._check, self._changed = source, table_path, check, changed
        self.in_use: Project | None = None  # an edit leaves its other beams as they are
        self._stamps = self._look()
        self._version = 0
        self._began_s = time.monotonic()
        self._search: Search | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    def start(self, searching: bool) -> None:
        if searching:
            self._begin(self._source)
        threading.Thread(target=self._watch, name="beamctl-files", daemon=True).start()

    def search_everything(self) -> None:
        self._begin(None, afresh=True)

    def settle(self, old: object, new: Project | None = None) -> None:
        """Replace a piece of news that has been dealt with, unless later news has come."""
        with self._lock:
            if self.news is old:
                self.news = new

    def close(self) -> None:
        self._closed.set()
        self._supersede()

    def _look(self) -> Stamps:
        paths = (self._source.path, *self._source.files, *filter(None, [self._table_path]))
        return {path: _stamp(path) for path in paths}

    def _watch(self) -> None:
        """Act on a change once the files have been still for one look, as editors save in several steps."""
        last = self._stamps
        while not self._closed.wait(POLL_S):
            now = self._look()
            if now == last and any(self._stamps.get(path, stamp) != stamp for path, stamp in now.items()):
                self._stamps = now
                self._begin(None)
            self._stamps = now | self._stamps
            last = now
            if isinstance(self.news, Working):
                self._changed()  # the clock shows life while the compiler reports nothing

    def _supersede(self) -> int:
        with self._lock:
            self._version += 1
            if self._search is not None:
                self._search.end()
            return self._version

    def _begin(self, source: Source | None, afresh: bool = False) -> None:
        version, self._began_s = self._supersede(), time.monotonic()
        self._tell(version, Working("Reading the design"))
        task = version, source, None if afresh else self.in_use
        threading.Thread(target=self._load, args=task, name="beamctl-table", daemon=True).start()

    def _load(self, version: int, source: Source | None, in_use: Project | None) -> None:
        try:
            source = source or read_design(self._source.path)
            if version == self._version:
                self._source = source
            self._check(source)
            if in_use is None or self._table_path is not None:
                found = ready_project(source, self._table_path) or source
            else:
                found = keeping_unedited(source, in_use)
            project = found if isinstance(found, Project) else self._searched(version, found)
            _ = project.report  # worked out here, so that the screen need not
            self._tell(version, project)
        except Exception as error:
            self._tell(version, Broken(explain(error)))

    def _searched(self, version: int, source: Source) -> Project:
        self._tell(version, Working("Starting the search"))
        search = Search(source)
        with self._lock:
            if version == self._version and not self._closed.is_set():
                self._search = search
            else:
                search.end()
        return search.result(lambda activity, share: self._tell(version, Working(activity, round(share, 2))))

    def _tell(self, version: int, news: Working | Broken | Project) -> None:
        with self._lock:
            if version != self._version or news == self.news:
                return
            self.news = news
        self._changed()


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
