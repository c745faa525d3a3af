"""Simulated analyzers and meters. Like real ones, they give wrong data until set up and triggered."""

import math
import re
from collections.abc import Callable

Measure = Callable[[], complex]

_LINE_BYTES = 4096
_HIGHEST_HZ = 110e9
_REFLECTION = 0.1 - 0.05j  # what any parameter but S21 reads
_UNDEFINED = '-113,"Undefined header"'

# For each family, the commands that it knows and what each does.
_NAME = r"'(\w+)'"
_COMMON = {
    r"\*IDN\?": "identify",
    r"\*CLS": "clear",
    r"\*OPC\?": "complete",
    r"SYST:ERR\?": "next_error",
    r"SENS1?:SWE:POIN (\d{1,5})": "set_points",
}
_NAMED_TRACES = {
    rf"CALC1?:PAR:SEL {_NAME}": "select",
    rf"CALC1?:PAR:DEL {_NAME}": "delete",
    r"SENS1?:FREQ:CW (\d{1,15})": "set_frequency",
    r"SENS1?:FREQ:CW\?": "frequency",
    r"FORM ASC,0": "use_ascii",
    r"CALC1?:DATA\? SDATA?": "data",
}
_NUMBERED_TRACES = {
    r"CALC1?:PAR1?:DEF (S\d\d)": "set_parameter",
    r"CALC1?:PAR1?:SEL": "activate",
    r"SENS1?:SWE:TYPE LIN": "leave_segments",
    r"ABOR": "accept",
    r"SENS1?:FREQ:(?:STAR|STOP) (\d{1,15})": "set_frequency",
    r"SENS1?:FREQ:(?:STAR|STOP)\?": "frequency",
    r"INIT1?:CONT (0|1|ON|OFF)": "set_continuous",
    r"TRIG:SOUR (BUS|INT)": "set_source",
    r"FORM:DATA ASC": "use_ascii",
    r"INIT1?": "arm",
    r"TRIG:SING": "bus_trigger",
}
_METER = {
    r"UNIT:POW DBM": "use_dbm",
    r"INIT:CONT (0|1|ON|OFF)": "set_continuous",
}
_SPECTRUM = {
    **_METER,
    r"FREQ:CENT (\d{1,15})": "set_frequency",
    r"FREQ:CENT\?": "frequency",
    r"CALC:MARK1:STAT ON": "accept",
    r"INIT:IMM": "take_power",
    r"CALC:MARK1:MAX": "find_peak",
    r"CALC:MARK1:Y\?": "marker",
}
_DIALECTS = {
    "keysight-x": _SPECTRUM,
    "rs-fs": _SPECTRUM,
    "u2000": {**_METER, r"FREQ (\d{1,15})": "set_frequency", r"FREQ\?": "frequency", r"READ\?": "read_power"},
    "pna": {
        **_NAMED_TRACES,
        rf"CALC1?:PAR:EXT {_NAME},'?(S\d\d)'?": "create",
        r"SENS1?:SWE:TYPE CW|TRIG:SOUR IMM": "accept",
        r"SENS1?:SWE:MODE SING": "sweep",
        r"SENS1?:SWE:MODE (CONT)": "set_continuous",
    },
    "rs": {
        **_NAMED_TRACES,
        rf"CALC1?:PAR:SDEF {_NAME},'(S\d\d)'": "define",
        r"SENS1?:SWE:TYPE POIN": "accept",
        r"INIT1?:CONT (0|1|ON|OFF)": "set_continuous",
        r"INIT1?:IMM": "sweep",
    },
    "ena": {**_NUMBERED_TRACES, r"CALC1?:TRAC1:DATA:SDAT\?": "data", r"CALC1?:DATA:SDAT\?": "active_data"},
    "copper-mountain": {**_NUMBERED_TRACES, r"CALC1?:(?:SEL:)?DATA:SDAT\?": "active_data"},
}


def simulated_analyzer(family: str, measure: Measure) -> "ScpiAnalyzer | Shell":
    return Shell(family, measure) if family in ("nanovna", "tinysa") else ScpiAnalyzer(family, measure)


def _dbm(value: complex) -> float:
    return 20 * math.log10(abs(value) + 1e-10)


class _Instrument:
    def __init__(self, family: str, measure: Measure) -> None:
        self.continuous = True
        self._family, self._measure, self._pending = family, measure, b""

    def new_connection(self) -> None:
        self._pending = b""


