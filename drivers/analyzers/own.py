"""Receivers that the user supplies: a program, or a Python function."""

import contextlib
import os
import queue
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from numbers import Real
from typing import IO

from drivers.analyzers.receiver import Receiver, parse_level
from drivers.errors import DeviceError, SettingError

_LINE_BYTES, _WAITING_LINES = 4096, 16
_EXIT_WAIT_S = 1.0


class FunctionMeter(Receiver):
    def __init__(self, function: Callable[[], float]) -> None:
        self._function = function

    def read(self) -> complex:
        level_db: object = self._function()
        is_number = isinstance(level_db, Real) and not isinstance(level_db, bool)
        if not is_number or (value := parse_level(str(level_db))) is None:
            raise DeviceError(f"The meter function returned {level_db!a:.60}, which is no level in dB.")
        return value


class CommandMeter(Receiver):
    """Gives the program a line for each reading, and takes a line with a level in dB.

    It starts only once the array holds the state to read, since it may measure without waiting for the line.
    """

    def __init__(self, command: str, timeout_s: float) -> None:
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise SettingError(f"--meter-command can't be read: {error}.") from None
        if not words:
            raise SettingError("--meter-command is empty. Name the program that reads the level.")
        self._arguments = command if sys.platform == "win32" else words  # Windows splits it by its own rules
        self._timeout_s = timeout_s
        self._process: subprocess.Popen[bytes] | None = None
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._has_answered = False

    def read(self) -> complex:
        line = b"" if self._process is None else self._ask(self._process)
        if not line:
            self.close()
            process = self._start()
            if not (line := self._ask(process)):
                self.close()
                raise DeviceError(f"The meter command ended with status {process.returncode} and no level.")
        text = line.decode("latin-1").strip()
        if (value := parse_level(text)) is None:
            raise DeviceError(
                f"The meter command printed {text[:60]!a}, which is no level in dB. It must print one number "
                "for each line that it is given, and anything else to standard error."
            )
        return value

    def close(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        try:
            process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            if sys.platform != "win32":
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)  # its own group, with what a script has started
            process.kill()
            process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(self._arguments, stdin=pipe, stdout=pipe, start_new_session=True)
        except OSError as error:
            raise DeviceError(f"The meter command can't be started: {error}.") from error
        self._lines = queue.SimpleQueue()
        threading.Thread(target=_pass_lines, args=(self._process.stdout, self._lines), daemon=True).start()
        self._has_answered = False
        return self._process

    def _ask(self, process: subprocess.Popen[bytes]) -> bytes:
        """Return the program's answer, or nothing if it has ended."""
        if self._has_answered and not self._lines.empty():
            if unasked := self._lines.get():
                raise DeviceError(
                    f"The meter command printed {unasked[:60].decode('latin-1').strip()!a} unasked, so its "
                    "levels may be of earlier states. It must wait for a line before each reading."
                )
            return b""
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.write(b"\n")
            process.stdin.flush()
        try:
            line = self._lines.get(timeout=self._timeout_s)
        except queue.Empty:
            raise DeviceError(
                f"The meter command printed no level within {self._timeout_s:g} s. Make it flush its output "
                "after each line, or raise timeout_s in [analyzer]."
            ) from None
        self._has_answered = True
        return line


def _pass_lines(output: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with output:
        while lines.qsize() < _WAITING_LINES and (line := output.readline(_LINE_BYTES)):
            if line.strip():
                lines.put(line)
    lines.put(b"")
