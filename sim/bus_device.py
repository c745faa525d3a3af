"""What the simulated bridge and the simulated buses of Linux share: the design's chips."""

import pkgutil

from sim.chips.bus import Bus
from sim.device import Device, Hardware, Outputs


class BusDevice(Device):
    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        try:
            self._bus_type: type[Bus] = pkgutil.resolve_name(f"sim.chips.{hardware.options['family']}:BUS")
        except ModuleNotFoundError:
            raise ValueError(f"The chip {hardware.options['chip']!r} has no simulator.") from None
        self.power_cycle()

    @property
    def outputs(self) -> Outputs:
        outputs = self.bus.outputs
        return Outputs(self.with_stuck_bit(outputs.codes), outputs.gains)

    def power_cycle(self) -> None:
        self.bus = self._bus_type(self.hardware, lambda: self.on_latch(self.outputs))
        self.restart()

    def restart(self) -> None:
        """The chips keep their state when only what drives the bus restarts."""
        self._input = bytearray()

    def new_connection(self) -> None:
        self._input.clear()
