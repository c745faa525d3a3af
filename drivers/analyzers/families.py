"""The commands of each family of analyzers. None presets the instrument, which could drop its calibration."""

from dataclasses import dataclass, fields, replace
from typing import Literal

from drivers.errors import SettingError

Family = Literal["pna", "ena", "rs", "copper-mountain", "nanovna"]
FREQUENCY_FIELD = "{frequency_hz}"


@dataclass(frozen=True)
class Commands:
    setup: tuple[str, ...] = ()
    trigger: tuple[str, ...] = ()  # the last of them answers when the sweep is over
    query: str = ""  # answers re, im, re, im, ...
    finish: tuple[str, ...] = ()  # lets the instrument sweep on its own again
    error_query: str = "SYST:ERR?"
    frequency_query: str = "SENS1:FREQ:CW?"


# Two points, since some instruments refuse a sweep of one.
_ENA = Commands(
    setup=(
        "*CLS",
        "CALC1:PAR1:DEF S21",
        "SENS1:FREQ:STAR {frequency_hz}",
        "SENS1:FREQ:STOP {frequency_hz}",
        "SENS1:SWE:POIN 2",
        "INIT1:CONT 0",
        "TRIG:SOUR BUS",
        "FORM:DATA ASC",
    ),
    trigger=("INIT1", "TRIG:SING;*OPC?"),
    query="CALC1:TRAC1:DATA:SDAT?",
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
    "copper-mountain": replace(_ENA, setup=(*_ENA.setup, "CALC1:PAR1:SEL"), query="CALC1:SEL:DATA:SDAT?"),
    "nanovna": Commands(
        query="scan {frequency_hz} {frequency_hz} 2 4", finish=("resume",), error_query="", frequency_query=""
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
    setup: tuple[str, ...] | None = None
    trigger: tuple[str, ...] | None = None
    query: str | None = None
    finish: tuple[str, ...] | None = None
    error_query: str | None = None
    frequency_query: str | None = None

    def commands(self) -> Commands:
        """Return the commands to use, after checking every key."""
        for key, low, high in (("baud", 50, 100_000_000), ("timeout_s", 0.001, 600), ("averages", 1, 10_000)):
            if not low <= getattr(self, key) <= high:
                raise SettingError(f"[analyzer] {key} must be from {low} to {high}.")
        own = {f.name: value for f in fields(Commands) if (value := getattr(self, f.name)) is not None}
        for key, value in own.items():
            for line in (value,) if isinstance(value, str) else value:
                if not (line.isascii() and line.isprintable()) or "{" in line.replace(FREQUENCY_FIELD, ""):
                    raise SettingError(
                        f"[analyzer] {key}: {line[:60]!a} must be one line of plain ASCII, "
                        f"whose only field is {FREQUENCY_FIELD}."
                    )
        commands = replace(FAMILIES[self.driver], **own)
        if not commands.query.strip():
            raise SettingError("[analyzer] query is empty. Give the command that reads S21, or leave it out.")
        return commands
