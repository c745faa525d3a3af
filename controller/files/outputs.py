"""The one way out to files: whole or not at all."""

import contextlib
import functools
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from controller.errors import InputError

_SCRATCH_NAME = ".beamctl-{}.tmp"
_SCRATCH_DIGITS = 12
_ABANDONED_AFTER_S = 600  # a younger scratch file may be another process's, still being written


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path | None], option: str = "--out") -> None:
    """Raise if an output would spoil a file that it is made from."""
    protected = [path for path in inputs if path and path.is_file()]
    for path in outputs:
        if path.exists() and any(path.samefile(other) for other in protected):
            raise InputError(
                f"{path} was read to make this output, and would be lost. Give another {option}."
            )


def write_file(path: Path, content: str | bytes) -> None:
    """Replace the file atomically. Text is written as UTF-8, with its line ends as they are."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if is_stream(path):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _replace(path.resolve(), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Can't write {path}: {_cause_and_remedy(path, error)}") from error


def append_text(path: Path, text: str) -> None:
    """Add to a file that grows as it is measured."""
    try:
        with path.open("ab") as file:
            file.write(text.encode())
    except OSError as error:
        raise InputError(f"Can't add to {path}: {error.strerror}.") from error


def _cause_and_remedy(path: Path, error: OSError) -> str:
    if isinstance(error, FileNotFoundError):
        return f"{error.strerror}. Create its folder first."
    with contextlib.suppress(OSError):
        if path.is_dir():
            return "it is a folder. Name a file in it."
        if sys.platform == "win32" and isinstance(error, PermissionError) and os.access(path, os.W_OK):
            return (
                "access is denied. If another program has the file open, close it there. Nothing was changed."
            )
    return f"{error.strerror}. Nothing was changed."


def is_stream(path: Path) -> bool:
    """A pipe or a terminal can't be replaced, nor may the file that /dev/stdout has been redirected to."""
    names_descriptor = path.absolute().parent.as_posix() in ("/dev", "/dev/fd", "/proc/self/fd")
    return path.exists() and (names_descriptor or not path.is_file())


def _replace(path: Path, data: bytes) -> None:
    _clear_abandoned_scratch(path.parent)
    scratch = path.with_name(_SCRATCH_NAME.format(secrets.token_hex(_SCRATCH_DIGITS // 2)))
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if sys.platform != "win32":  # where the only mode is read-only, which would keep the scratch file
            with contextlib.suppress(FileNotFoundError):
                scratch.chmod(stat.S_IMODE(path.stat().st_mode))
        scratch.replace(path)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


@functools.lru_cache(maxsize=1)  # an export may write thousands of files to one folder
def _clear_abandoned_scratch(folder: Path) -> None:
    """Remove what writes that were killed have left."""
    with contextlib.suppress(OSError):
        for scratch in folder.glob(_SCRATCH_NAME.format("[0-9a-f]" * _SCRATCH_DIGITS)):
            with contextlib.suppress(OSError):
                if time.time() - scratch.stat().st_mtime > _ABANDONED_AFTER_S:
                    scratch.unlink()
