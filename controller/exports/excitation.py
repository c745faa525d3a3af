"""What each element or channel is set to: codes, settings, amplitudes and attenuator codes."""

import math
from dataclasses import dataclass

from controller.exports.packing import machine_bits
from controller.notices import warn
from controller.project import Project


@dataclass(frozen=True)
class Excitation:
    """Each list has an entry for each element; or, when wired, for each channel up to the last in use."""

    wired: bool
    elements: list[int | None]  # from 0; None for a channel with no element
    amplitudes: list[float]
    attenuators: list[int | None] | None  # in steps; None where the amplitude is 0
    codes: list[list[int]]  # by beam
    settings: list[list[str]] | None  # by beam

    @property
    def entry(self) -> str:
        return "channel" if self.wired else "element"

    @property
    def most_steps(self) -> int:
        return max((code for code in self.attenuators or [] if code is not None), default=0)

    @property
    def highest_attenuator(self) -> int:
        """The highest attenuator code, plus one if a code for "off" is needed above it."""
        return self.most_steps + (None in (self.attenuators or []))

    @property
    def attenuator_bits(self) -> int:
        return machine_bits(self.highest_attenuator.bit_length())

    def attenuator_codes(self, bits: int) -> list[int]:
        """Return the attenuator codes, with all ones for "off"."""
        return [(1 << bits) - 1 if code is None else code for code in self.attenuators or []]


def excitation_of(project: Project, wired: bool) -> Excitation:
    """Return the table as it is; or, when wired, with the channel map and the offsets of [device]."""
    table, source = project.table, project.source
    elements: list[int | None] = list(range(len(table.amplitudes)))
    beams = [codes.tolist() for codes in table.codes.values()]
    if wired:
        from controller.bench.wiring import Offsets

        offsets = Offsets(source)
        beams = [list(offsets.add(codes)) for codes in beams]
        for notice in offsets.notices:
            warn(notice)
        if channels := source.device.channels:
            element_at = {channel: element for element, channel in enumerate(channels)}
            elements = [element_at.get(channel) for channel in range(max(channels) + 1)]
    amplitudes = [0.0 if e is None else float(table.amplitudes[e]) for e in elements]
    step_db = project.design.amplitudes.step_db
    settings = None
    if known := source.state_settings:
        settings = [["0" if e is None else known[e][codes[e]] for e in elements] for codes in beams]
    return Excitation(
        wired=wired,
        elements=elements,
        amplitudes=amplitudes,
        attenuators=_attenuator_steps(amplitudes, step_db) if step_db else None,
        codes=[[0 if e is None else int(codes[e]) for e in elements] for codes in beams],
        settings=settings,
    )


def _attenuator_steps(amplitudes: list[float], step_db: float) -> list[int | None]:
    return [round(-20 * math.log10(value) / step_db) if value > 0 else None for value in amplitudes]


def distinct_settings(project: Project) -> list[str]:
    """Return every setting of the states file, used or not, so that types don't vary with the beams."""
    return list(dict.fromkeys(setting for row in project.source.state_settings or () for setting in row))
