"""Runs every rule over a batch, and words an event wherever an alarm's level changes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pumpwarden.engine.alarms.diagnosis import diagnose
from pumpwarden.engine.alarms.evaluator import Outcome, RuleEvaluator
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.per_pump import Verdicts
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.alarms.wording import Change
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.engine.state.run_state import RUNNING
from pumpwarden.plant.facts import RESOLVED
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.plant.rules.rule import in_order
from pumpwarden.plant.settings.fields import SEVERITIES, Severity


class Alarms:
    """All rules of a plant, each cause before its consequences."""

    def __init__(self, plant: Plant, memory: Memory, *, any_signals: bool = False) -> None:
        """With `any_signals`, a rule runs even on a pump whose signals do not allow it; rule tests need that.

        A rule whose estimate is too vague to count as watched still runs, since readings far off the curve can
        raise it.
        """
        self._plant, self._memory = plant, memory
        kinds: dict[object, tuple[int, Pump]] = {}
        kind = np.array([kinds.setdefault((id(p.rules), p.facts), (len(kinds), p))[0] for p in plant.pumps], np.intp)
        samples = [pump for _, pump in kinds.values()]
        causes: dict[str, set[str]] = {}
        for pump in samples:
            for name, rule in pump.rules.items():
                causes.setdefault(name, set()).update(rule.suppressed_by)
        self._evaluators: dict[str, RuleEvaluator] = {}
        for name in in_order({name: tuple(sorted(each)) for name, each in causes.items()}):
            rules = [pump.rules.get(name) for pump in samples]
            variants = [
                rule if rule and rule.enabled and (any_signals or not rule.lacks(pump.facts | RESOLVED)) else None
                for rule, pump in zip(rules, samples, strict=True)
            ]
            if any(variants):
                self._evaluators[name] = RuleEvaluator(name, variants, [each.facts for each in samples], kind, memory)

    def force(self, levels: Mapping[tuple[str, str], Severity]) -> None:
        """Makes the latches agree with the alarms that people were told of, by pump or station, and rule."""
        columns = {name: np.zeros(len(self._plant.pumps)) for name in self._evaluators}
        for (subject, rule), severity in levels.items():
            if (index := self._index(subject, rule)) is not None:
                columns[rule][index] = SEVERITIES.index(severity) + 1
        for name, evaluator in self._evaluators.items():
            evaluator.force(columns[name])

    def watches(self, subject: str, rule: str) -> bool:
        """Whether the pump or station is in the plant, and the rule runs on it."""
        return self._index(subject, rule) is not None

    def present(self, alarm: Alarm) -> Alarm:
        """The alarm with what is not stored: why it stands now, and how often it has come."""
        if not alarm.active or (index := self._index(alarm.pump, alarm.rule)) is None:
            return alarm
        evaluator = self._evaluators[alarm.rule]
        count, share = (float(each[index]) for each in (evaluator.repeats.count, evaluator.repeats.share))
        if not (count > 1 or 1 in (evaluator.stale[index], evaluator.resting[index], evaluator.absent[index])):
            return alarm  # copying each alarm of a flood would slow every page down
        return replace(
            alarm,
            stale=bool(evaluator.stale[index] == 1),
            held=bool(evaluator.resting[index] == 1),
            absent=bool(evaluator.absent[index] == 1),
            times=int(count) if count > 1 else 1,
            shown_pct=100 * share if count > 1 and math.isfinite(share) else None,
        )

    def _index(self, subject: str, rule: str) -> int | None:
        """The pump on whose rows the rule runs for this pump or station."""
        places = {}
        if subject in self._plant.by_name:
            places["pump"] = self._plant.by_name[subject].index
        if subject in self._plant.stations:
            places["station"] = self._plant.stations[subject].pumps[0]
        for kind, index in places.items():
            if rule in self._evaluators and (found := self._evaluators[rule].rule_of(index)) and found.of == kind:
                return index
        return None

    def count_unjudged(self, batch: Batch) -> None:
        """Finds the rules that an obstacle keeps from being judged, and sets the field `unjudged_rules`."""
        hindered, count = batch.fields["obstacle"] > 0, np.zeros(batch.rows.count)
        if hindered.any():
            verdicts: Verdicts = {}
            batch.fields["unjudged_rules"] = count  # so that the rule which reads it does not count itself
            for name, evaluator in self._evaluators.items():
                batch.unjudged[name] = evaluator.unjudged(batch, verdicts) & hindered
                count = count + batch.unjudged[name]
        batch.fields["unjudged_rules"] = nan_unless(batch.fields["state"] == RUNNING, count)

    def evaluate(self, batch: Batch) -> list[AlarmEvent]:
        """The events that this batch causes, in order of time."""
        outcomes: dict[str, Outcome] = {}
        verdicts: Verdicts = {}
        events: list[AlarmEvent] = []
        for name, evaluator in self._evaluators.items():
            if outcome := evaluator.evaluate(batch, outcomes, verdicts):
                outcomes[name] = outcome
                events += self._events(batch, evaluator, outcomes)
        return sorted(events, key=lambda event: (event.time, event.pump))

    def _events(self, batch: Batch, evaluator: RuleEvaluator, outcomes: Mapping[str, Outcome]) -> Iterator[AlarmEvent]:
        outcome = outcomes[evaluator.name]
        rows = np.flatnonzero(outcome.level != outcome.before)
        if not len(rows):
            return
        last_time = self._memory[f"rule.{evaluator.name}/time"]
        for row, causes in zip(
            rows.tolist(), diagnose(batch, rows, evaluator.name, self._plant.site.units), strict=True
        ):
            index = batch.rows.pump[row]
            # A backlog may arrive after a silence has raised an alarm; that alarm's events still stay in order.
            time = last_time[index] = np.fmax(batch.time[row], last_time[index] + 1)
            rule = evaluator.rule_of(index)
            assert rule
            yield Change(batch, row, rule, outcomes).event(int(time), causes)
