"""Points and alarm events as data frames, with the columns of points.csv and alarms.csv."""

from collections.abc import Iterable
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.points import Points, six_digits
from pumpwarden.plant.fields import POINT

ALARM_COLUMNS = {
    "time": pl.Int64,
    **dict.fromkeys(("pump", "rule", "event", "severity"), pl.String),
    **dict.fromkeys(("value", "limit"), pl.Float64),
    "message": pl.String,
}


def local_times(times: pl.Series, zone: ZoneInfo) -> pl.Series:
    """From µs since 1970."""
    return times.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone.key)


def in_time_order(points: Points) -> Points:
    return points.take(np.argsort(points.time, kind="stable")) if (np.diff(points.time) < 0).any() else points


def field_columns(points: Points, others: Iterable[str], number_type: type = np.float64) -> list[pl.Series]:
    """Each field of POINT and each further signal, with words for a coded field and null for unknown."""
    columns = []
    for name, field in POINT.items():
        if field.choices:
            codes = pl.Series(points[name], nan_to_null=True).cast(pl.UInt8)
            columns.append(pl.Series(name, [word or None for word in field.choices]).gather(codes))
        else:
            columns.append(_numbers(points, name, number_type))
    return [*columns, *(_numbers(points, name, number_type) for name in others)]


def _numbers(points: Points, name: str, number_type: type) -> pl.Series:
    if name in points.fields and not np.isnan(values := points[name]).all():
        return pl.Series(name, six_digits(values).astype(number_type), nan_to_null=True)
    return pl.Series(name, np.empty(0, number_type)).extend_constant(None, len(points))


def points_frame(points: Points, zone: ZoneInfo, others: Iterable[str] = ()) -> pl.DataFrame:
    points = in_time_order(points)
    pumps = pl.Series("pump", points.names, pl.String).gather(points.pump)
    return pl.DataFrame([local_times(pl.Series("time", points.time), zone), pumps, *field_columns(points, others)])


def alarms_frame(events: Iterable[AlarmEvent], zone: ZoneInfo) -> pl.DataFrame:
    rows = [(e.time, e.pump, e.rule, e.event, e.severity, e.value, e.limit, e.text) for e in events]
    frame = pl.DataFrame(rows, ALARM_COLUMNS, orient="row").sort("time", maintain_order=True)
    return frame.with_columns(local_times(frame["time"], zone))
