"""The life cycle of alarms, with the states of ISA-18.2."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.plant.settings.fields import SEVERITIES, Severity

State = Literal["normal", "unacknowledged", "acknowledged", "returned", "shelved", "suppressed", "out_of_service"]


@dataclass(frozen=True, slots=True)
class Alarm:
    """One rule on one pump. With an empty `rule`, it only records that the whole pump is out of service."""

    pump: str
    rule: str
    severity: Severity
    since: int  # µs; when it was last raised
    active: bool = False
    acknowledged: bool = True
    shelved_until: int | None = None
    out_of_service: bool = False
    suppressed_by: str = ""
    # These five say how an active alarm stands at present, and are not stored.
    stale: bool = False  # its signals cannot tell
    held: bool = False  # it was seen when it could last be judged: for most rules, in the pump's last run
    absent: bool = False  # the fault does not show now, but keeps coming back
    times: int = 1  # how often it has come
    shown_pct: float | None = None  # the share of the running time since then in which it has shown
    value: float | None = None  # these six are from its last raise or change
    limit: float | None = None
    message: str = ""
    advice: str = ""
    source: str = ""
    causes: tuple[Cause, ...] = ()
    by: str = ""  # who last acted on it, and why
    comment: str = ""
    worst_severity: Severity = "advisory"  # the highest since it was last raised, and the value at which it reached it
    worst_value: float | None = None

    def __post_init__(self) -> None:
        if SEVERITIES.index(self.severity) > SEVERITIES.index(self.worst_severity):
            object.__setattr__(self, "worst_severity", self.severity)
            object.__setattr__(self, "worst_value", self.value)

    @property
    def state(self) -> State:
        if self.out_of_service:
            return "out_of_service"
        if self.shelved_until is not None:
            return "shelved"
        if self.suppressed_by:
            return "suppressed"
        if self.active:
            return "acknowledged" if self.acknowledged else "unacknowledged"
        return "normal" if self.acknowledged else "returned"

    @property
    def silenced(self) -> bool:
        """People have asked not to be told of it."""
        return self.out_of_service or self.shelved_until is not None


@dataclass(frozen=True, slots=True)
class Entry:
    """A line of the alarm log."""

    id: int  # rises, and is never used twice in one store
    recorded: int  # µs by the machine's clock; the event has the time of the readings
    event: AlarmEvent
    alarm: Alarm  # as the event left it


class AlarmStates:
    """Every alarm that is not normal, as the events so far have left it."""

    def __init__(self, alarms: Iterable[Alarm] = ()) -> None:
        self._by_pump: dict[str, dict[str, Alarm]] = {}
        for alarm in alarms:
            self._keep(alarm)

    def __iter__(self) -> Iterator[Alarm]:
        return (alarm for alarms in self._by_pump.values() for alarm in alarms.values())

    def get(self, pump: str, rule: str) -> Alarm | None:
        return self._by_pump.get(pump, {}).get(rule)

    def of_pump(self, pump: str) -> list[Alarm]:
        return list(self._by_pump.get(pump, {}).values())

    def apply(self, event: AlarmEvent) -> list[Alarm]:
        """The alarms that the event changes, its own first. One that is `normal` is forgotten."""
        whole_pump = self.get(event.pump, "")
        alarm = self.get(event.pump, event.rule) or Alarm(event.pump, event.rule, event.severity, event.time)
        changed = [_after(replace(alarm, out_of_service=True) if whole_pump else alarm, event)]
        if event.event == "cleared":
            consequences = (each for each in self.of_pump(event.pump) if each.suppressed_by == event.rule)
            changed += [replace(each, suppressed_by=event.suppressed_by) for each in consequences]
        if whole_pump and event.rule:  # a pump that is out of service keeps only what is active
            changed = [each if each.active else replace(each, out_of_service=False) for each in changed]
        for each in changed:
            self._keep(each)
        return changed

    def _keep(self, alarm: Alarm) -> None:
        alarms = self._by_pump.setdefault(alarm.pump, {})
        alarms[alarm.rule] = alarm
        if alarm.state == "normal":
            del alarms[alarm.rule]
            if not alarms:
                del self._by_pump[alarm.pump]


def _after(alarm: Alarm, event: AlarmEvent) -> Alarm:
    """The alarm as this event leaves it."""
    if event.event in ("raised", "changed"):
        raised = event.event == "raised"
        worse = raised or SEVERITIES.index(event.severity) > SEVERITIES.index(alarm.severity)
        if worse and not alarm.silenced:
            alarm = replace(alarm, by="", comment="")
        if raised:
            alarm = replace(alarm, severity=event.severity, worst_severity=event.severity, worst_value=event.value)
        return replace(
            alarm,
            severity=event.severity,
            since=event.time if raised else alarm.since,
            active=True,
            acknowledged=alarm.acknowledged and not worse,
            suppressed_by="",
            **{key: getattr(event, key) for key in ("value", "limit", "message", "advice", "source", "causes")},
        )
    if event.event == "cleared":
        # Nobody is asked to acknowledge what they have silenced or closed, or what its cause's alarm now stands for.
        done = alarm.acknowledged or alarm.silenced or bool(event.suppressed_by or event.by)
        alarm = replace(alarm, by=event.by, comment=event.comment) if event.by else alarm
        return replace(alarm, active=False, acknowledged=done, suppressed_by=event.suppressed_by)
    if event.event == "baseline_reset":  # the reason for which the pump is out of service stays
        return alarm
    alarm = replace(alarm, by=event.by, comment=event.comment)
    match event.event:
        case "acknowledged":
            return replace(alarm, acknowledged=True)
        case "shelved":
            return replace(alarm, shelved_until=event.until, acknowledged=alarm.acknowledged or not alarm.active)
        case "unshelved":
            return replace(alarm, shelved_until=None, acknowledged=not alarm.active)
        case "out_of_service":
            return replace(alarm, out_of_service=True, acknowledged=alarm.acknowledged or not alarm.active)
        case "in_service":
            return replace(alarm, out_of_service=False, acknowledged=not alarm.active)
    return alarm
