"""The pumps and alarms in the order in which the pages list them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.monitor.attention import ATTENTION, LEVEL, level_of, old_and_stale, status_of
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Pump
from pumpwarden.web.pages.course import course_of
from pumpwarden.web.pages.view import View

STATUSES = ATTENTION[::-1]  # worst first


def worst_first(alarms: Iterable[Alarm]) -> list[Alarm]:
    """Without the entries that only record that a whole pump is out of service."""
    ruled = (alarm for alarm in alarms if alarm.rule)
    return sorted(ruled, key=_urgency)


def _urgency(alarm: Alarm) -> tuple[int, bool, int, int]:
    return -LEVEL[status_of(alarm)], alarm.acknowledged, -LEVEL[alarm.worst_severity], -alarm.since


@dataclass(frozen=True)
class Row:
    """One pump as the pages show it."""

    pump: Pump
    point: dict[str, Any]
    status: str
    alarms: list[Alarm]  # worst first
    out_of_service: Alarm | None
    old: bool  # its last reading is older than any of its signals may be
    doubt: str  # why its data is stale, if it is
    troubled: dict[str, str]  # the severity of each field that is past the limit of a standing alarm

    @property
    def estimated(self) -> bool:
        return self.point.get("flow_source") not in (None, "none", "meter") and self.point["flow_m3h"] is not None

    @property
    def unacknowledged(self) -> bool:
        waiting = (alarm for alarm in self.alarms if not (alarm.acknowledged or alarm.silenced))
        return any(status_of(alarm) == self.status for alarm in waiting)


class Ranking:
    """Orders the pumps, worst first. It works on whole columns, and builds rows only for the pumps that are shown."""

    def __init__(self, view: View) -> None:
        self._view, plant, latest = view, view.plant, view.latest
        self._old, self._stale = old_and_stale(latest, view.now)
        self.level = np.where(self._stale, LEVEL["stale"], LEVEL["normal"])
        self._alarms: dict[int, list[Alarm]] = {}
        for alarm in view.alarms:
            if pump := plant.by_name.get(alarm.pump):
                self._alarms.setdefault(pump.index, []).append(alarm)
        seen, mildness = np.ones(len(latest), bool), np.zeros(len(latest), int)
        for index, alarms in self._alarms.items():
            self.level[index] = level_of(alarms, stale=self._stale[index])
            _, seen[index], mildness[index], _ = min(map(_urgency, alarms))
        resting = latest["state"] == STATES.index("stopped")
        self.order: list[int] = np.lexsort((resting, mildness, seen, -self.level)).tolist()

    def counts(self) -> dict[str, int]:
        return {status: int((self.level == LEVEL[status]).sum()) for status in STATUSES}

    def rules_of(self, index: int) -> list[str]:
        """The names and titles of the rules in alarm."""
        return [text for alarm in self._alarms.get(index, ()) for text in (alarm.rule, self._view.title(alarm))]

    def rows(self, indexes: Iterable[int]) -> list[Row]:
        indexes, latest, rows = list(indexes), self._view.latest, []
        for index, point in zip(indexes, latest.take(np.array(indexes, np.intp)).records(latest.fields), strict=True):
            alarms = self._alarms.get(index, [])
            whole = next((alarm for alarm in alarms if not alarm.rule), None)
            pump, status = self._view.plant.pumps[index], ATTENTION[self.level[index]]
            ranked, old, doubt = worst_first(alarms), bool(self._old[index]), self._doubt(index, point)
            rows.append(Row(pump, point, status, ranked, whole, old, doubt, self._troubled(pump, ranked)))
        return rows

    def _troubled(self, pump: Pump, alarms: list[Alarm]) -> dict[str, str]:
        fields = {}
        for alarm in reversed(alarms):
            if alarm.rule in pump.rules and status_of(alarm) == alarm.severity:
                course = course_of(self._view, alarm)
                if severity := course.still_past if course.recovering or alarm.held or alarm.absent else alarm.severity:
                    fields[pump.rules[alarm.rule].watched] = severity
        return fields | ({"npsh_margin_m": fields["npsha_m"]} if "npsha_m" in fields else {})

    def _doubt(self, index: int, point: dict[str, Any]) -> str:
        if not self._stale[index]:
            return ""
        if not point["time"]:
            return "No reading has arrived yet."
        if self._old[index]:
            return f"The last reading was {self._view.ago(point['time'])}."
        count = round(point["stale_signals"])
        return f"{count} {'signal is' if count == 1 else 'signals are'} silent or bad."
