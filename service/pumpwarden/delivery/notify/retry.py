"""Keeps trying a target, ever more slowly, and reports on it."""

import time
from collections.abc import Callable

from pumpwarden.delivery.notify.http import Undelivered
from pumpwarden.monitor.health import Health

FIRST_WAIT, LONGEST_WAIT = 1.0, 30.0  # s


class Retry:
    """The attempts at one target, and the wait until the next."""

    def __init__(self, label: str, health: Health, clock: Callable[[], float] = time.monotonic) -> None:
        self._label, self._health, self._clock = label, health, clock
        self._pause = self._due = 0.0

    @property
    def failing(self) -> bool:
        return self._pause > 0

    @property
    def wait(self) -> float:
        """Seconds until the next attempt is allowed."""
        return max(self._due - self._clock(), 0.0)

    def attempt(self, send: Callable[[], None]) -> bool:
        """True if it need not be tried again."""
        try:
            send()
        except Undelivered as error:
            self._health.counts["notification_failures"] += 1
            self._health.warn(self._label, str(error))
            if not error.final:
                self._pause = min(max(2 * self._pause, FIRST_WAIT), LONGEST_WAIT)
                self._due = self._clock() + self._pause
                return False
        else:
            self._health.warn(self._label, None)
        self._pause = 0.0
        return True
