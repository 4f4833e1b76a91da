"""What trends.js draws for a pump or a station. It is part of the pages, not of the API."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

import numpy as np
import orjson
from flask import Response, request

from pumpwarden.charts.trends import TITLES, Trend, silences, trend_field, trends
from pumpwarden.condition.combination import pump_behind, pumps_of
from pumpwarden.condition.day import Day
from pumpwarden.engine.alarms.events import ByEngine
from pumpwarden.engine.columns.rows import Index, run_starts
from pumpwarden.engine.points import Points
from pumpwarden.errors import InputError
from pumpwarden.plant.display import local_time, show_date
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Pump, Station
from pumpwarden.times import DAY, HOUR, MINUTE, SECOND
from pumpwarden.web.exchange import as_json, parsed_time
from pumpwarden.web.pages.view import View

SPANS = {"15 min": 15 * MINUTE, "1 h": HOUR, "6 h": 6 * HOUR, "24 h": DAY, "7 d": 7 * DAY, "30 d": 30 * DAY}
SPANS["1 y"] = 365 * DAY
ENOUGH_POINTS = 24  # a page opens with the shortest span that holds so many, but at least an hour
MOST_PUMPS = 12  # of a station
_LATEST = 200 * 365 * DAY
_BY_ENGINE = get_args(ByEngine)
_DAILY = ("bep_pct", "vibration_mms", "vibration_ratio", "head_deficit_pct")


@dataclass(frozen=True)
class _Mark:
    """A stretch of time in which a pump was in one state, or in which an alarm stood."""

    pump: str  # or station
    start: float  # s since 1970
    end: float
    kind: str  # a state or a severity
    label: str
    field: str = ""  # whose trend shows the alarm's value


@dataclass(frozen=True)
class _Stored:
    """What the store holds of one pump in a period."""

    points: Points  # daily means, and then samples
    breaks: Index  # the points before which nothing is known
    states: list[_Mark]
    oldest: int  # µs; its first sample of all
    has_means: bool


def pump_trends(name: str) -> Response:
    view = View()
    if name not in view.plant.by_name:
        return as_json({"error": f'There is no pump "{name}".'}, 404)
    return _answer(view, [view.plant.by_name[name]], None)


def station_trends(name: str) -> Response:
    view = View()
    if (station := view.plant.stations.get(name)) is None:
        return as_json({"error": f'There is no station "{name}".'}, 404)
    return _answer(view, pumps_of(view.plant, station)[:MOST_PUMPS], station)


def _answer(view: View, pumps: list[Pump], station: Station | None) -> Response:
    try:
        span, start, end = _period(view, pumps)
    except InputError as error:
        return as_json({"error": f"{str(error)[:1].upper()}{str(error)[1:]}."}, 400)
    work = partial(_drawn, view, pumps, station, span, start, end)
    data = view.kept(("trends", request.path, span), _fresh_for(start, end) / 2, work) if span else work()
    return Response(data, mimetype="application/json")


def _period(view: View, pumps: list[Pump]) -> tuple[str, int, int]:
    """Returns the span's name and the period's two ends. The name is empty if the request gave fixed times."""
    if "start" in request.args or "end" in request.args:
        start, end = (parsed_time(key, request.args.get(key, "")) for key in ("start", "end"))
        if not DAY < start <= end - SECOND < _LATEST:
            raise InputError("the start must lie before the end, and both between 1971 and 2169")
        return "", start, end
    span, last = request.args.get("span", ""), max(int(view.latest.time[pump.index]) for pump in pumps)
    if span not in SPANS:
        least = max(HOUR, ENOUGH_POINTS * max(view.monitor.store.history.usual_step(pump.name) for pump in pumps))
        if 0 < view.now - last <= max(view.patience[pump.index] for pump in pumps) * SECOND:
            least = max(least, 3 * (view.now - last))  # between two uploads, the last hour may be empty
        span = next((name for name, length in SPANS.items() if length >= least), "1 y")
    # A pump that fell silent before the span began is shown up to its last reading.
    end = last if 0 < last < view.now - SPANS[span] else max(last, view.now)
    return span, end - SPANS[span], end


def _fresh_for(start: int, end: int) -> float:
    """The seconds in which a trend moves by about a pixel."""
    return min(max((end - start) / SECOND / 1000, 2), 60)


def _drawn(view: View, pumps: list[Pump], station: Station | None, span: str, start: int, end: int) -> bytes:
    stored, zone, notes = {pump: _read(view, pump, start, end) for pump in pumps}, view.site.zone, []
    oldest = min(each.oldest for each in stored.values())
    if span and end < view.now:
        notes.append(f"Up to its last reading, at {view.when(end)}.")
    if any(each.has_means for each in stored.values()):
        notes.append(f"Before {show_date(oldest, zone)} only daily means are kept.")
    elif span:  # a short history fills the width
        start = max(start, min(oldest, end - 2 * MINUTE))
    if station and len(station.pumps) > len(pumps):
        notes.append(f"The first {len(pumps)} of its {len(station.pumps)} pumps are shown.")
    found = {pump: trends(pump, each.points, view.plant, each.breaks) for pump, each in stored.items()}
    names = [pump.name for pump in pumps] + ([station.name] if station else [])
    data = {
        "span": span,
        "start": start / SECOND,
        "end": end / SECOND,
        "local": [f"{local_time(time, zone):%Y-%m-%dT%H:%M}" for time in (start, end)],
        "zone": view.site.timezone,
        "fresh_for": _fresh_for(start, end) if span or end > view.now else None,
        "note": " ".join(notes),
        "pumps": [pump.name for pump in pumps],
        # A value that is sent by exception holds until the next, so a slope between the two would be false.
        "stepped": any(each.by_exception for pump in pumps for each in view.monitor.rhythms(pump.name).values()),
        "trends": _of_station(station, found) if station else found[pumps[0]],
        "states": [mark for each in stored.values() for mark in each.states],
        "alarms": [mark for name in dict.fromkeys(names) for mark in _alarms(view, name, start, end)],
    }
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY)


def common_fields(station: Station, pumps: Iterable[Pump]) -> dict[str, str]:
    """The fields, with their titles, that are the same for all of a station's pumps."""
    level_tags = {next((c.tag for c in pump.channels if c.column == "suction_level"), None) for pump in pumps}
    fields = ["suction_level_m"] if len(level_tags) == 1 and None not in level_tags else []
    if station.well:
        fields += ["inflow_m3h", "time_to_spill_s"] if math.isfinite(station.well.spill_level) else ["inflow_m3h"]
    return {field: TITLES[field] for field in fields}


