"""points.csv and alarms.csv."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.points import Points
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.fields import POINT
from pumpwarden.replay.frames import ALARM_COLUMNS, field_columns, in_time_order, local_times
from pumpwarden.tables.writing import as_text
from pumpwarden.times import SECOND


class PointsCsv:
    """Writes points.csv, a batch at a time."""

    def __init__(self, file: BinaryIO, pumps: Iterable[str], zone: ZoneInfo, others: Iterable[str] = ()) -> None:
        self._file, self._zone, self._others = file, zone, tuple(others)
        self._pumps = pl.Series("pump", [as_text(name) for name in pumps])
        file.write(",".join(["time", "pump", *POINT, *self._others]).encode() + b"\n")

    def write(self, points: Points) -> None:
        if not len(points):
            return
        points = in_time_order(points)
        columns = [
            self._times(points),
            self._pumps.gather(points.pump),
            *field_columns(points, self._others, np.float32),
        ]
        pl.DataFrame(columns).write_csv(self._file, include_header=False)

    def _times(self, points: Points) -> pl.Series:
        """Pumps mostly share their times, so each is spelt once."""
        new = np.diff(points.time, prepend=points.time[0] - 1) != 0
        times = local_times(pl.Series("time", points.time[new]), self._zone)
        fraction = "%.f" if (points.time % SECOND).any() else ""
        return times.dt.to_string(f"%Y-%m-%dT%H:%M:%S{fraction}%:z").gather(np.cumsum(new) - 1)


def write_alarms(path: Path, events: Iterable[AlarmEvent], zone: ZoneInfo) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(ALARM_COLUMNS)
        for event in events:
            value, limit = ("" if number is None else f"{number:.6g}" for number in (event.value, event.limit))
            time, pump, message = iso_time(event.time, zone), as_text(event.pump), as_text(event.text)
            writer.writerow((time, pump, event.rule, event.event, event.severity, value, limit, message))
