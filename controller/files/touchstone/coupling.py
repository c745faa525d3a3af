"""The coupling between an array's elements, at any frequency that its file covers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.text.frequencies import source_text
from controller.files.touchstone.reader import Network, read_network
from synth.types import Complexes


@dataclass(frozen=True, eq=False)
class Coupling:
    network: Network
    design_hz: float
    line_ohms: float

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        return self.network.frequencies_hz

    @property
    def is_constant(self) -> bool:
        return len(self.frequencies_hz) == 1

    @property
    def understood(self) -> str:
        ohms = self.network.reference_ohms
        stated = (
            f"{ohms[0, 0].real:g} ohms" if (ohms == ohms[0, 0].real).all() else "each port's own impedance"
        )
        referred = "" if np.allclose(ohms, self.line_ohms) else f" and referred to {self.line_ohms:g} ohms"
        return (
            f"Coupling {self.network.path.name}: Touchstone, S-parameters of {self.network.ports} ports, "
            f"given for {stated}{referred}, {source_text(self.frequencies_hz, self.design_hz)}."
        )

    def at(self, frequency_hz: float) -> Complexes:
        """Return S, (ports, ports), referred to line_ohms. A file of one frequency is taken as constant."""
        return self.network.referred_to(self.line_ohms, self.design_hz if self.is_constant else frequency_hz)


def read_coupling(path: Path, frequency_hz: float, ports: int, line_ohms: float) -> Coupling:
    network = read_network(path)
    if network.ports != ports:
        raise InputError(
            f"{path}: has {network.ports} ports, but the array has {ports} elements. "
            "Coupling needs one port for each element, in the elements' order."
        )
    return Coupling(network, frequency_hz, line_ohms)
