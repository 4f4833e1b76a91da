"""How the pumps, their alarms and the daemon stand now.

In InfluxQL, the last value of each field would show a flow that has long been unknown, and an alarm raised last month
would lie outside the query. So the present is written again and again, in whole rows.
"""

import math
import socket
from collections import defaultdict
from functools import partial
from importlib.metadata import version

import numpy as np

from pumpwarden.condition.alarm_statistics import STANDING_AFTER
from pumpwarden.condition.combination import pump_behind
from pumpwarden.delivery.influx.limits import Limits
from pumpwarden.delivery.influx.lines import Request, Value, field_set, line, point_lines, series
from pumpwarden.delivery.influx.records import pump_series
from pumpwarden.delivery.influx.samples import Samples
from pumpwarden.delivery.influx.summaries import PERIOD
from pumpwarden.delivery.names import title_of
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.columns.rows import Mask
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.monitor.attention import LEVEL, level_of, old_and_stale, status_of
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.fields import SEVERITIES
from pumpwarden.times import SECOND

TURN = 10.0  # s
PUMPS_A_TURN, MOST_TURNS = 1000, 12  # in a larger plant, pumps whose alarms have not changed take turns
GRACE = 50.0  # s by which a row may be late before its pump counts as silent
_COUNTS = "critical_alarms", "warning_alarms", "unacknowledged_alarms", "standing_alarms"
_REPORTED = "influxdb.pumps"


