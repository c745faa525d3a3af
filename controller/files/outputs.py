"""The one way out to files: whole or not at all."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from controller.errors import InputError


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
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _replace(path.resolve(), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = (
            "Create its folder first." if isinstance(error, FileNotFoundError) else "Nothing was changed."
        )
        raise InputError(f"Can't write {path}: {error.strerror}. {remedy}") from error


def _is_stream(path: Path) -> bool:
    """A pipe or a terminal can't be replaced, nor may the file that /dev/stdout has been redirected to."""
    names_descriptor = path.absolute().parent.as_posix() in ("/dev", "/dev/fd", "/proc/self/fd")
    return path.exists() and (names_descriptor or not path.is_file())


def _replace(path: Path, data: bytes) -> None:
    scratch = path.with_name(f".beamctl-{secrets.token_hex(6)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            scratch.chmod(stat.S_IMODE(path.stat().st_mode))
        scratch.replace(path)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
