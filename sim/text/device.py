"""The whole array of text boxes."""

from sim.device import Device, Hardware, Outputs
from sim.text.box import Box


class TextDevice(Device):
    """`boxes` has one receiver for each address. The device itself receives for the first."""

    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        options = hardware.options
        self._count = max(hardware.channels) + 1
        box_count = len(options["addresses"]) or 1
        size = options["channels_per_address"] or (self._count if box_count == 1 else 1)
        wired: list[dict[int, int]] = [{} for _ in range(box_count)]
        for element, channel in sorted(enumerate(hardware.channels), key=lambda pair: pair[1]):
            wired[channel // size][options["first_channel"] + channel % size] = element
        self.boxes = [Box(hardware, elements, lambda: self.on_latch(self.outputs)) for elements in wired]

    @property
    def outputs(self) -> Outputs:
        codes: list[int | None] = [None] * self._count
        gains = [0.0] * self._count
        for box in self.boxes:
            for element, held in box.channels().items():
                channel = self.hardware.channels[element]
                codes[channel], gains[channel] = held.code, held.gain
        return Outputs(self.with_stuck_bit(tuple(codes)), tuple(gains))

    def receive(self, data: bytes) -> list[bytes]:
        return self.boxes[0].receive(data)

    def power_cycle(self) -> None:
        for box in self.boxes:
            box.power_cycle()

    def new_connection(self) -> None:
        self.boxes[0].new_connection()
