"""What the names of a set of Touchstone files say: each one's setting, and perhaps its element."""

import contextlib
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from controller.errors import InputError
from controller.files.text.spelling import plain
from controller.printable import printable

_NUMBER = re.compile(r"((?<![0-9])0x[0-9a-f]{1,16}|[0-9]{1,40}(?:[.,p][0-9]{1,40})?)")
_SIGN = re.compile(r"(-|\+|minus|neg|m|n|plus|pos|p)$")
_PLUS = ("", "+", "plus", "pos", "p")
_ELEMENT_WORD = re.compile(r"(?<![a-z])(e|el|ele|elem|element|ch|chan|channel|ant)[ _=-]*$")
_CODE_WORD = re.compile(r"(?<![a-z])(code|state)[ _=-]*$")
_VOLTS_WORD = re.compile(r"(?<![a-z])(v|volts?|v?bias|vctrl|vtune)-$")
_V_FOR_POINT = re.compile(r"(?<![a-z0-9.])([0-9]+)v([0-9]+)(?![a-z0-9])")

# Other ways to write a setting, tried in turn on names that make no sense as they stand.
_RESPELLINGS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"[ _-]?20\d\d-?\d\d-?\d\d([ _t-]?\d\d([._-]?\d\d){1,2})?(?!\d)", ""),  # a time stamp
    (r"(?<![\d.])(\d{1,9}) ?mv", lambda match: f"{int(match[1]) / 1000}v"),
    (r"(?<!\d)\.(?=\d)", "0."),
    (r"(?<=\d)_(?=\d+ ?(v|deg))", "."),
    (r"(v[_-]?\d+)_(?=\d+$)", r"\1."),
    (r"(?<!\d)[01]([ _-][01])+(?!\d)", lambda match: re.sub("[ _-]", "", match[0])),  # a bit for each pin
    (r"(?<![a-z\d])(?=[\da-f]{1,4}$)", "0x"),
)


@dataclass(frozen=True)
class Named:
    paths: list[list[Path]]  # [element][code], with one row if the files are for all elements
    settings: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Place:
    """One of the numbers in the names, across all files."""

    before: str
    texts: list[str]

    @property
    def values(self) -> list[float]:
        return [float(int(text, 16)) if "x" in text else float(text) for text in self.texts]

    @property
    def ranks(self) -> list[int]:
        values = self.values
        rank = {value: index for index, value in enumerate(sorted(set(values)))}
        return [rank[value] for value in values]


def arrange(paths: Sequence[Path]) -> Named:
    """Order the files by the number that differs in their names."""
    if len(paths) < 2:
        raise InputError(
            f"{paths[0]}: one file gives one state. Give a file for each setting of the shifter."
        )
    setting, owner, warnings = _read_names(paths)
    owners, codes = owner.values if owner else [1.0] * len(paths), setting.ranks
    by_slot: dict[tuple[float, int], Path] = {}
    for slot, path in zip(zip(owners, codes, strict=True), paths, strict=True):
        if slot in by_slot:
            raise InputError(f"{by_slot[slot]} and {path} name the same setting. Leave one out.")
        by_slot[slot] = path
    settings = [text for _, text in sorted(dict(zip(codes, setting.texts, strict=True)).items())]
    elements = sorted(set(owners))
    if elements != [elements[0] + step for step in range(len(elements))] or elements[0] not in (0, 1):
        raise InputError(f"{paths[0]} and the others: number the elements from 1, with none left out.")
    for element, code in itertools.product(elements, range(len(settings))):
        if (element, code) not in by_slot:
            raise InputError(
                f"{paths[owners.index(element)]} and the others: element {element:g} has no file for "
                f"setting {settings[code]}. Every element needs the same settings."
            )
    rows = [[by_slot[element, code] for code in range(len(settings))] for element in elements]
    warnings += _check_steps(setting, rows[0])
    if elements[0] == 0:
        warnings.append("the names count elements from 0, so their element 0 is written as element 1.")
    return Named(rows, settings, warnings)


def _read_names(paths: Sequence[Path]) -> tuple[_Place, _Place | None, list[str]]:
    stems_differ = len({path.stem for path in paths}) == len(paths)
    names = [path.stem if stems_differ else f"{path.parent.name}/{path.stem}" for path in paths]
    names = [_V_FOR_POINT.sub(r"\1.\2v", plain(name).lower()) for name in names]
    try:
        return *_setting_and_element(paths, names), []
    except InputError:
        for pattern, meaning in _RESPELLINGS:
            respelt = [re.sub(pattern, meaning, name) for name in names]
            with contextlib.suppress(InputError):
                setting, owner = _setting_and_element(paths, respelt)
                at = next(at for at, name in enumerate(names) if name != respelt[at])
                return setting, owner, [f"{paths[at]} is read as setting {setting.texts[at]}, and so on."]
        raise


