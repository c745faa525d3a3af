"""Analog Devices ADAR1000: four channels, each with 128 phases and 128 gains.

One access is 24 bits, highest first: read << 23 | chip << 21 | address << 8 | data.
"""

from dataclasses import dataclass
from enum import IntEnum

NAME = "ADAR1000"
BITS = 7
SENSE = "lead"
CHANNELS = 4
CHIPS_PER_SELECT = 4
POSITIONS = 121  # in the beam memory of each side

# The I and Q registers for each step of 2.8125 degrees: Analog Devices' figures, from tables 13 to 16
# of the data sheet as their Linux driver lists them. atan2(Q, I) is up to 3.1 degrees off, so they
# can't be computed.
_IQ = bytes.fromhex(
    "3F20 3F21 3F23 3F24 3F26 3E27 3E28 3D2A 3D2B 3C2D 3C2E 3B2F 3A30 3931 3833 3734 "
    "3635 3536 3437 3338 3238 3039 2F3A 2E3A 2C3B 2B3C 2A3C 283C 273D 253D 243D 223D "
    "213D 013D 033D 043D 063D 073C 083C 0A3C 0B3B 0D3A 0E3A 0F39 1138 1238 1337 1436 "
    "1635 1734 1833 1931 1930 1A2F 1B2E 1C2D 1C2B 1D2A 1E28 1E27 1E26 1F24 1F23 1F21 "
    "1F20 1F01 1F03 1F04 1F06 1E07 1E08 1D0A 1D0B 1C0D 1C0E 1B0F 1A10 1911 1813 1714 "
    "1615 1516 1417 1318 1218 1019 0F1A 0E1A 0C1B 0B1C 0A1C 081C 071D 051D 041D 021D "
    "011D 211D 231D 241D 261D 271C 281C 2A1C 2B1B 2D1A 2E1A 2F19 3118 3218 3317 3416 "
    "3615 3714 3813 3911 3910 3A0F 3B0E 3C0D 3C0B 3D0A 3E08 3E07 3E06 3F04 3F03 3F01 "
)
PHASE_REGISTERS = tuple(zip(_IQ[::2], _IQ[1::2], strict=True))


class Register(IntEnum):
    INTERFACE = 0x000  # a write to chip 0's reaches every chip
    SCRATCHPAD = 0x00A
    LOAD = 0x028
    SWITCHES = 0x031
    MEMORY = 0x038
    REGULATOR_TRIM = 0x400
    REGULATOR_CONTROL = 0x401


ALL_CHIPS = 0x800  # in an address of chip 0
SOFT_RESET = 0x81
OUTPUT_ON = 0x18
ATTENUATOR_OUT = 0x80  # in a gain register
FETCH = 0x80  # with a position, in a side's fetch register


@dataclass(frozen=True)
class Path:
    """The registers of the receiving or the transmitting side."""

    gain: int  # of channel 0; the others follow
    phase: int  # I of channel 0; then its Q, and the other channels
    enables: int
    load: int  # the value of Register.LOAD that applies this side's gains and phases
    bias: tuple[tuple[int, int], ...]
    switches: int
    fetch: int  # the register that takes one position of the beam memory for all channels
    memory: int  # where this side's beam memory starts

    def startup(self, beam_memory: bool) -> dict[int, int]:
        """Return the registers that start this side, in order: bias before what it feeds."""
        return {
            Register.REGULATOR_CONTROL: 0x02,
            Register.REGULATOR_TRIM: 0x55,
            **dict(self.bias),
            Register.MEMORY: 0x20 if beam_memory else 0x60,  # bit 5 ignores the bias RAM, bit 6 the beam RAM
            self.enables: 0x7F,
            Register.SWITCHES: self.switches,
        }

    def memory_address(self, position: int, register: int) -> int:
        """Return where a position of the beam memory keeps a gain, I or Q register."""
        if register < self.phase:
            return self.memory + 16 * position + 4 * (register - self.gain)
        channel, is_q = divmod(register - self.phase, 2)
        return self.memory + 16 * position + 4 * channel + 1 + is_q

    def phase_registers(self, channel: int, state: int) -> dict[int, int]:
        in_phase, quadrature = PHASE_REGISTERS[state]
        return {self.phase + 2 * channel: in_phase, self.phase + 2 * channel + 1: quadrature}


PATHS = {
    "rx": Path(0x010, 0x014, 0x02E, 0x01, ((0x034, 0x08), (0x035, 0x16)), 0x20, 0x039, 0x1000),
    "tx": Path(0x01C, 0x020, 0x02F, 0x02, ((0x036, 0x2D), (0x037, 0x06)), 0x42, 0x03A, 0x1800),
}


def write_access(chip: int, address: int, value: int) -> bytes:
    return (chip << 21 | address << 8 | value).to_bytes(3, "big")


def read_access(chip: int, address: int) -> bytes:
    """Return the two bytes after which the chip sends the register."""
    return (1 << 15 | chip << 13 | address).to_bytes(2, "big")
