"""A simulated receiver and turntable, joined to the true array behind a design's simulated device."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from controller.bench.port import Port
from controller.errors import InputError
from controller.measurement.probe import analyzer_section, built_array, find_probe
from controller.source import Source
from drivers.analyzers.families import RADIOS, SHELLS
from sim.analyzer import Measure, simulated_analyzer
from sim.device import Device
from sim.phaser_kit import PhaserKit
from sim.pluto import SimulatedPluto
from sim.server import Receiver, Server
from sim.true_array import Antennas, HiddenErrors, Horn, TrueArray, unit_vector
from sim.turntable import SimulatedTurntable
from synth.design import Feed, Subarray
from synth.errors import DesignError
from synth.model import shifter
from synth.model.array import Array
from synth.types import Complexes, Floats

_SOURCE_OFFSET = 1.0004  # a free-running source is never just where it should be
_LEAKAGE_WITH_OWN_SOURCE = 0.02  # far less than between the two ports of one instrument


def true_antennas(source: Source) -> Antennas:
    """Only dipoles and pattern files borrow from the model; the truth works out all else by itself."""
    array, element = built_array(source, None), source.design.element
    radiators = Array(replace(source.design, element=replace(element, subarray=None)), array.positions)

    def pattern(rays: Floats) -> float | Floats | Complexes:
        if element.kind == "isotropic":
            return 1.0
        if element.kind == "cosine":
            return _cosine(rays, element.exponent)
        try:
            fields = radiators.element_fields(rays)
        except DesignError:  # known in one cut, which only the mean ray lies in
            rays = np.tile(rays.sum(axis=0) / np.linalg.norm(rays.sum(axis=0)), (len(rays), 1))
            fields = radiators.element_fields(rays)
        own: Floats | Complexes = fields[:, 0] if fields.shape[1] == 1 else fields.diagonal()
        if array.has_position_phase:
            return own
        return np.asarray(own * np.exp(-2j * np.pi * (array.positions * rays).sum(axis=1)))

    currents = array.to_currents if element.kind == "dipole" else None
    if element.kind != "dipole" and element.scattering is not None and not element.embedded:
        currents = np.identity(len(array.positions)) - element.scattering
    block, feed = element.subarray or Subarray(1, 1, (0.0, 0.0)), source.design.feed
    offsets = tuple(
        (
            (column - (block.columns - 1) / 2) * block.spacings[0],
            (row - (block.rows - 1) / 2) * block.spacings[1],
            0.0,
        )
        for row in range(block.rows)
        for column in range(block.columns)
    )
    return Antennas(array.positions, pattern, currents, offsets, _horn(feed) if feed else None)


def _cosine(rays: Floats, exponent: float) -> Floats:
    return np.where(rays[:, 2] > 0, np.abs(rays[:, 2]) ** exponent, 0.0)


def _horn(feed: Feed) -> Horn:
    distance = float(np.linalg.norm(feed.position))
    pattern = partial(_cosine, exponent=feed.exponent) if feed.pattern is None else feed.pattern.field
    return Horn(np.array(feed.position) / distance, None if feed.is_plane_wave else distance, pattern)


def true_array(
    source: Source,
    device: Device,
    errors: HiddenErrors | None,
    position_deg: Callable[[], float] = lambda: 0.0,
) -> TrueArray:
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
    antennas, probe = true_antennas(source), find_probe(source)

    @lru_cache(1)
    def to_probe(turned_deg: float) -> Complexes:
        toward = unit_vector(
            design.cut.plane if design.cut else None, probe.angle_deg + turned_deg, probe.elevation_deg
        )
        return antennas.field(toward, probe.distance)

    return TrueArray(device, states, lambda: to_probe(position_deg()), errors)


def _sets_amplitudes(source: Source, device: Device) -> bool:
    if device.attenuators_removed:
        return False
    with closing(Port(source, dry_run=True)) as port:
        port.open()
        return port.driver.sets_amplitudes


def visa_address(url: str) -> str:
    """Return the VISA resource for a simulator's socket://HOST:PORT."""
    return f"TCPIP::{url.removeprefix('socket://').replace(':', '::')}::SOCKET"


def simulated_receiver(source: Source, device: Device, measure: Measure) -> Receiver:
    section = analyzer_section(source)
    if section.driver not in RADIOS:
        return simulated_analyzer(section.driver, measure)
    source_hz = (source.frequency_hz or 0.0) * _SOURCE_OFFSET
    if section.driver == "pluto":
        return SimulatedPluto(measure, lambda: source_hz)
    if not isinstance(device, PhaserKit):
        raise InputError(f'{source.path}: driver = "phaser" in [analyzer] needs the same in [device].')
    return SimulatedPluto(measure, lambda: device.oscillator_hz - source_hz)


@contextmanager
def serve_receiver(source: Source, receiver: Receiver, port: int = 0) -> Iterator[str]:
    """Serve on loopback, and yield the address that the design's driver takes."""
    with Server(receiver) as server:
        url = server.serve_tcp(port)
        yield url if analyzer_section(source).driver in (*SHELLS, *RADIOS) else visa_address(url)


@contextmanager
def serve_instruments(
    source: Source, device: Device, receiver_port: int, turntable_port: int | None, seed: int | None
) -> Iterator[list[str]]:
    """Serve a receiver and perhaps a turntable, with the hidden errors of a seed or with none."""
    errors = None if seed is None else HiddenErrors(seed)
    if errors and analyzer_section(source).commands().reads == "dbm":
        errors = replace(errors, leakage=_LEAKAGE_WITH_OWN_SOURCE)
    turntable = SimulatedTurntable()
    receiver = simulated_receiver(
        source, device, true_array(source, device, errors, turntable.position_deg).s21
    )
    with ExitStack() as stack:
        addresses = [stack.enter_context(serve_receiver(source, receiver, receiver_port))]
        if turntable_port is not None:
            addresses.append(stack.enter_context(Server(turntable)).serve_tcp(turntable_port))
        yield addresses
