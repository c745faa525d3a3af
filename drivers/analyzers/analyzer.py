"""One S21 point from an analyzer, over SCPI or the NanoVNA's text shell."""

import contextlib
import math

from drivers.analyzers.families import FREQUENCY_FIELD, AnalyzerSettings
from drivers.base import Connect
from drivers.errors import DeviceError
from drivers.link import Link, LinkSettings

_PROMPT = b"ch> "
_REPLY_BYTES = 1 << 20
_NOT_A_READING = 1e30  # SCPI writes 9.91e37 for "not a number"
_FREQUENCY_TOLERANCE = 1e-6


class Analyzer:
    """The constructor does no I/O. After a DeviceError, close it: a late reply may still come."""

    def __init__(self, settings: AnalyzerSettings, frequency_hz: float, connect: Connect) -> None:
        self.readings = 0
        self._settings = settings
        self._commands = settings.commands()
        self._frequency_hz = round(frequency_hz)
        self._connect = connect
        self._is_shell = settings.driver == "nanovna"
        self._link: Link | None = None

    def open(self) -> None:
        settings = self._settings
        self._link = self._connect(
            LinkSettings(settings.baud, timeout_s=settings.timeout_s), settings.address
        )
        try:
            if self._is_shell:  # end any half-typed line, and drop the greeting
                self._link.write(b"\r")
                self._link.read_until(_PROMPT)
            self._link.drain(0.1 if self._is_shell else 0.0)
            for command in self._commands.setup:
                self._send(command)
            self._check_errors()
            self._check_frequency()
        except BaseException:
            self.close()
            raise

    def read(self) -> complex:
        """Sweep, and return S21 as the mean of all points and of `averages` sweeps."""
        total = 0j
        for _ in range(self._settings.averages):
            for command in self._commands.trigger:
                self._send(command)
            total += self._mean_point(self._send(self._commands.query, answers=True))
            self.readings += 1
            if self.readings == 1:  # a refused trigger would leave the same old data for every reading
                self._check_errors()
        return total / self._settings.averages

    def close(self) -> None:
        """Let the instrument sweep again, and release it. Never raises."""
        if self._link is None:
            return
        try:
            with contextlib.suppress(DeviceError):
                for command in self._commands.finish:
                    self._send(command, answers=False)
                self._link.drain(0.05 if self._is_shell else 0.0)
        finally:
            self._link.close()
            self._link = None

    def _send(self, command: str, answers: bool | None = None) -> str:
        if self._link is None:
            raise DeviceError("The analyzer is not open.")
        line = command.replace(FREQUENCY_FIELD, str(self._frequency_hz))
        if answers is None:
            answers = self._is_shell or "?" in line
        try:
            self._link.write(line.encode() + (b"\r" if self._is_shell else b"\n"))
            if not answers:
                return ""
            reply = self._link.read_until(_PROMPT if self._is_shell else b"\n", limit=_REPLY_BYTES)
        except DeviceError as error:
            raise DeviceError(
                f"The analyzer failed at {line!r}: {error} Is it of the {self._settings.driver} family?"
            ) from error
        text = reply.removesuffix(_PROMPT).decode("latin-1").strip()
        return text.removeprefix(line).strip() if self._is_shell else text

    def _mean_point(self, reply: str) -> complex:
        try:
            values = [float(word) for word in reply.replace(",", " ").split()]
        except ValueError:
            values = []
        if not values or len(values) % 2 or not all(abs(value) < _NOT_A_READING for value in values):
            raise DeviceError(
                f"The analyzer answered {self._commands.query!r} with {reply[:60]!a}, which is not pairs of "
                "real and imaginary parts. Check driver and query in [analyzer]."
            )
        return complex(math.fsum(values[::2]), math.fsum(values[1::2])) * 2 / len(values)

    def _check_errors(self) -> None:
        if not self._commands.error_query:
            return
        reply = self._send(self._commands.error_query, answers=True)
        if reply.partition(",")[0].strip() not in ("0", "+0", "-0"):
            raise DeviceError(
                f"The analyzer refused a command: {reply[:120]!a}. Check that driver = "
                f'"{self._settings.driver}" in [analyzer] is its family, or give your own commands there.'
            )

    def _check_frequency(self) -> None:
        """Some instruments go to the end of their range, in silence, when asked for more."""
        if not self._commands.frequency_query:
            return
        reply = self._send(self._commands.frequency_query, answers=True)
        with contextlib.suppress(ValueError):
            if math.isclose(float(reply), self._frequency_hz, rel_tol=_FREQUENCY_TOLERANCE, abs_tol=1):
                return
        raise DeviceError(
            f"The analyzer was asked for {self._frequency_hz} Hz but is at {reply[:30]!a}. "
            "Check that the design's frequency is within its range."
        )
