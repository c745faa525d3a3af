"""The receiver and the turntable of a design, made from its tables and from what the user overrides."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol
from urllib.parse import urlsplit

from controller.bench.port import BUILT_IN_SIMULATOR, Trace
from controller.bench.wiring import driver_settings, naming_file
from controller.errors import InputError
from controller.files.keys import read_section
from controller.measurement.probe import analyzer_section
from controller.source import Source
from drivers.analyzers import Analyzer, Receiver
from drivers.analyzers.families import RADIOS
from drivers.analyzers.own import CommandMeter, FunctionMeter
from drivers.base import Connect
from drivers.positioners import PositionerSettings, Turntable
from drivers.transports import open_link, open_shared_link

_FORWARDED_PLUTO_PORT = 50901  # on the Phaser's Raspberry Pi
REHEARSAL_ADVICE = (
    "With no hardware, try `beamctl demo`; or start `beamctl sim DESIGN --tcp 0 --analyzer 0`, and give "
    "the two addresses that it prints as --device and --analyzer."
)

Ask = Callable[[str], str]  # puts a question to the person at the bench, and returns the answer


@dataclass(frozen=True)
class Hookup:
    """What stands in for the design's own addresses and receiver."""

    device: str | None = None
    analyzer: str | None = None
    positioner: str | None = None
    meter: str | Callable[[], float] | None = None  # a command or a function that gives a level in dB
    trace: Trace | None = None
    ask: Ask | None = None


class Positioner(Protocol):
    limits_deg: tuple[float, float]

    def open(self) -> None: ...

    def turn_to(self, position_deg: float) -> float:
        """Return where it has come to rest."""

    def halt(self) -> None:
        """Stop it, if it can be stopped. Never raises."""

    def close(self) -> None: ...


class ByHand:
    def __init__(self, settings: PositionerSettings, ask: Ask) -> None:
        self.limits_deg = settings.min_deg, settings.max_deg
        self._ask = ask

    def open(self) -> None:
        pass

    def turn_to(self, position_deg: float) -> float:
        self._ask(f"Turn to position {position_deg:zg}°, which adds to probe_angle. Then press Enter: ")
        return position_deg

    def halt(self) -> None:
        pass

    def close(self) -> None:
        pass


def make_receiver(source: Source, hookup: Hookup) -> Receiver:
    """Return the receiver, not yet open."""
    section = analyzer_section(source)
    if hookup.meter is not None:
        if hookup.analyzer is not None:
            raise InputError("--meter-command stands in for the analyzer. Leave out --analyzer.")
        if isinstance(hookup.meter, str):
            return CommandMeter(hookup.meter, section.timeout_s)
        return FunctionMeter(hookup.meter)
    address = section.address if hookup.analyzer is None else hookup.analyzer.strip()
    kit = (hookup.device or source.device.address or "").strip() if section.driver == "phaser" else None
    if kit is not None:
        if not kit.lower().startswith("socket://") or source.device.driver != "phaser":
            raise InputError(
                f'{source.path}: driver = "phaser" in [analyzer] needs the same in [device], and the kit\'s '
                'address, such as "socket://phaser.local:30431".'
            )
        if address is None:
            address = f"socket://{urlsplit(kit).netloc.rpartition(':')[0]}:{_FORWARDED_PLUTO_PORT}"
    if not address:
        raise InputError(
            f"{source.path} names no analyzer. Add its driver and address to [analyzer], or give --analyzer "
            f"ADDRESS or --meter-command. {REHEARSAL_ADVICE}"
        )
    if address.lower() == BUILT_IN_SIMULATOR:
        raise InputError(
            'There is no built-in analyzer "sim", since a simulated receiver must run beside the simulated '
            f"device that it listens to. {REHEARSAL_ADVICE}"
        )
    if source.frequency_hz is None:
        raise InputError(
            f'{source.path}: the analyzer needs a frequency. Put one at the top, as in frequency = "10 GHz".'
        )
    connect = _connector(address, hookup.trace)
    if section.driver in RADIOS:
        from drivers.analyzers.pluto import Pluto

        if kit is None:
            return Pluto(section, source.frequency_hz, connect, None)
        return Pluto(
            section,
            source.frequency_hz,
            connect,
            lambda settings, _: open_shared_link(kit, settings, hookup.trace),
            driver_settings(source).channel_cal_db,
        )
    with naming_file(source):
        return Analyzer(replace(section, address=address), source.frequency_hz, connect)


def make_positioner(source: Source, hookup: Hookup) -> Positioner | None:
    """Return the turntable, not yet open, if there is one."""
    if not source.positioner and hookup.positioner is None:
        return None
    settings = read_section(PositionerSettings, source.positioner, source.path, "positioner")
    if hookup.positioner == "manual":
        settings = PositionerSettings("manual", None, settings.min_deg, settings.max_deg)
    elif hookup.positioner is not None:
        driver = "rotctld" if settings.driver == "manual" else settings.driver
        settings = replace(settings, driver=driver, address=hookup.positioner)
    with naming_file(source):
        settings.check()
    if settings.driver != "manual":
        return Turntable(settings, _connector(settings.address or "", hookup.trace))
    if hookup.ask is None:
        raise InputError(f"{source.path}: [positioner] is turned by hand, which needs the command line.")
    return ByHand(settings, hookup.ask)


def _connector(address: str, trace: Trace | None) -> Connect:
    return lambda settings, _: open_link(address, settings, trace)
