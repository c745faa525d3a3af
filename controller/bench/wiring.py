"""From a design to its driver: the settings, the wiring, and the codes as the device sees them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from controller.errors import InputError
from controller.files.keys import read_section
from controller.project import Project
from controller.source import Source
from drivers.base import BeamTable, Codes, Connect, Driver, Wiring
from drivers.errors import SettingError
from drivers.registry import driver_class
from synth.model import shifter


@contextmanager
def naming_file(source: Source) -> Iterator[None]:
    """Drivers know the key that is wrong, but not the file that it came from."""
    try:
        yield
    except SettingError as error:
        raise InputError(f"{source.path}: {error}") from error


def driver_settings(source: Source) -> Any:
    """Return the driver's own keys of [device], checked, as its `settings_type`."""
    with naming_file(source):
        settings_type = driver_class(source.device.driver).settings_type
        return read_section(settings_type, source.device.options, source.path, "device")


def make_wiring(source: Source) -> Wiring:
    design = source.design
    commanded = design.shifter
    is_declared = 2 * commanded.code_count <= 1 << commanded.bits  # more bits than the codes need
    if commanded.delay_turns is None and (is_declared or commanded.code_count == 1 << commanded.bits):
        # Calibrating a shifter must not change what is sent for a code.
        commanded = replace(commanded, measured=None)
    return Wiring(
        channels=source.device.channels or tuple(range(design.layout.elements)),
        bits=design.shifter.bits,
        code_count=design.shifter.code_count,
        phase_deg=partial(shifter.phase_deg, commanded),
        settings=source.state_settings,
        step_db=design.amplitudes.step_db,
        frequency_hz=source.frequency_hz,
        measured=design.shifter.measured is not None,
        delay_step_s=source.delay_step_s,
    )


def make_driver(source: Source, connect: Connect) -> Driver:
    """Return the design's driver, not yet open."""
    with naming_file(source):
        return driver_class(source.device.driver)(driver_settings(source), make_wiring(source), connect)


def same_hardware(one: Source, other: Source) -> bool:
    """Whether a driver made for one design serves the other as well."""

    def facts(source: Source) -> object:
        wiring, states = make_wiring(source), source.design.shifter
        return (
            (source.device.driver, source.device.address, driver_settings(source)),
            (wiring.channels, wiring.settings, wiring.step_db, wiring.frequency_hz, wiring.delay_step_s),
            (states.bits, states.sense, None if states.measured is None else states.measured.tobytes()),
        )

    return facts(one) == facts(other)


class Offsets:
    """The design's `phase_offsets` as whole codes, which lie between the table and the device."""

    def __init__(self, source: Source) -> None:
        states = source.design.shifter
        wanted_deg = source.device.phase_offsets_deg or ()
        self._code_count = states.code_count
        self._codes = (0,) * source.design.layout.elements
        self.notices: tuple[str, ...] = ()
        if not any(wanted_deg):
            return
        if states.measured is not None:
            raise InputError(
                f"{source.path}: [device] phase_offsets can't be used with [shifter] states, whose steps "
                "are uneven. Add the offsets to the phases in the states file, and remove phase_offsets."
            )
        self._codes = tuple(shifter.nearest_even_codes(wanted_deg, states.bits, states.sense).tolist())
        errors_deg = [
            abs((shifter.phase_deg(states, element, code) - deg + 180) % 360 - 180)
            for element, (code, deg) in enumerate(zip(self._codes, wanted_deg, strict=True))
        ]
        if (worst_deg := max(errors_deg)) >= 0.05:
            self.notices = (
                f"phase_offsets are rounded to whole codes, which leaves up to {worst_deg:.1f}° "
                f"(element {errors_deg.index(worst_deg) + 1}) that the prediction does not include.",
            )

    def add(self, codes: Sequence[int]) -> Codes:
        return tuple((code + add) % self._code_count for code, add in zip(codes, self._codes, strict=True))

    def remove(self, codes: Sequence[int]) -> Codes:
        return tuple((code - add) % self._code_count for code, add in zip(codes, self._codes, strict=True))


def beam_table(project: Project) -> BeamTable:
    """Return the table as the device is to hold it, with the phase offsets added."""
    offsets = Offsets(project.source)
    beams = tuple(offsets.add(codes.tolist()) for codes in project.table.codes.values())
    return BeamTable(tuple(project.table.amplitudes.tolist()), beams)
