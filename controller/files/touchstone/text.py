"""Rewrites Touchstone text in the one form that scikit-rf reads rightly, and names the line of a fault.

Left alone, that reader takes a wrong port count in silence, mistakes a falling sweep for noise data,
and trips over decimal commas, options out of order and comments that begin with "Port".
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from controller.errors import InputError
from controller.files.number_rows import numbers_on_line

MAX_PORTS = 4096
_UNITS = ("hz", "khz", "mhz", "ghz")
_FORMATS = ("ri", "ma", "db")
_NOISE_COLUMNS = 5
_PORT_IMPEDANCE = re.compile(r"!\s*port impedance(.*)", re.IGNORECASE)


@dataclass
class _Content:
    path: Path
    ports: int | None
    options: str | None = None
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


def tidy(text: str, path: Path) -> str:
    """Return the same network as clean text of version 2."""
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
    row_by_row = content.triangle or "12_21" in content.keywords.get("two-port data order", "")
    lines = [
        "[Version] 2.0",
        content.options,
        f"[Number of Ports] {content.ports}",
        f"[Two-Port Data Order] {'12_21' if row_by_row else '21_12'}",
        f"[Matrix Format] {content.triangle or 'full'}",
    ]
    if "reference" in content.keywords:
        references = numbers_on_line(content.keywords["reference"]) or []
        if len(references) != content.ports:
            raise InputError(
                f"{path}: [Reference] needs one impedance for each of its {content.ports} ports."
            )
        lines.append(f"[Reference] {_joined(references)}")
    lines += ["[Network Data]", *map(_joined, content.records)]
    if len(content.impedances) == len(content.records):
        lines += [f"! Port Impedance {_joined(values)}" for values in content.impedances]
    return "\n".join(lines)


def _joined(numbers: list[float]) -> str:
    return " ".join(map(repr, numbers))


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
            content.options = content.options or _option_line(line, f"{path}, line {number}")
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


def _option_line(line: str, place: str) -> str:
    """Return the options in their usual order, with the standard's defaults for those left out."""
    unit, number_format = "ghz", "ma"
    ohms: list[float] = []
    for word in re.sub(r"\br(?=[0-9])", "r ", line[1:]).split():
        if word in _UNITS:
            unit = word
        elif word in _FORMATS:
            number_format = word
        elif word in ("y", "z", "g", "h"):
            raise InputError(f"{place}: holds {word.upper()}-parameters. Export S-parameters instead.")
        elif values := numbers_on_line(word):
            ohms += values
        elif word not in ("s", "r"):
            raise InputError(
                f"{place}: {word[:20]!r} is no option. The line should be like '# GHz S MA R 50'."
            )
    return f"# {unit} s {number_format} r {_joined(ohms or [50.0])}"
