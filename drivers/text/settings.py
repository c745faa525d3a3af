"""The keys of [device] for the text driver."""

from dataclasses import dataclass, fields
from typing import Any

from drivers.errors import SettingError
from drivers.key_limits import check_link_keys, check_range, check_voltage_limits, known_name
from drivers.text.presets import PRESETS
from drivers.text.template import is_binary

_ENDING_NAMES = {"lf": "\n", "cr": "\r", "crlf": "\r\n", r"\n": "\n", r"\r": "\r", r"\r\n": "\r\n"}


@dataclass(frozen=True, init=False)
class TextSettings:
    """The defaults, overlaid with the preset's keys and then with the given ones. "" turns a command off."""

    preset: str | None = None

    set_phase: str = ""
    set_phases: str = ""
    set_amplitude: str = ""
    set_amplitudes: str = ""
    separator: str = ","
    latch: str = ""
    startup: tuple[str, ...] = ()
    enable: tuple[str, ...] = ()

    get_phase: str = ""
    get_phases: str = ""
    get_amplitude: str = ""
    get_amplitudes: str = ""
    reply_scale: float = 1.0
    ready: tuple[tuple[str, str], ...] = ()
    identify: str = ""
    ack: str = ""
    done_query: str = ""
    error_query: str = ""

    terminator: str = "\n"
    reply_terminator: str = ""
    echo: bool = False
    prompt: str = ""

    addresses: tuple[str, ...] = ()
    channels_per_address: int | None = None
    first_channel: int = 1

    voltage_limits: tuple[float, float] | None = None
    delay_step_ps: float | None = None
    attenuator_step_db: float | None = None
    max_attenuation_db: float | None = None

    baud: int = 115200
    stop_bits: int = 1
    timeout_s: float = 1.0
    boot_s: float | None = None
    quiet_s: float | None = None
    pause_s: float = 0.0
    settle_s: float = 0.0

    def __init__(self, **given: Any) -> None:
        keys = {field.name: field.default for field in fields(self)}
        if unknown := given.keys() - keys.keys():
            raise TypeError(f"TextSettings has no {min(unknown)}")
        if given.get("preset"):
            name = given["preset"] = known_name("preset", given["preset"], PRESETS)
            keys |= PRESETS[name].resolve(name, given.get("voltage_limits"))
        keys |= {key: _with_plain_spaces(value) for key, value in given.items()}
        for key in ("terminator", "reply_terminator"):
            keys[key] = _ENDING_NAMES.get(str(keys[key]).lower().replace(" ", ""), keys[key])
        if not keys["reply_terminator"]:
            # Reading up to LF takes CR LF as well.
            keys["reply_terminator"] = "\n" if keys["terminator"] == "\r\n" else keys["terminator"]
        for key, value in keys.items():
            object.__setattr__(self, key, value)
        self._check_commands()
        self._check_numbers()

    def _check_commands(self) -> None:
        if not self.set_phase and not self.set_phases:
            raise SettingError(
                '[device] does not say how to set a phase. Add a template such as set_phase = "PH {element},'
                f'{{code}}", or a preset: {", ".join(PRESETS)}.'
            )
        for key in ("set_phase", "set_amplitude", "get_phase", "get_amplitude"):
            if getattr(self, key) and getattr(self, f"{key}s"):
                raise SettingError(f'[device] has both {key} and {key}s. Remove one, or set it to "".')
        if (self.get_amplitude or self.get_amplitudes) and not (self.set_amplitude or self.set_amplitudes):
            raise SettingError("[device] reads amplitudes that it never sets. Add set_amplitude.")
        if (self.terminator and self.terminator in self.separator) or not self.separator.isprintable():
            raise SettingError('separator in [device] must be printable, and not the terminator. Try ",".')
        for key in ("terminator", "reply_terminator", "separator", "prompt", "ack", "identify", "done_query"):
            if not getattr(self, key).isascii():
                raise SettingError(f"{key} in [device] has a character that is not ASCII. Retype it.")
        for key in ("identify", "done_query", "error_query"):
            query = getattr(self, key)
            if not (query.isascii() and query.isprintable()) or "{" in query:
                raise SettingError(f"{key} in [device] must be one line of ASCII with no fields.")
        if len(set(self.addresses)) < len(self.addresses) or not all(self.addresses):
            raise SettingError(
                "addresses in [device] has an empty or repeated entry. Name each box once; "
                "channels_per_address says how many elements a box serves."
            )

    def _check_numbers(self) -> None:
        check_link_keys(self)
        check_range("channels_per_address", self.channels_per_address, 1, 65536)
        check_range("first_channel", self.first_channel, 0, 1_000_000)
        check_range("reply_scale", self.reply_scale, 1e-15, 1e15)
        check_range("delay_step_ps", self.delay_step_ps, 1e-6, 1e6)
        check_range("attenuator_step_db", self.attenuator_step_db, 0.001, 100)
        check_range("max_attenuation_db", self.max_attenuation_db, 0.001, 200)
        check_voltage_limits(self.voltage_limits)


def _with_plain_spaces(value: Any) -> Any:
    """Commands pasted from a manual often have no-break spaces."""
    if isinstance(value, tuple):
        return tuple(map(_with_plain_spaces, value))
    is_text = isinstance(value, str) and not is_binary(value)
    return value.replace("\u00a0", " ").replace("\u202f", " ") if is_text else value
