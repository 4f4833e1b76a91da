"""The time of receipt."""

import time

from pumpwarden.monitor.monitor import wall_clock
from pumpwarden.times import SECOND

STEP = 2 * SECOND  # the wall clock has stepped if it has moved this far against the steady one


class ReceiptClock:
    """The wall clock, in µs. It takes over a step only in `follow_step`, so that the engine is told of it first."""

    def __init__(self) -> None:
        self._offset, self._last = _offset(), 0

    def now(self) -> int:
        return time.monotonic_ns() // 1000 + self._offset

    def stamp(self) -> int:
        """The time for a message that has just come. No two get the same."""
        self._last = max(time.monotonic_ns() // 1000 + self._offset, self._last + 1)
        return self._last

    def follow_step(self) -> int:
        """By how much the wall clock has stepped since the last call; 0 if it has only drifted."""
        before, self._offset = self._offset, _offset()
        step = self._offset - before if abs(self._offset - before) > STEP else 0
        self._last += step
        return step


def _offset() -> int:
    """The wall clock less the steady one. It is the better of two readings, since another thread may cut in."""
    return max(wall_clock() - time.monotonic_ns() // 1000 for _ in range(2))
