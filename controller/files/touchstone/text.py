"""Touchstone text, versions 1 and 2, as the IBIS Open Forum specifies it and as analyzers save it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.text.number_rows import is_comment, numbers_on_line
from controller.files.text.quantities import HERTZ
from synth.types import Complexes, Floats

MAX_PORTS = 4096
_FORMATS = ("ri", "ma", "db")
_NOISE_COLUMNS = 5
_OPTION_WORDS = {*HERTZ, *_FORMATS, *"syzghr"}
_TOP_CHARACTERS = 200_000
_TOUCHSTONE = re.compile(r"(?im)^[ \t]*+(?:\[version\]|#[ \t]*+(?:$|(?:[kmg]?hz|[syzgh]|ri|ma|db|r)\b))")
_OTHER_FORMATS = {
    "an MDIF file": re.compile(r"(?im)^[ \t]*+begin[ \t]++\w++.*\n(?:[ \t]*+(?:[#!].*)?\n)*+[ \t]*+%"),
    "a CITIfile": re.compile(r"(?im)^[ \t]*+citifile\b"),
    "an analyzer's CSV file": re.compile(r"(?im)^(?:!csv\b|[ \t\"]*+freq[^\n,;]*+[,;])"),
}
_PORT_IMPEDANCE = re.compile(r"!\s*port impedance(.*)", re.IGNORECASE)


@dataclass
class _Options:
    """The option line, with the standard's defaults."""

    unit: str = "ghz"
    number_format: str = "ma"
    ohms: list[float] = field(default_factory=list)
    is_bare: bool = False  # a # alone may only frame a comment, so a later line counts


@dataclass
class _Content:
    path: Path
    ports: int | None
    options: _Options | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    records: list[list[float]] = field(default_factory=list)  # a frequency, then its matrix
    impedances: list[list[float]] = field(default_factory=list)  # from HFSS's comments, one list a record
    last_data_line: int = 0

    @property
    def triangle(self) -> str | None:
        layout = self.keywords.get("matrix format", "full").strip()
        return layout if layout in ("lower", "upper") else None

    @property
    def record_length(self) -> int:
        if self.ports is None:
            raise InputError(
                f"{self.path}: the number of ports is unknown. End its name in .s2p (for 2 ports), "
                "or give it the [Version] and [Number of Ports] lines of Touchstone 2."
            )
        return 1 + self.ports * (self.ports + 1 if self.triangle else 2 * self.ports)

    def wrong_count(self, line_number: int) -> InputError:
        return InputError(
            f"{self.path}, line {line_number}: the numbers don't fit {self.ports} "
            f"port{'' if self.ports == 1 else 's'}, which take {self.record_length} for each frequency. "
            "Check that the port count in the name or heading is right, and that the file is whole."
        )


def parse_touchstone(text: str, path: Path) -> tuple[tuple[float, ...], Complexes, Complexes]:
    """Return rising frequencies in Hz, the matrix at each, and its ports' reference impedances."""
    _recognize(text, path)
    content = _scan(text, path)
    if not content.records:
        raise InputError(f"{path}: holds no S-parameters. Give a Touchstone file, such as an .s2p.")
    if len(content.records[-1]) != content.record_length:
        raise content.wrong_count(content.last_data_line)
    declared = content.keywords.get("number of frequencies", "").strip()
    if declared and declared.lstrip("0") != str(len(content.records)):
        raise InputError(
            f"{path}: [Number of Frequencies] is {declared[:12]!r}, but {len(content.records)} follow. "
            "Check the port count, and that the file is whole."
        )
    if content.options is None:
        raise InputError(
            f"{path}: has no option line. Add one that says its units, such as '# GHz S MA R 50'."
        )
    records = np.array(content.records)
    with np.errstate(all="ignore"):  # impossible values are refused where they are used
        frequencies_hz = records[:, 0] * HERTZ[content.options.unit]
        s = _matrices(content, records[:, 1::2], records[:, 2::2], content.options.number_format)
    if not (np.isfinite(frequencies_hz) & (frequencies_hz >= 0)).all():
        raise InputError(f"{path}: a frequency is negative or not a number. Export the file again.")
    reference_ohms = _reference_ohms(content, content.options, s.shape[1])
    frequencies_hz, order = np.unique(frequencies_hz, return_index=True)  # segmented sweeps repeat points
    return tuple(frequencies_hz.tolist()), s[order], reference_ohms[order]


def _recognize(text: str, path: Path) -> None:
    """Refuse a file of another format by name, before its lines are blamed for not being Touchstone."""
    top = text[:_TOP_CHARACTERS]
    name = next((name for name, marks in _OTHER_FORMATS.items() if marks.search(top)), None)
    if name or not (_TOUCHSTONE.search(top) or re.fullmatch(r"\.(s[0-9]+p|ts)", path.suffix.lower())):
        raise InputError(
            f"{path}: is {name or 'not a file of S-parameters that beamctl knows'}. beamctl reads "
            "Touchstone, versions 1 and 2: save or export the data as .sNp, with a file for each setting."
        )


def _matrices(content: _Content, first: Floats, second: Floats, number_format: str) -> Complexes:
    size = 10 ** (first / 20) if number_format == "db" else first
    values = first + 1j * second if number_format == "ri" else size * np.exp(1j * np.radians(second))
    ports = content.ports or 0
    if content.triangle:
        s: Complexes = np.empty((len(values), ports, ports), complex)
        rows, columns = np.tril_indices(ports) if content.triangle == "lower" else np.triu_indices(ports)
        s[:, rows, columns] = s[:, columns, rows] = values
        return s
    s = np.asarray(values, complex).reshape(-1, ports, ports)
    by_column = ports == 2 and "12_21" not in content.keywords.get("two-port data order", "")
    return s.transpose(0, 2, 1) if by_column else s


