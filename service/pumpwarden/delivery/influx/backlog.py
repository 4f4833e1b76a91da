"""What the store keeps until InfluxDB has it: alarm events, daily figures and points."""

import threading
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from pumpwarden.delivery.influx.endpoint import AT_ONCE
from pumpwarden.delivery.influx.lines import Request
from pumpwarden.delivery.influx.records import Records
from pumpwarden.delivery.influx.writer import Writer
from pumpwarden.engine.alarms.states import Entry
from pumpwarden.monitor.monitor import Monitor

MOST_TAKEN = 50_000  # points that are read from the outbox at once
ENOUGH = 15_000  # points, at which a round waits no longer
EVENTS, DAYS = 500, 2000  # in a round
LINGER, PAUSE = 2.0, 0.35  # s for which a round may fill, unless no point has come for the second
IDLE = 10.0  # s; daily figures come without a wake-up
SAVED_A_SECOND = 50_000  # bytes of open summaries. Only a plant of hundreds of pumps has to skip rounds for that
_SUMMARIES = "influxdb.summaries"


@dataclass
class _Round:
    """Some of the store's contents on their way, and what to record once all of them have arrived."""

    unsent: Iterator[Request]
    positions: dict[str, int]
    mark: int  # in the outbox
    ends_summaries: bool
    more: bool  # more waits behind it
    failed: list[Request] = field(default_factory=list)


class Backlog:
    """Sends what waits in the store, a round at each step."""

    def __init__(self, monitor: Monitor, writer: Writer) -> None:
        self._now, self._store, self._writer = monitor.now, monitor.store, writer
        settings = monitor.plant.settings.influxdb
        assert settings
        # Positions are kept for each destination, so that a new one gets the whole alarm log and every day.
        destination = f"{settings.url} {settings.org} {settings.bucket} {settings.archive}"
        self._key = f"influxdb.{zlib.crc32(destination.encode()):08x}"
        self._records = Records(monitor.plant, self._store.get(_SUMMARIES, ""))
        self._round: _Round | None = None
        self._due = self._save_at = 0.0

    def step(self, stopping: threading.Event) -> float:
        # Waiting here, not in the worker, makes it deaf to the wake-up that each commit brings.
        stopping.wait(self._writer.paused_for())
        if not self._round:
            self._linger(stopping)
            self._due, self._round = time.monotonic() + LINGER, self._next_round()
        if not (own := self._round):
            return IDLE
        while requests := [*own.failed, *islice(own.unsent, AT_ONCE - len(own.failed))]:
            own.failed = self._writer.write(requests, "backlog", stopping)
            if own.failed:
                return 0.0
        self._record(own)
        self._round, self._due = None, 0.0 if own.more else self._due
        return 0.0

    def _linger(self, stopping: threading.Event) -> None:
        """InfluxDB takes a pump's points much more cheaply several at a time."""
        waiting, grew = 0, time.monotonic()
        while (now := time.monotonic()) < min(self._due, grew + PAUSE):
            if waiting != (waiting := self._store.outbox.totals()["points"]):
                grew = now
            if waiting >= ENOUGH or stopping.wait(PAUSE / 4):
                return

    def _next_round(self) -> _Round | None:
        """None if nothing waits."""
        store, records, now = self._store, self._records, self._now()
        mark, points = store.outbox.oldest(MOST_TAKEN) or (0, None)
        entries = store.log.after(store.get(f"{self._key}.log", 0), EVENTS)
        days = store.history.days_after(store.get(f"{self._key}.days", 0), DAYS)
        summaries = [records.summaries.add(points, now)] if points else []
        summaries = list(filter(len, [*summaries, records.summaries.close_idle(now)]))
        if not (points or entries or days or summaries):
            return None
        requests = chain(
            records.of_events((entry.event, entry.alarm, self._earlier(entry)) for entry in entries),
            records.of_points(points) if points else (),
            *map(records.of_summaries, summaries),
            records.of_days((day for _, day in days), now),
        )
        positions = {"log": entries[-1].id if entries else 0, "days": days[-1][0] if days else 0}
        more = len(entries) == EVENTS or len(days) == DAYS or len(points or ()) >= MOST_TAKEN
        return _Round((each for each in requests if each.lines), positions, mark, bool(summaries), more)

    def _earlier(self, entry: Entry) -> int:
        """Counting an alarm's events of one µs, and not using their ids, gives the same in a redundant daemon."""
        event = entry.event
        same_time = self._store.log.between(event.time, event.time + 1, event.pump)
        return sum(each.id < entry.id and each.event.rule == event.rule for each in same_time)

    def _record(self, done: _Round) -> None:
        """The open summaries are saved as their points leave the outbox, so that a restart goes on with them."""
        saves = done.ends_summaries or time.monotonic() >= self._save_at
        saved = self._records.summaries.saved() if saves else ""
        with self._store.transaction():
            self._store.outbox.remove(done.mark)
            for name, position in done.positions.items():
                if position:
                    self._store.put(f"{self._key}.{name}", position)
            if saved:
                self._store.put(_SUMMARIES, saved)
        if saved:
            self._save_at = time.monotonic() + len(saved) / SAVED_A_SECOND - LINGER
