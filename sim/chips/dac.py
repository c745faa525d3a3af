"""What an analogue shifter makes of a DAC's output."""

from sim.chips.states import setting_value
from sim.device import Hardware


def code_at(hardware: Hardware, element: int, count: int, bits: int) -> int | None:
    """Return the code whose voltage is nearest to the output, if it is within one step."""
    zero_v, full_v = hardware.options["dac_volts"]
    volts = zero_v + (full_v - zero_v) * count / 2**bits
    assert hardware.settings is not None
    error_v, code = min(
        (abs(setting_value(text) - volts), code) for code, text in enumerate(hardware.settings[element])
    )
    return code if error_v <= 1.001 * abs(full_v - zero_v) / 2**bits else None
