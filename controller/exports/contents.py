"""The values that a memory image can hold, before they are laid out in words."""

from collections.abc import Callable
from dataclasses import dataclass

from controller.errors import InputError
from controller.exports.excitation import Excitation, distinct_settings
from controller.exports.frames import ChipFrames, chip_frames
from controller.exports.lookup import Lookup, lookup_of
from controller.exports.options import Content, Options
from controller.exports.packing import machine_bits
from controller.project import Project
from drivers.state_settings import setting_word


@dataclass(frozen=True)
class Values:
    noun: str  # what one value is
    rows: Callable[[int], list[list[int]]]  # given the bits for each value
    least_bits: int  # fewer would cut a value
    usual_bits: int
    per_beam: bool = True
    chip: ChipFrames | None = None
    selects: tuple[int, ...] = ()  # the chip select of each frame in a row
    lookup: Lookup | None = None


def values_of(content: Content, project: Project, excitation: Excitation, options: Options) -> Values:
    if content == "lookup":
        lookup = lookup_of(project, options)
        least = max((len(project.table.codes) - 1).bit_length(), 1)
        return Values(
            "beam number", lambda _: lookup.rows, least, machine_bits(least), per_beam=False, lookup=lookup
        )
    if content == "codes":
        bits = project.design.shifter.bits
        return Values("phase code", lambda _: excitation.codes, bits, bits)
    if content == "attenuators":
        return _attenuators(project, excitation)
    if content == "settings":
        return _settings(project, excitation)
    return _frames(content, project)


def _frames(content: Content, project: Project) -> Values:
    chip = chip_frames(project)
    lists = {"chip": chip.beams, "chip-amplitudes": [chip.amplitudes], "chip-startup": [chip.startup]}[
        content
    ]
    if not lists[0]:
        raise InputError(
            f"{project.source.path}: the chips in [device] have no {content} frames. "
            "--content chip gives all that they take."
        )
    (bits,) = {8 * len(frame) for frames in lists for frame in frames}
    rows = [[int.from_bytes(frame, "big") for frame in frames] for frames in lists]
    selects = tuple(frame.select for frame in lists[0])
    return Values("SPI frame", lambda _: rows, bits, bits, content == "chip", chip, selects)


def _attenuators(project: Project, excitation: Excitation) -> Values:
    if excitation.attenuators is None:
        raise InputError(
            f"{project.source.path}: there are no attenuator codes to export. "
            "Give the attenuator's step as step_db in [amplitudes]."
        )
    least = max(excitation.highest_attenuator.bit_length(), 1)
    return Values(
        "attenuator code",
        lambda bits: [excitation.attenuator_codes(bits)],
        least,
        excitation.attenuator_bits,
        per_beam=False,
    )


def _settings(project: Project, excitation: Excitation) -> Values:
    path = project.source.path
    if excitation.settings is None:
        raise InputError(
            f"{path}: there are no settings to export. "
            "Name a file with a setting column as states in [shifter]."
        )
    words = {"0": 0}  # for unused channels
    for setting in distinct_settings(project):
        if (word := setting_word(setting)) is None:
            raise InputError(
                f"{path}: the setting {setting!r} in its states file is not a whole number from 0 up, so it "
                "can't be a memory word. Give DAC counts or raw words there, or export the codes as c or "
                "csv, which carry the settings beside them."
            )
        words[setting] = word
    rows = [[words[setting] for setting in beam] for beam in excitation.settings]
    least = max(max(words.values()).bit_length(), 1)
    return Values("setting", lambda _: rows, least, machine_bits(least))