def _of_station(station: Station, found: dict[Pump, list[Trend]]) -> list[Trend]:
    """What its pumps have in common, once, and then what each of them adds."""
    every, shown = [trend for each in found.values() for trend in each], []
    for field in common_fields(station, found):
        if same := [trend for trend in every if trend.field == field]:
            shown.append(replace(max(same, key=lambda trend: len(trend.time)), pump=station.name))
    own = "head_m" if station.arrangement == "series" else "flow_m3h"
    if any(trend.field == "capacity_m3h" for trend in every):
        own = "capacity_m3h"
    return shown + [replace(trend, title=f"{trend.pump}: {trend.title}") for trend in every if trend.field == own]


def _read(view: View, pump: Pump, start: int, end: int) -> _Stored:
    history, patience = view.monitor.store.history, min(view.patience[pump.index] * SECOND, DAY)
    beyond = max(round(patience), 2 * history.usual_step(pump.name), 10 * MINUTE)  # so that lines reach the edges
    samples = history.points(pump.name, start - beyond, end + beyond)
    oldest = history.oldest_time(pump.name) or view.now
    means = _daily_means(pump, history.days(pump.name, start - DAY, min(end + DAY, oldest - DAY)))
    points, breaks = Points.joined([means, samples]), silences(samples.time, patience)
    days_missed = np.flatnonzero(np.diff(points.time[: len(means) + 1]) > 1.6 * DAY) + 1
    states = list(_states(pump.name, samples, breaks))
    return _Stored(points, np.concatenate([days_missed, breaks + len(means)]), states, oldest, len(means) > 0)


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


def _states(name: str, points: Points, breaks: Index) -> Iterator[_Mark]:
    """A state lasts until the next point, unless the pump fell silent first."""
    time, state = points.time / SECOND, np.nan_to_num(points["state"], nan=STATES.index("unknown")).astype(int)
    until = np.append(time[1:], time[-1:])
    until[breaks - 1] = time[breaks - 1]
    firsts = np.union1d(np.flatnonzero(run_starts(state)), breaks) if len(points) else breaks
    for first, last in zip(firsts, np.append(firsts[1:], len(points)) - 1, strict=False):
        if (word := STATES[state[first]]) != "unknown":
            yield _Mark(name, float(time[first]), float(until[last]), word, word.capitalize())


def _alarms(view: View, name: str, start: int, end: int) -> Iterator[_Mark]:
    """One mark for each severity that an alarm of this pump or station passed through."""
    log, pump = view.monitor.store.log, pump_behind(view.plant, name)
    active = [alarm for alarm in view.alarms if alarm.pump == name and alarm.active]
    later = [entry for entry in log.between(start, pump=name) if entry.event.event in _BY_ENGINE]
    first_raise = min([start, *(alarm.since for alarm in active), *(entry.alarm.since for entry in later)])
    earlier = [entry for entry in log.between(first_raise, start, name) if entry.event.event in _BY_ENGINE]
    # An alarm whose raise has left the log still stands from that time.
    standing, spells = {alarm.rule: (alarm.since, alarm.severity) for alarm in active if alarm.since < start}, []
    for event in (entry.event for entry in earlier + later):
        if (before := standing.pop(event.rule, None)) and before[0] < event.time:
            spells.append((event.rule, *before, event.time))
        if event.event != "cleared":
            standing[event.rule] = event.time, event.severity
    spells += [(rule, since, severity, max(view.now, since)) for rule, (since, severity) in standing.items()]
    for rule, since, severity, until in spells:
        if since < end and until > start:
            field = trend_field(pump, pump.rules[rule])[0] if pump and rule in pump.rules else ""
            yield _Mark(name, since / SECOND, until / SECOND, severity, view.plant.title_of(name, rule), field)
