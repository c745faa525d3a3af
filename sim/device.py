"""What every simulated device has: channels that hold a phase and a gain, and bytes in and out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sim.faults import Faults, StuckBit


@dataclass(frozen=True)
class Hardware:
    """The bench to imitate."""

    channels: tuple[int, ...]  # the channel that each element is wired to, from 0
    bits: int
    code_count: int
    phase_deg: Callable[[int, int], float]  # the nominal phase of (element, code)
    settings: tuple[tuple[str, ...], ...] | None = None  # [element][code]
    step_db: float | None = None
    frequency_hz: float | None = None
    delay_step_s: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # the driver's checked keys, defaults filled in


@dataclass(frozen=True)
class Outputs:
    """What the RF path holds, in channel order."""

    codes: tuple[int | None, ...]  # None where the output is on none of the codes
    gains: tuple[float, ...]  # as voltage ratios


class Device(ABC):
    """A protocol decoder with no I/O of its own. `on_latch` hears each change of the outputs."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware = hardware
        self.on_latch: Callable[[Outputs], None] = lambda outputs: None
        self.stuck_bit: StuckBit | None = None
        self.attenuators_removed = False

    @property
    @abstractmethod
    def outputs(self) -> Outputs: ...

    @abstractmethod
    def receive(self, data: bytes) -> list[bytes]:
        """Take bytes, split anywhere and possibly damaged; return a reply for each command completed."""

    @abstractmethod
    def power_cycle(self) -> None:
        """Go back to the state at power-up."""

    def new_connection(self) -> None:  # noqa: B027
        """Hear that a network client has connected. Serial devices never learn of it."""

    def restart(self) -> None:
        """Restart the controller with the power left on, as opening its port does to an Arduino."""
        self.power_cycle()

    def take_faults(self, faults: Faults) -> None:
        """Take on the faults that lie in the device and not in its link. Raise ValueError if it can't."""
        if faults.capacity is not None or not faults.attenuators:
            raise ValueError("Only the native simulator takes `capacity` and `attenuators`.")
        if faults.overrun:
            raise ValueError("Only the serprog simulator takes `overrun`.")
        stuck = faults.stuck_bit
        if stuck and (stuck.channel not in self.hardware.channels or stuck.bit >= self.hardware.bits):
            raise ValueError(
                f"stuck_bit needs a channel that has an element, and a bit below {self.hardware.bits}."
            )
        self.stuck_bit = stuck

    def with_stuck_bit(self, codes: tuple[int | None, ...]) -> tuple[int | None, ...]:
        """Return what the channels really hold when they are given these codes."""
        stuck = self.stuck_bit
        if stuck is None or (code := codes[stuck.channel]) is None:
            return codes
        forced = stuck.force(code)
        held = forced if forced < self.hardware.code_count else None
        return (*codes[: stuck.channel], held, *codes[stuck.channel + 1 :])
