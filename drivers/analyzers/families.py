"""The commands of each family of analyzers. None presets the instrument, which could drop its calibration."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from drivers.errors import SettingError

Family = Literal[
    "pna",
    "ena",
    "rs",
    "copper-mountain",
    "nanovna",
    "keysight-x",
    "rs-fs",
    "u2000",
    "tinysa",
    "pluto",
    "phaser",
]
FREQUENCY_FIELD = "{frequency_hz}"


SHELLS, RADIOS = ("nanovna", "tinysa"), ("pluto", "phaser")
_OWN_KEYS = ("setup", "trigger", "query", "finish", "error_query", "frequency_query")


@dataclass(frozen=True)
class Commands:
    preamble: tuple[str, ...] = ()  # goes before the set-up, even if that is the user's own
    setup: tuple[str, ...] = ()
    trigger: tuple[str, ...] = ()  # one of them answers when the sweep is over
    query: str = ""
    finish: tuple[str, ...] = ()  # lets the instrument sweep on its own again
    error_query: str = "SYST:ERR?"
    frequency_query: str = "SENS1:FREQ:CW?"
    reads: Literal["s21", "dbm"] = "s21"  # the query answers re, im, re, im, ...; or one level
    points: int | None = 2  # in its answer, since some instruments refuse a sweep of one
    names_frequency: bool = False  # each point is its frequency, then two numbers
    highest_hz: float = math.inf


_ANY_METER = Commands(error_query="", frequency_query="", reads="dbm", points=None)
# The user sets the span, and the peak is searched for, since a source may wander.
_SPECTRUM = Commands(
    setup=("*CLS", "UNIT:POW DBM", "FREQ:CENT {frequency_hz}", "INIT:CONT OFF", "CALC:MARK1:STAT ON"),
    trigger=("INIT:IMM;*OPC?", "CALC:MARK1:MAX"),
    query="CALC:MARK1:Y?",
    finish=("INIT:CONT ON",),
    frequency_query="FREQ:CENT?",
    reads="dbm",
)
_SHELL = Commands(finish=("resume",), error_query="", frequency_query="", names_frequency=True)
_ENA = Commands(
    setup=(
        "*CLS",
        "CALC1:PAR1:DEF S21",
        "CALC1:PAR1:SEL",
        "SENS1:SWE:TYPE LIN",
        "SENS1:FREQ:STAR {frequency_hz}",
        "SENS1:FREQ:STOP {frequency_hz}",
        "SENS1:SWE:POIN 2",
        "INIT1:CONT 0",
        "TRIG:SOUR BUS",
        "FORM:DATA ASC",
        "ABOR",
    ),
    trigger=("INIT1", "TRIG:SING;*OPC?"),
    query="CALC1:DATA:SDAT?",
    finish=("TRIG:SOUR INT", "INIT1:CONT 1"),
    frequency_query="SENS1:FREQ:STAR?",
)
FAMILIES: dict[Family, Commands] = {
    "pna": Commands(
        setup=(
            "CALC1:PAR:DEL 'beamctl'",  # an earlier run may have left it; if not, *CLS clears the complaint
            "*CLS",
            "CALC1:PAR:EXT 'beamctl',S21",
            "CALC1:PAR:SEL 'beamctl'",
            "SENS1:SWE:TYPE CW",
            "SENS1:FREQ:CW {frequency_hz}",
            "SENS1:SWE:POIN 2",
            "TRIG:SOUR IMM",
            "FORM ASC,0",
        ),
        trigger=("SENS1:SWE:MODE SING;*OPC?",),
        query="CALC1:DATA? SDATA",
        finish=("SENS1:SWE:MODE CONT",),
    ),
    "ena": _ENA,
    "rs": Commands(
        setup=(
            "*CLS",
            "CALC1:PAR:SDEF 'beamctl','S21'",
            "CALC1:PAR:SEL 'beamctl'",
            "SENS1:SWE:TYPE POIN",
            "SENS1:FREQ:CW {frequency_hz}",
            "SENS1:SWE:POIN 2",
            "INIT1:CONT OFF",
            "FORM ASC,0",
        ),
        trigger=("INIT1:IMM;*OPC?",),
        query="CALC1:DATA? SDAT",
        finish=("INIT1:CONT ON",),
    ),
    "copper-mountain": replace(_ENA, query="CALC1:SEL:DATA:SDAT?"),
    # `scan` takes any frequency, and then measures nonsense or at another one.
    "nanovna": replace(_SHELL, query="scan {frequency_hz} {frequency_hz} 2 5", highest_hz=2.7e9),
    "keysight-x": _SPECTRUM,
    "rs-fs": _SPECTRUM,
    "u2000": Commands(
        setup=("*CLS", "FREQ {frequency_hz}", "UNIT:POW DBM", "INIT:CONT OFF"),
        query="READ?",
        finish=("INIT:CONT ON",),
        frequency_query="FREQ?",
        reads="dbm",
    ),
    # `scan` answers in the display's unit, at any frequency. Only `sweep` stops at the end of the range.
    "tinysa": replace(
        _SHELL,
        preamble=("trace dBm", "sweep cw {frequency_hz}"),
        query="scan {frequency_hz} {frequency_hz} 2 3",
        frequency_query="sweep",
        reads="dbm",
    ),
}


@dataclass(frozen=True)
class AnalyzerSettings:
    """Keys of [analyzer]. Commands that are left out are the family's."""

    driver: Family = "pna"
    address: str | None = None
    baud: int = 115200
    timeout_s: float = 10.0
    averages: int = 1
    reads: Literal["s21", "dbm"] | None = None
    gain_db: float = 20.0  # of a Pluto
    max_frequency_hz: float | None = None
    setup: tuple[str, ...] | None = None
    trigger: tuple[str, ...] | None = None
    query: str | None = None
    finish: tuple[str, ...] | None = None
    error_query: str | None = None
    frequency_query: str | None = None

    def commands(self) -> Commands:
        """Return the commands to use, after checking every key."""
        ranges = {
            "baud": (50, 10**8),
            "timeout_s": (0.001, 600),
            "averages": (1, 10_000),
            "gain_db": (-3, 70),
        }
        for key, (low, high) in ranges.items():
            if not low <= getattr(self, key) <= high:
                raise SettingError(f"[analyzer] {key} must be from {low} to {high}.")
        own = {key: value for key in _OWN_KEYS if (value := getattr(self, key)) is not None}
        family = FAMILIES.get(self.driver, _ANY_METER)
        if self.reads == "s21" and family.reads == "dbm":
            raise SettingError(f'[analyzer] reads: driver = "{self.driver}" reads no phase. Leave reads out.')
        if self.driver in RADIOS:
            if own:
                raise SettingError(f"[analyzer] {next(iter(own))}: a Pluto takes no commands. Leave it out.")
            return family
        if self.reads == "dbm" and family.reads == "s21":
            family = _ANY_METER
        if self.query not in (None, family.query):
            family = replace(family, points=None, names_frequency=False)
        for key, value in own.items():
            for line in (value,) if isinstance(value, str) else value:
                if not (line.isascii() and line.isprintable()) or "{" in line.replace(FREQUENCY_FIELD, ""):
                    raise SettingError(
                        f"[analyzer] {key}: {line[:60]!a} must be one line of plain ASCII, "
                        f"whose only field is {FREQUENCY_FIELD}."
                    )
        commands = replace(family, **own, highest_hz=self.max_frequency_hz or family.highest_hz)
        if not commands.query.strip():
            wanted = "S21, or leave it out" if commands.reads == "s21" else "a level in dBm"
            raise SettingError(f"[analyzer] query is empty. Give the command that reads {wanted}.")
        return commands
