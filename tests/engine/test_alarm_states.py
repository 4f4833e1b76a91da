"""Random histories of faults and actions, against what ISA-18.2's states promise."""

from contextlib import closing, suppress
from random import Random

import pytest

from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import AlarmStates
from pumpwarden.errors import InputError
from pumpwarden.monitor.actions import Action, events_of
from pumpwarden.store.store import Store
from tests.plants import make_plant

CAUSE, CONSEQUENCE, OTHER = RULES = "min_flow", "left_of_bep", "vibration"
ACTIONS = "acknowledged", "shelved", "unshelved", "out_of_service", "in_service", "baseline_reset"


class History:
    """Plays engine and operator, and keeps its own account of what is active and what is silenced."""

    def __init__(self, seed, plant):
        self.random, self.plant, self.states = Random(seed), plant, AlarmStates()
        self.active, self.shelved, self.off, self.unseen = {}, set(), set(), set()

    def fault(self, time):
        rule, severity = self.random.choice(RULES), self.random.choice(["warning", "critical"])
        events = []
        if rule not in self.active and not (rule == CONSEQUENCE and CAUSE in self.active):
            events.append(AlarmEvent(time, "P-1", rule, "raised", severity))
            self.active[rule] = severity
            self.unseen.add(rule)
            if rule == CAUSE and CONSEQUENCE in self.active:
                was = self.active.pop(CONSEQUENCE)
                events.append(AlarmEvent(time, "P-1", CONSEQUENCE, "cleared", was, suppressed_by=CAUSE))
        elif self.active.get(rule) == severity:
            events.append(AlarmEvent(time, "P-1", rule, "cleared", self.active.pop(rule)))
        elif rule in self.active:
            events.append(AlarmEvent(time, "P-1", rule, "changed", severity))
            self.active[rule] = severity
            self.unseen |= {rule} if severity == "critical" else set()
        return events

    def action(self, time):
        kind, rule = self.random.choice(ACTIONS), self.random.choice([*RULES, ""])
        with suppress(InputError):
            events = events_of(Action(kind, "P-1", rule, duration=60), self.states, self.plant, time)
            match kind:
                case "acknowledged":
                    self.unseen.discard(rule)
                case "shelved":
                    self.shelved.add(rule)
                case "unshelved":
                    self.shelved.discard(rule)
                case "out_of_service":
                    self.off.add(rule)
                case "in_service":
                    self.off -= {rule} if rule else self.off
            return events
        return []

    def check(self):
        assert {each.rule: each.severity for each in self.states if each.active} == self.active
        assert {each.rule for each in self.states if each.shelved_until} == self.shelved
        for alarm in self.states:
            assert alarm.state != "normal"
            assert not alarm.suppressed_by or alarm.suppressed_by in self.active
            if alarm.active:
                assert alarm.out_of_service == bool(self.off & {"", alarm.rule})
                assert not (alarm.rule in self.unseen and alarm.acknowledged)
            assert not (alarm.state == "returned" and self.off & {"", alarm.rule})


@pytest.mark.parametrize("seed", range(8))
def test_no_history_hides_an_alarm_or_sounds_a_silenced_one(tmp_path, seed):
    history, states = History(seed, make_plant(tmp_path)), set()
    with closing(Store(tmp_path / "data")) as store:
        with store.transaction():
            for time in range(3000):
                for event in history.random.choice([history.fault, history.action])(time):
                    store.log.append(event, history.states.apply(event), time)
                history.check()
                states |= {each.state for each in history.states}
        assert set(store.log.alarms()) == set(history.states)
    assert len(states) == 6
