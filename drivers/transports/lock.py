"""One owner for each port. The system drops the lock when its process dies, however it dies."""

import contextlib
import hashlib
import os
import sys
from pathlib import Path

from drivers.errors import NothingWritten

_NOTE_BYTES = 400


class PortLock:
    """Holds a file in the temporary folder, and notes in it who does."""

    def __init__(self, identity: str, address: str) -> None:
        digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:24]
        self._descriptor: int | None = None
        # With no folder to write in, the serial port's own exclusive mode is the only guard.
        with contextlib.suppress(OSError):
            self._path = _shared_folder() / f"beamctl-{digest}.lock"
            self._descriptor = _acquire(self._path, address)
            _write_note(self._descriptor)

    def release(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is None:
            return
        # Windows removes no file that is open. Elsewhere it must go while it is still locked.
        if sys.platform == "win32":
            os.close(descriptor)
        with contextlib.suppress(OSError):
            self._path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


def _shared_folder() -> Path:
    # TMPDIR differs between users and sessions, which must all meet at one file.
    if sys.platform != "win32" and os.access("/tmp", os.W_OK):
        return Path("/tmp")
    import tempfile

    return Path(tempfile.gettempdir())


def _acquire(path: Path, address: str) -> int:
    while True:
        descriptor = _open_for_all_users(path)
        try:
            if not _try_lock(descriptor):
                raise NothingWritten(
                    f"{address} is in use by {_read_note(descriptor)}. Nothing was sent. Stop that process, "
                    "or share the device with `beamctl serve` and give its URL as --device."
                )
            # The last owner may have removed the file between our opening and locking it.
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _open_for_all_users(path: Path) -> int:
    flags = os.O_RDWR | getattr(os, "O_NOFOLLOW", 0)
    while True:
        # Linux refuses O_CREAT on another user's file in /tmp, even one that all may write.
        with contextlib.suppress(FileNotFoundError):
            return os.open(path, flags)
        with contextlib.suppress(FileExistsError):
            descriptor = os.open(path, flags | os.O_CREAT | os.O_EXCL, 0o666)
            if sys.platform != "win32":
                os.fchmod(descriptor, 0o666)
            return descriptor


if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int) -> bool:
        # Locked bytes can't be read by others, so lock one beyond the note.
        os.lseek(descriptor, 2 * _NOTE_BYTES, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True
else:
    import fcntl

    def _try_lock(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True


def _write_note(descriptor: int) -> None:
    program, *arguments = sys.argv or [""]
    name = Path(program).name
    command = " ".join([Path(program).parent.name if name == "__main__.py" else name, *arguments])
    note = f"process {os.getpid()} ({command})".encode(errors="replace")
    os.lseek(descriptor, 0, os.SEEK_SET)
    os.write(descriptor, note[:_NOTE_BYTES].ljust(_NOTE_BYTES))


def _read_note(descriptor: int) -> str:
    os.lseek(descriptor, 0, os.SEEK_SET)
    note = os.read(descriptor, _NOTE_BYTES).decode(errors="replace").strip()
    return "".join(filter(str.isprintable, note)) or "another process"
