"""The panels of the condition and energy dashboard."""

import re
from dataclasses import replace

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import BLUE, CRITICAL, GREY, WARNING, Panel, graph, numbers, table
from pumpwarden.delivery.grafana.queries import OF_PUMP, OF_STATIONS, Column, Json, Query, newest, rows

_BARS = {"drawStyle": "bars", "barAlignment": 1, "fillOpacity": 70, "stacking": {"mode": "normal"}}
# A day that changed after its end has several rows, all within a second of its midnight. The last is the whole one.
_EACH_DAY = 'GROUP BY time(15m), "pump" fill(none)'
_LATELY = "time > now() - 6m"  # today's figures are written every five minutes
_SPECIFIC = Column("specific_energy_kwh_m3", "Specific energy")
_MONEY: Json = {"unit": "locale", "settings": {"decimals": 0}}
_SELECT = {
    "title": "Show its days below",
    "url": "/d/pumpwarden-condition?var-pump=${__data.fields.pump:percentencode}"
    "&${__url_time_range}&${stations:queryparam}",
}
_USED = Column("volume_m3", "Volume"), Column("energy_kwh", "Energy"), Column("energy_cost", "Cost", **_MONEY)
_LOST = (
    Column("off_bep_kwh", "Lost off BEP"),
    Column("off_bep_cost", "Cost off BEP", **_MONEY),
    Column("wear_kwh", "Lost to wear"),
    Column("wear_cost", "Cost of wear", **_MONEY),
)
_TOTALS = (
    Column("run_h", "Running"),
    Column("starts", "Starts"),
    *_USED,
    replace(_SPECIFIC, expression='sum("paired_energy_kwh") / sum("paired_volume_m3")'),
    *_LOST,
)


def _days(title: str, *columns: Column, style: Json | None = None, about: str = "") -> Panel:
    query = replace(rows("pump_1d", OF_PUMP, *columns, end=_EACH_DAY, function="last"), archive=True)
    return graph(f"$pump: {title}", query, width=8, style=style or {"showPoints": "always"}, about=about)


def _summed(*columns: Column, end: str = "") -> Query:
    named = re.findall(r'"(\w+)"', " ".join(each.expression or f'"{each.field}"' for each in columns))
    newest_figures = ", ".join(f'last("{name}") AS "{name}"' for name in dict.fromkeys(named))
    days = f'SELECT {newest_figures} FROM "pump_1d" WHERE {OF_STATIONS} AND $timeFilter {_EACH_DAY}'
    return Query(columns, f"({days}) {end}".rstrip(), "sum", archive=True)


def condition(context: Context) -> list[Panel]:
    deficit = Column("head_deficit_pct", "Head deficit", colour=BLUE)
    ratio = Column("vibration_ratio", "Vibration over baseline", colour=BLUE, settings={"decimals": 2})
    last = (replace(each, function="last", colour="") for each in (deficit, ratio))
    name = Column("pump", "pump", settings={"links": [_SELECT], "displayName": "Pump"})
    ranked = table(
        "Pumps, most energy lost off BEP first",
        replace(_summed(*_TOTALS, *last, end='GROUP BY "pump"'), tags=[name]),
        size=(24, 10),
        top="Lost off BEP",
        about="Of the days that begin in the time range and have ended. Head deficit and vibration are the last day's. "
        "Costs need site.energy_price. Energy is electrical where that is measured, else at the shaft.",
        empty="No day in this time range has ended yet.",
    )
    today = newest("pump_today", OF_STATIONS, "watched_h", '"pump"', *_USED, function="sum", time=_LATELY)
    regions = (
        Column("under_min_flow_h", "Under minimum flow", colour=CRITICAL),
        Column("left_h", "Left", colour=WARNING),
        Column("preferred_h", "Preferred", colour=BLUE),
        Column("right_h", "Right", colour="yellow"),
        Column("unknown_region_h", "Unknown", colour=GREY),
    )
    lost = Column("off_bep_kwh", "Off BEP", colour=GREY), Column("wear_kwh", "Wear", colour=WARNING)
    return [
        numbers("All pumps, today so far", today, width=7, empty="Nothing yet"),
        numbers("All pumps, days that have ended", _summed(*_USED), width=7, empty="None"),
        numbers("Losses in those days", _summed(*_LOST), width=10, empty="None"),
        ranked,
        _days("head deficit", deficit, about="Against the learned baseline."),
        _days("vibration", Column("vibration_mms", "Mean", colour=BLUE)),
        _days("hours in each region", *regions, style=_BARS),
        _days("energy", Column("energy_kwh", "Energy", colour=BLUE), style=_BARS),
        _days("energy lost", *lost, style=_BARS),
        _days("specific energy", replace(_SPECIFIC, colour=BLUE)),
    ]
