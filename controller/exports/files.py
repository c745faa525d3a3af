"""Where an export goes, and whether the files there still match it."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from controller.errors import InputError
from controller.exports.formats import Rendered

STANDARD_OUTPUT = "-"

Files = Mapping[Path, str | bytes]


def destinations(out: str, rendered: Rendered) -> Files:
    """Pair each content with its path. Several files go into a folder, or are numbered off one name."""
    path = Path(out)
    is_folder = out.endswith(("/", os.sep)) or path.is_dir()
    if not isinstance(rendered, dict):
        if is_folder:
            raise InputError(f"--out {out} names a folder. Give the name of the file to write.")
        return {path: rendered}
    if is_folder:
        # The prefix keeps clear of names that Windows reserves, such as "aux" and "nul".
        return {path / f"beam-{label}": content for label, content in rendered.items()}
    return {path.with_name(f"{path.stem}-{label}"): content for label, content in rendered.items()}


def write_standard_output(rendered: Rendered) -> None:
    contents = list(rendered.values()) if isinstance(rendered, dict) else [rendered]
    if len(contents) > 1:
        raise InputError("This format has a file for each beam. Pick one with --beam, or give --out a name.")
    content = contents[0]
    if isinstance(content, bytes) and sys.stdout.isatty():
        raise InputError("This format is binary. Redirect the output, or give --out a name.")
    # Bytes, so that neither the locale nor Windows line ends change them.
    sys.stdout.flush()
    remaining = memoryview(content.encode() if isinstance(content, str) else content)
    while remaining:  # unbuffered output may take only a part
        remaining = remaining[sys.stdout.buffer.write(remaining) :]


def mismatches(files: Files) -> list[str]:
    """Return a line for each file that is missing or stale."""
    lines = []
    for path, content in files.items():
        if not path.is_file():
            lines.append(f"{path} is missing.")
        elif not _matches(path, content):
            lines.append(f"{path} is stale: it differs from what the design, table and options give.")
    return lines


def _matches(path: Path, content: str | bytes) -> bool:
    expected = content.encode() if isinstance(content, str) else content
    with path.open("rb") as file:
        found = file.read(2 * len(expected) + 1)
    if isinstance(content, bytes):
        return found == expected
    return found.replace(b"\r\n", b"\n") == expected.replace(b"\r\n", b"\n")
