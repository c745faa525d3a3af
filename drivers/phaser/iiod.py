"""The client's end of iiod's text protocol, as libiio 0.24 speaks it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from drivers.errors import DeviceError
from drivers.link import Link

_LONGEST_XML = 4 << 20
_LONGEST_VALUE = 4096
_ID = re.compile(r"[\w:.-]{1,64}", re.ASCII)


@dataclass(frozen=True)
class Attribute:
    device: str
    name: str
    channel: str | None = None  # None for the device's own attributes
    is_output: bool = False

    def __str__(self) -> str:
        channel = ["OUTPUT" if self.is_output else "INPUT", self.channel] if self.channel else []
        return " ".join([self.device, *channel, self.name])


@dataclass(frozen=True)
class Context:
    description: str
    ids: dict[str, str]  # by label and by name
    attributes: frozenset[Attribute]


class Client:
    def __init__(self, link: Link) -> None:
        self.link = link

    def context(self) -> Context:
        """Return the server's list of devices."""
        self.link.drain()
        self.link.write(b"PRINT\r\n")
        xml = self._block(self._status(), _LONGEST_XML)
        try:
            root = ElementTree.fromstring(xml.rstrip(b"\0"))
        except (ElementTree.ParseError, LookupError, ValueError):
            raise self._out_of_step("a damaged list of devices") from None
        ids: dict[str, str] = {}
        attributes: set[Attribute] = set()
        for device in root.findall("device"):
            if not _ID.fullmatch(device_id := device.get("id", "")):
                continue
            ids |= {name: device_id for key in ("name", "label") if (name := device.get(key))}
            for owner, channel in [(device, None), *((it, it.get("id")) for it in device.findall("channel"))]:
                attributes |= {
                    Attribute(device_id, it.get("name", ""), channel, owner.get("type") == "output")
                    for it in owner.findall("attribute")
                }
        return Context(root.get("description", ""), ids, frozenset(attributes))

    def exchange(
        self, writes: Sequence[tuple[Attribute, str]] = (), reads: Sequence[Attribute] = ()
    ) -> dict[Attribute, str]:
        """Write, then read. All goes out at once, so that a latch is not parted from its values."""
        message = [f"WRITE {attribute} {len(value) + 1}\r\n{value}\0" for attribute, value in writes]
        self.link.write("".join([*message, *(f"READ {attribute}\r\n" for attribute in reads)]).encode())
        for attribute, value in writes:
            # Some kernel drivers count the bytes written, and some answer 0.
            if self._accepted(f"writing {value} to {attribute}") > len(value) + 1:
                raise self._out_of_step("a wrong count")
        values = {}
        for attribute in reads:
            value_bytes = self._block(self._accepted(f"reading {attribute}"), _LONGEST_VALUE)
            values[attribute] = value_bytes.partition(b"\0")[0].decode("ascii", "replace").strip()
        return values

    def _accepted(self, action: str) -> int:
        status = self._status()
        if status < 0:
            raise DeviceError(f"iiod on {self.link.address} refused {action} ({os.strerror(-status)}).")
        return status

    def _status(self) -> int:
        line = self.link.read_until(b"\n", limit=256)
        if not re.fullmatch(rb"-?\d{1,9}\r?\n", line):
            raise self._out_of_step(repr(line[:40].decode("latin-1")))
        return int(line)

    def _block(self, length: int, limit: int) -> bytes:
        if not 0 <= length <= limit:
            raise self._out_of_step(f"a length of {length}")
        block = self.link.read_exactly(length + 1)
        if not block.endswith(b"\n"):
            raise self._out_of_step("a reply of the wrong length")
        return block[:-1]

    def _out_of_step(self, what: str) -> DeviceError:
        return DeviceError(
            f"{self.link.address} sent {what}, which iiod would not. "
            "Check that the address is the board's, with port 30431."
        )
