"""One point of S21, or one level, from an instrument that speaks SCPI or the NanoVNA's text shell."""

import contextlib
import math

from drivers.analyzers.families import FREQUENCY_FIELD, SHELLS, AnalyzerSettings
from drivers.analyzers.receiver import Receiver, parse_level
from drivers.base import Connect
from drivers.errors import DeviceError, SettingError
from drivers.link import Link, LinkSettings

_PROMPT = b"ch> "
_REPLY_BYTES = 1 << 20
_NOT_A_READING = 1e30  # SCPI writes 9.91e37 for "not a number"
_FREQUENCY_TOLERANCE = 1e-6


class Analyzer(Receiver):
    def __init__(self, settings: AnalyzerSettings, frequency_hz: float, connect: Connect) -> None:
        self._settings = settings
        self._commands = settings.commands()
        self._frequency_hz = self._within_range(frequency_hz)
        self.has_phase = self._commands.reads == "s21"
        lines = (*self._commands.setup, *self._commands.trigger, self._commands.query)
        self.can_tune = self.has_phase and any(FREQUENCY_FIELD in line for line in lines)
        self._connect = connect
        self._is_shell = settings.driver in SHELLS
        self._link: Link | None = None
        self._has_read = False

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
            self._set_up()
        except BaseException:
            self.close()
            raise

    def tune(self, frequency_hz: float) -> None:
        if round(frequency_hz) != self._frequency_hz:
            self._frequency_hz = self._within_range(frequency_hz)
            self._set_up()

    def read(self) -> complex:
        """Return the mean of all points and of `averages` sweeps: of S21, or of the power."""
        total = 0j
        for _ in range(self._settings.averages):
            for command in self._commands.trigger:
                self._send(command)
            reply = self._send(self._commands.query, answers=True)
            total += self._mean_point(reply) if self.has_phase else self._power(reply)
            if not self._has_read:  # a refused trigger would leave the same old data for every reading
                self._has_read = True
                self._check_errors()
        mean = total / self._settings.averages
        return mean if self.has_phase else math.sqrt(mean.real)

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

    def _within_range(self, frequency_hz: float) -> int:
        if frequency_hz > self._commands.highest_hz:
            raise SettingError(
                f"The design's frequency is above the {self._commands.highest_hz / 1e9:g} GHz that the "
                "analyzer reaches. If your model goes higher, set max_frequency_hz in [analyzer]."
            )
        return round(frequency_hz)

    def _set_up(self) -> None:
        for command in (*self._commands.preamble, *self._commands.setup):
            self._send(command)
        self._check_errors()
        self._check_frequency()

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
                f"The analyzer failed at {line!r}: {error} Do driver and commands in [analyzer] suit it?"
            ) from error
        text = reply.removesuffix(_PROMPT).decode("latin-1").strip()
        return text.removeprefix(line).strip() if self._is_shell else text

    def _mean_point(self, reply: str) -> complex:
        try:
            values = [float(word) for word in self._words(reply)]
        except ValueError:
            values = []
        if not values or len(values) % 2 or not all(abs(value) < _NOT_A_READING for value in values):
            raise self._nonsense(reply, "not pairs of real and imaginary parts")
        if self._commands.points not in (None, len(values) // 2):
            raise DeviceError(
                f"The analyzer gave {len(values) // 2} points where {self._commands.points} were set, so it "
                "is sweeping something else. Put it in a plain frequency sweep."
            )
        return complex(math.fsum(values[::2]), math.fsum(values[1::2])) * 2 / len(values)

    def _power(self, reply: str) -> float:
        # Older tinySA firmware prints -100 as -:.000000e+01.
        texts = self._words(reply.replace(":.", "10."))[::2] if self._commands.names_frequency else [reply]
        roots = [root for text in texts if (root := parse_level(text)) is not None]
        if not roots or len(roots) < len(texts):
            raise self._nonsense(reply, "no level in dBm, and may mean an overload")
        return math.fsum(root**2 for root in roots) / len(roots)

    def _words(self, reply: str) -> list[str]:
        """Return the numbers of a reply, after checking and dropping the frequencies among them."""
        words = reply.replace(",", " ").split()
        if not self._commands.names_frequency:
            return words
        if len(words) % 3 or not all(word.isascii() and word.isdigit() for word in words[::3]):
            raise self._nonsense(reply, "not lines of a frequency and two numbers, as recent firmware gives")
        for word in words[::3]:
            self._check_at(word)
        return [word for index, word in enumerate(words) if index % 3]

    def _nonsense(self, reply: str, problem: str) -> DeviceError:
        return DeviceError(
            f"The analyzer answered {self._commands.query!r} with {reply[:60]!a}, which is {problem}. "
            "Check driver, reads and query in [analyzer]."
        )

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
        if self._commands.frequency_query:
            reply = self._send(self._commands.frequency_query, answers=True)
            self._check_at(reply.partition(" ")[0] if self._is_shell else reply)  # a sweep's start

    def _check_at(self, reply: str) -> None:
        with contextlib.suppress(ValueError):
            if math.isclose(float(reply), self._frequency_hz, rel_tol=_FREQUENCY_TOLERANCE, abs_tol=1):
                return
        raise DeviceError(
            f"The analyzer was asked for {self._frequency_hz} Hz but is at {reply[:30]!a}. "
            "Check that the design's frequency is within its range."
        )
