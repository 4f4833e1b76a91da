"""The panels of the alarm dashboard."""

from dataclasses import replace

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import CRITICAL, GREY, WARNING, Panel, graph, numbers, steps, table, words
from pumpwarden.delivery.grafana.present import COLOURS, PUMP, TITLE, active_alarms, heard, sized, text, watch
from pumpwarden.delivery.grafana.queries import OF_SEVERITY, OF_STATIONS, Column, Query, all_of, rows
from pumpwarden.plant.settings.fields import SEVERITIES

_CHOSEN = all_of(OF_STATIONS, OF_SEVERITY)
# An alarm that was raised while shelved or out of service reached nobody.
_RAISES = f""""pump_alarm" WHERE "event" = 'raised' AND "state" = 'unacknowledged' AND {_CHOSEN} AND $timeFilter"""
_COUNT = 'SELECT count("event") AS "raises" FROM ' + _RAISES
_TITLED = 'SELECT count("event") AS "raises", last("title") AS "title" FROM ' + _RAISES


def _rates() -> list[Panel]:
    targets = steps((1.001, WARNING), (10.001, CRITICAL))
    rate = f"({_COUNT} GROUP BY time(10m) fill(0))"
    measures = (
        Column("raises", "Mean", "mean", settings=targets | {"decimals": 2}),
        Column("raises", "Most", "max", settings=steps((10.001, CRITICAL))),
    )
    standing = Column("standing_alarms", "Over a day old, target under 5", settings=steps((5, WARNING)))
    bars = {"drawStyle": "bars", "barAlignment": 1, "fillOpacity": 60}
    bars |= {"thresholdsStyle": {"mode": "dashed"}, "axisSoftMax": 2}
    raised = Column("raises", "Alarms raised", colour=GREY, settings={"decimals": 0})
    in_time = graph(
        "Alarms in ten minutes",
        Query([raised], f"{rate} WHERE $timeFilter GROUP BY time($__interval) fill(0)", "max", archive=True),
        width=24,
        style=bars,
        defaults=targets | {"noValue": "None"},
        about="Over a long range, each bar is the busiest ten minutes in it.",
    )
    return [
        numbers("Alarms raised", Query([Column("raises", "In all", "sum")], rate, archive=True), width=6, empty="None"),
        numbers("In ten minutes: target 1, flood over 10", Query(measures, rate, archive=True), width=12, empty="None"),
        numbers("Standing", heard(OF_STATIONS, standing, function="sum"), width=6),
        replace(in_time, more=in_time.more | {"interval": "10m"}),
    ]


def alarms(context: Context) -> list[Panel]:
    counted = PUMP, text("title", "Alarm", 135), sized("raises", "Raises", 80)
    frequent = Query(counted, f'({_TITLED} GROUP BY "pump", "rule")', archive=True)
    bursts = Query(
        counted, f'({_TITLED} GROUP BY time(1m), "pump", "rule" fill(none)) WHERE "raises" >= 3', archive=True
    )
    events = {"out_of_service": "out of service", "in_service": "in service", "baseline_reset": "baseline reset"}
    event = sized("event", "Event", 125, words({name: (shown, "text") for name, shown in events.items()}))
    severity = sized("severity", "Severity", 90, words({each: (each, COLOURS[each]) for each in SEVERITIES}))
    columns = PUMP, TITLE, event, severity, text("text", "What happened")
    history = rows("pump_alarm", _CHOSEN, *columns, end="ORDER BY time DESC LIMIT 1000")
    chatter = "Raised three times or more within a minute of the clock."
    return [
        watch(context, OF_STATIONS, 24),
        active_alarms(context, OF_STATIONS, 13, keep=OF_SEVERITY),
        *_rates(),
        table("The ten most frequent", frequent, size=(12, 12), top="Raises", most=10),
        table("Chattering, target none", bursts, size=(12, 12), timed=True, about=chatter),
        table("History", replace(history, archive=True), size=(24, 14), timed=True, about="The newest 1,000 events."),
    ]