def _setting_and_element(paths: Sequence[Path], names: list[str]) -> tuple[_Place, _Place | None]:
    places = [place for place in _places(paths, names) if len(set(place.values)) > 1]
    owner = next((place for place in places if len(places) > 1 and _ELEMENT_WORD.search(place.before)), None)
    places = [place for place in places if place is not owner]
    if not places:
        raise InputError(
            f"{paths[0]} and {paths[1]}: no number differs in the names. Put the setting in each."
        )
    if all(other.ranks == places[0].ranks for other in places[1:]):
        return places[0], owner
    if len(labelled := [place for place in places if _CODE_WORD.search(place.before)]) == 1:
        return labelled[0], owner
    raise InputError(
        f"{paths[0]} and the others: more than one number differs in the names, so their order is "
        "unclear. Keep only the setting, as in V1.5.s2p; an element's number goes as in el3_V1.5.s2p."
    )


def _places(paths: Sequence[Path], names: list[str]) -> list[_Place]:
    pieces = [_NUMBER.split(name) for name in names]
    for path, parts in zip(paths, pieces, strict=True):
        if len(parts) != len(pieces[0]) or parts[-1].strip() != pieces[0][-1].strip():
            raise _unlike(paths[0], path)
    places = []
    for index in range(1, len(pieces[0]), 2):
        befores = [parts[index - 1] for parts in pieces]
        signs = _signs(befores, paths, first=index == 1)
        digits = [re.sub("[,p]", ".", parts[index]) for parts in pieces]
        if _are_bit_patterns(digits, befores[0]):  # or a driver would send 0010 as ten
            digits = [str(int(text, 2)) for text in digits]
        places.append(_Place(befores[0], [sign + text for sign, text in zip(signs, digits, strict=True)]))
    return places


def _are_bit_patterns(digits: list[str], before: str) -> bool:
    alike = all(re.fullmatch(f"[01]{{{len(digits[0])}}}", text) for text in digits)
    return alike and (len(set(digits)) >= 4 or before == "b")


def _signs(befores: list[str], paths: Sequence[Path], first: bool) -> list[str]:
    """Tell minus signs from hyphens, by the text before one number in every name."""
    if len(set(befores)) == 1:
        stands_alone = re.search(r"[ _=(/-]-$", befores[0]) or (first and befores[0] == "-")
        return ["-" if stands_alone else ""] * len(befores)
    shortest = min(befores, key=len)
    for stem in (shortest, _SIGN.sub("", shortest)):
        marks = [before.removeprefix(stem) if before.startswith(stem) else "?" for before in befores]
        if all(not mark or _SIGN.fullmatch(mark) for mark in marks):
            return ["" if mark in _PLUS else "-" for mark in marks]
    raise _unlike(
        paths[0], next(path for path, text in zip(paths, befores, strict=True) if text != befores[0])
    )


def _unlike(one: Path, other: Path) -> InputError:
    return InputError(
        f"{printable(str(one))} and {printable(str(other))} differ in more than a number. "
        "Name the files alike, as in V0.5.s2p and V1.s2p, and leave out any others."
    )


def _check_steps(setting: _Place, paths: list[Path]) -> list[str]:
    """Catch names whose numbers look like the shifter's own codes but would not become them."""
    values = sorted(set(setting.values))
    warnings = []
    if values[0] >= 0 and _VOLTS_WORD.search(setting.before):
        warnings.append("the hyphen in the names is not read as a minus sign. For one, write V_-1.5.s2p.")
    if values[0] == 1 and _CODE_WORD.search(setting.before):
        warnings.append(
            "the names count from 1, so code 0 has the setting 1, which drivers send. "
            "If the shifter counts from 0, delete the setting column."
        )
    steps = [after - before for before, after in itertools.pairwise(values)]
    if not all(value.is_integer() for value in values) or sorted(steps)[(len(steps) - 1) // 2] != 1:
        return warnings
    gap = next((index for index, step in enumerate(steps) if step > 1), None)
    if gap is not None:
        problem = f"a file is missing between {paths[gap]} and {paths[gap + 1]}"
        if _CODE_WORD.search(setting.before):
            raise InputError(f"The code of each later state would be wrong: {problem}. Measure every code.")
        warnings.append(f"{problem}. Codes count on with no gap, so send the setting, not the code.")
    return warnings
