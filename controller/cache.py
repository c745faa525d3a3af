"""Tables kept between runs, keyed by what affects them and by the version of the search."""

import contextlib
import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.files.outputs import write_file
from synth import ALGORITHM_VERSION
from synth.analysis.report import BeamReport, BookReport, Figure, Report
from synth.design import Design
from synth.fingerprint import digest
from synth.space.regions import Window
from synth.table import Table
from synth.types import Progress

# Past this wait, a process searches for itself rather than trust one that may be stopped.
_LOCK_WAIT_S = 60


def cache_folder() -> Path:
    if folder := os.environ.get("BEAMCTL_CACHE_DIR"):
        return Path(folder)
    from platformdirs import user_cache_path

    return user_cache_path("beamctl", appauthor=False)


def cached_result(design: Design) -> tuple[Table, Report] | None:
    """Return the cached table and its report, or None if the entry is absent or damaged."""
    path = _entry_path(design)
    try:
        checksum, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return _decode(json.loads(body)) if checksum == _checksum(path, body) else None


def cached_synthesis(
    design: Design, *, use_cache: bool = True, progress: Progress | None = None
) -> tuple[Table, Report]:
    """Return the cached table, or search and keep the result. Without `use_cache`, the cache is untouched."""
    if not use_cache:
        return _search(design, progress)
    if result := cached_result(design):
        return result
    path = _entry_path(design)
    with _locked(path, progress):
        if result := cached_result(design):
            return result
        result = _search(design, progress)
        body = json.dumps(_encode(*result)).encode()
        with contextlib.suppress(InputError):  # a cache that can't be written only costs time
            write_file(path, _checksum(path, body) + b"\n" + body)
        return result


def _search(design: Design, progress: Progress | None) -> tuple[Table, Report]:
    if progress:
        progress("Starting", 0.0)
    from synth.analysis.verdict import evaluate
    from synth.search.remedies import with_remedies
    from synth.search.synthesize import synthesize

    table = synthesize(design, progress)
    return table, with_remedies(design, evaluate(design, table), progress)


def _entry_path(design: Design) -> Path:
    return cache_folder() / f"{digest([design.as_written, ALGORITHM_VERSION])}.table"


def _checksum(path: Path, body: bytes) -> bytes:
    """Covers the name too, so that another design's entry is never taken for this one."""
    return hashlib.sha256(path.name.encode() + body).hexdigest().encode()


@contextlib.contextmanager
def _locked(path: Path, progress: Progress | None) -> Iterator[None]:
    """Spare two processes the same search. Entries are replaced whole, so going without is safe too."""
    import filelock

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(path.with_suffix(".lock"))
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except filelock.Timeout:
                if progress:
                    progress("Waiting for another search of this design", 0.0)
                stack.enter_context(lock.acquire(timeout=_LOCK_WAIT_S))
        yield


def _encode(table: Table, report: Report) -> dict[str, Any]:
    return {
        "positions": table.positions.tolist(),
        "amplitudes": table.amplitudes.tolist(),
        "codes": {name: codes.tolist() for name, codes in table.codes.items()},
        "lengths": None if table.lengths is None else table.lengths.tolist(),
        "report": dataclasses.asdict(report),
    }


def _decode(entry: dict[str, Any]) -> tuple[Table, Report]:
    def fields(row: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in row.items()}

    def figures(rows: list[dict[str, Any]]) -> tuple[Figure, ...]:
        return tuple(Figure(**fields(row)) for row in rows)

    def beam(row: dict[str, Any]) -> BeamReport:
        parts = fields(row)
        parts.update(figures=figures(row["figures"]), main_lobe=Window(**fields(row["main_lobe"])))
        return BeamReport(**parts)

    table = Table(
        np.array(entry["positions"]),
        np.array(entry["amplitudes"]),
        {name: np.array(codes) for name, codes in entry["codes"].items()},
        None if entry["lengths"] is None else np.array(entry["lengths"]),
    )
    report = entry["report"]
    beams = {name: beam(row) for name, row in report["beams"].items()}
    books = {
        name: BookReport(figures(row["figures"]), tuple(row["members"]), tuple(row["worst_deg"]))
        for name, row in report["books"].items()
    }
    return table, Report(figures(report["array"]), beams, books, tuple(report["notes"]))
