"""A station: its pumps against their system, each one's share, and what a trip or another duty would do."""

import math
from collections.abc import Sequence

from pumpwarden.charts.station import Duty, station_figure
from pumpwarden.condition.advice import advice_sentences
from pumpwarden.condition.combination import in_series, pumps_of
from pumpwarden.condition.system_curve import FITTED_DAYS, SystemCurve, system_curve_or_reason
from pumpwarden.condition.trip import trip_sentences
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import ZERO_CELSIUS
from pumpwarden.plant.plant import Station
from pumpwarden.times import DAY
from pumpwarden.web.pages.attention import Ranking, Row, worst_first
from pumpwarden.web.pages.trends import MOST_PUMPS, SPANS, common_fields
from pumpwarden.web.pages.view import View, drawn_twice


def station_page(name: str) -> str:
    view = View()
    plant, station = view.plant, view.plant.stations.get(name)
    if station is None:
        view.not_found("station", name, plant.stations)
    rows, series = Ranking(view).rows(station.pumps), in_series(station)
    running = [row for row in rows if row.point["state"] == "running" and not row.old]
    settled = all(row in running or row.point["state"] == "stopped" for row in rows)
    ratios = {row.pump.name: _value(row, "speed_rpm") / row.pump.design.speed for row in running}
    duties = {row.pump.name: (_value(row, "flow_m3h"), _value(row, "head_m")) for row in running}
    temperatures = {row.pump.name: _value(row, "measured_temperature_c") + ZERO_CELSIUS for row in running}
    total = _total(list(duties.values()), series) if settled else (math.nan, math.nan)
    last = max(row.point["time"] for row in rows)
    fit, advice = view.kept(("station", name), 60, lambda: _studied(view, station, last))
    system = fit if isinstance(fit, SystemCurve) else None
    # In series the pumps share the head, and in parallel the flow.
    shares = {pump: 100 * duty[series] / total[series] for pump, duty in duties.items() if total[series] > 0}
    return view.render(
        "station.html",
        station=station,
        rows=rows,
        alarms=worst_first(alarm for alarm in view.alarms if alarm.pump == name and name not in plant.by_name),
        common=common_fields(station, [row.pump for row in rows]),
        running=sum(row.point["state"] in ("starting", "running") and not row.old for row in rows),
        settled=settled,
        total=total,
        shares={pump: share for pump, share in shares.items() if math.isfinite(share)},
        curve=drawn_twice(station_figure(plant, station, ratios, system, duties, total, temperatures)),
        system=system.sentence(view.site.units) if system else fit,
        days=FITTED_DAYS,
        trip=trip_sentences(plant, station, system, ratios, temperatures) if settled else [],
        advice=advice,
        spans=SPANS,
        trended=[row.pump.name for row in rows[:MOST_PUMPS]],
        fitted=system is not None,
    )


def _value(row: Row, field: str) -> float:
    value = row.point.get(field)
    return math.nan if value is None else value


def _total(duties: Sequence[Duty], series: bool) -> Duty:
    """In parallel the head is weighted by flow, so that a pump which is held shut does not count."""
    flow = sum(flow for flow, _ in duties)
    if series and duties:
        return flow / len(duties), sum(head for _, head in duties)
    return flow, sum(flow * head for flow, head in duties) / flow if flow > 0 else math.nan


def _studied(view: View, station: Station, last: int) -> tuple[SystemCurve | str, list[str]]:
    history, start = view.monitor.store.history, last - FITTED_DAYS * DAY
    points = Points.joined([history.points(pump.name, start) for pump in pumps_of(view.plant, station)])
    fit = system_curve_or_reason(view.plant, station, points)
    return fit, advice_sentences(view.plant, station, fit, points) if isinstance(fit, SystemCurve) else []
