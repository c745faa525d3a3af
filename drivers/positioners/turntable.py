"""A motor-driven turntable: its limits, the wait for its arrival, and its stop."""

import contextlib
import math
import time
from collections.abc import Iterator

from drivers.base import Connect
from drivers.errors import DeviceError
from drivers.link import Link, LinkSettings
from drivers.positioners.protocols import Rotctld, Speaker, Templates
from drivers.positioners.settings import PositionerSettings

_POLL_S = 0.01
_EXACT_DEG = 0.011
_AT_REST_S = 0.5  # a table that is near, but not there, must stand still for this long
_STRAY_DEG = 5.0  # room for overshoot, beyond the stretch from a move's start to its goal


class Turntable:
    """The constructor does no I/O. Positions are in degrees from `zero_deg`."""

    def __init__(self, settings: PositionerSettings, connect: Connect) -> None:
        self.limits_deg = settings.min_deg, settings.max_deg  # once open, within the table's own too
        self._settings, self._connect = settings, connect
        self._sign = -1 if settings.reversed else 1
        self._open: tuple[Link, Speaker] | None = None
        self._turns: int | None = None  # whole turns that its readings leave out, once it has been followed

    def open(self) -> None:
        settings = self._settings
        with _named("Nothing has moved."):
            link = self._connect(LinkSettings(settings.baud, timeout_s=settings.timeout_s), settings.address)
            speaker = (Rotctld if settings.driver == "rotctld" else Templates)(link, settings)
            self._open = link, speaker
            time.sleep(settings.boot_s)
            low, high = sorted(map(self._position, speaker.start()))
        self.limits_deg = max(low, settings.min_deg), min(high, settings.max_deg)

    def turn_to(self, position_deg: float) -> float:
        """Return where it has come to rest. If anything cuts the move short, the table is stopped."""
        assert self._open is not None
        speaker = self._open[1]
        try:
            start_deg = speaker.angle_deg()
            speaker.move(self._settings.zero_deg + self._sign * position_deg)
            reached_deg = position_deg
            if start_deg is not None:
                reached_deg = self._await(speaker, self._stretch(start_deg, position_deg), position_deg)
            time.sleep(self._settings.settle_s)
        except BaseException as error:
            try:
                speaker.stop()
                outcome = "It was told to stop."
            except DeviceError as failure:
                outcome = f"It may still be turning: {failure}"
                if not isinstance(error, DeviceError):
                    raise DeviceError(f"The turntable was interrupted. {outcome}") from error
            with _named(outcome):
                raise
        return reached_deg

    def halt(self) -> None:
        if self._open is not None:
            with contextlib.suppress(DeviceError):
                self._open[1].stop()

    def close(self) -> None:
        opened, self._open = self._open, None
        if opened is not None:
            opened[0].close()

    def _position(self, angle_deg: float) -> float:
        return self._sign * (angle_deg - self._settings.zero_deg)

    def _stretch(self, start_deg: float, goal_deg: float) -> tuple[float, float]:
        """Return the positions that the table may pass on its way to a goal."""
        starts = [self._position(start_deg) + 360 * (self._turns or 0)]
        if self._turns is None:  # a first reading of 350 may stand for -10
            low, high = self.limits_deg
            readings = (starts[0], math.remainder(starts[0], 360))
            starts = [it for it in readings if low - _STRAY_DEG <= it <= high + _STRAY_DEG] or starts
        room_deg = max(_STRAY_DEG, self._settings.tolerance_deg)
        return min(*starts, goal_deg) - room_deg, max(*starts, goal_deg) + room_deg

    def _follow(self, angle_deg: float, stretch: tuple[float, float], goal_deg: float) -> float:
        """Return the position without wrapping it, and refuse one that would wind up the cables."""
        position_deg, turns = self._position(angle_deg), self._turns or 0
        for candidate in (turns, turns - 1, turns + 1):  # a reading may wrap round while the table does not
            if stretch[0] <= position_deg + 360 * candidate <= stretch[1]:
                self._turns = candidate
                return position_deg + 360 * candidate
        raise DeviceError(
            f"It turned to {position_deg + 360 * turns:g}°, which is not on its way to {goal_deg:g}°. "
            "A rotator with its stop at 0, such as a Yaesu, reaches a negative angle the long way round: "
            "mount the array facing the middle of its travel, and set zero_deg = 180 in [positioner]."
        )

    def _await(self, speaker: Speaker, stretch: tuple[float, float], goal_deg: float) -> float:
        nearest_deg, last_deg = math.inf, None
        neared_s = moved_s = time.monotonic()
        while (angle_deg := speaker.angle_deg()) is not None:
            now_s, off_deg = time.monotonic(), self._follow(angle_deg, stretch, goal_deg) - goal_deg
            if angle_deg != last_deg:
                last_deg, moved_s = angle_deg, now_s
            elif abs(off_deg) <= (
                self._settings.tolerance_deg if now_s - moved_s > _AT_REST_S else _EXACT_DEG
            ):
                return goal_deg + off_deg
            if abs(off_deg) < nearest_deg - self._settings.tolerance_deg:  # hunting is no progress
                nearest_deg, neared_s = abs(off_deg), now_s
            if now_s - neared_s > self._settings.timeout_s + _AT_REST_S:
                raise DeviceError(f"It is stuck at {goal_deg + off_deg:g}°, on its way to {goal_deg:g}°.")
            time.sleep(_POLL_S)
        return goal_deg


@contextlib.contextmanager
def _named(outcome: str) -> Iterator[None]:
    try:
        yield
    except DeviceError as error:
        raise DeviceError(f"The turntable failed: {error} {outcome}") from error
