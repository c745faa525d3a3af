"""[device]: the keys that all drivers share. Each driver's own keys are checked with its settings."""

from controller.files.design.document import Document
from controller.files.design.regions import parse_angle
from controller.files.text.section import integer_in, list_of, parse_text
from controller.source import DeviceSection

_HIGHEST_CHANNEL = 65535


def read_device(document: Document, elements: int) -> DeviceSection:
    section = document.section("device", keep_unknown=True)
    channels = section.get("channels", list_of(integer_in(1, _HIGHEST_CHANNEL), elements))
    element_on: dict[int, int] = {}
    for element, channel in enumerate(channels or (), 1):
        if (first := element_on.setdefault(channel, element)) != element:
            problem = f"elements {first} and {element} are both on channel {channel}. Give each its own."
            raise section.error("channels", problem)
    return DeviceSection(
        driver=section.get_or("driver", parse_text, DeviceSection.driver).strip().lower(),
        address=section.get_or("address", parse_text, "").strip() or None,
        channels=None if channels is None else tuple(channel - 1 for channel in channels),
        phase_offsets_deg=section.get("phase_offsets", list_of(parse_angle, elements)),
        options=section.unknown,
    )
