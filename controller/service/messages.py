"""The state as JSON: what `status --json`, GET /state and each event hold."""

from typing import Any

from controller.bench.beams import Beams
from controller.bench.interface import BenchState

DEFAULT_PORT = 7340
TOKEN_VARIABLE = "BEAMCTL_TOKEN"
HEARTBEAT_S = 1.0  # an event stream is never silent for longer, so clients can tell that it has died


def state_json(state: BenchState, beams: Beams) -> dict[str, Any]:
    steered = state.steered and {"angle_deg": state.steered[0], "elevation_deg": state.steered[1]}
    if steered and state.distance is not None:
        steered["distance"] = state.distance
    return {
        "beam": state.beam,
        "codes": state.codes or (),
        "amplitudes": state.amplitudes,
        "steered": steered,
        "nulls": state.nulls,
        "adapted_from": state.adapted_from,
        "shape": state.shape,
        "live": state.live,
        "waiting_for": state.waiting_for,
        "link": state.link,
        "confidence": state.confidence,
        "error": state.error,
        "notices": state.notices,
        "switch_ms": state.switch_ms,
        "device": state.device,
        "address": state.address,
        "simulated": state.simulated,
        "sets_amplitudes": state.sets_amplitudes,
        "elements": len(beams.amplitudes),
        "code_count": beams.project.design.shifter.code_count,
        "table": beams.fingerprint,
    }


def state_from_json(message: dict[str, Any]) -> BenchState:
    """Raises KeyError, TypeError or ValueError if the message is no state."""
    # An older service sends none of the keys of live beams.
    codes, amplitudes, steered = message["codes"], message["amplitudes"], message["steered"]
    return BenchState(
        beam=message["beam"],
        codes=tuple(map(int, codes)) or None,
        amplitudes=None if amplitudes is None else tuple(map(float, amplitudes)),
        steered=None if steered is None else (float(steered["angle_deg"]), float(steered["elevation_deg"])),
        distance=None if steered is None else dict(steered).get("distance"),
        nulls=tuple(message.get("nulls", ())),
        adapted_from=message.get("adapted_from"),
        shape=message.get("shape"),
        live=message.get("live"),
        waiting_for=message.get("waiting_for"),
        link=message["link"],
        confidence=message["confidence"],
        error=message["error"],
        notices=tuple(message["notices"]),
        switch_ms=message["switch_ms"],
        device=message["device"],
        address=message["address"],
        simulated=message["simulated"],
        sets_amplitudes=message["sets_amplitudes"],
        revision=int(message["revision"]),
    )
