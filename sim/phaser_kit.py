"""The Phaser's Raspberry Pi in full: the beamformers, and the synthesizer that drives the mixers."""

import re

from sim.device import Hardware
from sim.phaser import PhaserDevice

_ID = b"iio:device9"
_XML = (
    b'<device id="%s" name="adf4159" ><channel id="altvoltage0" type="output" >'
    b'<attribute name="frequency" /></channel></device>' % _ID
)
_TUNE = re.compile(rb"WRITE %s OUTPUT altvoltage0 frequency (\d+)\r\n(\d{1,11})\0" % _ID)
_DIVIDER = 4


class PhaserKit(PhaserDevice):
    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        self.oscillator_hz = 0.0

    def receive(self, data: bytes) -> list[bytes]:
        if tune := _TUNE.fullmatch(data):  # a receiver sends this alone, on a connection of its own
            self.oscillator_hz = _DIVIDER * float(tune[2])
            return [tune[1] + b"\n"]
        return [_with_synthesizer(reply) for reply in super().receive(data)]


def _with_synthesizer(reply: bytes) -> bytes:
    if not reply.endswith(b"</context>\n"):
        return reply
    xml = reply.partition(b"\n")[2][:-1].replace(b"</context>", _XML + b"</context>")
    return b"%d\n%s\n" % (len(xml), xml)
