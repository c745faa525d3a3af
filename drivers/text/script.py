"""The lines to send to each box, worked out from the templates with no I/O."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.base import Codes, Wiring
from drivers.errors import SettingError
from drivers.text.presets import PRESETS
from drivers.text.settings import TextSettings
from drivers.text.template import RAW, Field, Template, Value
from drivers.text.values import AMPLITUDE_FIELDS, PHASE_FIELDS, AmplitudeValues, PhaseValues

Query = tuple[list[str], list[int]]  # the lines, and the elements that the reply lists


@dataclass(frozen=True)
class Box:
    address: str | None  # None for the design's one address
    numbers: dict[int, int]  # the box's number for each of its elements, in the box's order
    has_gaps: bool  # a channel below its highest has no element


class Script:
    def __init__(self, settings: TextSettings, wiring: Wiring) -> None:
        self._settings = settings
        self._bits = wiring.bits
        self.boxes = _boxes(settings, wiring.channels)
        self._set_phase = self._either("set_phase", PHASE_FIELDS)
        self._set_amplitude = self._either("set_amplitude", AMPLITUDE_FIELDS)
        self.get_phase = self._either("get_phase", ())
        self.get_amplitude = self._either("get_amplitude", ())
        self.startup = [Template("startup", text, ["element"]) for text in settings.startup]
        self.enable = [Template("enable", text, ["element"]) for text in settings.enable]
        self.latch = [Template("latch", settings.latch, ["element"])]
        self._ready = [(Template("ready", query, ["element"]), reply) for query, reply in settings.ready]
        if not all(template for template, _ in self._ready):
            raise SettingError('ready in [device] has an empty query. Give pairs such as [["OUTP?", "1"]].')
        self.phases = PhaseValues(self._set_phase, settings, wiring)
        self.amplitudes = (
            AmplitudeValues(self._set_amplitude, settings, wiring) if self._set_amplitude else None
        )
        if settings.preset:
            PRESETS[settings.preset].check_fit(settings.preset, wiring)
        self._check_frames()

    def phase_lines(self, box: Box, codes: Codes) -> list[str]:
        rows = [self.phases.row(at, codes[at]) for at in box.numbers]
        if self._set_phase.uses("packed"):
            packed = functools.reduce(lambda high, row: high << self._bits | int(row.pop("packed")), rows, 0)
            rows[0]["packed"] = packed
        return self._lines(self._set_phase, box, rows)

    def amplitude_lines(self, box: Box, amplitudes: Sequence[float]) -> list[str]:
        if self.amplitudes is None:
            return []
        rows = [self.amplitudes.row(at, amplitudes[at]) for at in box.numbers]
        return self._lines(self._set_amplitude, box, rows)

    def plain_lines(self, templates: list[Template], box: Box) -> list[str]:
        return [line for template in templates for lines, _ in self.queries(template, box) for line in lines]

    def queries(self, template: Template, box: Box) -> list[Query]:
        """Return a template with no values: once for each element if it names one, else once for the box."""
        if not template:
            return []
        if template.uses("element"):
            return [(template.render([{"element": number}]), [at]) for at, number in box.numbers.items()]
        return [(template.render([]), list(box.numbers))]

    def ready_queries(self, box: Box) -> list[tuple[list[str], str]]:
        return [(lines, reply) for template, reply in self._ready for lines, _ in self.queries(template, box)]

    def probe(self, box: Box) -> list[str]:
        """Return a query that changes nothing, or none if the templates offer none."""
        settings = self._settings
        if simple := settings.identify or settings.done_query.removeprefix(";"):
            return [simple]
        asked = self.queries(self.get_phase, box) + self.queries(self.get_amplitude, box)
        for lines, _ in [*asked, *self.ready_queries(box)]:
            return lines
        return [settings.error_query] if settings.error_query or settings.prompt else []

    def _check_frames(self) -> None:
        """Refuse, before any write, what a format can't hold or a reply can't show."""
        phase = self._set_phase
        if phase.uses("packed") and not phase.key.endswith("s"):
            raise phase.error("has {packed}, which is all the codes of a box. Use set_phases")
        if self.get_phase and (phase.uses("bits") or Field("code", RAW) in phase.fields):
            raise self.get_phase.error("can't read back {bits} or raw bytes. Remove it")
        if self.get_phase and phase.uses("packed") and not self.get_phase.key.endswith("s"):
            raise self.get_phase.error("can't read back {packed}. Use get_phases")
        most_bits = self._bits * max(len(box.numbers) for box in self.boxes)
        for field in (field for field in phase.fields if field.name == "packed"):
            try:
                shortest, longest = (len(field.text(value)) for value in (0, (1 << most_bits) - 1))
            except ValueError:
                raise phase.error("packs too many bits for a decimal number. Use {packed:X}") from None
            if field.spec.lstrip("#").startswith("0") and shortest < longest:
                raise phase.error(f"gives {{packed}} {shortest} digits, but {most_bits} bits need {longest}")
        last_number = max(max(box.numbers.values()) for box in self.boxes)
        others = (self._set_amplitude, self.get_phase, self.get_amplitude, *self.startup, *self.enable)
        for template in (phase, *others, *self.latch, *(query for query, _ in self._ready)):
            if last_number > 0xFF and Field("element", RAW) in template.fields:
                raise template.error(f"sends {{element}} as one byte, which can't hold {last_number}")

    def _lines(self, template: Template, box: Box, rows: list[dict[str, Value]]) -> list[str]:
        if template.key.endswith("s"):
            return template.render(rows, self._settings.separator)
        numbered = zip(box.numbers.values(), rows, strict=True)
        return [line for number, row in numbered for line in template.render([row | {"element": number}])]

    def _either(self, key: str, values: tuple[str, ...]) -> Template:
        """Return the template for one element, or the one for a whole box, whose key is the plural."""
        if whole := getattr(self._settings, f"{key}s"):
            template = Template(f"{key}s", whole, values)
            if any(box.has_gaps for box in self.boxes):
                raise template.error(f"lists every channel, but channels leaves some out. Use {key}")
            return template
        template = Template(key, getattr(self._settings, key), ("element", *values))
        if template and not template.uses("element") and any(len(box.numbers) > 1 for box in self.boxes):
            raise template.error(
                f"does not say which element it is for. Add {{element}}, use {key}s for the whole array, "
                "or list a box for each element in addresses"
            )
        return template


def _boxes(settings: TextSettings, channels: tuple[int, ...]) -> list[Box]:
    count = max(channels) + 1
    addresses: Sequence[str | None] = settings.addresses or [None]
    size = settings.channels_per_address or (1 if len(addresses) > 1 else count)
    needed = -(-count // size)
    if len(addresses) < needed:
        raise SettingError(
            f"The design uses channel {count}, and an address serves {size}, so addresses in [device] "
            f"needs {needed} entries. List them, or correct channels_per_address."
        )
    places: dict[int, dict[int, int]] = {}
    for channel, element in sorted((channel, element) for element, channel in enumerate(channels)):
        places.setdefault(channel // size, {})[element] = channel % size
    return [
        Box(
            addresses[index],
            {element: place + settings.first_channel for element, place in box.items()},
            has_gaps=max(box.values()) >= len(box),
        )
        for index, box in places.items()
    ]
