"""The keys of a design file, and what the readers of its tables share."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from controller.errors import InputError
from controller.files import limits
from controller.files.design.mapping import MAPPING_PATH, plain_values
from controller.files.tables.table_fit import ROUNDING
from controller.files.text.quantities import parse_frequency_hz, parse_length
from controller.files.text.section import Section, list_of, parse_flag
from controller.files.text.spelling import nearest, shown, squash
from controller.files.text.toml_text import read_toml
from synth.design import Dimension, Range
from synth.masks.metrics import COMMON
from synth.masks.shapes import SHAPES

# The figures that a beam of some shape may limit, by name.
LIMITS = {k.name: k for own in (COMMON, *(s.metrics for s in SHAPES.values())) for k in own if k.allowed}
_NAMES = {
    "": "frequency band errors array element feed cut shifter amplitudes beams search "
    "device analyzer positioner export",
    "array": (
        "layout elements spacing symmetric circumference columns rows row_spacing lattice diameter points"
    ),
    "element": "kind exponent axis length radius feed line_ohms "
    "pattern phase_reference polarization coupling embedded subarray gain_dbi",
    "feed": "position exponent pattern polarization angle azimuth elevation theta phi",
    "cut": "plane range",
    "shifter": "bits sense delay_step states failed stuck",
    "amplitudes": "values taper table dynamic_range step_db pedestal exponent sidelobe_db nbar sidelobes_db",
    "beams": " ".join(
        ["shape angle cover azimuth elevation theta phi fill distance axis main_lobe nulls mask", *LIMITS]
    ),
    "errors": "phase_deg gain_db yield",
    "search": "optimizer seed effort polish keep",
    "device": "driver address channels phase_offsets",
}
KEYS = {table: tuple(names.split()) for table, names in _NAMES.items()}

_SHORTEST_WAVELENGTHS = 1e-6


class Document:
    """A design file being read. It gathers the warnings, and the other files that the design names."""

    def __init__(self, design: Path | Mapping[str, object]) -> None:
        self.path = design if isinstance(design, Path) else MAPPING_PATH
        tables, self.warnings = read_toml(design) if isinstance(design, Path) else (plain_values(design), [])
        self.top = Section(tables, KEYS[""], self.path, "", hint=partial(_misplaced, ""))
        self.frequency_hz = self.top.get("frequency", parse_frequency_hz)
        self.understood: list[str] = []
        self.files: list[Path] = []
        self.may_name_files = True

    def section(self, name: str, *, keep_unknown: bool = False) -> Section:
        table = self.top.values.get(name, {})
        hint = partial(_misplaced, name)
        return Section(table, KEYS[name], self.path, f"[{name}]", hint=hint, keep_unknown=keep_unknown)

    def beam_section(self, name: str, table: object) -> Section:
        def hint(key: str, value: object) -> str | None:
            if isinstance(value, Mapping) and "shape" in map(squash, value):
                return f"Put a name with a dot in it between quotes: [beams.{shown(f'{name}.{key}')}]."
            if squash(key) in ("codes", "phases", "weights"):
                return "A design holds no codes. Put them in a table file, and name that with --table."
            if squash(key) in ("outline", "polygon", "contour"):
                return "Write cover = { outline = ... }, with a list of corners or a file's name."
            if squash(key) in ("radius", "offaxis"):
                return f"It is part of a region, as in cover = {{ {key} = ... }}."
            return _misplaced("beams", key, value)

        return Section(table, KEYS["beams"], self.path, beam_label(name), hint=hint)

    def warn(self, section: Section, key: str, problem: str) -> None:
        if (message := section.message(key, problem)) not in self.warnings:
            self.warnings.append(message)

    def file(self, value: object) -> Path:
        """Parse a file's name, and note that the design depends on that file."""
        if not self.may_name_files:
            raise InputError("a request can't name a file. Write the values themselves.")
        self.files.append(self.top.file(value))
        return self.files[-1]

    def coordinate(self, value: object) -> float:
        wavelengths = parse_length(value, self.frequency_hz)
        if abs(wavelengths) > limits.COORDINATE_WAVELENGTHS:
            raise InputError(f"{shown(value)} is too far. A bare length is in wavelengths.")
        return wavelengths

    def length(self, value: object) -> float:
        wavelengths = self.coordinate(value)
        if wavelengths < _SHORTEST_WAVELENGTHS:
            raise InputError(f"{shown(value)} is too small. Give a length above 0, and check the frequency.")
        return wavelengths

    def dimension(self, section: Section, key: str, count: int, per: str) -> Dimension:
        """Read one length for all, a list of lengths, or a range."""
        value = section.require(key, lambda value: value, "0.5")
        if isinstance(value, Mapping):
            bounds = section.child(key, value, ("min", "max", "each"))
            low, high = bounds.require("min", self.length, "0.4"), bounds.require("max", self.length, "0.8")
            if low > high:
                raise section.error(key, "min is above max. Swap them.")
            each = bounds.get_or("each", parse_flag, False)
            return (low,) * count if low == high else Range(low, high, each)
        with section.at(key):
            if isinstance(value, list):
                return list_of(self.length, count, per)(value)
            return (self.length(value),) * count


def beam_label(name: str) -> str:
    is_bare = name.isascii() and name.replace("_", "").replace("-", "").isalnum() and len(name) < 60
    return f"[beams.{name if is_bare else shown(name)}]"


def is_mirrored(values: Dimension) -> bool:
    """Say whether fixed values read the same from either end. A range can be made to."""
    return isinstance(values, Range) or all(
        abs(a - b) <= ROUNDING for a, b in zip(values, reversed(values), strict=True)
    )


def _misplaced(found_in: str, key: str, value: object) -> str | None:
    """Point to the table that a key belongs in, unless it is more likely a slip for one of this table's."""
    homes = [table for table, keys in KEYS.items() if squash(key) in map(squash, keys)]
    if homes == [""] and squash(key) in ("frequency", "band"):
        return "Put it at the top of the file, before the first table."
    if not homes or "" in homes or nearest(key, KEYS[found_in], likeness=0.9):
        return None
    tables = " or ".join("[beams.NAME]" if table == "beams" else f"[{table}]" for table in homes)
    return f"It belongs under {tables}."
