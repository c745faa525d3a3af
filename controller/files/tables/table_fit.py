"""Finds how a table differs from what a design allows. Limits that it misses are the report's business."""

import numpy as np

from controller.files.text.spelling import listed, shown
from synth.design import Beam, Design, Dimension, Range
from synth.masks.shapes.codebook import is_book, member_names
from synth.model import geometry
from synth.table import Table
from synth.types import Floats

# How far a length, an amplitude or a count of steps may be off through rounding in a file.
ROUNDING = 0.005


def table_difference(table: Table, design: Design) -> str | None:
    """Return the first difference as a clause, or None if the table fits."""
    return (
        hardware_difference(table, design)
        or _beam_difference(table, design)
        or _stuck_difference(table, design)
    )


def hardware_difference(table: Table, design: Design) -> str | None:
    return (
        geometry_difference(table, design)
        or _code_difference(table, design.shifter.code_count)
        or _amplitude_difference(table.amplitudes, design)
    )


def size_difference(table: Table, design: Design) -> str | None:
    """Return what keeps the design from judging the table at all."""
    return _element_difference(table, design) or _code_difference(table, design.shifter.code_count)


def _element_difference(table: Table, design: Design) -> str | None:
    if len(table.positions) != design.layout.elements:
        return f"it has {len(table.positions)} elements, and the design has {design.layout.elements}"
    if design.element.kind != "dipole":
        return None if table.lengths is None else "it has dipole lengths, and the design has no dipoles"
    return "it has no lengths, and the design has dipoles" if table.lengths is None else None


def geometry_difference(table: Table, design: Design) -> str | None:
    layout, positions = design.layout, table.positions
    if difference := _element_difference(table, design):
        return difference
    if layout.points is not None:
        offsets = np.abs((positions - positions[0]) - (layout.points - layout.points[0])).max(axis=1)
        if offsets.max() > ROUNDING:
            worst = offsets.argmax()
            return f"the position of element {worst + 1} is {offsets[worst]:.3g} wavelengths off the design's"
    elif difference := _shape_difference(positions, layout.kind) or _dimension_difference(
        geometry.gaps_of(layout, positions), layout.gaps, "spacing", "gap", layout.symmetric
    ):
        return difference
    if table.lengths is None:
        return None
    return _dimension_difference(table.lengths, design.element.lengths, "length", "dipole", layout.symmetric)


def steps_off(amplitudes: Floats, step_db: float) -> Floats:
    """Return how far each amplitude is from a step, in steps. An element that is off counts as on one."""
    steps = 20 * np.log10(np.where(amplitudes > 0, amplitudes, 1)) / step_db
    off: Floats = np.abs(steps - steps.round())
    return off


def _shape_difference(positions: Floats, kind: str) -> str | None:
    x, y, z = positions.T
    if kind == "linear":
        is_line = np.abs(positions[:, 1:]).max() <= ROUNDING
        return None if is_line else "its positions are not on a line along x, as the design's layout is"
    if max(np.ptp(np.hypot(x, y)), np.abs(z).max(), abs(np.arctan2(y[-1], x[-1]))) > ROUNDING:
        return "its positions are not on a ring in the xy plane with the last at azimuth 0, as the layout is"
    return None


def _dimension_difference(
    values: Floats, allowed: Dimension, key: str, item: str, symmetric: bool
) -> str | None:
    low, high = (allowed.low, allowed.high) if isinstance(allowed, Range) else (np.array(allowed),) * 2
    excess = np.maximum(low - values, values - high)
    worst = int(excess.argmax())
    if excess[worst] > ROUNDING or values.min() <= 0:
        wanted = f"{low:g} to {high:g}" if isinstance(allowed, Range) else f"{allowed[worst]:g}"
        return (
            f"its {item} {worst + 1} is {values[worst]:.4g} wavelengths, and the design's {key} is {wanted}"
        )
    if isinstance(allowed, Range) and not allowed.each and np.ptp(values) > ROUNDING:
        return f"its {item}s differ from each other, and the design's {key} is one value for all"
    return _mirror_difference(values, f"{item}s") if symmetric else None


def _mirror_difference(values: Floats, name: str) -> str | None:
    if np.abs(values - values[::-1]).max() > ROUNDING:
        return f"its {name} don't mirror about the centre, and the design is symmetric"
    return None


def beam_names(table: Table, design: Design) -> list[str]:
    """Return the design's beams in order, with each codebook's members in its place."""
    return [name for beam in design.as_written.beams for name in names_of(beam, table)]


def names_of(beam: Beam, table: Table) -> list[str]:
    """A codebook stands for the table's members of it, and for one at least."""
    if not is_book(beam):
        return [beam.name]
    return member_names(beam.name, list(table.codes)) or [f"{beam.name}-1"]


def _beam_difference(table: Table, design: Design) -> str | None:
    names = dict.fromkeys(beam_names(table, design))
    lacking, extra = [n for n in names if n not in table.codes], [n for n in table.codes if n not in names]
    clauses = [f"it lacks the design's beam {listed(lacking)}"] * bool(lacking)
    clauses += [f"it has the beam {listed(extra)}, which the design lacks"] * bool(extra)
    return ", and ".join(clauses) or None


def _code_difference(table: Table, count: int) -> str | None:
    for name, codes in table.codes.items():
        if codes.max() >= count:
            return (
                f"beam {shown(name)} gives element {codes.argmax() + 1} the code {codes.max()}, "
                f"and the design's shifter has codes 0 to {count - 1}"
            )
    return None


def _stuck_difference(table: Table, design: Design) -> str | None:
    for element, code in design.shifter.stuck:
        for name, codes in table.codes.items():
            if codes[element] != code:
                return (
                    f"beam {shown(name)} gives element {element + 1} the code {codes[element]}, "
                    f"and the design has it stuck at {code}"
                )
    return None


def _amplitude_difference(amplitudes: Floats, design: Design) -> str | None:
    rule = design.amplitudes
    if not np.delete(amplitudes, design.shifter.failed).any():
        return "only failed elements have an amplitude above 0"
    if rule.values is not None:
        worst = int(np.abs(amplitudes - rule.values).argmax())
        if abs(amplitudes[worst] - rule.values[worst]) > ROUNDING:
            return (
                f"the amplitude of element {worst + 1} is {amplitudes[worst]:.4g}, "
                f"and the design fixes it at {rule.values[worst]:.4g}"
            )
    if rule.step_db is not None and (off := steps_off(amplitudes, rule.step_db)).max() > ROUNDING:
        worst = int(off.argmax())
        return (
            f"the amplitude of element {worst + 1} is {20 * np.log10(amplitudes[worst]):.3f} dB, "
            f"which is off the design's step_db of {rule.step_db:g}"
        )
    return _mirror_difference(amplitudes, "amplitudes") if design.layout.symmetric else None
