"""Planet/MSI: keyword lines, then a horizontal and a vertical cut of loss below the peak, with no phase."""

import re

from controller.errors import InputError
from controller.files.patterns.blocks import Block, number_table
from controller.files.patterns.samples import Contents, Request
from controller.files.patterns.two_cuts import from_two_cuts
from synth.types import Floats

NAME = "Planet/MSI"

# The stated frequency stands for a band.
_BAND = 0.05
_DIPOLE_DBI = 2.15
_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]+)?"
_BLOCKS = ("horizontal", "vertical")
_BLOCK_START = re.compile(rf"^\s*+(?:{'|'.join(_BLOCKS)})(?:[ \t]++[0-9].*+)?\s*\n\s*+[-+0-9.]", re.I | re.M)


def recognizes(text: str, request: Request) -> bool:
    return _BLOCK_START.search("\n".join(Block(text).top())) is not None


def parse(text: str, request: Request) -> Contents:
    keywords: dict[str, str] = {}
    blocks: dict[str, list[tuple[int, str]]] = {}
    rows: list[tuple[int, str]] = []
    for number, line in Block(text).lines():
        word, *rest = line.lower().split()
        if word in _BLOCKS:
            rows = blocks.setdefault(word, [])
        if word[:1].isalpha():
            keywords[word] = " ".join(rest)
        else:
            rows.append((number, line))

    def cut(name: str) -> Floats:
        table = number_table(request.path, blocks.get(name, []), 2, "angle and loss")
        promised = keywords.get(name, "")
        if len(table) < 2 or (promised.isdecimal() and promised != str(len(table))):
            raise InputError(
                f"{request.path}: its {name.upper()} block has {len(table)} rows. "
                "Check that the file is whole."
            )
        if (table[:, 1] <= 0).all() and table[:, 1].min() < -1:
            raise InputError(
                f"{request.path}: its {name.upper()} block is negative. The format holds loss below the "
                "peak, which is positive: change the signs."
            )
        return table

    samples, used, guesses = from_two_cuts(cut, request, _gain_dbi(keywords.get("gain", "")))
    frequency_hz = _frequency_hz(keywords.get("frequency", ""), request.frequency_hz)
    return Contents(NAME, f"loss in dB in {used}", {frequency_hz: lambda: samples}, guesses, _BAND)


def _gain_dbi(text: str) -> float:
    stated = re.match(rf"[-+]?{_NUMBER}", text.replace("−", "-"))
    return float(stated[0].replace(",", ".")) + (0 if "dbi" in text else _DIPOLE_DBI) if stated else 0.0


def _frequency_hz(text: str, wanted_hz: float | None) -> float | None:
    """Return the stated frequency; of a stated band, the one that is nearest to the design's."""
    scale = 1e9 if "ghz" in text else 1e3 if "khz" in text else 1e6
    band = [float(number.replace(",", ".")) * scale for number in re.findall(_NUMBER, text)]
    if not band or not all(band):
        return None
    return min(max(wanted_hz or 0.0, min(band)), max(band))