def _reference_ohms(content: _Content, options: _Options, ports: int) -> Complexes:
    """Return each port's impedance at each point: from HFSS's comments, [Reference] or the option line."""
    rows: list[Complexes] = [np.array(options.ohms or [50.0], complex)]
    if "reference" in content.keywords:
        rows = [np.array(numbers_on_line(content.keywords["reference"]) or [], complex)]
    elif len(rows[0]) == 1:
        rows = [rows[0].repeat(ports)]
    if len(content.impedances) == len(content.records):
        rows = [np.array(row[: len(row) // 2 * 2]).view(complex) for row in content.impedances]
        rows = [row[:: ports + 1] if len(row) == ports**2 else row for row in rows]  # a matrix's diagonal
    if any(len(row) != ports for row in rows):
        raise InputError(f"{content.path}: needs one reference impedance for each of its {ports} ports.")
    ohms = np.broadcast_to(rows, (len(content.records), ports))
    if not (np.isfinite(ohms) & (ohms.real > 0)).all():
        raise InputError(f"{content.path}: a reference impedance is not positive. Export it for 50 ohms.")
    return ohms


def _scan(text: str, path: Path) -> _Content:
    in_name = re.fullmatch(r"\.s([0-9]{1,6})p", path.suffix.lower())
    content = _Content(path, _port_count(in_name[1], path) if in_name else None)
    section = "network data"
    in_impedances = False
    for number, whole_line in enumerate(text.split("\n"), 1):
        line = whole_line.partition("!")[0].strip().lower()
        if not line:
            in_impedances = _take_impedances(content, whole_line.strip(), in_impedances)
            continue
        in_impedances = False
        if section == "begin information" and not line.startswith("[end information"):
            continue
        if line.startswith("#"):
            if content.options in (None, _Options(is_bare=True)) and _is_option_line(line):
                content.options = _option_line(line, f"{path}, line {number}")
        elif is_comment(line):
            continue
        elif line.startswith("["):
            section = _take_keyword(content, line, number)
        elif section == "reference" and len(content.keywords[section].split()) < (content.ports or 0):
            content.keywords[section] += f" {line}"
        elif section in ("noise data", "end") or not _take_data(content, line, number):
            break
    return content


def _port_count(text: str, path: Path) -> int:
    if not re.fullmatch(r"[0-9]{1,6}", text) or not 1 <= int(text) <= MAX_PORTS:
        raise InputError(f"{path}: the number of ports must be from 1 to {MAX_PORTS}, not {text[:12]!r}.")
    return int(text)


def _take_keyword(content: _Content, line: str, number: int) -> str:
    name, _, value = line[1:].partition("]")
    name = " ".join(name.split())
    if content.records and name not in ("noise data", "end"):
        raise InputError(
            f"{content.path}, line {number}: keywords must come before the data. Move this one up."
        )
    if name == "mixed-mode order":
        raise InputError(f"{content.path}, line {number}: holds mixed-mode data. Export it single-ended.")
    if name == "number of ports":
        content.ports = _port_count(value.strip(), content.path)
    content.keywords[name] = value
    return name


def _take_data(content: _Content, line: str, number: int) -> bool:
    """Add a line to the records. Return False at the noise data that may end a 2-port file."""
    values = numbers_on_line(line)
    if values is None:
        raise InputError(
            f"{content.path}, line {number}: expected numbers, found {line[:40]!r}. "
            "In a Touchstone file, comments begin with '!'."
        )
    records, version_1 = content.records, "version" not in content.keywords
    starts_record = not records or len(records[-1]) == content.record_length
    if starts_record:
        could_be_noise = version_1 and content.ports == 2 and len(values) == _NOISE_COLUMNS
        if could_be_noise and records and values[0] <= records[-1][0]:
            return False
        records.append([])
    records[-1] += values
    splits_a_pair = len(records[-1]) % 2 == 0
    if len(records[-1]) > content.record_length or (version_1 and splits_a_pair):
        raise content.wrong_count(number)
    content.last_data_line = number
    return True


def _take_impedances(content: _Content, comment: str, continued: bool) -> bool:
    """Keep the port impedances that HFSS writes after each frequency. Return whether more may follow."""
    heading = _PORT_IMPEDANCE.match(comment)
    if not content.records or not (heading or continued):
        return False
    values = numbers_on_line(heading[1] if heading else comment[1:])
    if not values:
        return False
    if heading:
        content.impedances.append([])
    content.impedances[-1] += values
    return True


def _option_words(line: str) -> list[str]:
    return re.sub(r"\br(?=[0-9])", "r ", line[1:]).split()


def _is_option_line(line: str) -> bool:
    """Tell the option line, even with a slip in it, from a comment that begins with #."""
    words = [word for word in _option_words(line) if not numbers_on_line(word)]
    return line == "#" or sum(word in _OPTION_WORDS for word in words) > len(words) / 2


def _option_line(line: str, place: str) -> _Options:
    options = _Options(is_bare=line == "#")
    for word in _option_words(line):
        if word in HERTZ:
            options.unit = word
        elif word in _FORMATS:
            options.number_format = word
        elif word in ("y", "z", "g", "h"):
            raise InputError(f"{place}: holds {word.upper()}-parameters. Export S-parameters instead.")
        elif values := numbers_on_line(word):
            options.ohms += values
        elif word not in ("s", "r"):
            raise InputError(
                f"{place}: {word[:20]!r} is no option. The line should be like '# GHz S MA R 50'."
            )
    return options
