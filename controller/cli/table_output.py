"""Writing a table file over an earlier one."""

from collections.abc import Iterable
from pathlib import Path

from controller.changes import changes_between
from controller.errors import InputError
from controller.files.outputs import is_stream
from controller.files.tables.table_file import read_any_table
from controller.files.text.spelling import counted
from controller.notices import warn
from controller.project import Project
from controller.source import Source


def protected_inputs(source: Source) -> Iterable[Path]:
    """Return the files that a table may not be written over. The kept table is not one: it is a lock file."""
    return (path for path in (source.path, *source.files) if not is_kept_file(source, path))


def is_kept_file(source: Source, path: Path) -> bool:
    return source.keep_path is not None and source.keep_path.resolve() == path.resolve()


def warn_of_replacing(path: Path, project: Project) -> None:
    """Say how many beams of the table at that path the project's would change."""
    if not path.is_file() or is_stream(path):
        return
    try:
        old = read_any_table(path).table
    except InputError:  # it is no table, so it has no beams to lose
        return
    count, changes = len(old.codes), None
    if len(old.amplitudes) == len(project.table.amplitudes):
        changes = changes_between(old, project.table)
        count = count - len(changes.removed) if changes.affects_all else len(changes.changed)
    is_kept = is_kept_file(project.source, path)
    if count:
        shared = ", and so do its amplitudes or dimensions" * (changes is None or changes.affects_all)
        remedy = (
            "--keep holds all that --redo does not name."
            if is_kept
            else f"--keep {path} would have held them."
        )
        verb = "changes" if count == 1 else "change"
        warn(f"{count} of the {counted(len(old.codes), 'beam')} in {path} {verb}{shared}. {remedy}")
    for notice in changes.index_notices(path) if changes and not is_kept else ():
        warn(notice)
