"""[shifter]: ideal steps or measured states, and the elements that have failed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from controller.files import limits
from controller.files.design.document import Document
from controller.files.tables.states_file import SAME_FREQUENCY, States, read_states
from controller.files.text.frequencies import frequency_text
from controller.files.text.section import Section, integer_in, list_of, number_in, one_of
from synth.design import Shifter, Spectrum
from synth.model.shifter import delay_states

_SENSES: tuple[Literal["lead", "lag"], ...] = ("lead", "lag")
_DELAY_UNITS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "μs": 1e-6}


@dataclass(frozen=True)
class ShifterSection:
    shifter: Shifter
    states_path: Path | None = None
    settings: tuple[tuple[str, ...], ...] | None = None
    delay_step_s: float | None = None


def read_shifter(document: Document, elements: int, uncalibrated: bool) -> ShifterSection:
    section = document.section("shifter")
    bits = section.get("bits", integer_in(1, limits.BITS))
    sense = section.get_or("sense", one_of(_SENSES), _SENSES[0])
    path = section.get("states", document.file)
    is_measured = path is not None and _exists(path)
    if path is not None and not is_measured and not (uncalibrated and bits):
        remedy = (
            "To measure it, add bits = N beside states."
            if uncalibrated
            else "Check its name, or make it with `beamctl calibrate` or `beamctl states`."
        )
        raise section.error("states", f"{path}: no such file. {remedy}")

    settings = None
    if path is not None and is_measured:
        with section.at("states"):
            states = read_states(path, elements, document)
        shifter, settings = _measured(document, section, path, states), states.settings
        needed_bits = (shifter.code_count - 1).bit_length()
        shifter = replace(shifter, bits=bits or needed_bits, sense=sense)
        _check_bits(section, path, shifter, settings is not None)
    elif bits is None:
        raise section.error("", 'bits is missing. Add it, as in bits = 6, or give states = "states.csv".')
    elif elements << bits > limits.STATES:
        problem = f"{elements} elements with {1 << bits} codes are over the limit of {limits.STATES} states."
        raise section.error("bits", f"{problem} Use fewer bits.")
    else:
        shifter = Shifter(bits, sense)
    if step_s := section.get("delay_step", number_in(1e-18, 1e-3, _DELAY_UNITS)):
        shifter = _delay_line(document, section, shifter, elements, step_s)
    return ShifterSection(_with_faults(shifter, section, elements), path, settings, step_s)


def _delay_line(
    document: Document, section: Section, shifter: Shifter, elements: int, step_s: float
) -> Shifter:
    """Measured states replace the ideal delays, once there are some."""
    if document.frequency_hz is None:
        raise section.error("delay_step", 'a delay needs a frequency. Put frequency = "10 GHz" at the top.')
    if "sense" in section and shifter.sense != "lag":
        raise section.error("sense", "a delay always lags. Remove sense, or delay_step.")
    if shifter.measured is not None:
        return shifter
    turns = step_s * document.frequency_hz
    return replace(
        shifter, sense="lag", measured=delay_states(turns, shifter.bits, elements), delay_turns=turns
    )


def _measured(document: Document, section: Section, path: Path, states: States) -> Shifter:
    design_hz, file_hz = document.frequency_hz, states.frequencies_hz
    spectrum = None
    if len(file_hz) > 1:
        covered = f"{path} has states from {frequency_text(file_hz[0])} to {frequency_text(file_hz[-1])}"
        if design_hz is None:
            raise section.error("states", f"{covered}. Put the design's frequency at the top of the file.")
        if not file_hz[0] * (1 - 1e-9) <= design_hz <= file_hz[-1] * (1 + 1e-9):
            problem = f"{covered}, but the design is for {frequency_text(design_hz)}."
            raise section.error("states", f"{problem} Correct frequency, or measure the states there.")
        spectrum = Spectrum(np.array(file_hz) / design_hz, states.values)
    elif file_hz and design_hz and abs(design_hz / file_hz[0] - 1) > SAME_FREQUENCY:
        document.warn(
            section,
            "states",
            f"{path} was measured at {frequency_text(file_hz[0])}, but the design is for "
            f"{frequency_text(design_hz)}. Correct frequency, or measure the states again.",
        )
    return Shifter(
        measured=states.at(design_hz or 0.0),
        attenuators=states.attenuators,
        uncertainty=states.uncertainty,
        spectrum=spectrum,
    )


def _check_bits(section: Section, path: Path, shifter: Shifter, has_settings: bool) -> None:
    """Codes are sent as states of the declared shifter, so the file's must be its first ones."""
    count, bits = shifter.code_count, shifter.bits
    if count > 1 << bits:
        raise section.error("bits", f"{path} has {count} codes, too many for {bits} bits. Make them agree.")
    if has_settings or shifter.measured is None or 2 * count > 1 << bits:
        return
    steps = shifter.measured[:, 1:] * shifter.measured[:, :-1].conj()
    step_deg, nominal_deg = float(np.median(np.abs(np.angle(steps, deg=True)))), 360 / (1 << bits)
    if step_deg > 1.5 * nominal_deg:
        raise section.error(
            "bits",
            f"{path} has {count} codes about {step_deg:.3g}° apart, but {bits} bits step by "
            f"{nominal_deg:.3g}°. Set bits = {(count - 1).bit_length()}, or name each code's state in a "
            "setting column.",
        )


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return True  # the reader will say what is wrong with it


def _with_faults(shifter: Shifter, section: Section, elements: int) -> Shifter:
    element_number = integer_in(1, elements)
    with section.at("failed"):
        failed = {number - 1 for number in list_of(element_number)(_listed(section, "failed"))}
    if len(failed) > elements - 2:
        raise section.error(
            "failed", "fewer than two elements are left. List only those that radiate nothing."
        )
    stuck: dict[int, int] = {}
    for item, table in enumerate(_listed(section, "stuck"), 1):
        entry = section.child(f"stuck, item {item}", table, ("element", "code"))
        index = entry.require("element", element_number, "5") - 1
        if index in stuck or index in failed:
            raise entry.error("element", f"{index + 1} is already listed as failed or stuck. List it once.")
        stuck[index] = entry.require("code", integer_in(0, shifter.code_count - 1), "0")
    return replace(shifter, failed=tuple(sorted(failed)), stuck=tuple(sorted(stuck.items())))


def _listed(section: Section, key: str) -> list[object]:
    value = section.values.get(key, [])
    return value if isinstance(value, list) else [value]
