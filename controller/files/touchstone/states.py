"""A shifter's states from one Touchstone file for each setting."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.text.spelling import shown
from controller.files.touchstone.names import Named, arrange
from controller.files.touchstone.reader import read_network
from synth.types import Complexes, Progress

_SAME_STATE = 0.02  # about a degree
_MOST_FREQUENCIES = 100


def states_from_files(
    paths: Sequence[Path], frequencies_hz: Sequence[float], parameter: str, progress: Progress
) -> tuple[Complexes, Named]:
    """Return the states, shaped (frequencies, elements or 1, codes), and what the files' names said."""
    to_port, from_port = _ports(parameter)
    name = parameter.strip().upper()
    values: dict[Path, Complexes] = {}
    ports = None
    for path in paths:
        progress("Reading Touchstone files", len(values) / len(paths))
        network = read_network(path)
        has = f"{path}: has {network.ports} port{'s' if network.ports > 1 else ''}"
        if max(to_port, from_port) > network.ports:
            raise InputError(f"{has}, so it holds no {name}. Save all ports, or choose with --parameter.")
        if ports not in (None, network.ports):
            raise InputError(f"{has}, but {paths[0]} has {ports}. Give files from one set-up.")
        ports = network.ports
        values[path] = np.array([network.at(hertz)[to_port - 1, from_port - 1] for hertz in frequencies_hz])
    named = arrange(paths)
    s21 = np.array([[values[path] for path in row] for row in named.paths]).transpose(2, 0, 1)
    if not s21.any():
        raise InputError(
            f"{paths[0]}: {name} is zero in every file. Choose the measured path with --parameter."
        )
    if silent := [path for path in paths if not values[path].all()]:
        named.warnings.append(f"{silent[0]}: {name} is zero, so this state passes nothing.")
    if (np.abs(s21 - s21[..., :1]) <= _SAME_STATE * np.abs(s21[..., :1])).all():
        named.warnings.append(f"{name} is all but the same in every file. Is it the path? See --parameter.")
    return s21, named


def frequencies_over(path: Path, band_hz: tuple[float, float], centre_hz: float) -> list[float]:
    """Return a band's edges and centre, and a file's own frequencies between, thinned if they are many."""
    own_hz = np.array(read_network(path).frequencies_hz)
    own_hz = own_hz[(own_hz > band_hz[0]) & (own_hz < band_hz[1])]
    kept_hz = own_hz[:: len(own_hz) // _MOST_FREQUENCIES + 1].tolist()
    return sorted({float(round(hertz)) for hertz in (*band_hz, centre_hz, *kept_hz)})


def _ports(parameter: str) -> tuple[int, int]:
    text = parameter.strip().lower()
    ports = re.fullmatch(r"s([1-9])([1-9])", text) or re.fullmatch(
        r"s([1-9][0-9]{0,3}),([1-9][0-9]{0,3})", text
    )
    if not ports:
        raise InputError(
            f"--parameter: {shown(parameter)} is no S-parameter. Write one such as S21 or S12,1."
        )
    return int(ports[1]), int(ports[2])
