"""Opt-in pytest fixtures. Put `pytest_plugins = ["controller.testing"]` in your top conftest.py."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import pytest

from controller.bench.simulator import Simulator
from controller.files.design.reader import read_design
from controller.project import Project
from sim.faults import parse_faults

__all__ = ["Simulator", "beamctl_simulator"]


@pytest.fixture
def beamctl_simulator() -> Iterator[Callable[..., Simulator]]:
    """Start the simulated device of a project or design file, on loopback TCP or a pty, for this test.

    `faults` are as for `beamctl sim --fault`, such as ["drop=0.1"].
    """
    with ExitStack() as running:

        def start(
            design: Project | str | PathLike[str],
            *,
            pty: bool = False,
            faults: Iterable[str] = (),
            seed: int = 0,
        ) -> Simulator:
            source = design.source if isinstance(design, Project) else read_design(Path(design))
            parsed = parse_faults([faults] if isinstance(faults, str) else faults, seed)
            simulator = running.enter_context(Simulator(source, parsed))
            if pty:
                simulator.serve_pty()
            else:
                simulator.serve_tcp()
            return simulator

        yield start
