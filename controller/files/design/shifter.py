"""[shifter]: ideal steps or measured states, and the elements that have failed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from controller.files import limits
from controller.files.design.document import Document
from controller.files.section import Section, integer_in, list_of, one_of
from synth.design import Shifter

_SENSES: tuple[Literal["lead", "lag"], ...] = ("lead", "lag")


@dataclass(frozen=True)
class ShifterSection:
    shifter: Shifter
    states_path: Path | None = None
    settings: tuple[tuple[str, ...], ...] | None = None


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
        from controller.files.states_file import read_states

        with section.at("states"):
            states = read_states(path, elements)
        count, settings = states.s21.shape[1], states.settings
        if bits is not None and count > 1 << bits:
            raise section.error(
                "bits", f"{path} has {count} codes, too many for {bits} bits. Make them agree."
            )
        shifter = Shifter((count - 1).bit_length(), sense, states.s21)
    elif bits is None:
        raise section.error("", 'bits is missing. Add it, as in bits = 6, or give states = "states.csv".')
    elif elements << bits > limits.STATES:
        problem = f"{elements} elements with {1 << bits} codes are over the limit of {limits.STATES} states."
        raise section.error("bits", f"{problem} Use fewer bits.")
    else:
        shifter = Shifter(bits, sense)
    return ShifterSection(_with_faults(shifter, section, elements), path, settings)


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
