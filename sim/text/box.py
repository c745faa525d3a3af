"""One box at one address: its parser, its error queue and its channels."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sim.device import Hardware
from sim.text.patterns import Pattern, Slot, patterns

_LONGEST_LINE = 1 << 16
_LONGEST_ERROR_QUEUE = 20
_TEMPLATES = ("set_phase", "set_amplitude", "get_phase", "get_amplitude")
_AMPLITUDE_FIELDS = ("amplitude", "attenuation_db")


@dataclass
class Channel:
    code: int | None = 0
    gain: float = 1.0


class Box:
    """`elements` maps the box's number for a channel to the element on it."""

    def __init__(self, hardware: Hardware, elements: dict[int, int], changed: Callable[[], None]) -> None:
        self._hardware, self._elements, self._changed = hardware, elements, changed
        self._options = options = hardware.options
        found = [p for key in _TEMPLATES for role in (key, f"{key}s") for p in patterns(role, options[role])]
        values = [slot for pattern in found for slot in pattern.slots if slot.name != "element"]
        self._phase_slot = next(slot for slot in values if slot.name not in _AMPLITUDE_FIELDS)
        self._amplitude_slot = next((slot for slot in values if slot.name in _AMPLITUDE_FIELDS), None)
        for role in ("latch", "identify", "error_query", "done_query"):
            found += patterns(
                role, options[role].removeprefix(";") if role == "done_query" else options[role]
            )
        found += [p for role in ("startup", "enable") for text in options[role] for p in patterns(role, text)]
        found += [p for query, reply in options["ready"] for p in patterns("ready", query, reply)]
        self._patterns = sorted(found, key=lambda pattern: -pattern.literal_length)  # the most exact first
        self._code_tables: dict[tuple[Slot, int], dict[str, int]] = {}
        # A raw byte may equal the terminator, so such commands are framed by their form.
        self._is_framed_by_form = not options["terminator"] or any(
            slot.spec == "c" for p in found for slot in p.slots
        )
        for pattern in found if self._is_framed_by_form and elements else []:
            pattern.fix_lengths(partial(self._length, is_list=pattern.role.endswith("s")))
        self.power_cycle()

    def power_cycle(self) -> None:
        self._pending = {number: Channel() for number in self._elements}
        self._held = {number: Channel() for number in self._elements}
        self._awaited = {
            (pattern.line, number)
            for pattern in self._patterns
            if pattern.role in ("startup", "enable")
            for number in (self._elements if pattern.slots else [None])
        }
        self._selected = min(self._elements, default=0)
        self._errors: list[str] = []
        self.new_connection()

    def new_connection(self) -> None:
        self._input = b""

    def channels(self) -> dict[int, Channel]:
        """Return what each element gets. A box that has not had its start-up puts out nothing."""
        return {
            element: Channel(None, 0.0) if self._awaited else self._held[number]
            for number, element in self._elements.items()
        }

    def receive(self, data: bytes) -> list[bytes]:
        *lines, rest = self._split(self._input + data)
        self._input = rest[-_LONGEST_LINE:]
        replies = (self._framed(line, self._answer(line.decode("latin-1"))) for line in lines)
        return [reply for reply in replies if reply]

    def _split(self, data: bytes) -> list[bytes]:
        """Return the whole commands, and then what is left."""
        end = self._options["terminator"].encode()
        if not self._is_framed_by_form:
            return data.split(end)
        joined = self._options["done_query"] if self._options["done_query"].startswith(";") else ""
        lines, suffix = [], f"(?:{re.escape(joined)})?{re.escape(end.decode())}"
        while data:
            text = data.decode("latin-1")
            if length := next(filter(None, (p.length_at_start(text, suffix) for p in self._patterns)), 0):
                lines.append(data[: length - len(end)])
            elif len(data) < self._longest_command():
                break
            data = data[length or 1 :]
        return [*lines, data]

    def _longest_command(self) -> int:
        lengths = (
            p.literal_length + sum(self._length(slot, p.role.endswith("s")) or 40 for slot in p.slots)
            for p in self._patterns
        )
        return max(lengths) + len(self._options["terminator"]) + len(self._options["done_query"])

    def _length(self, slot: Slot, is_list: bool) -> int | None:
        """Return how long a field is, if that is the same for every value."""
        hardware, count = self._hardware, len(self._elements) if is_list else 1
        values: list[float | str]
        if slot.name == "packed":
            values, count = [0, 2 ** (hardware.bits * count) - 1], 1
        elif slot.name == "bits":
            digits = count * hardware.bits * int(slot.spec or 1)
            return digits + (digits - 1) * len(self._options["separator"])
        elif slot.name == "element":
            values = list(self._elements)
        elif slot.name in _AMPLITUDE_FIELDS:
            values = [0.0, 0.25, 1.0] if slot.name == "amplitude" else [0.0, 0.25, 20.0]
        else:
            element = next(iter(self._elements.values()))
            values = [self._value(slot, element, code) for code in range(hardware.code_count)]
        widths = {len(slot.shown(value)) for value in values}
        return (
            count * widths.pop() + (count - 1) * len(self._options["separator"]) if len(widths) == 1 else None
        )

    def _framed(self, line: bytes, answer: str | None) -> bytes:
        options = self._options
        end = options["reply_terminator"]
        if end == "\n" and options["terminator"] == "\r\n":
            end = "\r\n"
        if not end and answer != options["ack"]:
            end = "\n"
        text: str = ("" if answer is None else answer + end) + options["prompt"]
        return (line + end.encode() if options["echo"] else b"") + text.encode("latin-1", "replace")

    def _answer(self, line: str) -> str | None:
        options = self._options
        suffix = options["done_query"] if options["done_query"].startswith(";") else None
        asks_if_done = suffix is not None and line.endswith(suffix)
        if not line:
            return None
        try:
            answer = self._obey(line.removesuffix(suffix) if asks_if_done and suffix else line)
        except (ValueError, OverflowError):
            self._errors = [*self._errors, '-100,"Command error"'][:_LONGEST_ERROR_QUEUE]
            answer = "ERR" if options["ack"] else None
        return "1" if asks_if_done else answer

    def _obey(self, line: str) -> str | None:
        """Raise ValueError for a line that is no command, or whose values are out of range."""
        matches = [(p, fields) for p in self._patterns if (fields := p.match(line)) is not None]
        if not matches:
            raise ValueError(line)
        pattern, fields = matches[0]
        for slot, text in fields:
            if slot.name == "element":
                if slot.number(text) not in self._elements:
                    raise ValueError(line)
                self._selected = int(slot.number(text))
        if pattern.is_last and (answer := self._reply(pattern)) is not None:
            return answer
        values = [(slot, text) for slot, text in fields if slot.name != "element"]
        if values:
            self._set(pattern, *values[0])
        was_starting = bool(self._awaited)
        for twin, _ in matches:  # a line may serve twice, as a latch that is also part of the start-up
            self._awaited -= {(twin.line, None), (twin.line, self._selected)}
        latches = any(twin.role == "latch" and twin.is_last for twin, _ in matches)
        if latches or (values and not self._options["latch"]):
            self._held = {number: Channel(it.code, it.gain) for number, it in self._pending.items()}
            self._changed()
        elif was_starting and not self._awaited:
            self._changed()
        return self._options["ack"] or None

    def _reply(self, pattern: Pattern) -> str | None:
        role = pattern.role
        if role.startswith("get_"):
            numbers = list(self._elements) if role.endswith("s") else [self._selected]
            if "phase" in role and self._phase_slot.name == "packed":
                bits = "".join(f"{self._held[number].code:0{self._hardware.bits}b}" for number in numbers)
                return self._phase_slot.shown(int(bits, 2))
            show = self._shown_phase if "phase" in role else self._shown_amplitude
            return str(self._options["separator"]).join(map(show, numbers))
        if role == "error_query":
            return self._errors.pop(0) if self._errors else '0,"No error"'
        if role == "ready":
            return ("1" if pattern.reply == "0" else "0") if self._awaited else pattern.reply
        return {"identify": "beamctl,simulated text box,0,1", "done_query": "1"}.get(role)

    def _set(self, pattern: Pattern, slot: Slot, text: str) -> None:
        is_list = pattern.role.endswith("s")
        texts = self._items(slot, text, len(self._elements) if is_list else 1)
        if slot.name in ("packed", "bits"):
            slot = Slot("code", "b")
        pairs = list(zip(self._elements if is_list else [self._selected], texts, strict=True))
        if slot.name in _AMPLITUDE_FIELDS:
            for number, gain in [(number, self._gain(slot, item)) for number, item in pairs]:
                self._pending[number].gain = gain
        else:
            for number, code in [(number, self._code(slot, number, item)) for number, item in pairs]:
                self._pending[number].code = code

    def _items(self, slot: Slot, text: str, count: int) -> list[str]:
        """Return each channel's part of a field; as binary digits where the field packs the codes."""
        separator: str = self._options["separator"]
        if slot.name in ("packed", "bits"):
            digit_count = count * self._hardware.bits
            text = (
                f"{slot.whole(text):0{digit_count}b}"
                if slot.name == "packed"
                else text.replace(separator, "")
            )
            copies = int(slot.spec or 1) if slot.name == "bits" else 1
            # Each copy drives a part of the cell, such as a polarization. They must agree.
            if len(text) != copies * digit_count or len({text[n::copies] for n in range(copies)}) > 1:
                raise ValueError(text)
            text = text[::copies]
            separator = ""
        elif slot.spec == "c":
            return list(text[:: 1 + len(separator)])
        elif separator:
            return text.split(separator) if count > 1 else [text]
        width = max(len(text) // count, 1)
        return [text[at : at + width] for at in range(0, len(text), width)]

    def _gain(self, slot: Slot, text: str) -> float:
        value = slot.number(text)
        most = 1 if slot.name == "amplitude" else self._options["max_attenuation_db"] or 200
        if not 0 <= value <= most:
            raise ValueError(text)
        return value if slot.name == "amplitude" else math.pow(10, -value / 20)

    def _code(self, slot: Slot, number: int, text: str) -> int | None:
        hardware = self._hardware
        if slot.name == "code":
            value = slot.number(text)
            if value % 1 or not 0 <= value < hardware.code_count:
                raise ValueError(text)
            return int(value)
        element = self._elements[number]
        is_common = slot.name != "setting" and hardware.code_count == 2**hardware.bits
        key = (slot, 0 if is_common else element)
        if key not in self._code_tables:
            values = (self._value(slot, element, code) for code in range(hardware.code_count))
            self._code_tables[key] = {_canonical(slot, slot.shown(v)): code for code, v in enumerate(values)}
        code = self._code_tables[key].get(_canonical(slot, text))
        if code is None:
            slot.number(text)  # a number between the codes is held; anything else is an error
        return code

    def _value(self, slot: Slot, element: int, code: int) -> float | str:
        hardware = self._hardware
        if slot.name == "code":
            return code
        if slot.name == "setting" and hardware.settings:
            return hardware.settings[element][code]
        turns = code / 2**hardware.bits
        if 2 ** (hardware.bits - 1) < hardware.code_count < 2**hardware.bits:
            turns = hardware.phase_deg(element, code) / (360 if slot.name == "phase_deg" else -360) % 1
        if slot.name == "phase_deg":
            return float(360 * turns)
        delay_ps: float = 1e12 * turns / (hardware.frequency_hz or math.inf)
        if hardware.delay_step_s:
            delay_ps = 1e12 * hardware.delay_step_s * code
        step_ps: float | None = self._options["delay_step_ps"]
        return step_ps * round(delay_ps / step_ps) if step_ps else delay_ps

    def _shown_phase(self, number: int) -> str:
        slot, code, scale = self._phase_slot, self._held[number].code, self._options["reply_scale"]
        if code is None:
            return "9.91E+37"  # SCPI's "not a number"
        text = slot.shown(self._value(slot, self._elements[number], code))
        return text if scale == 1 else f"{slot.number(text) / scale:.9e}"

    def _shown_amplitude(self, number: int) -> str:
        gain = self._held[number].gain
        in_db = self._amplitude_slot is not None and self._amplitude_slot.name == "attenuation_db"
        value = abs(20 * math.log10(gain)) if in_db else gain
        slot = self._amplitude_slot
        return slot.shown(value) if slot and not self._options["separator"] else f"{value:.6f}"


def _canonical(slot: Slot, text: str) -> str:
    """Return the same text for 3, 3.0 and 3.000001."""
    try:
        return f"{round(slot.number(text), 6):.5f}"
    except ValueError:
        return text.strip()
