"""How an alarm has gone since it was raised. Its message has the numbers of one moment, which soon are not true."""

import math
from dataclasses import dataclass, replace

import numpy as np
from flask import g

from pumpwarden.charts.trends import title_of, trend_field
from pumpwarden.condition.combination import pump_behind
from pumpwarden.condition.judged import judged
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.rules.rule import Rule
from pumpwarden.times import SECOND
from pumpwarden.web.pages.view import View

_KEPT_FOR = 3600  # s


@dataclass(frozen=True)
class Course:
    """Values are written in the site's units, and are empty where they are unknown."""

    said_at: int  # µs; the time of the alarm's message
    cleared_at: int | None = None
    quantity: str = ""  # what the values are of; empty if only the message can say what is wrong
    estimated: bool = False  # they rest on an estimated flow
    first: str = ""
    worst: str = ""
    worst_at: int = 0
    now: str = ""
    limit: str = ""
    recovering: bool = False  # its value is back inside the limit of its severity, and it has not cleared yet
    still_past: str = ""  # while it recovers: the highest of the lower severities whose limit its value is past
    resting: bool = False  # it is held, and its pump is not running


@dataclass
class _Past:
    """What the log and the history hold of one alarm. Each look at it reads only the points that are new."""

    said_at: int
    cleared_at: int | None
    first: float
    worst: tuple[float, int]  # the value times its rule's sign, and its time
    read_until: int

    def take_in(self, pump: Pump, rule: Rule, points: Points) -> None:
        found = judged(pump, rule, points)
        excess = np.where(found.applies & np.isfinite(found.value), rule.sign * found.value, -np.inf)
        if len(excess) and excess.max() > self.worst[0]:
            self.worst = float(excess.max()), int(points.time[excess.argmax()])


def course_of(view: View, alarm: Alarm) -> Course:
    """A page may ask several times for one alarm; it is worked out once for each request."""
    known: dict[tuple[str, str], Course] = g.setdefault("courses", {})
    if (alarm.pump, alarm.rule) not in known:
        known[alarm.pump, alarm.rule] = _course(view, alarm)
    return known[alarm.pump, alarm.rule]


def _course(view: View, alarm: Alarm) -> Course:
    pump = pump_behind(view.plant, alarm.pump)
    rule = pump.rules.get(alarm.rule) if pump else None
    key = "course", alarm.pump, alarm.rule, alarm.since, alarm.active, alarm.severity, alarm.message
    past = view.kept(key, _KEPT_FOR, lambda: _from_log(view, alarm, rule.sign if rule else 1))
    if not (pump and rule and alarm.message):
        return Course(past.said_at, past.cleared_at)
    latest = view.latest.take(slice(pump.index, pump.index + 1))
    live, last = judged(pump, rule, latest), int(latest.time[0])
    current = alarm.active and not alarm.stale and view.now - last <= view.patience[pump.index] * SECOND
    value = float(live.value[0]) if current and live.applies[0] else math.nan
    limit = float(live.limits[alarm.severity][0]) if alarm.severity in live.limits else math.nan
    recovering = rule.sign * (value - limit) <= 0
    passed = [severity for severity, each in live.limits.items() if rule.sign * (value - each[0]) > 0]
    resting = alarm.held and rule.of == "pump" and latest["state"][0] != STATES.index("running")
    still_past = passed[-1] if recovering and passed else ""
    course = Course(past.said_at, past.cleared_at, recovering=recovering, still_past=still_past, resting=resting)
    field, factor = trend_field(pump, rule)
    if not field or math.isnan(past.first):
        return course
    if past.read_until < (until := past.cleared_at or (last if alarm.active else 0)):
        past.take_in(pump, rule, view.monitor.store.history.points(pump.name, past.read_until, until))
        past.read_until = until
    if math.isfinite(value):
        past.take_in(pump, rule, latest)

    def shown(number: float | None) -> str:
        if number is None or not math.isfinite(number):
            return ""
        return view.show(field, number * factor).replace(" ", "\N{NO-BREAK SPACE}")

    return replace(
        course,
        quantity=title_of(field),
        estimated="flow is estimated" in alarm.message,
        first=shown(past.first),
        worst=shown(rule.sign * past.worst[0]),
        worst_at=past.worst[1],
        now=shown(value),
        limit=shown(limit if math.isfinite(value + limit) else alarm.limit),
    )


def _from_log(view: View, alarm: Alarm, sign: int) -> _Past:
    entries = view.monitor.store.log.between(alarm.since, pump=alarm.pump)
    events = [entry.event for entry in entries if entry.event.rule == alarm.rule]
    said = [(event.value, event.time) for event in events if event.event in ("raised", "changed")]
    said = said or [(alarm.value, alarm.since)]  # its events have left the log, or are not in it yet
    cleared = None if alarm.active else max((each.time for each in events if each.event == "cleared"), default=None)
    values = [(sign * value, time) for value, time in said if value is not None]
    worst = max(values, key=lambda each: each[0], default=(-math.inf, 0))
    return _Past(said[-1][1], cleared, sign * values[0][0] if values else math.nan, worst, alarm.since)
