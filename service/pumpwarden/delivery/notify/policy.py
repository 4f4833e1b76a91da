"""Decides what one target is told of the alarm log. It reads no clock and sends nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pumpwarden.delivery.names import station_of
from pumpwarden.delivery.notify.notice import Notice, rank
from pumpwarden.engine.alarms.states import Alarm, Entry
from pumpwarden.plant.display import local_time
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.notify import Target
from pumpwarden.store.store import Store

_LOOK_BACK = 200  # entries of one pump


@dataclass(slots=True)
class _Watch:
    """What the target knows of one alarm."""

    told: str = ""  # the severity of which it last heard
    held: Notice | None = None  # until the quiet hours end
    id: str = ""  # of the event that last asked for an acknowledgement
    timer: float | None = None  # since when it is critical and unacknowledged, or was last told so
    reminders: int = 0


class Policy:
    """Turns entries of the alarm log, and the passing of time, into notices for one target.

    `now` is the wall clock in µs, for quiet hours. `steady` is a clock in s that never steps, for timers.
    """

    def __init__(self, plant: Plant, target: Target, store: Store) -> None:
        self._plant, self._target, self._store = plant, target, store
        self._watches: dict[tuple[str, str], _Watch] = {}
        self.changed = False  # since the caller last reset it

    def saved(self, offset: float) -> list[Any]:
        """`offset` turns the steady clock, which a reboot resets, into the wall clock."""
        return [
            [*key, each.told, each.held, each.id, None if each.timer is None else each.timer + offset, each.reminders]
            for key, each in self._watches.items()
        ]

    def restore(self, saved: list[Any], offset: float, steady: float) -> None:
        for pump, rule, told, held, id, timer, reminders in saved:
            timer = None if timer is None else min(timer - offset, steady)
            self._watches[pump, rule] = _Watch(told, Notice(**held) if held else None, id, timer, reminders)

    def read(self, entry: Entry, now: int, steady: float) -> list[Notice]:
        """Returns the notices that one entry of the log calls for. `steady` is when the entry was recorded."""
        event, alarm, target = entry.event, entry.alarm, self._target
        key, id = (event.pump, event.rule), f"{self._store.id}-{entry.id}"
        least = "critical" if target.escalate_after else target.min_severity
        wanted = rank(alarm.severity) >= rank(least) and target.covers(station_of(self._plant, event.pump), *key)
        if key not in self._watches and not (wanted and alarm.active):
            return []
        watch, self.changed = self._watches.setdefault(key, _Watch()), True
        if alarm.state != "unacknowledged" or alarm.severity != "critical":
            watch.timer = None
        # An incident would stay open for ever, if the clear of a shelved alarm did not reach it.
        if alarm.silenced and not (target.incident_key and not alarm.active):
            watch.held, watch.told = None, watch.told if alarm.active else ""
        elif event.event == "cleared":
            watch.held = Notice.of(id, "cleared", event.time, alarm, event) if watch.told else None
        elif alarm.active and event.event in ("raised", "changed", "unshelved", "in_service"):
            step = rank(alarm.severity) - rank(watch.told)
            if wanted and alarm.state == "unacknowledged" and alarm.severity == "critical":
                watch.id, watch.timer, watch.reminders = id, steady, 0
            asks_again = event.event in ("unshelved", "in_service")
            # A fall is no news to a target that never heard of the alarm, unless its first notice is still held.
            is_news = step > 0 and (watch.held is not None or not self._is_fall(entry))
            tell = step < 0 or (wanted and not target.escalate_after and (is_news or asks_again))
            watch.held = Notice.of(id, event.event, event.time, alarm) if tell else None
        return self._release(key, self._is_quiet(now))

    def due(self, now: int, steady: float, look_up: Callable[[str], list[Alarm]]) -> list[Notice]:
        """What time alone brings: reminders, escalations, and the end of the quiet hours."""
        notices, target, quiet = [], self._target, self._is_quiet(now)
        holds_critical = quiet and target.quiet_hours and target.quiet_hours.hold_critical
        for key, watch in [each for each in self._watches.items() if each[1].held or each[1].timer is not None]:
            escalating = target.escalate_after and not watch.reminders
            interval = target.escalate_after if escalating else target.remind_every
            ripe = interval and watch.timer is not None and steady >= watch.timer + interval
            if ripe and not (watch.held or holds_critical):
                alarm = next((each for each in look_up(key[0]) if each.rule == key[1]), None)
                # While its pump stands, an alarm harms nothing. What fell due meanwhile goes out at the next run.
                if alarm and alarm.state == "unacknowledged" and alarm.severity == "critical" and not alarm.held:
                    id, kind = (
                        (watch.id, "escalated") if escalating else (f"{watch.id}-r{watch.reminders + 1}", "reminder")
                    )
                    watch.held, watch.timer = Notice.of(id, kind, now, alarm), steady
                    watch.reminders += 1
            elif watch.held and watch.timer is not None:
                watch.timer = steady  # no reminder on the heels of a message that was held
            notices += self._release(key, quiet)
        return notices

    def mark_redundant(self, notices: list[Notice]) -> None:
        """Marks each clear whose cause the target has heard of, since a person need not be told both."""
        for notice in notices:
            cause = self._watches.get((notice.pump, notice.suppressed_by))
            notice.redundant = bool(cause and cause.told)

    def _is_fall(self, entry: Entry) -> bool:
        """Tells whether the entry lowers its alarm's severity."""
        event = entry.event
        if event.event != "changed" or event.severity == "critical":
            return False
        earlier = self._store.log.between(end=event.time, pump=event.pump, limit=_LOOK_BACK)
        levels = [each.event.severity for each in earlier if each.event.rule == event.rule]
        return bool(levels) and rank(levels[-1]) > rank(event.severity)

    def _is_quiet(self, now: int) -> bool:
        hours = self._target.quiet_hours
        return hours is not None and hours.cover(local_time(now, self._plant.site.zone).time())

    def _release(self, key: tuple[str, str], quiet: bool) -> list[Notice]:
        """Gives out an alarm's waiting notice unless the quiet hours hold it, and forgets an alarm that is over."""
        watch, hours, released = self._watches[key], self._target.quiet_hours, []
        if notice := watch.held:
            passes = hours and not hours.hold_critical and "critical" in (notice.severity, watch.told)
            if passes or not quiet:
                notice.previous, watch.told = watch.told, "" if notice.event == "cleared" else notice.severity
                watch.held, released, self.changed = None, [notice], True
        if not (watch.told or watch.held or watch.timer is not None):
            del self._watches[key]
        return released