class Status:
    """Makes the lines that describe the present."""

    def __init__(self, monitor: Monitor, plant: Plant, limits: Limits) -> None:
        assert plant.settings.influxdb
        self._monitor, self._plant, self._samples = monitor, plant, Samples(plant, limits)
        self._instance = f"{plant.share or plant.site.name} ({monitor.store.id[:6]})"
        self._about = {"version": version("pumpwarden"), "host": socket.gethostname()}
        wanted = max(math.ceil(len(plant.pumps) / PUMPS_A_TURN), round(plant.settings.influxdb.every / TURN))
        self._turns, self._turn = min(wanted, MOST_TURNS) or 1, 0
        # A station's pumps share their turn, so that their figures can be added up.
        units: dict[str, int] = {}
        self._unit = np.array([units.setdefault(pump.station or pump.name, len(units)) for pump in plant.pumps], int)
        self._reported: list[str] | None = monitor.store.get(_REPORTED, [])  # None once it is up to date
        self._written: dict[str, list[Alarm]] = {}
        self._offered = self._written
        self._archived = self._period = -1

    def requests(self, latest: Points, now: int) -> list[Request]:
        alarms: defaultdict[str, list[Alarm]] = defaultdict(list)
        for alarm in self._monitor.alarms():
            alarms[alarm.pump].append(alarm)
        due = self._unit % self._turns == self._turn % self._turns
        lines = [self._health_line(now), *self._farewells(now)]
        for name in alarms.keys() | self._written.keys():
            pump, standing, before = pump_behind(self._plant, name), alarms.get(name, []), self._written.get(name, [])
            if not pump or due[pump.index] or standing != before:
                lines += self._alarm_lines(name, standing, before, now)
            if pump and standing != before:
                due |= self._unit == self._unit[pump.index]
        self._offered, self._period = dict(alarms), now // PERIOD
        by_pump: defaultdict[int, list[Alarm]] = defaultdict(list)
        for name, standing in alarms.items():
            if pump := pump_behind(self._plant, name):  # so a station's alarm is counted once, on its first pump
                by_pump[pump.index] += standing
        pump_lines = partial(self._pump_lines, self._columns(latest, by_pump, now), by_pump, now)
        requests = [Request(b"".join([*lines, pump_lines("pump_status", due)]))]
        if self._period != self._archived:
            requests.append(Request(pump_lines("pump_status_10m", np.ones_like(due)), archive=True))
        return requests

    def delivered(self) -> None:
        self._written, self._turn, self._archived = self._offered, self._turn + 1, self._period
        if self._reported is not None:
            self._monitor.store.put(_REPORTED, list(self._plant.by_name))
            self._reported = None

    def _farewells(self, now: int) -> list[bytes]:
        """A pump that has left the plant file gets a last row with no status, so that it is not taken for silent."""
        gone = [name for name in self._reported or () if name not in self._plant.by_name]
        return [line(series("pump_status", pump=name), {"due": now // 1000}, now) for name in gone]

    def _due(self, now: int, turns: int) -> dict[str, Value]:
        """By when the next row will have come, in ms."""
        return {"due": now // 1000 + round((turns * TURN + GRACE) * 1000)}

    def _health_line(self, now: int) -> bytes:
        health = self._monitor.health
        troubles = health.failures() | health.warnings()
        fields: dict[str, Value] = {"messages": 0, "bad_payloads": 0, **health.counts, **health.figures()}
        fields["trouble"] = " ".join(f"{part}: {reason.rstrip('.')}." for part, reason in troubles.items())
        return line(series("pumpwarden", instance=self._instance), fields | self._about | self._due(now, 1), now)

    def _pump_lines(
        self, columns: dict[str, Array], alarms: dict[int, list[Alarm]], now: int, measurement: str, wanted: Mask
    ) -> bytes:
        indexes, starts = np.flatnonzero(wanted), []
        due = field_set(self._due(now, self._turns))
        for index in indexes.tolist():
            name = self._plant.pumps[index].name
            starts.append(b"%b %b," % (pump_series(measurement, self._plant, name), due))
            if heard := _heard(alarms.get(index, [])):
                rules = [alarm.rule for alarm in heard]
                titles = [self._plant.title_of(name, rule) for rule in rules]
                starts[-1] += field_set({"alarms": ", ".join(rules), "alarm_titles": "; ".join(titles)}) + b","
        values = np.array([column[indexes] for column in columns.values()], np.float32)
        rows = np.arange(len(indexes), dtype=np.int32)
        return point_lines(Points((), rows, np.full(len(rows), now), tuple(columns), values), starts)

    def _columns(self, latest: Points, by_pump: dict[int, list[Alarm]], now: int) -> dict[str, Array]:
        _, stale = old_and_stale(latest, now)
        columns = {
            **self._samples.columns(latest),
            **{name: np.zeros(len(latest)) for name in _COUNTS},
            "attention": np.where(stale, LEVEL["stale"], LEVEL["normal"]),
            "stale": stale.astype(float),
            "age_s": np.where(latest.time > 0, (now - latest.time) / SECOND, np.nan).round(),
        }
        for index, alarms in by_pump.items():
            heard = _heard(alarms)
            columns["attention"][index] = level_of(alarms, stale=stale[index])
            columns["critical_alarms"][index] = sum(alarm.severity == "critical" for alarm in heard)
            columns["warning_alarms"][index] = sum(alarm.severity == "warning" for alarm in heard)
            columns["unacknowledged_alarms"][index] = sum(a.state in ("unacknowledged", "returned") for a in alarms)
            columns["standing_alarms"][index] = sum(now - alarm.since > STANDING_AFTER for alarm in heard)
        return columns

    def _alarm_lines(self, pump: str, standing: list[Alarm], before: list[Alarm], now: int) -> list[bytes]:
        """An alarm that has returned to normal gets one last row, which hides its earlier ones."""
        rows: dict[str, dict[str, Value]] = {
            alarm.rule: {"attention": LEVEL["normal"], "state": "normal"} for alarm in before
        }
        for alarm in standing:
            rows[alarm.rule] = {
                "attention": _level(alarm),
                "state": alarm.state,
                "severity": alarm.severity,
                "level": SEVERITIES.index(alarm.severity if alarm.active else alarm.worst_severity) + 1,
                "since": alarm.since // 1000,
                "until": alarm.shelved_until and alarm.shelved_until // 1000,
                "stale": alarm.stale,
                "held": alarm.held,
                "title": title_of(self._plant, pump, alarm.rule),
                "message": alarm.message or f"{pump} is out of service.",
                "cause": alarm.causes[0].name if alarm.causes else None,
                "advice": alarm.advice,
                "by": alarm.by,
                "comment": alarm.comment,
                "text": _text(alarm),
            }
        return [
            line(pump_series("pump_alarm_state", self._plant, pump, rule=rule), fields, now)
            for rule, fields in rows.items()
        ]


def _level(alarm: Alarm) -> int:
    return LEVEL[status_of(alarm)]


def _text(alarm: Alarm) -> str:
    """All that a person should know of it, as one paragraph."""
    if not alarm.rule:
        sentences = ["The whole pump is marked as out of service."]
    elif not alarm.active:
        sentences = [f"It has ended. It was: {alarm.message}"]
    else:
        sentences = [
            "Seen in the last run:" * alarm.held,
            "It does not show now, but keeps coming back:" * (alarm.absent and not alarm.held),
            alarm.message,
            "Its signals cannot tell whether this is still so." * alarm.stale,
            *(cause.sentence for cause in alarm.causes[:1]),
            alarm.advice,
        ]
    return " ".join(filter(None, [*sentences, f"({alarm.by or 'Comment'}: {alarm.comment})" * bool(alarm.comment)]))


def _heard(alarms: list[Alarm]) -> list[Alarm]:
    """Returns the alarms that are active and not silenced, the worst first."""
    return sorted((alarm for alarm in alarms if alarm.active and not alarm.silenced), key=_level, reverse=True)
