"""The lines of what is kept: points and their summaries, alarm events and daily figures."""

import math
from collections.abc import Iterable, Iterator
from datetime import timedelta

import numpy as np

from pumpwarden.condition.day import Day, midnight
from pumpwarden.delivery.influx.lines import Request, line, point_lines, series
from pumpwarden.delivery.influx.summaries import Summaries
from pumpwarden.delivery.names import station_of, title_of
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.points import Points
from pumpwarden.plant.display import local_time, show_minute
from pumpwarden.plant.fields import POINT
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.fields import SEVERITIES
from pumpwarden.times import SECOND

BATCH = 5000  # lines in a request
_ACTIONS = {
    "acknowledged": "Acknowledged",
    "shelved": "Shelved",
    "unshelved": "Unshelved",
    "out_of_service": "Marked as out of service",
    "in_service": "Marked as in service",
    "baseline_reset": "Baseline reset",
}


def pump_series(measurement: str, plant: Plant, name: str, **tags: str) -> bytes:
    """Returns the series of a name with its station. The name may be a removed pump's, a station's or the daemon's."""
    return series(measurement, pump=name, station=station_of(plant, name), **tags)


class Records:
    """Makes the requests for one plant. A pump's points must be given in order of time, but for late ones."""

    def __init__(self, plant: Plant, saved_summaries: str = "") -> None:
        assert plant.settings.influxdb
        self._plant, self._settings = plant, plant.settings.influxdb
        self._fields = ("state", *(self._settings.fields or (*POINT, *plant.other_signals)))
        self.summaries = Summaries(list(dict.fromkeys(self._fields)), saved_summaries)
        self._starts: dict[tuple[str, str], bytes] = {}
        self._last: dict[str, tuple[int, float]] = {}  # each pump's last period of `every`, and its state

    def of_points(self, points: Points) -> Iterator[Request]:
        """Yields requests for the points. Each is made only when asked for, so a backlog takes little memory."""
        # InfluxDB's work is mostly for each series in a request, so a backlog goes pump by pump.
        points = self._thinned(points.take(np.argsort(points.pump, kind="stable")))
        rows = [row for row, name in enumerate(points.fields) if name in self._fields]
        fields = tuple(points.fields[row] for row in rows)
        return self.in_batches("pump", Points(points.names, points.pump, points.time, fields, points.values[rows]))

    def of_summaries(self, summaries: Points) -> Iterator[Request]:
        return self.in_batches("pump_10m", summaries, archive=True)

    def in_batches(self, measurement: str, points: Points, *, archive: bool = False) -> Iterator[Request]:
        if not len(points):
            return
        for name in points.names:
            if (measurement, name) not in self._starts:
                self._starts[measurement, name] = pump_series(measurement, self._plant, name) + b" "
        starts = [self._starts[measurement, name] for name in points.names]
        size = BATCH * len(POINT) // max(len(points.fields), len(POINT))
        for rows in np.array_split(np.arange(len(points)), math.ceil(len(points) / size)):
            yield Request(point_lines(points.take(rows), starts), archive)

    def of_events(self, events: Iterable[tuple[AlarmEvent, Alarm, int]]) -> list[Request]:
        """Each event comes with the alarm as it left it, and with how many that alarm had before at the same µs.

        InfluxDB keeps one row for a series and a time, so such events are set 1 ns apart.
        """
        return self.in_both(b"".join(self._event_line(*each) for each in events))

    def in_both(self, lines: bytes) -> list[Request]:
        """For the bucket, and for the archive too if there is one."""
        return [Request(lines), *([Request(lines, archive=True)] if self._settings.archive else [])]

    def of_days(self, days: Iterable[Day], now: int) -> list[Request]:
        """Makes the requests for daily figures.

        Version 3 does not say which of two rows of one time it keeps, so only `pump_day` replaces rows. A day that late
        points change after its end gets another row in `pump_1d`, as many µs after midnight as it has watched seconds.
        """
        recent, ended, zone = [], [], self._plant.site.zone
        for day in days:
            recent.append(line(series("pump_day", pump=day.pump), day.figures, day.start))
            if now < midnight(local_time(day.start, zone).date() + timedelta(days=1), zone):
                recent.append(line(pump_series("pump_today", self._plant, day.pump), day.figures, now))
            else:
                time = day.start + round(day.figures.get("watched_h", 0) * 3600)
                ended.append(line(pump_series("pump_1d", self._plant, day.pump), day.figures, time))
        return [Request(b"".join(recent)), Request(b"".join(ended), archive=True)]

    def _thinned(self, points: Points) -> Points:
        """Of points sorted by pump: the first in each period of `every`, and each with a new state."""
        if not (step := round(self._settings.every * SECOND)) or not len(points):
            return points
        period, state = points.time // step, np.nan_to_num(points["state"], nan=-1)
        kept = (np.diff(period, prepend=0) != 0) | (np.diff(state, prepend=0) != 0)
        firsts = np.flatnonzero(np.diff(points.pump, prepend=-1)).tolist()
        for first, end in zip(firsts, [*firsts[1:], len(points)], strict=True):
            name = points.names[points.pump[first]]
            kept[first] = self._last.get(name) != (period[first], state[first])
            self._last[name] = period[end - 1], state[end - 1]
        return points.take(kept)

    def _event_line(self, event: AlarmEvent, alarm: Alarm, earlier: int) -> bytes:
        fields = {
            "event": event.event,
            "severity": event.severity,
            "level": SEVERITIES.index(event.severity) + 1,
            "state": alarm.state,
            "active": alarm.active,
            "value": event.value,
            "limit": event.limit,
            "until": event.until and event.until // 1000,
            "duration_s": (event.time - alarm.since) / 1e6 if event.event == "cleared" else None,
            "cause": event.causes[0].name if event.causes else None,
            # Every row has these three, since Grafana drops an annotation that lacks a column, and a filter needs one.
            "station": station_of(self._plant, event.pump) or "",
            "title": title_of(self._plant, event.pump, event.rule),
            "text": self._text(event),
        }
        for key in ("message", "advice", "source", "suppressed_by", "by", "comment"):
            fields[key] = getattr(event, key) or None
        return line(series("pump_alarm", pump=event.pump, rule=event.rule), fields, event.time, earlier)

    def _text(self, event: AlarmEvent) -> str:
        """What happened, for a person."""
        if event.event not in _ACTIONS:
            return " ".join([event.message, *(cause.sentence for cause in event.causes[:1]), event.comment]).strip()
        until = f" until {show_minute(event.until, self._plant.site.zone)}" if event.until else ""
        return f"{_ACTIONS[event.event]}{until}{f' by {event.by}' if event.by else ''}. {event.comment}".strip()
