"""Takes one target through the alarm log: gathers, records what it will send, sends, and records that."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from pumpwarden.delivery.notify.notice import Notice
from pumpwarden.delivery.notify.policy import Policy
from pumpwarden.delivery.notify.retry import Retry
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.settings.notify import Target
from pumpwarden.times import SECOND

PAGE = 1000  # entries read in one step
LARGEST = 20_000  # notices in one message
LULL, LONGEST_GATHERING = 3.0, 20.0  # s; a message goes when nothing was added for the first, or after the second
FEW, CRITICAL_AMONG_FEW, CRITICAL_IN_FLOOD = 10, 1.0, 5.0  # notices; s for which a critical alarm may wait
IDLE = 5.0  # s between looks at the timers and the quiet hours


class Channel(Protocol):
    """A way to send notices to one target."""

    def send(self, notices: Sequence[Notice], now: int) -> None:
        """Raises Undelivered."""


class Courier:
    """Delivers the alarm log to one target.

    What is gathered but not yet recorded is gathered again after a restart. What is recorded goes out unchanged.
    """

    def __init__(
        self,
        monitor: Monitor,
        target: Target,
        channel: Channel,
        key: str,
        label: str,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._monitor, self._store, self._channel, self._key, self._clock = monitor, monitor.store, channel, key, clock
        self._policy, self._retry = Policy(monitor.plant, target, self._store), Retry(label, monitor.health, clock)
        self._idle = min(IDLE, (target.remind_every or math.inf) / 10, (target.escalate_after or math.inf) / 10)
        self._position = self._saved_position = self._store.get(f"{key}.position", 0)
        self._outgoing = [Notice(**each) for each in self._store.get(f"{key}.outgoing", [])]
        self._outgoing_changed = False
        self._saved_offset = self._offset()
        self._policy.restore(self._store.get(f"{key}.memory", []), self._saved_offset, clock())
        self._gathered: list[Notice] = []
        self._deadline = self._lull_ends = math.inf
        self._caught_up = -math.inf

    def step(self) -> float:
        if self._outgoing:
            self._save()
            if self._retry.wait or not self._retry.attempt(self._send):
                return self._retry.wait
            self._monitor.health.counts["notifications_sent"] += 1
            self._outgoing, self._outgoing_changed = [], True
            self._save()
        behind = self._gather()
        if not self._gathered:
            self._save()
            return 0.0 if behind else self._idle
        wait = 0.0 if behind else min(self._deadline, self._lull_ends) - self._clock()
        if len(self._gathered) >= LARGEST or (wait <= 0 and not behind):
            self._policy.mark_redundant(self._gathered)
            self._outgoing, self._outgoing_changed, self._gathered, self._deadline = self._gathered, True, [], math.inf
            return 0.0
        return min(wait, self._idle)

    def _send(self) -> None:
        self._channel.send(self._outgoing, self._monitor.now())

    def _gather(self) -> bool:
        """Reads new entries of the log into notices, and returns whether the log holds more."""
        now, steady, notices = self._monitor.now(), self._clock(), []
        entries = self._store.log.after(self._position, PAGE)
        for entry in entries:
            # It cannot be older than our last look at the log, whatever the wall clock has done since.
            recorded = max(steady - max(now - entry.recorded, 0) / SECOND, self._caught_up)
            notices += self._policy.read(entry, now, recorded)
            self._position = entry.id
        behind = len(entries) == PAGE
        if not behind:
            notices += self._policy.due(now, steady, self._monitor.alarms)
            self._caught_up = steady
        if notices:
            self._gathered += notices
            patience = LONGEST_GATHERING
            if any(each.severity == "critical" and not each.good_news for each in notices):
                patience = CRITICAL_AMONG_FEW if len(self._gathered) <= FEW else CRITICAL_IN_FLOOD
            self._deadline, self._lull_ends = min(self._deadline, steady + patience), steady + LULL
        return behind

    def _offset(self) -> float:
        return self._monitor.now() / SECOND - self._clock()

    def _save(self) -> None:
        offset = self._offset()
        memory_changed = self._policy.changed or abs(offset - self._saved_offset) > IDLE  # the wall clock has stepped
        if not (memory_changed or self._outgoing_changed or self._position != self._saved_position):
            return
        with self._store.transaction():
            self._store.put(f"{self._key}.position", self._position)
            if memory_changed:
                self._store.put(f"{self._key}.memory", self._policy.saved(offset))
            if self._outgoing_changed:
                self._store.put(f"{self._key}.outgoing", self._outgoing or None)
        self._saved_position, self._saved_offset = self._position, offset if memory_changed else self._saved_offset
        self._policy.changed = self._outgoing_changed = False
