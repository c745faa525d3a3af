"""Where an export goes, and whether the files there still match it."""

import glob
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from controller.errors import InputError
from controller.exports.formats import Rendered
from controller.exports.notes import without_comments
from controller.files.streams import is_terminal
from controller.printable import printable

STANDARD_OUTPUT = "-"
_MORE_COMMENTS = 1 << 16  # bytes that an older file may have beyond the new one

Files = Mapping[Path, str | bytes]


def destinations(out: str, rendered: Rendered) -> Files:
    """Pair each content with its path. Several files go into a folder, or are numbered off one name."""
    if not isinstance(rendered, dict):
        if _is_folder(out):
            raise InputError(f"--out {out} names a folder. Give the name of the file to write.")
        return {Path(out): rendered}
    folder, prefix = _folder_and_prefix(out)
    return {folder / f"{prefix}{label}": content for label, content in rendered.items()}


def leftovers(out: str, rendered: Rendered) -> list[str]:
    """Return a line for each file that is named and headed like one of this export's, but is of no beam."""
    if not isinstance(rendered, dict):
        return []
    folder, prefix = _folder_and_prefix(out)
    label, content = next(iter(rendered.items()))
    current = destinations(out, rendered)
    return [
        f"{printable(str(path))} is left over: the design has no such beam. Remove the file."
        for path in sorted(folder.glob(f"{glob.escape(prefix)}*{Path(label).suffix}"))
        if path not in current and path.is_file() and _begins_like(path, content)
    ]


def _is_folder(out: str) -> bool:
    return out.endswith(("/", os.sep)) or Path(out).is_dir()


def _folder_and_prefix(out: str) -> tuple[Path, str]:
    # In a folder, the prefix keeps clear of names that Windows reserves, such as "aux" and "nul".
    path = Path(out)
    return (path, "beam-") if _is_folder(out) else (path.parent, f"{path.stem}-")


def _begins_like(path: Path, content: str) -> bool:
    """Options may add headings at the end of the first line, so the shorter of the two counts."""
    heading = content.partition("\n")[0].encode()
    with path.open("rb") as file:
        found = file.readline(len(heading)).rstrip()
    return bool(found) and heading.startswith(found)


def write_standard_output(rendered: Rendered) -> None:
    contents = list(rendered.values()) if isinstance(rendered, dict) else [rendered]
    if len(contents) > 1:
        raise InputError("This format has a file for each beam. Pick one with --beam, or give --out a name.")
    content = contents[0]
    if isinstance(content, bytes) and is_terminal(sys.stdout):
        raise InputError("This format is binary. Redirect the output, or give --out a name.")
    # Bytes, so that neither the locale nor Windows line ends change them.
    sys.stdout.flush()
    remaining = memoryview(content.encode() if isinstance(content, str) else content)
    while remaining:  # unbuffered output may take only a part
        remaining = remaining[sys.stdout.buffer.write(remaining) :]


def mismatches(files: Files, comments: str | None) -> list[str]:
    """Return a line for each file that is missing or stale. `comments` is the format's pattern for those."""
    lines = []
    for path, content in files.items():
        if not path.is_file():
            lines.append(f"{path} is missing.")
        elif difference := _difference(path, content, comments):
            lines.append(f"{path} is stale: {difference}.")
    return lines


def _difference(path: Path, content: str | bytes, comments: str | None) -> str | None:
    expected = content.encode() if isinstance(content, str) else content
    with path.open("rb") as file:
        found = file.read(4 * len(expected) + _MORE_COMMENTS)
    if isinstance(content, str):
        found, expected = (text.replace(b"\r\n", b"\n") for text in (found, expected))
    if found == expected:
        return None
    if comments:
        first, second = (
            without_comments(text.decode(errors="replace"), comments) for text in (found, expected)
        )
        if first == second:
            return "only its comments differ, and every value is the same"
    return "its codes or other values differ from what the design, table and options give"
