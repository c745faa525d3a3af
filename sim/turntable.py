"""A simulated turntable behind Hamlib's rotctld. Like the real one, it answers a move long before it ends."""

import re
import time

_LIMIT_DEG = 180.0
_MOVE = re.compile(r"P (-?\d{1,4}(?:\.\d+)?) -?[\d.]+", re.ASCII)


class SimulatedTurntable:
    def __init__(self, deg_per_s: float = 360.0) -> None:
        self.deg_per_s = deg_per_s
        self.goal_deg = 0.0
        self._from_deg, self._began_s = 0.0, 0.0
        self._pending = b""

    def position_deg(self) -> float:
        reach_deg = self.deg_per_s * (time.monotonic() - self._began_s)
        return self._from_deg + max(-reach_deg, min(self.goal_deg - self._from_deg, reach_deg))

    def receive(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._pending + data).split(b"\n")
        self._pending = rest[:256]
        return [f"{self._run(line.decode('latin-1').strip())}\n".encode() for line in lines]

    def _run(self, line: str) -> str:
        if line == "p":
            return f"{self.position_deg():.2f}\n0.00"
        if line == "\\dump_state":
            return f"1\n1\nmin_az={-_LIMIT_DEG:f}\nmax_az={_LIMIT_DEG:f}\nmin_el=0.0\nmax_el=0.0\ndone"
        move = _MOVE.fullmatch(line)
        if line != "S" and (move is None or abs(float(move[1])) > _LIMIT_DEG):
            return "RPRT -1"
        self._from_deg, self._began_s = self.position_deg(), time.monotonic()
        self.goal_deg = float(move[1]) if move else self._from_deg
        return "RPRT 0"
