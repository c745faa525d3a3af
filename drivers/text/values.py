"""What the fields of the templates stand for, and which code or amplitude a reply means."""

import bisect
import itertools
import math
import re
from collections.abc import Sequence

from drivers import fit
from drivers.base import Wiring
from drivers.errors import SettingError
from drivers.text import replies
from drivers.text.settings import TextSettings
from drivers.text.template import RAW, Field, Template, Value

PHASE_FIELDS = ("code", "packed", "bits", "phase_deg", "delay_ps", "setting")
AMPLITUDE_FIELDS = ("amplitude", "attenuation_db")
# No separator, blank or line end, so a setting can't add an argument or a command.
_SAFE_SETTING = re.compile(r"[A-Za-z0-9_.+-]{1,40}")
_AMPLITUDE_TOLERANCE = {"amplitude": 0.002, "attenuation_db": 0.06}
_ABUTTING = "has values of different lengths and no separator. Give them a fixed width, as in {code:02X}"
_FORMAT_ERROR = 0.012  # in amplitude: 0.1 dB on the strongest element

Held = float | str  # a value as the box holds it: a number, or a setting that is a word


def _value_fields(template: Template, names: tuple[str, ...]) -> list[Field]:
    found = [field for field in template.fields if field.name in names]
    if not found:
        raise template.error(f"sends no value. Use one of {', '.join(f'{{{name}}}' for name in names)}")
    return found


def _is_even(wiring: Wiring) -> bool:
    """Whether a code is a step of the box's own dial, of which a states file may list only the first."""
    return wiring.code_count == 1 << wiring.bits or 2 * wiring.code_count <= 1 << wiring.bits


class PhaseValues:
    """A reply is taken to be in the terms of the template's first value."""

    def __init__(self, template: Template, settings: TextSettings, wiring: Wiring) -> None:
        self._template, self._settings, self._wiring = template, settings, wiring
        self._fields = _value_fields(template, PHASE_FIELDS)
        self._names = {field.name for field in self._fields}
        self._check_needs()
        self._width = 0  # of the first value, where values abut
        self._scales: list[_Scale] = []
        shared: dict[object, _Scale] = {}
        for element in range(len(wiring.channels)):
            if (key := self._likeness(element)) not in shared:
                shared[key] = self._scale(element)
            self._scales.append(shared[key])

    def row(self, element: int, code: int) -> dict[str, Value]:
        return {name: self._value(name, element, code) for name in self._names}

    def held(self, reply: str, count: int) -> list[Held]:
        """Return the values in a reply about so many elements."""
        settings, first, bits = self._settings, self._fields[0], self._wiring.bits
        if first.name == "packed":
            packed = replies.whole_number(reply, first.base)
            if packed is None or packed >> bits * count:
                return []
            return [packed >> bits * later & (1 << bits) - 1 for later in reversed(range(count))]
        reply = replies.parted(reply, settings.separator, count, self._width)
        if self._scales[0].is_words:
            return list(replies.words(reply))
        found = replies.numbers(reply, self._fields[0].base)
        return [value * settings.reply_scale for value in found]

    def code(self, element: int, held: Held) -> int | None:
        return self._scales[element].code(held)

    def _value(self, name: str, element: int, code: int) -> Value:
        wiring = self._wiring
        if name in ("code", "packed"):
            return code
        if name == "bits":
            copies = next(int(field.spec or 1) for field in self._fields if field.name == name)
            return self._settings.separator.join("".join(bit * copies for bit in f"{code:0{wiring.bits}b}"))
        if name == "setting":
            assert wiring.settings is not None
            return wiring.settings[element][code]
        # The box's own dial. Whether that leads or lags is what `sense` says, so no sign is changed here.
        is_even = _is_even(wiring)
        dial_deg = 360 * code / (1 << wiring.bits)
        if name == "phase_deg":
            return dial_deg if is_even else round(wiring.phase_deg(element, code) % 360, 6) % 360
        if wiring.delay_step_s is not None:
            delay_ps = code * wiring.delay_step_s * 1e12
        else:
            assert wiring.frequency_hz is not None
            lag_deg = dial_deg if is_even else -wiring.phase_deg(element, code) % 360
            delay_ps = lag_deg / 360 / wiring.frequency_hz * 1e12
        step_ps = self._settings.delay_step_ps
        return round(round(delay_ps / step_ps) * step_ps if step_ps else delay_ps, 6)

    def _likeness(self, element: int) -> object:
        """Return what is equal for elements whose codes are sent alike."""
        wiring = self._wiring
        by_phase = not _is_even(wiring) and self._names & {"phase_deg", "delay_ps"}
        return element if by_phase else wiring.settings and tuple(wiring.settings[element])

    def _check_needs(self) -> None:
        template, wiring = self._template, self._wiring
        if "setting" in self._names and wiring.settings is None:
            raise template.error("uses {setting}. Give [shifter] a states file that has a setting column")
        if self._settings.voltage_limits and self._names != {"setting"}:
            raise template.error("must send {setting} and no other value, since voltage_limits guards that")
        if Field("code", RAW) in self._fields and wiring.code_count > 0x100:
            raise template.error(f"sends {{code}} as one byte, which can't hold {wiring.bits} bits")
        if "delay_ps" in self._names and wiring.frequency_hz is None:
            raise template.error('uses {delay_ps}. Add a top-level frequency, such as frequency = "2.4 GHz"')
        if "delay_ps" in self._names and fit.design_sense(wiring) == "lead":
            raise template.error('sends a delay, and a delay lags. Set sense = "lag" in [shifter]')

    def _scale(self, element: int) -> "_Scale":
        codes = range(self._wiring.code_count)
        sent = [tuple(self._sent(field, element, code) for field in self._fields) for code in codes]
        if len(set(sent)) < len(sent):
            raise self._template.error(
                "would send the same value for two codes, so the device can't hold the design's steps. "
                "Send more digits, or use fewer bits or states"
            )
        first = self._fields[0]
        if first.name == "packed":
            return _Scale(codes)
        if not self._settings.separator and self._template.key.endswith("s"):
            self._width = len(sent[0][0])
            if any(len(set(map(len, texts))) > 1 for texts in zip(*sent, strict=True)):
                raise self._template.error(_ABUTTING)
        numbers = [replies.number(texts[0], first.base) for texts in sent]
        if None in numbers:
            return _Scale([texts[0].strip().lower() for texts in sent])
        return _Scale([value for value in numbers if value is not None])

    def _sent(self, field: Field, element: int, code: int) -> str:
        value = self._value(field.name, element, code)
        if field.name in ("packed", "bits"):
            return str(value)
        if not isinstance(value, str):
            return field.text(value)
        where = f"The states file's setting {value!r} (element {element + 1}, code {code})"
        if not _SAFE_SETTING.fullmatch(value) or (self._settings.terminator or "\n") in value:
            raise SettingError(f"{where} must be one number or word. Put units in {self._template.key}.")
        try:
            text = field.text(value)
        except ValueError:
            raise SettingError(f"{where} does not suit the format {field.spec!r}. Change one.") from None
        if limits := self._settings.voltage_limits:
            for volts in (replies.number(value), replies.number(text)):
                if volts is None or not limits[0] <= volts <= limits[1]:
                    raise SettingError(
                        f"{where}, sent as {text!r}, is not within voltage_limits of {limits[0]:g} to "
                        f"{limits[1]:g} V. Nothing was sent. Remove that state, or correct the limits."
                    )
        return text


