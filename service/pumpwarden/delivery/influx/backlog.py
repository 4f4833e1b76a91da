"""What the store keeps until InfluxDB has it: alarm events, daily figures and points."""

import math
import threading
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pumpwarden.delivery.influx.lines import line, point_lines, series
from pumpwarden.delivery.influx.writer import Writer
from pumpwarden.engine.alarms.states import Entry
from pumpwarden.engine.points import Points
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.fields import SEVERITIES

BATCH, MOST_TAKEN = 5000, 50_000  # points in a request, and read from the outbox at once
ENOUGH = 15_000  # points, at which a batch waits no longer
EVENTS = 500
LINGER, PAUSE = 2.0, 0.35  # s for which a batch may fill, unless no point has come for the second
IDLE = 10.0  # s; daily figures come without a wake-up


@dataclass(frozen=True)
class _Batch:
    """Some lines to write, and what to record once they are delivered."""

    lines: bytes
    delivered: Callable[[], None]
    more: bool  # more waits behind it


def pump_series(measurement: str, plant: Plant, name: str, **tags: str) -> bytes:
    """The pump may have left the plant, or be the daemon itself."""
    pump = plant.by_name.get(name)
    return series(measurement, pump=name, station=pump.station if pump else None, **tags)


class Backlog:
    """Sends what waits in the store, a batch at each step."""

    def __init__(self, monitor: Monitor, writer: Writer) -> None:
        self._plant, self._store, self._writer = monitor.plant, monitor.store, writer
        settings = self._plant.settings.influxdb
        assert settings
        # Positions are kept for each destination, so that a new one gets the whole alarm log and every day.
        self._key = f"influxdb.{zlib.crc32(f'{settings.url} {settings.org} {settings.bucket}'.encode()):08x}"
        self._series: dict[str, bytes] = {}
        self._taken: list[Points] = []  # batches yet to send; their points stay in the outbox, up to the mark
        self._starts: list[bytes] = []
        self._mark, self._due = 0, 0.0

    def step(self, stopping: threading.Event) -> float:
        # Waiting here, not in the worker, makes it deaf to the wake-up that each commit brings.
        stopping.wait(self._writer.paused_for())
        self._linger(stopping)
        started, batches = time.monotonic(), []
        for take in (self._events, self._points, self._days):
            if batch := take():
                if not self._writer.write(batch.lines, "backlog", stopping):
                    return 0.0
                batch.delivered()
                batches.append(batch)
        self._due = started + (0.0 if any(batch.more for batch in batches) else LINGER)
        return 0.0 if batches else IDLE

    def _linger(self, stopping: threading.Event) -> None:
        """InfluxDB takes a pump's points much more cheaply several at a time."""
        waiting, grew = 0, time.monotonic()
        while (now := time.monotonic()) < min(self._due, grew + PAUSE):
            if waiting != (waiting := self._store.outbox.totals()["points"]):
                grew = now
            if waiting >= ENOUGH or stopping.wait(PAUSE / 4):
                return

    def _points(self) -> _Batch | None:
        outbox = self._store.outbox
        if not self._taken and (oldest := outbox.oldest(MOST_TAKEN)):
            self._mark, points = oldest
            # InfluxDB's work is mostly for each series in a request, so a backlog goes pump by pump.
            parts = np.array_split(np.argsort(points.pump, kind="stable"), math.ceil(len(points) / BATCH))
            self._taken = [points.take(rows) for rows in parts]
            for name in set(points.names).difference(self._series):
                self._series[name] = pump_series("pump", self._plant, name) + b" "
            self._starts = [self._series[name] for name in points.names]
        if not self._taken:
            return None
        return _Batch(point_lines(self._taken[0], self._starts), self._sent, len(self._taken) > 1)

    def _sent(self) -> None:
        if len(self._taken) == 1:
            self._store.outbox.remove(self._mark)
        del self._taken[0]

    def _events(self) -> _Batch | None:
        key = f"{self._key}.log"
        if not (entries := self._store.log.after(self._store.get(key, 0), EVENTS)):
            return None
        lines = b"".join(map(self._event_line, entries))
        return _Batch(lines, partial(self._store.put, key, entries[-1].id), len(entries) == EVENTS)

    def _event_line(self, entry: Entry) -> bytes:
        event, pump = entry.event, self._plant.by_name.get(entry.event.pump)
        # InfluxDB keeps one row for a series and a time, so events of one µs are set 1 ns apart. Counting them, and
        # not using the entry's id, gives the same time in a repeated write and in a redundant daemon.
        same_time = self._store.log.between(event.time, event.time + 1, event.pump)
        earlier = sum(each.id < entry.id and each.event.rule == event.rule for each in same_time)
        fields = {
            "event": event.event,
            "severity": event.severity,
            "level": SEVERITIES.index(event.severity) + 1,
            "state": entry.alarm.state,
            "active": entry.alarm.active,
            "value": event.value,
            "limit": event.limit,
            "until": event.until and event.until // 1000,
            "duration_s": (event.time - entry.alarm.since) / 1e6 if event.event == "cleared" else None,
            "station": pump.station if pump else None,
            "cause": event.causes[0].name if event.causes else None,
        }
        for key in ("message", "advice", "source", "suppressed_by", "by", "comment"):
            fields[key] = getattr(event, key) or None
        return line(series("pump_alarm", pump=event.pump, rule=event.rule), fields, event.time, earlier)

    def _days(self) -> _Batch | None:
        key = f"{self._key}.days"
        if not (days := self._store.history.days_after(self._store.get(key, 0), EVENTS)):
            return None
        lines = (line(series("pump_day", pump=day.pump), day.figures, day.start) for _, day in days)
        return _Batch(b"".join(lines), partial(self._store.put, key, days[-1][0]), len(days) == EVENTS)
