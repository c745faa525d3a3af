"""What a native device says of itself in reply to CAP?."""

from collections.abc import Mapping
from dataclasses import dataclass

from drivers.errors import DeviceError, NothingWritten

PROTOCOL = "1"
_SHORTEST_LINE = 64


@dataclass(frozen=True)
class Capabilities:
    channels: int = 0
    bits: int = 0
    beams: int = 0
    line: int = _SHORTEST_LINE
    att_step_db: float = 0.0
    att_max: int = 0
    sensed: bool = False
    simulated: bool = False


def read_capabilities(fields: Mapping[str, str], address: str) -> Capabilities:
    """Fields that we don't know are left alone, so that later firmware may add some."""
    if fields["protocol"] != PROTOCOL:
        raise NothingWritten(
            f"{address} speaks version {fields['protocol'][:20]!r} of the native protocol, and this beamctl "
            f"speaks {PROTOCOL}. Nothing was written. Update beamctl or the firmware."
        )
    try:
        device = Capabilities(
            channels=int(fields["channels"]),
            bits=int(fields["bits"]),
            beams=int(fields["beams"]),
            line=int(fields["line"]),
            att_step_db=float(fields["att_step_db"]),
            att_max=int(fields["att_max"]),
            sensed=fields.get("sensed") == "1",
            simulated=fields.get("simulated") == "1",
        )
    except (KeyError, ValueError) as error:
        raise DeviceError(f"{address} has a missing or bad field in CAP?: {error}.") from error
    attenuators_are_sound = device.att_max == 0 or (
        0 < device.att_max <= 0xFFFF and 1e-6 < device.att_step_db < 200
    )
    if not attenuators_are_sound or device.line < _SHORTEST_LINE:
        raise DeviceError(f"{address} has an impossible line, att_step_db or att_max in CAP?.")
    return device
