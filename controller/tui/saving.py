"""Saves a live beam into the design, and pins the table so that every beam keeps its codes."""

import itertools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.changes import changes_between
from controller.errors import InputError
from controller.examples import example_path
from controller.files.design.reader import read_design
from controller.files.design.writing import extended
from controller.files.outputs import write_file
from controller.files.tables.table_file import read_kept_table, table_json
from controller.project import Project, cached_project, make_project
from drivers.base import Codes
from synth.design import Beam
from synth.fingerprint import design_hash
from synth.table import Table


def check_saving(project: Project, name: str | None) -> None:
    """Raise for what is known at once to stand in the way."""
    if project.source.path.resolve().is_relative_to(example_path("demo").parent.resolve()):
        raise InputError("The built-in example can't change. `beamctl init` writes a design of your own.")
    if name in project.table.codes or name in [book.name for book in project.design.books]:
        raise InputError("The design has a beam of that name. Give another.")


def save(project: Project, table_path: Path | None, added: tuple[Beam, Codes] | None) -> Project:
    """Write the design and its table, or neither, and return the project that they now give."""
    path = project.source.path
    source, table = read_design(path), project.table
    if design_hash(source.design) != design_hash(project.design):
        raise InputError(f"{path} has an edit that is not in use. Accept or undo it, and save again.")
    if added is not None:
        table = replace(table, codes=table.codes | {added[0].name: np.array(added[1])})
    keep_path = source.keep_path or table_path or _unused_path(path)
    keep = None if source.keep_path else _relative(keep_path, path.parent)
    tables = {keep_path: table}
    if keep_path.exists() and not (table_path and keep_path.samefile(table_path)):
        tables[keep_path] = _added_to(read_kept_table(keep_path, source), table, keep_path)
    if table_path is not None:
        tables[table_path] = table
    contents = {own: table_json(source, content).encode() for own, content in tables.items()}
    _write_all(contents | {path: extended(path, added[0] if added else None, keep)})
    source = read_design(path)
    saved = (table_path is None and cached_project(source)) or make_project(source, table_path or keep_path)
    _ = saved.report  # worked out here, so that the screen need not
    return saved


def _added_to(kept: Table, table: Table, path: Path) -> Table:
    changes = changes_between(kept, table)
    if changes.changed or changes.affects_all:
        raise InputError(f"Saving would change beams that {path} keeps, so nothing was saved.")
    return replace(kept, codes=kept.codes | table.codes)


def _unused_path(design: Path) -> Path:
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    paths = (design.with_name(f"{design.stem}-kept{ending}.json") for ending in endings)
    return next(path for path in paths if not path.exists())


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _write_all(contents: dict[Path, bytes]) -> None:
    earlier: dict[Path, bytes | None] = {}
    try:
        for path, content in contents.items():
            old = path.read_bytes() if path.exists() else None
            write_file(path, content)
            earlier[path] = old
    except BaseException:
        for path, old in earlier.items():
            if old is None:
                path.unlink()
            else:
                write_file(path, old)
        raise
