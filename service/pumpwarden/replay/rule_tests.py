"""Runs the `tests:` of rules through the engine's own alarm logic."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.rules import Alarms
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Rows
from pumpwarden.plant.design import Design
from pumpwarden.plant.fields import FIELDS, STATES
from pumpwarden.plant.limits import Rating
from pumpwarden.plant.liquids import WATER
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.plant.rules.rule import Rule, RuleSet
from pumpwarden.plant.rules.series import Step, steps_of
from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.plant.settings.pump import PumpSettings
from pumpwarden.plant.settings.rule import Expected, RuleTest
from pumpwarden.times import SECOND


def failure_of(rules: RuleSet, name: str, test: RuleTest) -> str:
    """What was expected and what happened; empty if the test passes."""
    steps, watched = (
        steps_of(test, {key for step in test.series for key in step}),
        {name, *(each.rule for each in test.expect if each.rule)},
    )
    events = [event for event in events_of(rules, steps, test.every) if event.rule in watched]
    # Events of different rules at one time have no order.
    expected = sorted(test.expect, key=lambda each: (round(each.at * SECOND), each.rule or name))
    events.sort(key=lambda event: (event.time, event.rule))
    if len(events) == len(expected) and all(_matches(*pair, name) for pair in zip(expected, events, strict=True)):
        return ""
    wanted = [_line(each.at, each.rule or name, each.event, each.severity) for each in expected]
    got = [f"{_line(each.time / SECOND, each.rule, each.event, each.severity)}: {each.message}" for each in events]
    lines = ["expected:", *(wanted or ["  nothing"]), "got:", *(got or ["  nothing"])]
    if unset := sorted(_read_by(rules[name]) - {field for step in steps for field in step.values}):
        lines.append(f"The rule reads {', '.join(unset)}, which the test leaves unknown.")
    if expected and expected[-1].at >= (length := sum(step.seconds for step in steps)):
        lines.append(f"The series ends before {length:g} s; lengthen its last step.")
    return "\n".join(lines)


def _read_by(rule: Rule) -> frozenset[str]:
    return rule.value.names.union(
        rule.only_if.names, rule.judged_if.names, rule.deadband.names, *(each.names for each in rule.limits.values())
    )


def _matches(expected: Expected, event: AlarmEvent, name: str) -> bool:
    wanted = expected.rule or name, expected.event, expected.severity or event.severity, round(expected.at * SECOND)
    return (event.rule, event.event, event.severity, event.time) == wanted


def _line(seconds: float, rule: str, event: str, severity: str | None) -> str:
    return f"  at {seconds:g} s, {rule} {event}{f' ({severity})' if severity else ''}"


@cache
def bare_plant() -> Plant:
    """One pump of which nothing is known, so that a test sees only what it sets."""
    pump = Pump("P", 0, Design(PumpSettings(), None, None, Rating(), WATER, {}), (), frozenset(), {}, "P")
    return Plant(Path(), PlantSettings(), 101_325.0, (pump,), {}, (), {})


@np.errstate(all="ignore")
def events_of(rules: RuleSet, steps: Sequence[Step], every: float) -> list[AlarmEvent]:
    """The first point is at time 0."""
    plant = replace(bare_plant(), pumps=(replace(bare_plant().pumps[0], rules=rules),), rules=rules)
    ends = np.cumsum([round(step.seconds * SECOND) for step in steps])
    time = np.arange(0, ends[-1], max(round(every * SECOND), 1), dtype=np.float64)
    step_of, memory = np.searchsorted(ends, time, "right"), Memory(["P"])
    batch = Batch(Fleet(plant), Rows(np.zeros(len(time), np.intp), time, memory), time)
    for field in {field for step in steps for field in step.values}:
        low, middle, high = np.array([step.values.get(field, (np.nan,) * 3) for step in steps])[step_of].T
        (batch.fields if field in FIELDS else batch.fields.others)[field] = middle
        if (low < high).any() and field in FIELDS:
            batch.fields.set_interval(field, low, high)
    batch.state = np.nan_to_num(batch.fields["state"], nan=STATES.index("unknown"))
    return Alarms(plant, memory, any_signals=True).evaluate(batch)