class _Scale:
    """The value that is sent for each code. A reply within a quarter of the least step counts as it."""

    def __init__(self, values: Sequence[Held]) -> None:
        self._codes: dict[Held, int] = {value: code for code, value in enumerate(values)}
        self._rising = sorted(value for value in values if not isinstance(value, str))
        self._tolerance = min((b - a for a, b in itertools.pairwise(self._rising)), default=0.0) / 4
        self.is_words = not self._rising

    def code(self, held: Held) -> int | None:
        if isinstance(held, str):
            return self._codes.get(held)
        index = bisect.bisect_left(self._rising, held - self._tolerance)
        near = self._rising[index : index + 1]
        return self._codes[near[0]] if near and near[0] <= held + self._tolerance else None


class AmplitudeValues:
    def __init__(self, template: Template, settings: TextSettings, wiring: Wiring) -> None:
        self._template, self._settings = template, settings
        self._field = _value_fields(template, AMPLITUDE_FIELDS)[0]
        abuts = not settings.separator and template.key.endswith("s")
        self._width = len(self._field.text(float(self._field.name == "amplitude"))) if abuts else 0
        if settings.attenuator_step_db is not None:
            fit.check_step(wiring, "attenuator", settings.attenuator_step_db)

    def row(self, element: int, amplitude: float) -> dict[str, Value]:
        settings = self._settings
        most_db = settings.max_attenuation_db or math.inf
        loss_db = fit.attenuation_db(amplitude, element, "attenuator", settings.attenuator_step_db, most_db)
        if math.isinf(loss_db) and self._template.uses("attenuation_db"):
            raise SettingError(
                f"Element {element + 1} has amplitude 0, which no attenuation gives. "
                "Add max_attenuation_db to [device], and it gets that."
            )
        row: dict[str, Value] = {"amplitude": round(float(amplitude), 6), "attenuation_db": round(loss_db, 4)}
        text = self._field.text(row[self._field.name])
        if self._width and len(text) != self._width:
            raise self._template.error(_ABUTTING)
        number = replies.number(text)
        sent = None if number is None else self.amplitude(number)
        if amplitude and sent is not None and abs(sent - amplitude) > _FORMAT_ERROR:
            raise self._template.error(
                f"would round the amplitude of element {element + 1} to {text!r}. "
                "Send more digits, or set step_db in [amplitudes] to the attenuator's step"
            )
        return row

    def held(self, reply: str, count: int) -> list[float]:
        return replies.numbers(replies.parted(reply, self._settings.separator, count, self._width))

    def matches(self, element: int, amplitude: float, held: float) -> bool:
        value = self.row(element, amplitude)[self._field.name]
        sent = replies.number(self._field.text(value))
        return abs(held - (float(value) if sent is None else sent)) <= _AMPLITUDE_TOLERANCE[self._field.name]

    def amplitude(self, held: float) -> float | None:
        if self._field.name == "amplitude":
            return held if 0 <= held <= 1 else None
        return 10 ** (-held / 20) if held >= 0 else None
