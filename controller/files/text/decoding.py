"""The one way in for text files, in whichever encoding and with whichever line ends they were saved."""

import codecs
import os
from pathlib import Path

from controller.errors import InputError
from controller.files import limits
from controller.printable import printable

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OFFICE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")


def read_text(path: Path, max_bytes: int = limits.DATA_BYTES) -> str:
    """Return the file's text, with LF line ends and no byte-order mark."""
    data = _read_bytes(path, max_bytes)
    if data.startswith(_OFFICE_SIGNATURES):
        raise InputError(f"{path} is a workbook, a document or an archive. Save it as plain text or CSV.")
    try:
        text = _decode(data)
    except UnicodeError:
        raise InputError(f"{path} is cut short or is not text. Save it again as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Check the name, or save it again as UTF-8.")
    return (
        text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the file's content, and refuse a larger one without reading it."""
    name = printable(str(path))
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > max_bytes else file.read(max_bytes + 1)  # a pipe states no size
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check its name and folder.") from None
    except OSError as error:
        if os.path.isdir(path):  # noqa: PTH112 (this one never raises.) Windows only denies access.
            raise InputError(f"{name} is a folder. Name a file in it.") from None
        raise InputError(f"Can't read {name}: {error.strerror}. Check its name and permissions.") from None
    except ValueError:
        raise InputError(f"{name} can't be the name of a file. Check how it is spelt.") from None
    if max(size, len(data)) > max_bytes:
        raise InputError(
            f"{name} is larger than the limit of {max_bytes / limits.MEGABYTE:g} MB for this kind of file. "
            "Check that it is the right file, or make it smaller."
        )
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > len(high_bytes) / 2:  # mostly ASCII, with no mark
            return data.decode(encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
