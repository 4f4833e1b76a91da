"""What trends.js draws for one pump and period. It is part of the pages, not of the API."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import orjson
from flask import Response, request

from pumpwarden.charts.trends import silences, trend_field, trends
from pumpwarden.condition.day import Day
from pumpwarden.engine.columns.rows import Index, run_starts
from pumpwarden.engine.points import Points
from pumpwarden.errors import InputError
from pumpwarden.plant.display import local_time, show_date
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Pump
from pumpwarden.times import DAY, HOUR, MINUTE, SECOND
from pumpwarden.web.exchange import as_json, parsed_time
from pumpwarden.web.pages.view import View

SPANS = {"15 min": 15 * MINUTE, "1 h": HOUR, "6 h": 6 * HOUR, "24 h": DAY, "7 d": 7 * DAY, "30 d": 30 * DAY}
SPANS["1 y"] = 365 * DAY
ENOUGH_POINTS = 24  # a page opens with the shortest span that holds so many, but at least an hour
_LATEST = 200 * 365 * DAY
_DAILY = ("bep_pct", "vibration_mms", "vibration_ratio", "head_deficit_pct")


@dataclass(frozen=True)
class _Mark:
    """A stretch of time in which the pump was not running, or in which an alarm stood."""

    start: float  # s since 1970
    end: float
    kind: str  # a state or a severity
    label: str
    field: str = ""  # whose trend shows the alarm's value


def trends_data(name: str) -> Response:
    view = View()
    if (pump := view.plant.by_name.get(name)) is None:
        return as_json({"error": f'There is no pump "{name}".'}, 404)
    try:
        span, start, end = _period(view, pump)
    except InputError as error:
        return as_json({"error": f"{str(error)[:1].upper()}{str(error)[1:]}."}, 400)
    if not span:
        return Response(_drawn(view, pump, span, start, end), mimetype="application/json")
    data = view.kept(("trends", name, span), _fresh_for(start, end) / 2, lambda: _drawn(view, pump, span, start, end))
    return Response(data, mimetype="application/json")


def _period(view: View, pump: Pump) -> tuple[str, int, int]:
    """The span's name, if the period follows the clock, and its two ends."""
    if "start" in request.args or "end" in request.args:
        start, end = (parsed_time(key, request.args.get(key, "")) for key in ("start", "end"))
        if not DAY < start <= end - SECOND < _LATEST:
            raise InputError("the start must lie before the end, and both between 1971 and 2169")
        return "", start, end
    span, last = request.args.get("span", ""), int(view.latest.time[pump.index])
    if span not in SPANS:
        least = max(HOUR, ENOUGH_POINTS * view.monitor.store.history.usual_step(pump.name))
        span = next((name for name, length in SPANS.items() if length >= least), "1 y")
    # A pump that fell silent before the span began is shown up to its last reading.
    end = last if 0 < last < view.now - SPANS[span] else max(last, view.now)
    return span, end - SPANS[span], end


def _fresh_for(start: int, end: int) -> float:
    """The seconds in which a trend moves by about a pixel."""
    return min(max((end - start) / SECOND / 1000, 2), 60)


def _drawn(view: View, pump: Pump, span: str, start: int, end: int) -> bytes:
    history, zone = view.monitor.store.history, view.site.zone
    patience = min(view.patience[pump.index] * SECOND, DAY)
    beyond = max(round(patience), 2 * history.usual_step(pump.name), 10 * MINUTE)  # so that lines reach the edges
    points = history.points(pump.name, start - beyond, end + beyond)
    oldest = history.oldest_time(pump.name) or view.now
    means = _daily_means(pump, history.days(pump.name, start - DAY, min(end + DAY, oldest - DAY)))
    breaks = silences(points.time, patience)
    shown = Points.joined([means, points])
    days_missed = np.flatnonzero(np.diff(shown.time[: len(means) + 1]) > 1.6 * DAY) + 1
    if span and len(shown) and oldest > start and not len(means):  # a short history fills the width
        start = max(start, min(oldest, end - 2 * MINUTE))
    data = {
        "span": span,
        "start": start / SECOND,
        "end": end / SECOND,
        "local": [f"{local_time(time, zone):%Y-%m-%dT%H:%M}" for time in (start, end)],
        "zone": view.site.timezone,
        "fresh_for": _fresh_for(start, end) if span or end > view.now else None,
        "note": f"Before {show_date(oldest, zone)} only daily means are kept." if len(means) else "",
        "trends": trends(pump, shown, view.site.units, np.concatenate([days_missed, breaks + len(means)])),
        "states": list(_states(points, breaks)),
        "alarms": list(_alarms(view, pump, start, end)),
    }
    if span and end < view.now:
        data["note"] = f"Up to its last reading, at {view.when(end)}. {data['note']}"
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY)


def _daily_means(pump: Pump, days: list[Day]) -> Points:
    """A point in the middle of each day of running, for the time whose points have been deleted."""
    days = [day for day in days if day.figures.get("run_h") != 0]
    rows = [
        [STATES.index("running"), day.figures.get("volume_m3", math.nan) / day.figures.get("run_h", math.nan)]
        + [day.figures.get(name, math.nan) for name in _DAILY]
        for day in days
    ]
    fields, time = ("state", "flow_m3h", *_DAILY), np.array([day.start + DAY // 2 for day in days], np.int64)
    values = np.array(rows, np.float32).reshape(-1, len(fields)).T
    return Points((pump.name,), np.zeros(len(days), np.int32), time, fields, values)


def _states(points: Points, breaks: Index) -> Iterator[_Mark]:
    """A state lasts until the next point, unless the pump fell silent first."""
    time, state = points.time / SECOND, np.nan_to_num(points["state"], nan=STATES.index("unknown")).astype(int)
    until = np.append(time[1:], time[-1:])
    until[breaks - 1] = time[breaks - 1]
    firsts = np.union1d(np.flatnonzero(run_starts(state)), breaks) if len(points) else breaks
    for first, last in zip(firsts, np.append(firsts[1:], len(points)) - 1, strict=False):
        if (word := STATES[state[first]]) != "unknown":
            yield _Mark(float(time[first]), float(until[last]), word, word.capitalize())


def _alarms(view: View, pump: Pump, start: int, end: int) -> Iterator[_Mark]:
    """One mark for each severity that an alarm passed through."""
    log, active = view.monitor.store.log, [each for each in view.alarms if each.pump == pump.name and each.active]
    later = [
        entry for entry in log.between(start, pump=pump.name) if entry.event.event in ("raised", "changed", "cleared")
    ]
    raised = min([start, *(alarm.since for alarm in active), *(entry.alarm.since for entry in later)])
    # One whose raise has left the log still stands from that time.
    standing = {alarm.rule: (alarm.since, alarm.severity) for alarm in active if alarm.since < start}
    spells = []
    for event in (entry.event for entry in log.between(raised, start, pump.name) + later):
        if event.event in ("raised", "changed", "cleared"):
            if (before := standing.pop(event.rule, None)) and before[0] < event.time:
                spells.append((event.rule, *before, event.time))
            if event.event != "cleared":
                standing[event.rule] = event.time, event.severity
    spells += [(rule, *since, max(view.now, since[0])) for rule, since in standing.items()]
    for rule, since, severity, until in spells:
        if since < end and until > start:
            field = trend_field(pump, pump.rules[rule])[0] if rule in pump.rules else ""
            yield _Mark(since / SECOND, until / SECOND, severity, view.plant.title_of(pump.name, rule), field)
