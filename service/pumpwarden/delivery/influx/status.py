"""How the pumps, their alarms and the daemon stand now.

In InfluxQL, the last value of each field would show a flow that has long been unknown, and an alarm raised last month
would lie outside the query. So the present is written again and again, in whole rows.
"""

import math
import socket
from collections import defaultdict
from importlib.metadata import version

import numpy as np
from numpy.typing import NDArray

from pumpwarden.condition.alarm_statistics import STANDING_AFTER
from pumpwarden.delivery.influx.backlog import pump_series
from pumpwarden.delivery.influx.limits import Limits
from pumpwarden.delivery.influx.lines import Value, field_set, line, point_lines, series
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.similarity import at_curve_speed
from pumpwarden.monitor.attention import LEVEL, level_of, old_and_stale, patience_of, status_of
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Plant
from pumpwarden.times import SECOND

PUMPS_A_TURN, MOST_TURNS = 1000, 12  # in a larger plant, pumps whose alarms have not changed take turns
_SHOWN = (
    "state", "flow_source", "note", "flow_m3h", "head_m", "speed_rpm", "efficiency_pct", "bep_pct", "npsh_margin_m",
    "vibration_mms", "suction_pressure_barg", "discharge_pressure_barg", "temperature_c",
)  # fmt: skip
_COUNTS = "critical_alarms", "warning_alarms", "unacknowledged_alarms", "standing_alarms"


class Status:
    """Makes the lines that describe the present."""

    def __init__(self, monitor: Monitor, plant: Plant, limits: Limits) -> None:
        self._monitor, self._plant, self._limits = monitor, plant, limits
        self._instance = f"{plant.share or plant.site.name} ({monitor.store.id[:6]})"
        self._about = {"version": version("pumpwarden"), "host": socket.gethostname()}
        self._curve_speed = np.array([pump.design.speed for pump in plant.pumps])
        self._patience = patience_of(plant)
        self._turns = min(math.ceil(len(plant.pumps) / PUMPS_A_TURN), MOST_TURNS) or 1
        self._turn = 0
        self._written: dict[str, list[Alarm]] = {}
        self._offered = self._written

    def lines(self, latest: Points, now: int) -> bytes:
        alarms: defaultdict[str, list[Alarm]] = defaultdict(list)
        for alarm in self._monitor.alarms():
            alarms[alarm.pump].append(alarm)
        due = np.arange(len(latest)) % self._turns == self._turn % self._turns
        lines = [self._health_line(now)]
        for name in alarms.keys() | self._written.keys():
            pump, standing, before = self._plant.by_name.get(name), alarms.get(name, []), self._written.get(name, [])
            if not pump or due[pump.index] or standing != before:
                lines += _alarm_lines(name, standing, before, now)
                if pump:
                    due[pump.index] = True
        self._offered = dict(alarms)
        return b"".join([*lines, self._pump_lines(latest, due, now)])

    def delivered(self) -> None:
        self._written, self._turn = self._offered, self._turn + 1

    def _health_line(self, now: int) -> bytes:
        health = self._monitor.health
        troubles = health.failures() | health.warnings()
        fields: dict[str, Value] = {"messages": 0, "bad_payloads": 0, **health.counts, **health.figures()}
        fields["trouble"] = " ".join(f"{part}: {reason.rstrip('.')}." for part, reason in troubles.items())
        return line(series("pumpwarden", instance=self._instance), fields | self._about, now)

    @np.errstate(all="ignore")
    def _pump_lines(self, latest: Points, due: NDArray[np.bool_], now: int) -> bytes:
        columns = self._columns(latest, now)
        indexes, starts = np.flatnonzero(due), []
        for index in indexes.tolist():
            name = latest.names[index]
            starts.append(pump_series("pump_status", self._plant, name) + b" ")
            if alarms := sorted(self._offered.get(name, ()), key=_level, reverse=True):
                heard = [alarm for alarm in alarms if alarm.active and not alarm.silenced]
                columns["attention"][index] = level_of(alarms, stale=columns["stale"][index])
                columns["critical_alarms"][index] = sum(alarm.severity == "critical" for alarm in heard)
                columns["warning_alarms"][index] = sum(alarm.severity == "warning" for alarm in heard)
                columns["unacknowledged_alarms"][index] = sum(a.state in ("unacknowledged", "returned") for a in alarms)
                columns["standing_alarms"][index] = sum(now - alarm.since > STANDING_AFTER for alarm in heard)
                if heard:
                    starts[-1] += field_set({"alarms": ", ".join(alarm.rule for alarm in heard)}) + b","
        values = np.array([column[indexes] for column in columns.values()], np.float32)
        rows = np.arange(len(indexes), dtype=np.int32)
        return point_lines(Points((), rows, np.full(len(rows), now), tuple(columns), values), starts)

    def _columns(self, latest: Points, now: int) -> dict[str, Array]:
        """As for pumps without alarms."""
        present = {name: latest[name].astype(float) for name in {*latest.fields, *_SHOWN}}
        placed = (present["state"] == STATES.index("running")) & np.isfinite(present["flow_m3h"] + present["head_m"])
        ratio = np.where(placed, present["speed_rpm"] / self._curve_speed, np.nan)
        scaled_flow, scaled_head = at_curve_speed(present["flow_m3h"], present["head_m"], ratio)
        age = np.where(latest.time > 0, (now - latest.time) / SECOND, np.nan)
        _, stale = old_and_stale(latest, now, self._patience)
        return {
            **{name: present[name] for name in _SHOWN},
            **{name: np.zeros(len(latest)) for name in _COUNTS},
            **self._limits.at(present),
            "attention": np.where(stale, LEVEL["stale"], LEVEL["normal"]),
            "stale": stale.astype(float),
            "age_s": age.round(),
            "scaled_flow_m3h": scaled_flow,
            "scaled_head_m": scaled_head,
        }


def _level(alarm: Alarm) -> int:
    return LEVEL[status_of(alarm)]


def _alarm_lines(pump: str, standing: list[Alarm], before: list[Alarm], now: int) -> list[bytes]:
    """An alarm that has returned to normal gets one last row, which hides its earlier ones."""
    rows: dict[str, dict[str, Value]] = {
        alarm.rule: {"attention": LEVEL["normal"], "state": "normal"} for alarm in before
    }
    for alarm in standing:
        rows[alarm.rule] = {
            "attention": _level(alarm),
            "state": alarm.state,
            "severity": alarm.severity,
            "since": alarm.since // 1000,
            "until": alarm.shelved_until and alarm.shelved_until // 1000,
            "stale": alarm.stale,
            "message": alarm.message or f"{pump} is out of service.",
            "advice": alarm.advice,
            "by": alarm.by,
            "comment": alarm.comment,
        }
    return [line(series("pump_alarm_state", pump=pump, rule=rule), fields, now) for rule, fields in rows.items()]
