"""Loads a replay's results into InfluxDB, as the daemon would have written them."""

import threading
import time
from collections import Counter
from collections.abc import Iterable
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from pumpwarden.condition.ledger import Ledger
from pumpwarden.delivery.influx.curves import PUMPS_A_TURN, PumpCurves
from pumpwarden.delivery.influx.endpoint import AT_ONCE, Endpoint
from pumpwarden.delivery.influx.limits import Limits
from pumpwarden.delivery.influx.lines import Request, Value, line, series
from pumpwarden.delivery.influx.records import BATCH, Records
from pumpwarden.delivery.influx.samples import Samples
from pumpwarden.delivery.influx.summaries import PERIOD
from pumpwarden.delivery.influx.writer import PROBE, SET_ASIDE_FILE, Writer
from pumpwarden.delivery.names import station_of, title_of
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import AlarmStates
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import counted
from pumpwarden.engine.points import Points
from pumpwarden.errors import InputError
from pumpwarden.monitor.health import Health
from pumpwarden.monitor.monitor import wall_clock
from pumpwarden.plant.plant import Plant
from pumpwarden.times import SECOND

PATIENCE = 120.0  # s for which a server that has begun to fail is tried again
LONGEST_HOLD = 7 * 86400.0  # s, for signals that never go stale
_PIECE = 50_000  # points at a time


class HistoryLoader:
    """Takes the points as they come and the alarm events at the end. Any method may raise InputError."""

    def __init__(self, plant: Plant, folder: Path) -> None:
        """Tries the server at once, so that a long replay is not run in vain. `folder` gets any refused lines."""
        if not plant.settings.influxdb:
            cure = "add one, and set the variables that it names"
            raise InputError(f"{plant.path}: influxdb: --influxdb needs this section; {cure}")
        self._plant, self._settings, self._folder, self._health = plant, plant.settings.influxdb, folder, Health()
        self._writer = Writer(Endpoint(self._settings), self._health, folder)
        self._records, self._limits = Records(plant), Limits(plant)
        self._samples = Samples(plant, self._limits)
        self._ledger = Ledger(plant, Memory(tuple(plant.by_name)))
        self._newest: list[Points] = []  # each pump's last point so far
        self._send(self._records.in_both(PROBE), patience=0)
        self._health.counts.clear()

    def add(self, points: Points) -> None:
        for first in range(0, len(points), _PIECE):
            piece = points.take(slice(first, first + _PIECE))
            self._send(self._records.of_points(piece))
            self._send(self._records.of_summaries(self._records.summaries.add(piece, 0)))
            self._send(self._records.of_days(self._ledger.add(piece), wall_clock()))
            samples = self._sampled(piece)
            self._send(self._records.in_batches("pump_status", samples))
            self._send(self._records.in_batches("pump_status_10m", samples, archive=True))

    def finish(self, events: Iterable[AlarmEvent]) -> list[str]:
        """Takes the events in order of time, and returns what to tell the user."""
        self._send(self._records.of_summaries(self._records.summaries.close_all()))
        self._send(self._records.of_days(self._ledger.unfinished(), wall_clock()))
        if self._newest:
            end, pumps = int(self._newest[0].time.max()), [self._plant.pumps[each] for each in self._newest[0].pump]
            curves = PumpCurves(self._plant, self._limits)
            parts = (pumps[at : at + PUMPS_A_TURN] for at in range(0, len(pumps), PUMPS_A_TURN))
            self._send(Request(curves.lines(part, end)) for part in parts)
            self._send_events(events, end)
        landed, refused = (self._health.counts[name] for name in ("influxdb_lines", "influxdb_lines_refused"))
        told = [f"Loaded {landed:,} rows into {self._settings.url}."]
        if refused:
            told.append(
                f"InfluxDB refused {refused:,} more. The usual cause is that they are older than the bucket keeps; "
                f"{self._folder / SET_ASIDE_FILE} gives its reasons."
            )
        return told

    def _sampled(self, points: Points) -> Points:
        """A status row at the start of each ten minutes, from the point that held then."""
        points = Points.joined([*self._newest, points])
        points = points.take(np.lexsort((points.time, points.pump)))
        followed = np.append(points.pump[1:] == points.pump[:-1], False)
        self._newest = [points.take(~followed)]
        lifetimes = (np.minimum(points.lifetimes, LONGEST_HOLD) * SECOND).astype(np.int64)
        holds_until = np.minimum(np.roll(points.time, -1), points.time + lifetimes)
        first, end = -(-points.time // PERIOD), -(-holds_until // PERIOD)
        counts = np.where(followed, end - first, 0)
        held = points.take(np.repeat(np.arange(len(points)), counts))
        times, columns = (np.repeat(first, counts) + counted(counts)) * PERIOD, self._samples.columns(held)
        return Points(held.names, held.pump, times, tuple(columns), np.array(list(columns.values()), np.float32))

    def _send_events(self, events: Iterable[AlarmEvent], end: int) -> None:
        states, rows = AlarmStates(), []
        for _, at_once in groupby(events, lambda event: event.time):
            earlier: Counter[tuple[str, str]] = Counter()
            for event in at_once:
                rows.append((event, states.apply(event)[0], earlier[event.pump, event.rule]))
                earlier[event.pump, event.rule] += 1
                end = max(end, event.time)
            if len(rows) >= BATCH:
                self._send(self._records.of_events(rows))
                rows = []
        self._send(self._records.of_events(rows))
        ends = (self._end_of(alarm.pump, alarm.rule, end + 1) for alarm in states if alarm.active)
        self._send(self._records.in_both(b"".join(ends)))

    def _end_of(self, pump: str, rule: str, time: int) -> bytes:
        """Without this row, a timeline would show an alarm that stood at the end as standing ever since."""
        fields: dict[str, Value] = {"event": "history_ended", "level": 0, "active": 0}
        fields |= {"station": station_of(self._plant, pump) or "", "title": title_of(self._plant, pump, rule)}
        return line(series("pump_alarm", pump=pump, rule=rule), fields | {"text": "The loaded history ends."}, time)

    def _send(self, requests: Iterable[Request], patience: float | None = None) -> None:
        unsent = iter(requests)
        while some := list(islice(unsent, AT_ONCE)):
            deadline = time.monotonic() + (PATIENCE if patience is None else patience)
            while some := self._writer.write(some, "replay", threading.Event()):
                if time.monotonic() + self._writer.paused_for() > deadline:
                    raise InputError(f"--influxdb: {self._writer.trouble}. Loading the same history again does no harm")
                time.sleep(self._writer.paused_for())
