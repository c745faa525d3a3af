"""A driver joined to its simulated device in memory, both made from a design file."""

from dataclasses import dataclass, field

from controller.bench.simulator import boxes_of, simulated_device
from controller.bench.wiring import make_driver
from controller.files.design.reader import read_design
from drivers.base import BeamTable
from drivers.errors import ReplyTimeout


def write_design(folder, device, elements=4, shifter='bits = 6\nsense = "lag"', top="", amplitudes=""):
    path = folder / "design.toml"
    path.write_text(
        f'{top}\n[array]\nlayout = "linear"\nelements = {elements}\nspacing = 0.5\n'
        f"[shifter]\n{shifter}\n[amplitudes]\n{amplitudes}\n"
        f'[beams.a]\nshape = "pencil"\nangle = 0\n[device]\n{device}\n',
        encoding="utf-8",
    )
    return path


def states_shifter(folder, settings):
    """Write a states file with these settings, and return the [shifter] key that names it."""
    rows = (f'{code},{code * 17},0,"{setting}"\n' for code, setting in enumerate(settings))
    (folder / "states.csv").write_text("code,phase_deg,gain_db,setting\n" + "".join(rows))
    return 'states = "states.csv"'


def table_of(*beams, losses_db=None):
    return BeamTable(tuple(10 ** (-loss / 20) for loss in losses_db or [0] * len(beams[0])), beams)


@dataclass
class Wire:
    """A link whose bytes a test can see and spoil. Like a serial line, it outlasts the connection."""

    device: object
    address: str = "wire"
    sent: bytearray = field(default_factory=bytearray)
    waiting: bytearray = field(default_factory=bytearray)
    delayed: bytearray = field(default_factory=bytearray)
    on_command: object = staticmethod(lambda data: [data])  # gives the pieces that reach the device
    on_reply: object = staticmethod(lambda data: data)

    def write(self, data):
        self.sent += data
        self.waiting += self.delayed  # the worst moment for a late reply: just after the next question
        self.delayed.clear()
        for piece in self.on_command(data):
            for reply in self.device.receive(piece):
                self.waiting += self.on_reply(reply)

    def delay_next_reply(self):
        def delay(reply):
            self.on_reply = lambda data: self.delayed.extend(data) or b"" if self.delayed else data
            self.delayed += reply
            return b""

        self.on_reply = delay

    def read_exactly(self, count, timeout_s=None):
        if not 0 <= count <= len(self.waiting):
            raise ReplyTimeout("no reply")
        data = bytes(self.waiting[:count])
        del self.waiting[:count]
        return data

    def read_until(self, terminator, timeout_s=None, limit=65536):
        at = self.waiting.find(terminator)
        return self.read_exactly(at + len(terminator) if at >= 0 else -1)

    def drain(self, quiet_s=0.0):
        return self.read_exactly(len(self.waiting))

    def close(self):
        pass

    def take(self):
        """Return what was sent since the last call."""
        data = bytes(self.sent)
        self.sent.clear()
        return data


class Rig:
    def __init__(self, folder, device, **design):
        self.source = read_design(write_design(folder, device, **design))
        self.device = simulated_device(self.source)
        self.wires = [Wire(box) for box in boxes_of(self.device)]
        self.wire = self.wires[0]
        self.driver = self.new_driver()

    def new_driver(self):
        """Return a driver that remembers nothing, as in the next process."""
        addresses = self.source.device.options.get("addresses", [None])
        return make_driver(self.source, lambda _, address: self.wires[addresses.index(address)])

    def opened(self):
        self.driver.open()
        for wire in self.wires:
            wire.take()
        return self

    @property
    def codes(self):
        return tuple(self.device.outputs.codes[channel] for channel in self.device.hardware.channels)

    @property
    def gains(self):
        return tuple(self.device.outputs.gains[channel] for channel in self.device.hardware.channels)


def serprog(folder, chip, keys="", **design):
    return Rig(folder, f'driver = "serprog"\nchip = "{chip}"\n{keys}', **design)


def hexes(frames):
    return [frame.hex(" ") for frame in frames]


def spi_frames(sent):
    """Return the data of each O_SPIOP in what was sent to an open bridge."""
    frames = []
    while sent:
        length = 7 + int.from_bytes(sent[1:4], "little") if sent[0] == 0x13 else {0x00: 1, 0x16: 2}[sent[0]]
        frames += [sent[7:length]] if sent[0] == 0x13 else []
        sent = sent[length:]
    return hexes(frames)
