"""FEKO's far field (.ffe), as its user guide lays it out: `#Key: value` lines, quoted headings, and a table.

There is such a block for each request at each frequency.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.patterns.blocks import Block, check_whole, number_table, split_at, stated_frequency_hz
from controller.files.patterns.samples import TURNED_AXES, Contents, Request, Samples, joined

NAME = "FEKO .ffe"

_COLUMNS = ("Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)")
_AXES = {"u-vector": [1, 0, 0], "v-vector": [0, 1, 0]}
_NUMBER = r"[-+]?[0-9]++\.?[0-9]*+(?:[Ee][-+]?[0-9]++)?"


def recognizes(text: str, request: Request) -> bool:
    return re.search(r"(?im)^[ \t]*+##\s*file type:\s*far ?field", text[:50_000]) is not None


def parse(text: str, request: Request) -> Contents:
    path = request.path
    requests: dict[float | None, list[Block]] = {}
    for heading, block in split_at(text, r"#frequency\s*:")[1]:
        requests.setdefault(stated_frequency_hz(path, heading, block), []).append(block)
    if not requests:
        raise InputError(f"{path}: has no #Frequency line, and so no far field. Check that it is whole.")
    is_turned = any(
        [float(number) for number in re.findall(_NUMBER, value)] != axis
        for key, axis in _AXES.items()
        for value in _values(text, key)
    )
    blocks = {frequency_hz: partial(_samples, path, parts) for frequency_hz, parts in requests.items()}
    return Contents(NAME, "E-theta and E-phi in V", blocks, [TURNED_AXES] * is_turned)


def _values(text: str, key: str) -> list[str]:
    return re.findall(rf"(?im)^[ \t]*+#{re.escape(key)}\s*:(.*)", text)


def _samples(path: Path, blocks: list[Block]) -> Samples:
    return joined([_one_request(path, block) for block in blocks])


def _one_request(path: Path, block: Block) -> Samples:
    place = f"{path}, line {block.first_line}"
    if any("rcs" in value.lower() for value in _values(block.text, "result type")):
        raise InputError(f"{place}: holds a scattered field. Export the far field with the port excited.")
    heading_line = re.search(r'(?m)^[ \t]*+#[ \t]*+(".*)', block.text)
    names = re.findall(r'"([^"]*)"', "".join(heading_line[1].lower().split())) if heading_line else []
    if missing := [name for name in _COLUMNS if name.lower() not in names]:
        raise InputError(f"{place}: the table has no column {missing[0]}. Request spherical coordinates.")
    lines = list(block.lines())
    rows = number_table(path, lines, len(names), "one for each heading")
    counts = [n.strip() for axis in ("theta", "phi") for n in _values(block.text, f"no. of {axis} samples")]
    if len(counts) == 2 and all(re.fullmatch("[0-9]{1,9}", count) for count in counts):
        check_whole(path, len(rows), *map(int, counts))
    rows = rows[:, [names.index(name.lower()) for name in _COLUMNS]]
    field = np.ascontiguousarray(rows[:, 2:]).view(complex)
    return Samples(rows[:, 0], rows[:, 1], field, lines=np.array([number for number, _ in lines], int))
