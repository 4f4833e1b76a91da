"""Sampled points and daily figures, for the pages and reports. InfluxDB keeps every point."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import orjson

from pumpwarden.condition.day import Day
from pumpwarden.engine.columns.rows import run_starts
from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import POINT
from pumpwarden.store.database import FOREVER, Database
from pumpwarden.store.encoding import field_bits, fields_of
from pumpwarden.times import HOUR, SECOND

FINE_SPAN = 6 * HOUR
COARSENESS = 60


def sampling_step(pumps: int) -> int:
    """µs between a pump's fine samples: 5 s, and longer past 250 pumps, so that the store takes 50 rows a second."""
    return max(5, -(-pumps // 50)) * SECOND


class History:
    """Keeps the first point of each step: fine steps for FINE_SPAN, and steps COARSENESS times as long for longer.

    A row holds the bits of its fields, their values, and then a JSON object of the pump's further signals, if any.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._names: Sequence[str] = ()
        self._last_step = np.empty((2, 0), np.int64)

    def append(self, points: Points) -> None:
        if not len(points):
            return
        if points.names is not self._names:
            self._names, self._last_step = points.names, np.full((2, len(points.names)), -1)
        step, rows = sampling_step(len(points.names)), []
        # Fine steps are staggered, so that the pumps' writes do not all fall at once. Coarse ones line up.
        steps = (
            (points.time + points.pump * np.int64(step // len(points.names))) // step,
            points.time // (step * COARSENESS),
        )
        for coarse, number in enumerate(steps):
            new = np.flatnonzero(
                (run_starts(number) | run_starts(points.pump)) & (number != self._last_step[coarse, points.pump])
            )
            self._last_step[coarse, points.pump[new]] = number[new]
            samples = zip(points.pump[new].tolist(), points.time[new].tolist(), _packed(points.take(new)), strict=True)
            rows += [(coarse, points.names[pump], time, data) for pump, time, data in samples]
        if rows:
            with self._database.transaction() as db:
                db.executemany("INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?)", rows)

    def points(self, pump: str, start: int = -FOREVER, end: int = FOREVER, *, coarse: bool = False) -> Points:
        """Fine samples where there still are some, unless `coarse`."""
        query = "SELECT time, data FROM history WHERE coarse = ? AND pump = ? AND time >= ? AND time < ? ORDER BY time"
        fine = [] if coarse else self._database.rows(query, (0, pump, start, end))
        parts, tails = [], list[bytes]()
        rows = self._database.rows(query, (1, pump, start, fine[0][0] if fine else end)) + fine
        for bits, run in groupby(rows, lambda row: row[1][:8]):
            times, blobs = zip(*run, strict=True)
            fields = fields_of(int.from_bytes(bits, "little"))
            size = len(bits) + 4 * len(fields)
            values = np.frombuffer(b"".join(blob[:size] for blob in blobs), "<f4").reshape(len(times), -1).T[2:]
            tails += [blob[size:] for blob in blobs]
            parts.append(Points((pump,), np.zeros(len(times), np.int32), np.array(times), fields, values))
        return _with_further_signals(Points.joined(parts), tails)

    def usual_step(self, pump: str) -> int:
        """The µs between a pump's latest samples, as their median; 0 until there are two."""
        for coarse in (0, 1):
            query = "SELECT time FROM history WHERE coarse = ? AND pump = ? ORDER BY time DESC LIMIT 15"
            if len(times := [time for (time,) in self._database.rows(query, (coarse, pump))]) > 1:
                return int(np.median(-np.diff(times)))
        return 0

    def oldest_time(self, pump: str) -> int | None:
        return self._database.rows("SELECT min(time) FROM history WHERE coarse = 1 AND pump = ?", (pump,))[0][0]

    def put_days(self, days: Iterable[Day]) -> None:
        with self._database.transaction() as db:
            rows = ((day.pump, day.start, orjson.dumps(day.figures)) for day in days)
            db.executemany("REPLACE INTO day (pump, start, data) VALUES (?, ?, ?)", rows)

    def days(self, pump: str, start: int = -FOREVER, end: int = FOREVER) -> list[Day]:
        query = "SELECT start, data FROM day WHERE pump = ? AND start >= ? AND start < ? ORDER BY start"
        return [
            Day(pump, begins, orjson.loads(data)) for begins, data in self._database.rows(query, (pump, start, end))
        ]

    def days_after(self, number: int, limit: int = 5000) -> list[tuple[int, Day]]:
        """Days in the order of writing, each with its number. An unfinished day comes again when it has changed."""
        rows = self._database.rows("SELECT * FROM day WHERE id > ? ORDER BY id LIMIT ?", (number, limit))
        return [(number, Day(pump, start, orjson.loads(data))) for number, pump, start, data in rows]

    def expire(self, now: int, keep_points: int, keep_days: int, pumps: Sequence[str]) -> None:
        """Ages count from a pump's newest point, or from now if it has left the plant file."""
        present = set(pumps)
        # A pump that has left keeps its days for longer than its points.
        stored = sorted(self._pumps_in("history WHERE coarse = 1 AND") | (self._pumps_in("day WHERE") - present))
        for first in range(0, len(stored), 50):  # short transactions, so that the engine never waits long
            with self._database.transaction() as db:
                for name in stored[first : first + 50]:
                    query = "SELECT max(time) FROM history WHERE coarse = 1 AND pump = ?"
                    newest = db.execute(query, (name,)).fetchone()[0] if name in present else now
                    for coarse, keep in enumerate((min(FINE_SPAN, keep_points), keep_points)):
                        db.execute(
                            "DELETE FROM history WHERE coarse = ? AND pump = ? AND time < ?",
                            (coarse, name, newest - keep),
                        )
                    db.execute("DELETE FROM day WHERE pump = ? AND start < ?", (name, newest - keep_days))

    def _pumps_in(self, rows: str) -> set[str]:
        """Leaps from name to name along the index, where DISTINCT would read all of it."""
        names, name = set(), ""
        while row := self._database.rows(f"SELECT pump FROM {rows} pump > ? ORDER BY pump LIMIT 1", (name,)):
            names.add(name := row[0][0])
        return names


def _packed(points: Points) -> Iterator[bytes]:
    usual = np.array([name in POINT for name in points.fields])
    bits = field_bits([name for name in points.fields if name in POINT]).to_bytes(8, "little")
    names = [name for name in points.fields if name not in POINT]
    for values, further in zip(points.values[usual].T.astype("<f4"), points.values[~usual].T, strict=True):
        known = {name: value for name, value in zip(names, further, strict=True) if np.isfinite(value)}
        yield bits + values.tobytes() + (orjson.dumps(known, option=orjson.OPT_SERIALIZE_NUMPY) if known else b"")


def _with_further_signals(points: Points, tails: list[bytes]) -> Points:
    if not any(tails):
        return points
    rows: list[dict[str, float]] = [orjson.loads(tail) if tail else {} for tail in tails]
    names = sorted({name for row in rows for name in row})
    values = np.array([[row.get(name, np.nan) for row in rows] for name in names], np.float32)
    return replace(points, fields=(*points.fields, *names), values=np.concatenate([points.values, values]))
