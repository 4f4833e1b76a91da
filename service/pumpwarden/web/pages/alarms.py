"""The alarms that stand, their history, and how well they serve the operator."""

import re
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
from flask import Response, request

from pumpwarden.charts.figure import AMBER, GREY, Figure
from pumpwarden.condition.alarm_statistics import FLOOD_ABOVE, PERIOD, AlarmStatistics, alarm_statistics
from pumpwarden.condition.day import midnight
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.plant.display import iso_time
from pumpwarden.store.database import FOREVER
from pumpwarden.tables.writing import csv_lines
from pumpwarden.times import DAY
from pumpwarden.web.exchange import as_download
from pumpwarden.web.pages.attention import worst_first
from pumpwarden.web.pages.view import Paged, View, drawn_twice, has_all, search_words

LOG_LINES = 2000
PERIODS = (1, 7, 30)  # days
_EXPORTED = ("time", "pump", "rule", "event", "severity", "value", "limit", "message", "title", "by", "comment")


def alarms_page() -> str:
    tabs = {"history": _history, "statistics": _statistics}
    return tabs.get(request.args.get("tab", ""), _standing)(View())


def history_file() -> Response:
    """Every event that the history's filters let through, with the columns of alarms.csv first."""
    view, words, name = View(), search_words(), request.args.get("pump")
    log, period = view.monitor.store.log, _chosen_days(view)

    def row(event: AlarmEvent) -> tuple[object, ...]:
        numbers = (None if each is None else float(f"{each:.6g}") for each in (event.value, event.limit))
        what = iso_time(event.time, view.site.zone), event.pump, event.rule, event.event, event.severity
        return *what, *numbers, event.text, view.title(event), event.by, event.comment

    def parts() -> Iterator[str]:
        yield csv_lines([_EXPORTED])
        for entries in log.in_parts(*period, name):
            yield csv_lines(row(each.event) for each in entries if _fits(view, words, each.event, each.event.event))

    return as_download(parts(), "alarm-history")


def _standing(view: View) -> str:
    words = search_words()
    alarms = worst_first(view.alarms) + [alarm for alarm in view.alarms if not alarm.rule]
    found = [alarm for alarm in alarms if _fits(view, words, alarm, alarm.state)] if words else alarms
    orders: dict[str, Callable[[Alarm], Any]] = {
        "pump": lambda alarm: _as_people_sort(alarm.pump),
        "alarm": lambda alarm: view.title(alarm).casefold(),
        "since": lambda alarm: -alarm.since,
    }
    sort = request.args.get("sort", "")
    sort = sort if sort.removeprefix("-") in (*orders, "status") else "status"
    if key := orders.get(sort.removeprefix("-")):
        found.sort(key=key, reverse=sort.startswith("-"))  # ties stay worst first
    elif sort == "-status":
        found.reverse()
    whole = {alarm.pump for alarm in view.alarms if not alarm.rule}
    return view.render("alarms.html", tab="", page=Paged.of(found), whole_pumps=whole, sort=sort)


def _as_people_sort(name: str) -> list[tuple[str, int]]:
    """
    >>> sorted(["P-10", "p-9", "Feed"], key=_as_people_sort)
    ['Feed', 'p-9', 'P-10']
    """
    return [(text, int(number or -1)) for text, number in re.findall(r"(\D*)(\d*)", name.casefold())]


def _history(view: View) -> str:
    words, name, (start, end) = search_words(), request.args.get("pump"), _chosen_days(view)
    log = view.monitor.store.log
    entries = view.kept(("log", name, start, end), 4, lambda: log.between(start, end, name, LOG_LINES)[::-1])
    found = [entry for entry in entries if _fits(view, words, entry.event, entry.event.event)] if words else entries
    return view.render(
        "history.html", tab="history", page=Paged.of(found), cut=len(entries) == LOG_LINES, most=LOG_LINES
    )


def _chosen_days(view: View) -> tuple[int, int]:
    """From the start of the day `from` to the end of the day `to`. A date that is still being typed sets no limit."""

    def start_of(key: str, days_later: int, otherwise: int) -> int:
        try:
            return midnight(date.fromisoformat(request.args.get(key, "")) + timedelta(days_later), view.site.zone)
        except (ValueError, OverflowError):
            return otherwise

    return start_of("from", 0, -FOREVER), start_of("to", 1, FOREVER)


def _fits(view: View, words: list[str], each: Alarm | AlarmEvent, state: str) -> bool:
    pump = view.plant.by_name.get(each.pump)
    names = each.pump, pump.station if pump else None, each.rule, view.title(each)
    return has_all(words, *names, each.severity, state, each.message, each.by, each.comment)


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
