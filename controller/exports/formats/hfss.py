"""HFSS "Edit Sources" files, one for each beam."""

import cmath
import math
from collections import Counter

from controller.errors import InputError
from controller.exports.names import identifiers
from controller.exports.options import Options
from controller.files.text.cells import csv_line, is_formula
from controller.project import Project
from synth.model.array import weights

OPTIONS = frozenset({"ports", "magnitude", "beam"})

_NUMBER_FIELD = "{element}"


def render(project: Project, options: Options) -> str | dict[str, str]:
    ports = _port_names(project, options)
    beams = project.table.codes
    if options.beam is None:
        return {
            f"{identifier.lower()}.csv": _sources(project, beam, ports, options)
            for beam, identifier in identifiers(beams).items()
        }
    if options.beam not in beams:
        known = ", ".join(repr(name) for name in list(beams)[:12]) + (" and more" if len(beams) > 12 else "")
        raise InputError(f"{project.source.path} has no beam {options.beam!r}. Its beams are {known}.")
    return _sources(project, options.beam, ports, options)


def _sources(project: Project, beam: str, ports: list[str], options: Options) -> str:
    in_volts = options.magnitude == "voltage"
    rows = [
        ["Source", "Magnitude", "Phase", *(["Terminated", "Resistance", "Reactance"] if in_volts else [])]
    ]
    termination = ["0", f"{project.design.element.line_ohms:g}ohm", "0ohm"] if in_volts else []
    excitations = weights(project.design, project.table, project.table.codes[beam])
    for port, weight in zip(ports, excitations.tolist(), strict=True):
        magnitude = f"{abs(weight):.9g}V" if in_volts else f"{abs(weight) ** 2:.9g}W"
        phase_deg = round(math.degrees(cmath.phase(weight)), 6) if weight else 0.0
        phase_deg = 180 - (180 - phase_deg) % 360  # half a turn is +180, whatever the sign of a zero
        rows.append([port, magnitude, f"{round(phase_deg, 6):.9g}deg", *termination])
    return "".join(csv_line(row) for row in rows)


def _port_names(project: Project, options: Options) -> list[str]:
    count = len(project.table.amplitudes)
    default = "Port{element}_T1" if options.magnitude == "voltage" else "Port{element}:1"
    names = list((default,) if options.ports is None else options.ports)
    if len(names) == 1 and _NUMBER_FIELD in names[0]:
        names = [names[0].replace(_NUMBER_FIELD, str(element + 1)) for element in range(count)]
    remedy = (
        "With --port, or ports in [export.hfss], give the name that HFSS shows for each element's source, "
        f"or one name with {_NUMBER_FIELD} in it."
    )
    if len(names) != count:
        raise InputError(
            f"{project.source.path} has {count} elements, but the port names are {len(names)}. {remedy}"
        )
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"The port name {name!r} is given {uses} times. {remedy}")
        # HFSS needs the exact name, so one that a spreadsheet would run can't be escaped.
        if not name.strip() or not name.isprintable() or is_formula(name):
            raise InputError(f"{name!r} can't be a port name. {remedy}")
    return names
