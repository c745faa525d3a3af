"""The driver: checks that the device fits, keeps the table loaded, and switches."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from drivers.base import BeamTable, Codes, Confidence, Connect, Driver, Identity, Reading, Wiring
from drivers.errors import DeviceError, SettingError
from drivers.key_limits import check_link_keys
from drivers.link import LinkSettings
from drivers.native.capabilities import Capabilities, read_capabilities
from drivers.native.encoding import Encoder, Words, digest, leak_notices, offset_lists
from drivers.native.session import FRAME_BYTES, Error, Refused, Session

_MOST_CHANNELS = 65535
_ATTEMPTS = 4  # the first may only find out that the device has lost its table


@dataclass(frozen=True)
class NativeSettings:
    baud: int = 115200
    timeout_s: float = 1.0  # for each reply
    boot_s: float = 3.0  # how long the board may stay deaf after its port is opened
    quiet_s: float | None = None  # how long to send nothing after opening it
    device_channels: int | None = None  # if it has more than the design uses
    send: Literal["code", "setting"] | None = None  # by default, settings that are all whole numbers


@dataclass(frozen=True)
class _Image:
    """A table as this device stores it."""

    table: BeamTable
    steps: Words
    beams: tuple[Words, ...]
    beam_digests: tuple[str, ...]
    fits: bool
    whole_id: str
    steps_id: str  # of a table with the same amplitudes and no beams


class NativeDriver(Driver):
    settings_type = NativeSettings

    def __init__(self, settings: NativeSettings, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        _check_settings(settings, wiring)
        self._settings = settings
        self._encoder = Encoder(wiring, settings.device_channels or max(wiring.channels) + 1, settings.send)
        self._session: Session | None = None
        self._device = Capabilities()
        self._image: _Image | None = None
        self._loaded_id: str | None = None  # only a guess: every write names the table that it needs
        self._last_lists: dict[str, Words] = {"PHASE?": (), "ATT?": ()}  # keeps polling short

    @property
    def sets_amplitudes(self) -> bool:
        return self._device.att_max > 0

    def open(self) -> Identity:
        self.close()
        link_settings = LinkSettings.of(self._settings)
        self._session = Session(self.connect(link_settings, None), link_settings)
        try:
            name = self._session.hello(self._settings.boot_s)
            self._device = read_capabilities(self._fields("CAP?", "protocol"), self._address)
            self._encoder.check_fit(self._device, self._address)
            self._state()
        except BaseException:
            self.close()
            raise
        return Identity("".join(filter(str.isprintable, name))[:120], self._device.simulated)

    def check(self, table: BeamTable) -> None:
        self._image_of(table)

    def switch(self, table: BeamTable, beam: int) -> Confidence:
        image = self._image_of(table)
        if not image.fits:
            return self.apply(table, table.beams[beam])

        def send() -> str:
            if self._loaded_id != image.whole_id:
                self._upload(image.steps, image.beams, image.whole_id)
            return self._open_session.ask(f"BEAM {beam} IF {image.whole_id}")

        return self._latch(send, image.beams[beam], image.beam_digests[beam])

    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        image = self._image_of(table)
        words = self._encoder.words(codes)

        def send() -> str:
            if self._loaded_id not in (image.whole_id, image.steps_id):
                self._upload(image.steps, (), image.steps_id)
            return self._send_values("PHASE", words, f" IF {self._loaded_id}")

        return self._latch(send, words, digest(words))

    def read(self, table: BeamTable) -> Reading:
        image = self._image_of(table)
        for _ in range(_ATTEMPTS):
            state = self._state()
            if reading := self._reading(state, image):
                return replace(reading, confidence=self._confidence)
        raise DeviceError(f"{self._address} keeps changing its outputs. Is something else driving it?")

    def close(self) -> None:
        if self._session:
            self._session.link.close()
        self._session, self._image, self._loaded_id = None, None, None

    @property
    def _open_session(self) -> Session:
        if self._session is None:
            raise DeviceError("The device is not open.")
        return self._session

    @property
    def _confidence(self) -> Confidence:
        return Confidence.READ_BACK if self._device.sensed else Confidence.ACKNOWLEDGED

    @property
    def _address(self) -> str:
        return self._open_session.link.address

    def _fields(self, query: str, *needed: str) -> dict[str, str]:
        reply = self._open_session.ask(query)
        fields = dict(field.partition("=")[::2] for field in reply.split(","))
        if not all(name in fields for name in needed):
            raise DeviceError(
                f"{self._address} answered {query} with {reply[:80]!r}, which is not the native protocol. "
                "Check the address, and `driver` in [device]."
            )
        return fields

    def _state(self) -> dict[str, str]:
        state = self._fields("STATE?", "table", "beam", "phase", "att")
        self._loaded_id = state["table"]
        return state

    def _reading(self, state: dict[str, str], image: _Image) -> Reading | None:
        """Return None if the outputs changed between two questions."""
        amplitudes_match = not self.sets_amplitudes or state["att"] == image.steps_id
        amplitudes = image.table.amplitudes if self.sets_amplitudes else None
        if not amplitudes_match:
            if not (steps := self._list_behind("ATT?", state["att"])):
                return None
            amplitudes = self._encoder.amplitudes(steps, self._device)
        if state["phase"] == "NONE":
            return Reading(None, amplitudes_match, None, amplitudes)
        if state["table"] == image.whole_id and re.fullmatch("[0-9]{1,9}", state["beam"]):
            beam = int(state["beam"])
            if beam < len(image.beams) and image.beam_digests[beam] == state["phase"]:
                return Reading(image.table.beams[beam], amplitudes_match, beam, amplitudes)
        if not (words := self._list_behind("PHASE?", state["phase"])):
            return None
        # Two codes may share a word, so a beam that gives these words has the first claim.
        if words in image.beams:
            return Reading(image.table.beams[image.beams.index(words)], amplitudes_match, None, amplitudes)
        return Reading(self._encoder.codes(words), amplitudes_match, None, amplitudes)

    def _list_behind(self, query: str, wanted_digest: str) -> Words:
        """Return the values that have this digest, asking only if they are new; or nothing."""
        if digest(self._last_lists[query]) != wanted_digest:
            self._last_lists[query] = self._read_list(query)
        return self._last_lists[query] if digest(self._last_lists[query]) == wanted_digest else ()

    def _image_of(self, table: BeamTable) -> _Image:
        if self._image is None or self._image.table is not table:
            steps = self._encoder.attenuator_steps(table.amplitudes, self._device)
            self.notices = leak_notices(table.amplitudes, self._device)
            if self._image and self._image.table.beams is table.beams:  # calibration varies amplitudes alone
                beams, digests = self._image.beams, self._image.beam_digests
            else:
                beams = tuple(map(self._encoder.words, table.beams))
                digests = tuple(map(digest, beams))
            fits = len(beams) <= self._device.beams
            whole_id = digest(_joined(steps, beams if fits else ()))
            self._image = _Image(table, steps, beams, digests, fits, whole_id, digest(steps))
        return self._image

    def _upload(self, steps: Words, beams: tuple[Words, ...], table_id: str) -> None:
        self._loaded_id = None
        self._open_session.ask(f"TABLE {len(beams)}")
        self._send_values("DATA", _joined(steps, beams))
        if self._open_session.ask(f"COMMIT {table_id}") != table_id:
            raise DeviceError(f"{self._address} stored another table than was sent. Check its firmware.")
        self._loaded_id = table_id

    def _send_values(self, name: str, values: Words, guard: str = "") -> str:
        reply = ""
        room = self._device.line - FRAME_BYTES - len(f"{name} {guard}")
        for numbers in offset_lists(values, room):
            reply = self._open_session.ask(f"{name} {numbers}{guard}")
        return reply

    def _latch(self, send: Callable[[], str], words: Words, words_digest: str) -> Confidence:
        """Send and check the result, starting over if the device has restarted or has another table."""
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                held_digest = send()
                break
            except Refused as refusal:
                self._loaded_id = None
                if refusal.number not in (Error.OTHER_TABLE, Error.OUT_OF_ORDER):
                    raise
                if not attempts_left:
                    raise DeviceError(
                        f"{self._address} keeps losing its table. Check its power, and that no other "
                        "computer is driving it."
                    ) from refusal
        if held_digest != words_digest:
            raise DeviceError(f"{self._address} does not hold the beam: {self._difference(words)}.")
        self._last_lists["PHASE?"] = words
        return self._confidence

    def _difference(self, words: Words) -> str:
        for channel, (held, sent) in enumerate(zip(self._read_list("PHASE?"), words, strict=False), 1):
            if held != sent:
                return f"channel {channel} reads back {held} instead of {sent}. Check that channel's wiring"
        return "its checksum of the phases is wrong. Check its firmware"

    def _read_list(self, query: str) -> Words:
        """Return nothing if none have been set."""
        count = self._device.channels
        reply = self._open_session.ask(query, reply_bytes=6 * count + FRAME_BYTES)
        if reply == "NONE":
            return ()
        parts = reply.split(",")
        if len(parts) != count or not all(p.isdecimal() and len(p) < 6 and int(p) <= 0xFFFF for p in parts):
            raise DeviceError(f"{self._address} answered {query} with {reply[:80]!r}, not {count} values.")
        return tuple(map(int, parts))


def _joined(steps: Words, beams: tuple[Words, ...]) -> Words:
    return (*steps, *(word for words in beams for word in words))


def _check_settings(settings: NativeSettings, wiring: Wiring) -> None:
    check_link_keys(settings)
    used = max(wiring.channels) + 1
    if settings.device_channels is not None and not used <= settings.device_channels <= _MOST_CHANNELS:
        raise SettingError(
            f"device_channels = {settings.device_channels} must be from {used}, the highest channel that "
            f"the design uses, to {_MOST_CHANNELS}."
        )
