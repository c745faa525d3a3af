"""A faulty wire: damages and delays the bytes that cross it."""

import random
import time
from collections import deque

from sim.faults import Faults

_BITS_PER_BYTE = 10
_SPLIT_GAP_S = 0.002


class Dice:
    """One seeded stream for each fault, so that adding one fault does not move the others."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._streams: dict[str, random.Random] = {}

    def stream(self, fault: str) -> random.Random:
        if fault not in self._streams:
            self._streams[fault] = random.Random(f"{self._faults.seed} {fault}")
        return self._streams[fault]

    def strikes(self, fault: str) -> bool:
        chance: float = getattr(self._faults, fault)
        return chance > 0 and self.stream(fault).random() < chance

    def damage(self, fault: str, data: bytes) -> bytes:
        """If the fault strikes, flip a bit, lose a byte or add one."""
        if not data or not self.strikes(fault):
            return data
        stream = self.stream(fault)
        at = int(stream.random() * len(data))
        flipped = bytes([data[at] ^ 1 << stream.randrange(8)])
        replacement = stream.choice([flipped, flipped, b"", stream.randbytes(1) + data[at : at + 1]])
        return data[:at] + replacement + data[at + 1 :]


class Lane:
    """One direction of a wire. Bytes leave in the order in which they came, each when it is due."""

    def __init__(self, baud: int) -> None:
        self._byte_s = _BITS_PER_BYTE / baud if baud else 0.0
        self._pieces: deque[tuple[float, bytes]] = deque()
        self.backlog_bytes = 0

    @property
    def next_due(self) -> float | None:
        return self._pieces[0][0] if self._pieces else None

    def put(self, data: bytes, delay_s: float = 0.0) -> None:
        start = max(time.monotonic(), self._pieces[-1][0]) if self._pieces else time.monotonic()
        self._pieces.append((start + delay_s + len(data) * self._byte_s, data))
        self.backlog_bytes += len(data)

    def take(self) -> bytes | None:
        """Return the next piece if it is due."""
        if not self._pieces or self._pieces[0][0] > time.monotonic():
            return None
        data = self._pieces.popleft()[1]
        self.backlog_bytes -= len(data)
        return data

    def clear(self) -> None:
        self._pieces.clear()
        self.backlog_bytes = 0


def send_reply(lane: Lane, reply: bytes, faults: Faults, dice: Dice) -> None:
    if dice.strikes("drop"):
        return
    reply = dice.damage("corrupt", reply)
    delay_s = faults.late_s if dice.strikes("late") else 0.0
    if len(reply) > 1 and dice.strikes("split"):
        cuts = sorted({dice.stream("split").randrange(1, len(reply)) for _ in range(3)})
        for start, end in zip([0, *cuts], [*cuts, len(reply)], strict=True):
            lane.put(reply[start:end], _SPLIT_GAP_S if start else delay_s)
    else:
        lane.put(reply, delay_s)
