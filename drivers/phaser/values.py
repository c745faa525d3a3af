"""Reads what the kernel's ADAR1000 driver shows, in each of its revisions."""

import re
from collections.abc import Mapping

from drivers.chips import adar1000
from drivers.phaser.iiod import Attribute

STATES = 1 << adar1000.BITS
STEP_DEG = 360 / STATES

Values = dict[Attribute, int]  # a phase is given as the chip's state


def number(text: str) -> float | None:
    match = re.fullmatch(r"(-?\d{1,9}(?:\.\d{1,9})?)(?: dB)?", text, re.ASCII)
    if match is None:
        return None
    # One revision of the kernel driver shows the gain code 127 as -0.127000 dB.
    value = float(match[1])
    return round(-1000 * value, 6) if -1 < value < 0 else value


def phase_text(state: int) -> str:
    return f"{state * STEP_DEG:.6f}"


def states_shown(text: str) -> tuple[int, ...]:
    """Return the states that a phase may stand for, the plainest first.

    With the kit's phase table file the kernel misreads the decimals. It sets the right state, but shows
    2.8125 as 2.0812, and the last state as 0.
    """
    if (phase_deg := number(text)) is None:
        return ()
    return (round(phase_deg / STEP_DEG) % STATES,) if phase_deg else (0, STATES - 1)


def written(values: Mapping[Attribute, int]) -> list[tuple[Attribute, str]]:
    return [(it, phase_text(value) if it.name == "phase" else str(value)) for it, value in values.items()]


def differences(found: Mapping[Attribute, str], wanted: Mapping[Attribute, int]) -> list[Attribute]:
    return [
        it
        for it, value in wanted.items()
        if (value not in states_shown(found[it]) if it.name == "phase" else number(found[it]) != value)
    ]
