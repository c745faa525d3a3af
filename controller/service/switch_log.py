"""The service's record of switches, for lining up with measurements."""

import time
from datetime import UTC, datetime

from controller.bench.interface import BenchState
from controller.bench.target import Target
from controller.files.text.json_lines import JsonLines


class SwitchLog:
    def __init__(self, lines: JsonLines) -> None:
        self._lines = lines
        self._known = False

    def record(self, event: str, target: Target, outcome: BenchState | Exception) -> None:
        fields: dict[str, object] = {"beam": target.beam, "steered": target.steered, "codes": target.codes}
        live = {
            "distance": target.distance,
            "nulls": None if target.is_given else target.nulls.keys,
            "adapted_from": target.adapted_from,
            "shape": target.shape and target.shape.keys,
        }
        fields |= {key: value for key, value in live.items() if value}
        if isinstance(outcome, BenchState):
            fields |= {"ok": True, "confidence": outcome.confidence, "switch_ms": outcome.switch_ms}
        else:
            fields |= {"ok": False, "error": str(outcome)}
        self._write(event, fields)

    def note_state(self, state: BenchState) -> None:
        """Mark where measurements can no longer be trusted."""
        if state.link == "down" and self._known:
            self._write("lost", {"ok": False, "error": state.error})
        self._known = state.link == "up"

    def _write(self, event: str, fields: dict[str, object]) -> None:
        now = time.time()
        stamp = datetime.fromtimestamp(now, UTC).isoformat(timespec="microseconds")
        self._lines.write({"time": stamp, "unix_s": round(now, 6), "event": event, **fields})
