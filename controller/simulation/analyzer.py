"""A simulated analyzer, joined to the true array behind a design's simulated device."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from controller.bench.port import Port
from controller.calibration.probe import analyzer_section, built_array, field_at, find_probe
from controller.source import Source
from sim.analyzer import simulated_analyzer
from sim.device import Device
from sim.server import Server
from sim.true_array import HiddenErrors, TrueArray
from synth.model import shifter


def true_array(source: Source, device: Device, errors: HiddenErrors | None) -> TrueArray:
    """Return the array that the design describes, with hidden errors if any are given."""
    design = source.design
    ideal = design.shifter
    each_its_own = ideal.measured is not None and bool((ideal.measured != ideal.measured[0]).any())
    if errors and each_its_own and ideal.code_count == 1 << ideal.bits:
        # Such states are a calibration of these very errors, which must not be counted twice.
        ideal = replace(ideal, measured=None)
    # The cables are as long as the design's offsets say.
    feed = np.exp(-1j * np.radians(source.device.phase_offsets_deg or np.zeros(design.layout.elements)))
    if design.amplitudes.values is not None and not _sets_amplitudes(source, device):
        feed = feed * design.amplitudes.values
    states = shifter.states(ideal, design.layout.elements) * feed[:, None]
    to_probe = field_at(find_probe(source), source, built_array(source, None))
    return TrueArray(device, states, to_probe, errors)


def _sets_amplitudes(source: Source, device: Device) -> bool:
    if device.attenuators_removed:
        return False
    with closing(Port(source, dry_run=True)) as port:
        port.open()
        return port.driver.sets_amplitudes


def visa_address(url: str) -> str:
    """Return the VISA resource for a simulator's socket://HOST:PORT."""
    return f"TCPIP::{url.removeprefix('socket://').replace(':', '::')}::SOCKET"


@contextmanager
def serve_array(source: Source, array: TrueArray, port: int = 0) -> Iterator[str]:
    """Serve an analyzer of the design's family on loopback, and yield its address."""
    family = analyzer_section(source).driver
    with Server(simulated_analyzer(family, array.s21)) as server:
        url = server.serve_tcp(port)
        yield url if family == "nanovna" else visa_address(url)


@contextmanager
def serve_analyzer(source: Source, device: Device, port: int, seed: int | None) -> Iterator[str]:
    """As `serve_array`, for the device's array with the hidden errors of a seed, or with none."""
    errors = None if seed is None else HiddenErrors(seed)
    with serve_array(source, true_array(source, device, errors), port) as address:
        yield address