class ScpiAnalyzer(_Instrument):
    def __init__(self, family: str, measure: Measure) -> None:
        super().__init__(family, measure)
        self._commands = [(re.compile(form), name) for form, name in (_COMMON | _DIALECTS[family]).items()]
        self._errors: list[str] = []
        self._traces: dict[str, str] = {}
        self._parameter, self._source = "S11", "INT"
        self._points, self._frequency_hz = 201, 1e9
        self._ascii = self._armed = self._in_dbm = self._on_peak = self._first_is_active = False
        self._in_segments = family in ("ena", "copper-mountain")  # as its last user may have left it
        self._trace = 0j

    def receive(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._pending + data).split(b"\n")
        self._pending = rest[:_LINE_BYTES]
        replies = []
        for line in lines:
            answers = [self._run(part.strip()) for part in line.decode("latin-1").upper().split(";")]
            if given := [answer for answer in answers if answer is not None]:
                replies.append(";".join(given).encode() + b"\n")
        return replies

    def _run(self, command: str) -> str | None:
        for form, name in self._commands:
            if match := form.fullmatch(command.removeprefix(":")):
                answer: str | None = getattr(self, f"_do_{name}")(*match.groups())
                return answer
        if command:
            self._complain(_UNDEFINED)
        return None

    def _complain(self, error: str) -> None:
        self._errors = [*self._errors, error][:100]

    def _do_identify(self) -> str:
        return f"beamctl,simulated {self._family},0,1"

    def _do_clear(self) -> None:
        self._errors.clear()

    def _do_complete(self) -> str:
        return "+1"

    def _do_next_error(self) -> str:
        return self._errors.pop(0) if self._errors else '+0,"No error"'

    def _do_accept(self) -> None:
        pass

    def _do_set_points(self, count: str) -> None:
        self._points = max(2, int(count))

    def _do_set_frequency(self, hertz: str) -> None:
        self._frequency_hz = min(float(hertz), _HIGHEST_HZ)

    def _do_frequency(self) -> str:
        return f"{self._frequency_hz:+.11E}"

    def _do_use_ascii(self) -> None:
        self._ascii = True

    def _do_create(self, name: str, parameter: str) -> None:
        if name in self._traces:
            self._complain('+110,"Duplicate measurement name"')
        self._traces.setdefault(name, parameter)

    def _do_define(self, name: str, parameter: str) -> None:
        self._traces[name] = parameter

    def _do_select(self, name: str) -> None:
        if name not in self._traces:
            self._complain('+107,"Requested measurement not found"')
        self._parameter = self._traces.get(name, self._parameter)

    def _do_delete(self, name: str) -> None:
        self._do_select(name)
        self._traces.pop(name, None)
        self._parameter = "S11"

    def _do_set_parameter(self, parameter: str) -> None:
        self._parameter = parameter

    def _do_set_continuous(self, state: str) -> None:
        self.continuous = state in ("1", "ON", "CONT")

    def _do_set_source(self, source: str) -> None:
        self._source = source

    def _do_arm(self) -> None:
        self._armed = True

    def _do_bus_trigger(self) -> None:
        if self._source == "BUS" and (self._armed or self.continuous):
            self._do_sweep()
        else:
            self._complain('-211,"Trigger ignored"')

    def _do_sweep(self) -> None:
        self._trace = self._measure() if self._parameter == "S21" else _REFLECTION
        self._armed = False
        self.continuous &= self._family != "pna"

    def _do_data(self) -> str:
        if not self._ascii:
            return "#18" + "\0" * 8
        return ",".join(
            [f"{self._trace.real:+.11E},{self._trace.imag:+.11E}"]
            * (11 if self._in_segments else self._points)
        )

    def _do_activate(self) -> None:
        self._first_is_active = True

    def _do_leave_segments(self) -> None:
        self._in_segments = False

    def _do_active_data(self) -> str:
        return self._do_data() if self._first_is_active else f"{_REFLECTION.real},{_REFLECTION.imag}"

    def _do_use_dbm(self) -> None:
        self._in_dbm = True

    def _do_take_power(self) -> None:
        self._trace, self._on_peak = self._measure(), False

    def _do_find_peak(self) -> None:
        self._on_peak = True

    def _do_marker(self) -> str:
        value = self._trace if self._on_peak else 1e-6
        return f"{_dbm(value) if self._in_dbm else abs(value) ** 2 / 1000:+.8E}"

    def _do_read_power(self) -> str:
        self._trace, self._on_peak = self._measure(), True
        return self._do_marker()


class Shell(_Instrument):
    """The text shell of the NanoVNA and the tinySA: it echoes, and ends each answer with a prompt."""

    def __init__(self, family: str, measure: Measure) -> None:
        super().__init__(family, measure)
        self.highest_hz = int(_HIGHEST_HZ)  # `sweep` stops here, but `scan` goes on in silence
        self._unit, self._sweep_hz = "W", (0, 350_000_000)  # as its last user may have left a tinySA

    def receive(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._pending + data.replace(b"\n", b"")).split(b"\r")
        self._pending = rest[:_LINE_BYTES]
        return [line + b"\r\n" + self._run(line.decode("latin-1")).encode() + b"ch> " for line in lines]

    def _run(self, line: str) -> str:
        if scan := re.fullmatch(r"scan (\d{1,15}) \d+ (\d{1,3}) ([2-5])", line.strip()):
            hertz, points, mask = map(int, scan.groups())
            if not 2 <= points <= 101:
                return "sweep points exceeds range\r\n"
            self.continuous = False
            if self._family == "tinysa":
                dbm = _dbm(self._measure()) if mask & 2 and hertz <= self.highest_hz else -150
                numbers = f"{dbm if self._unit == 'dBm' else 10 ** (dbm / 10 - 3):.6e} 0.000000000"
            else:
                value = self._measure() if mask & 4 else _REFLECTION
                numbers, hertz = f"{value.real:.9f} {value.imag:.9f}", hertz % 2**32
            return f"{f'{hertz} ' if mask & 1 else ''}{numbers} \r\n" * points
        if self._family == "tinysa" and (answer := self._run_setting(line.strip())) is not None:
            return answer
        if line.strip() == "resume":
            self.continuous = True
            return ""
        return f"{line.split()[0]}?\r\n" if line.strip() else ""

    def _run_setting(self, line: str) -> str | None:
        if unit := re.fullmatch(r"trace (dBm|W)", line):
            self._unit = unit[1]
        elif tone := re.fullmatch(r"sweep cw (\d{1,15})", line):
            hertz = min(int(tone[1]), self.highest_hz)
            self._sweep_hz = hertz, hertz
        elif line == "sweep":
            return f"{self._sweep_hz[0]} {self._sweep_hz[1]} 290\r\n"
        else:
            return None
        return ""
