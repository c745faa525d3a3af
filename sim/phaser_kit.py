"""The Phaser's Raspberry Pi in full: the beamformers, and the synthesizer that drives the mixers."""

import random
import re

from sim.device import Hardware
from sim.phaser import PhaserDevice

_ID = b"iio:device9"
_XML = (
    b'<device id="%s" name="adf4159" ><channel id="altvoltage0" type="output" >'
    b'<attribute name="frequency" /><attribute name="ramp_mode" /></channel></device>' % _ID
)
_TUNE = re.compile(rb"WRITE %s OUTPUT altvoltage0 frequency (\d+)\r\n(\d{1,11})\0" % _ID)
_END_RAMP = b"WRITE %s OUTPUT altvoltage0 ramp_mode 9\r\ndisabled\0" % _ID
_DIVIDER = 4
_RAMP_HZ = 500e6


class PhaserKit(PhaserDevice):
    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        self._tuned_hz = 0.0
        self._is_ramping = True  # as the kit's radar scripts leave it
        self._dice = random.Random(0)

    @property
    def oscillator_hz(self) -> float:
        return self._tuned_hz + self._is_ramping * self._dice.uniform(0, _RAMP_HZ)

    def receive(self, data: bytes) -> list[bytes]:
        if tune := _TUNE.fullmatch(data):  # a receiver sends this alone, on a connection of its own
            self._tuned_hz = _DIVIDER * float(tune[2])
            return [tune[1] + b"\n"]
        if data == _END_RAMP:
            self._is_ramping = False
            return [b"9\n"]
        return [_with_synthesizer(reply) for reply in super().receive(data)]


def _with_synthesizer(reply: bytes) -> bytes:
    if not reply.endswith(b"</context>\n"):
        return reply
    xml = reply.partition(b"\n")[2][:-1].replace(b"</context>", _XML + b"</context>")
    return b"%d\n%s\n" % (len(xml), xml)
