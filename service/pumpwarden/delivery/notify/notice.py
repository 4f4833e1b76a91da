"""One thing to tell a target."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from pumpwarden.delivery.names import station_of
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.fields import SEVERITIES
from pumpwarden.times import SECOND

LATE_AFTER = 60 * SECOND


def rank(severity: str) -> int:
    """Numbers the severities from 1 up. An empty one is 0."""
    return ("", *SEVERITIES).index(severity)


def link_to(plant: Plant, pump: str) -> str:
    """The page of a pump, or of a station for the alarms of its wet well."""
    kind = "pumps" if pump in plant.by_name else "stations" if pump in plant.stations else ""
    return plant.settings.web.link + (f"/{kind}/{quote(pump, safe='')}" if kind else "/alarms")


@dataclass(slots=True)
class Notice:
    """One event as a target is told of it. It holds only plain values, since it waits in the store as JSON."""

    id: str
    event: str  # raised, changed, cleared, unshelved, in_service, reminder, escalated or test
    time: int  # µs
    pump: str
    rule: str
    severity: str
    since: int  # µs; when the alarm was raised
    message: str
    advice: str = ""
    source: str = ""
    value: float | None = None
    limit: float | None = None
    causes: list[dict[str, Any]] = field(default_factory=list)
    suppressed_by: str = ""
    previous: str = ""  # the severity of which this target last heard
    redundant: bool = False  # a clear whose cause this target is told of

    @classmethod
    def of(cls, id: str, event: str, time: int, alarm: Alarm, clear: AlarmEvent | None = None) -> "Notice":
        about = clear or alarm
        causes = [{"name": each.name, "evidence": list(each.evidence), "action": each.action} for each in about.causes]
        return cls(
            id=id,
            event=event,
            time=time,
            pump=alarm.pump,
            rule=alarm.rule,
            severity=about.severity,
            since=alarm.since,
            message=about.message,
            advice=about.advice,
            source=about.source,
            value=about.value,
            limit=about.limit,
            causes=causes,
            suppressed_by=about.suppressed_by,
        )

    @property
    def good_news(self) -> bool:
        return self.event == "cleared" or (self.event == "changed" and rank(self.severity) < rank(self.previous))

    def late(self, now: int) -> bool:
        return now - self.time > LATE_AFTER

    def record(self, plant: Plant, now: int) -> dict[str, Any]:
        """As a webhook receives it."""
        return {
            "id": self.id,
            "time": iso_time(self.time, plant.site.zone),
            "site": plant.site.name,
            "pump": self.pump,
            "station": station_of(plant, self.pump),
            "rule": self.rule,
            "event": self.event,
            "severity": self.severity,
            "since": iso_time(self.since, plant.site.zone),
            "value": self.value,
            "limit": self.limit,
            "message": self.message,
            "advice": self.advice,
            "source": self.source,
            "causes": self.causes,
            "suppressed_by": self.suppressed_by or None,
            "link": link_to(plant, self.pump),
            "late": self.late(now),
        }
