"""Stretches of a solver's text that know their line numbers, and the tables of numbers in them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.text.number_rows import is_comment, numbers_on_line
from synth.types import Floats

_TOP_CHARACTERS = 50_000

Line = tuple[int, str]


@dataclass(frozen=True)
class Block:
    text: str
    first_line: int = 1

    def lines(self) -> Iterator[Line]:
        """Yield the lines that are neither empty nor comments, each with its number."""
        for number, line in enumerate(self.text.split("\n"), self.first_line):
            if line.strip() and not is_comment(line):
                yield number, line

    def top(self) -> list[str]:
        """Return the first of those lines, by which a format is recognized."""
        return [line for _, line in Block(self.text[:_TOP_CHARACTERS]).lines()]


def split_at(text: str, heading: str) -> tuple[Block, list[tuple[str, Block]]]:
    """Split at lines that begin with `heading`. Return the start, then each such line and its block."""
    found = list(re.finditer(rf"^[ \t]*+(?:{heading}).*", text, re.IGNORECASE | re.MULTILINE))
    starts = [0, *(match.end() for match in found)]
    texts = [text[a:b] for a, b in zip(starts, [*(match.start() for match in found), len(text)], strict=True)]
    numbers = itertools.accumulate((part.count("\n") for part in texts), initial=1)
    first, *blocks = map(Block, texts, numbers)
    return first, [(match[0].strip(), block) for match, block in zip(found, blocks, strict=True)]


def number_table(path: Path, lines: Iterable[Line], columns: int, meaning: str) -> Floats:
    rows = []
    for number, line in lines:
        values = numbers_on_line(line)
        if values is None or len(values) != columns:
            raise InputError(
                f"{path}, line {number}: expected {columns} numbers ({meaning}), "
                f"found {line.strip()[:60]!r}. Export the file again."
            )
        rows.append(values)
    return np.array(rows, float).reshape(-1, columns)


def check_whole(path: Path, rows: int, first_count: float, second_count: float) -> None:
    if rows != first_count * second_count:
        raise InputError(
            f"{path}: its heading promises {first_count:.0f} x {second_count:.0f} directions, "
            f"but {rows} rows follow. Check that the file is whole."
        )


def stated_frequency_hz(path: Path, heading: str, block: Block) -> float:
    """Return the number in a heading such as `Frequency 2.4e9`."""
    values = numbers_on_line(re.sub(r"(?i)^\W*frequency[\s:]*", "", heading))
    if not values or len(values) > 1:
        raise InputError(f"{path}, line {block.first_line}: 'Frequency' needs one number, in Hz.")
    return values[0]
