"""What people may do to an alarm or a pump, checked against the states and turned into events."""

from dataclasses import dataclass
from typing import Literal

from pumpwarden.condition.combination import pump_behind
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm, AlarmStates
from pumpwarden.errors import InputError, suggestion
from pumpwarden.plant.plant import Plant
from pumpwarden.times import SECOND

LONGEST_SHELF = 30 * 86400.0  # s; for longer there is out of service
LONGEST_COMMENT = 1000


class NotFound(InputError):
    """No such pump, or no such alarm on it."""


@dataclass(frozen=True)
class Action:
    """With an empty `rule`, out_of_service and in_service are for the whole pump; baseline_reset always is."""

    kind: Literal["acknowledged", "shelved", "unshelved", "out_of_service", "in_service", "baseline_reset", "closed"]
    pump: str
    rule: str = ""
    by: str = ""
    comment: str = ""
    duration: float = 0.0  # s, of a shelving


def events_of(action: Action, states: AlarmStates, plant: Plant, now: int) -> list[AlarmEvent]:
    """None, if things are already as asked. Raises InputError."""
    assert action.kind != "closed"
    alarm = states.get(action.pump, action.rule)
    pump = plant.by_name.get(action.pump) if action.kind == "baseline_reset" else pump_behind(plant, action.pump)
    _check_comment(action)
    if action.kind == "shelved" and not 0 < action.duration <= LONGEST_SHELF:
        raise InputError("shelve for more than 0 s and at most 30 d; for longer, take the alarm out of service")
    # What a removed pump or rule has left in the states can still be dealt with.
    if not pump and (not alarm or action.kind == "baseline_reset"):
        raise NotFound(f'no pump "{action.pump}"; {suggestion(action.pump, plant.by_name)}')
    if pump and action.rule and not alarm and action.rule not in pump.rules:
        raise NotFound(f'{action.pump} has no rule "{action.rule}"; {suggestion(action.rule, pump.rules)}')
    if action.kind in ("acknowledged", "shelved", "unshelved") and not (alarm and action.rule):
        raise NotFound(f'{action.pump} has no standing alarm "{action.rule}"')
    if action.kind == "in_service" and action.rule and states.get(action.pump, ""):
        raise InputError(f"all of {action.pump} is out of service; return the pump to service")
    alarms = [alarm or Alarm(action.pump, action.rule, "advisory", now)]
    if not action.rule and action.kind != "baseline_reset":
        alarms += [each for each in states.of_pump(action.pump) if each.rule]
    until = now + round(action.duration * SECOND) if action.kind == "shelved" else None
    return [
        AlarmEvent(
            now,
            each.pump,
            each.rule,
            action.kind,
            each.severity,
            message=each.message,
            by=action.by,
            comment=action.comment,
            until=until,
        )
        for each in alarms
        if _changes(action, each)
    ]


def closing(action: Action, alarm: Alarm | None, plant: Plant, now: int) -> AlarmEvent:
    """After a repair, a person may close an alarm whose fault does not show at present. Raises InputError."""
    _check_comment(action)
    if not (alarm and alarm.active):
        raise NotFound(f'{action.pump} has no active alarm "{action.rule}"')
    if not (alarm.held or alarm.absent):
        raise InputError("it cannot be closed while the fault may still show; acknowledge or shelve it")
    by = action.by or "an operator"
    message = f'{alarm.pump}: "{plant.title_of(alarm.pump, alarm.rule)}" was closed by {by}.'
    return AlarmEvent(
        now, alarm.pump, alarm.rule, "cleared", alarm.severity, message=message, by=by, comment=action.comment
    )


def _check_comment(action: Action) -> None:
    if len(action.comment) > LONGEST_COMMENT:
        raise InputError(f"the comment is too long; keep it to {LONGEST_COMMENT:,} characters")


def _changes(action: Action, alarm: Alarm) -> bool:
    return {
        "acknowledged": not alarm.acknowledged,
        "unshelved": alarm.shelved_until is not None,
        "out_of_service": not alarm.out_of_service,
        "in_service": alarm.out_of_service,
    }.get(action.kind, True)
