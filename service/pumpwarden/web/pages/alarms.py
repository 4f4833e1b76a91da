"""The alarms that stand, their history, and how well they serve the operator."""

import numpy as np
from flask import request

from pumpwarden.charts.figure import AMBER, GREY, Figure
from pumpwarden.condition.alarm_statistics import FLOOD_ABOVE, PERIOD, AlarmStatistics, alarm_statistics
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.times import DAY
from pumpwarden.web.pages.attention import worst_first
from pumpwarden.web.pages.view import Paged, View, drawn_twice, has_all, search_words

LOG_LINES = 2000
PERIODS = (1, 7, 30)  # days


def alarms_page() -> str:
    tabs = {"history": _history, "statistics": _statistics}
    return tabs.get(request.args.get("tab", ""), _standing)(View())


def _standing(view: View) -> str:
    words = search_words()
    alarms = worst_first(view.alarms) + [alarm for alarm in view.alarms if not alarm.rule]
    found = [alarm for alarm in alarms if _fits(view, words, alarm, alarm.state)] if words else alarms
    whole = {alarm.pump for alarm in view.alarms if not alarm.rule}
    return view.render("alarms.html", tab="", page=Paged.of(found), whole_pumps=whole)


def _history(view: View) -> str:
    words, name = search_words(), request.args.get("pump")
    entries = view.kept(("log", name), 4, lambda: view.monitor.store.log.between(pump=name, limit=LOG_LINES)[::-1])
    found = [entry for entry in entries if _fits(view, words, entry.event, entry.event.event)] if words else entries
    return view.render(
        "history.html", tab="history", page=Paged.of(found), cut=len(entries) == LOG_LINES, most=LOG_LINES
    )


def _fits(view: View, words: list[str], each: Alarm | AlarmEvent, state: str) -> bool:
    pump = view.plant.by_name.get(each.pump)
    station = pump.station if pump else None
    return has_all(words, each.pump, station, each.rule, each.severity, state, each.message, each.by, each.comment)


def _statistics(view: View) -> str:
    days = request.args.get("days", 0, int)
    days = days if days in PERIODS else PERIODS[0]

    def work() -> AlarmStatistics:
        start, end = view.now - days * DAY, view.now
        return alarm_statistics(view.monitor.store.log.between(start, end), view.alarms, start, end)

    found = view.kept(("statistics", days), 30, work)
    rate = drawn_twice(_rate_figure(view, found), height=280)
    return view.render("statistics.html", tab="statistics", found=found, days=days, periods=PERIODS, rate=rate)


def _rate_figure(view: View, found: AlarmStatistics) -> Figure:
    figure = Figure("Alarms in each ten minutes", zone=view.site.zone, x_range=(found.start, found.end))
    figure.y_range = (0, 1.15 * max(FLOOD_ABOVE, *found.rate.values(), 0))
    middles = [min(time + PERIOD // 2, found.end) for time in found.rate]
    bars = np.ravel([(0, count, np.nan) for count in found.rate.values()])
    return figure.line(np.repeat(middles, 3), bars, colour=GREY, width=3).mark(
        y=FLOOD_ABOVE, label="Flood", colour=AMBER
    )
