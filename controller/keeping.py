"""A kept table: reading it for the search, and what the user is told of the result."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from controller.changes import changes_between
from controller.errors import InputError
from controller.files.tables.table_file import read_kept_table
from controller.files.tables.table_fit import beam_names
from controller.files.text.spelling import listed, matching
from controller.source import Source
from synth.analysis.report import Figure, Figures, Report
from synth.design import Design, Kept
from synth.table import Table

Owner = TypeVar("Owner", bound=Figures)


def with_kept(source: Source) -> Source:
    """Put the table that `keep` names into the design. It is read only here, where a search would need it."""
    path, design = source.keep_path, source.design
    if path is None or design.search.kept is not None:
        return source
    if _is_absent(path):
        if not path.parent.is_dir():
            raise InputError(f"Can't keep {path}: there is no folder {path.parent}. Check the name.")
        notice = f"{path} does not exist yet, so nothing is kept and every beam is searched."
        return replace(source, warnings=(*source.warnings, notice))
    table = read_kept_table(path, source)
    redo = tuple(dict.fromkeys(name for typed in source.redo for name in _named(typed, source, table)))
    return replace(source, design=replace(design, search=replace(design.search, kept=Kept(table, redo))))


def _is_absent(path: Path) -> bool:
    try:
        path.lstat()
    except OSError as error:
        return isinstance(error, FileNotFoundError)  # any other cause is named when the file is read
    return False


def _named(typed: str, source: Source, table: Table) -> list[str]:
    """Return the beam, book or member of that name; or else those that it matches as a pattern."""
    known = list(
        dict.fromkeys(
            [*(beam.name for beam in source.design.as_written.beams), *beam_names(table, source.design)]
        )
    )
    return matching(typed, known, f"--redo: {source.path} has no beam")


def wholly_kept(design: Design) -> Table | None:
    """Return the table if every beam is kept. Whether a codebook must grow is for the search to say."""
    names = [beam.name for beam in design.beams]
    if design.search.kept is None or design.books or kept_names(design) != names:
        return None
    table = design.search.kept.table
    return replace(table, codes={name: table.codes[name] for name in names})


def kept_names(design: Design) -> list[str]:
    """Return the beams that come through from the kept table. A book's members count once it has them."""
    if (kept := design.search.kept) is None:
        return []
    return [
        b.name for b in design.beams if b.name in kept.table.codes and not {b.name, b.book} & set(kept.redo)
    ]


def keep_notices(source: Source, table: Table) -> list[str]:
    """Say what firmware that was built on the kept table would find changed."""
    if source.keep_path is None or (kept := source.design.search.kept) is None:
        return []
    notices = changes_between(kept.table, table).index_notices(source.keep_path)
    for element, code in source.design.shifter.stuck:
        if names := [name for name, codes in table.codes.items() if codes[element] != code]:
            notices.append(
                f"element {element + 1} is stuck at code {code}, and is judged so, though {source.keep_path} "
                f"gives it another in {listed(names)}."
            )
    return notices


def with_redo_advice(design: Design, report: Report) -> Report:
    """Add to each miss of a kept beam, or of a book with kept members, the flag that would search it."""
    kept = set(kept_names(design))
    kept |= {name for name, book in report.books.items() if kept.intersection(book.members)}

    def advised(owners: Mapping[str, Owner]) -> dict[str, Owner]:
        return {name: _advised(name, own) if name in kept else own for name, own in owners.items()}

    return replace(report, beams=advised(report.beams), books=advised(report.books))


def _advised(name: str, owner: Owner) -> Owner:
    flag = f"--redo={name}" if name.startswith("-") else f"--redo {shlex.quote(name)}"
    advice = f"Its codes are kept. `beamctl synth` with {flag} would search them again."
    figures = (f if f.met else replace(f, advice=(*_proof(f), advice)) for f in owner.figures)
    return replace(owner, figures=tuple(figures))


def _proof(figure: Figure) -> tuple[str, ...]:
    """Keep the advice that a limit is out of reach. Any other tells of a search, and there has been none."""
    is_proved = figure.is_beyond_any_weights or (
        figure.bound is not None and not replace(figure, value=figure.bound).met
    )
    return figure.advice if is_proved else ()
