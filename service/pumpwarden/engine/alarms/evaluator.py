"""One rule over a batch: delay, deadband, severity and suppression, on whole columns.

Each severity has a latch. It is set when its limit has been passed for the delay, and reset when the value has been
back by the deadband for `clear_after`. While either wait is interrupted, its timer counts down instead of starting
again, so that noise only lengthens it. An unknown value is such an interruption, and moves no latch.

While `judged_if` is not true, as while the pump stands, latches and timers hold. So delays add up over short runs.

A value with an interval passes a limit only when all of the interval does. It is back only when the half of the
interval nearest its middle is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pumpwarden.engine.alarms.per_pump import PerPump, Verdicts
from pumpwarden.engine.alarms.repeats import Held, Repeats
from pumpwarden.engine.alarms.witness import Witness
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.fields import AtOneEnd
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Evidence, Index, Mask, Rows
from pumpwarden.hydraulics import Array
from pumpwarden.plant.fields import leading_signal
from pumpwarden.plant.rules.rule import Rule
from pumpwarden.plant.settings.fields import SEVERITIES, Severity

_EPSILON = 1e-9  # a value that is at its limit but for rounding has not passed it


@dataclass(frozen=True, slots=True)
class Outcome:
    """What a rule found in each row. Levels are 0 for none, and 1 to 3 for the severities."""

    level: Array
    shows: Array  # the same without the hold on an alarm that keeps coming back
    repeats: Held | None  # for a rule that has that hold
    before: Array  # the level of the pump's row before
    pending: Array  # the highest level whose limit is passed, whether or not its delay has run out
    value: Array
    limits: Mapping[int, Array]


@dataclass(frozen=True, slots=True)
class _Comparison:
    """The value against its limits. Each entry is a column, or one number for all rows."""

    applies: Any  # `only_if` and `judged_if` are true
    lapsed: Any  # `only_if` is false
    paused: Any  # `judged_if` is not true
    resting: Any  # `judged_if` is false
    sign: Any  # 1 for upper limits, and -1 for lower ones
    value: Any
    limits: dict[int, Any]

    def excess(self, level: int) -> Any:
        """How far the value is past the limit of this level."""
        return self.sign * (self.value - self.limits[level])


@dataclass(frozen=True, slots=True)
class _Timers:
    """The two waits of one level."""

    due: Mask  # the limit has been passed for the delay
    back_for: Array  # s for which the value has been back; unknown while it is not
    has_evidence: Mask  # the value and the limit are known, and their intervals are bounded
    running: Mask  # for each pump of the batch: its delay has begun, and not counted down to zero


class RuleEvaluator:
    """One rule on all pumps, with each pump's overrides."""

    def __init__(
        self,
        name: str,
        variants: Sequence[Rule | None],
        facts: Sequence[frozenset[str]],
        variant: Index,
        memory: Memory,
    ) -> None:
        """Pump p has the rule `variants[variant[p]]`; None if it is switched off or its `facts` do not allow it."""
        self.name, self._variants, self._variant = name, variants, variant
        rules = [rule for rule in variants if rule]

        def per_pump(get: Callable[[Rule], Any]) -> PerPump:
            return PerPump([get(rule or rules[0]) for rule in variants], variant)

        def limit_and_delay(severity: Severity) -> tuple[PerPump, PerPump]:
            limit = per_pump(lambda rule: rule.limits.get(severity, rule.sign * np.inf))
            return limit, per_pump(lambda rule: rule.delay[severity])

        self._value, self._deadband = per_pump(lambda rule: rule.value), per_pump(lambda rule: rule.deadband)
        self._sign, self._clear_after = per_pump(lambda rule: float(rule.sign)), per_pump(lambda rule: rule.clear_after)
        self._only_if, self._judged_if = per_pump(lambda rule: rule.only_if), per_pump(lambda rule: rule.judged_if)
        self._holds_repeats = np.array([bool(rule and rule.hold_repeats) for rule in variants])[variant]
        self.repeats = Repeats(name, memory)
        signals = [
            leading_signal(rule.value.names, each) if rule else "" for rule, each in zip(variants, facts, strict=True)
        ]
        self._witness = Witness(name, signals, variant)
        self._watched = np.array([rule is not None for rule in variants])[variant]
        self._all_watched = bool(self._watched.all())
        self._levels = {  # from the highest down
            level: limit_and_delay(severity)
            for level, severity in reversed(list(enumerate(SEVERITIES, 1)))
            if any(severity in rule.limits for rule in rules)
        }
        self._names = self._value.names.union(*(limit.names for limit, _ in self._levels.values()))
        self._causes = {
            cause: np.array([bool(rule and cause in rule.suppressed_by) for rule in variants])[variant]
            for rule in rules
            for cause in rule.suppressed_by
        }
        # For each pump, as its last row left them. An alarm is `resting` while it cannot be judged, and `absent` while
        # it is only held since it keeps coming back.
        self.level, self.stale, self.resting, self.absent, self._busy = (
            memory[f"rule.{name}/{part}"] for part in ("level", "stale", "resting", "absent", "busy")
        )
        self._memory = memory

    def rule_of(self, pump: int) -> Rule | None:
        return self._variants[self._variant[pump]]

    def force(self, levels: Array) -> None:
        """Takes these levels for the truth, where they differ from what is remembered."""
        differs = np.nan_to_num(self.level) != levels
        self.level[differs], self._busy[differs] = levels[differs], 1
        self.repeats.forget(differs)
        for level in self._levels:
            self._memory[f"rule.{self.name}/{level}.latch"][differs] = levels[differs] >= level
            for wait in ("over_for", "back_for"):
                self._memory[f"rule.{self.name}/{level}.{wait}"][differs] = np.nan

    def unjudged(self, batch: Batch, verdicts: Verdicts) -> Any:
        """Where the rule applies, but its value or all of its limits are unknown."""
        found = self._compare(batch, verdicts)
        judged = np.zeros(batch.rows.count, bool)
        for level in self._levels:
            judged |= np.isfinite(found.excess(level))
        return found.applies & ~judged

    def evaluate(self, batch: Batch, outcomes: Mapping[str, Outcome], verdicts: Verdicts) -> Outcome | None:
        """None if nothing is passed, pending or raised. `outcomes` has those of the rules that may suppress it."""
        rows, found = batch.rows, self._compare(batch, verdicts)
        passed = {level: (found.excess(level) > _EPSILON) & found.applies for level in self._levels}
        if not any(each.any() for each in passed.values()) and not (self._busy[rows.pumps] == 1).any():
            return None
        zeros = np.zeros(rows.count)
        judged = np.isfinite(found.value + zeros) & found.applies
        evidence = self._witness.evidence(batch, judged)
        evidence = evidence._replace(step=np.where(found.paused, 0, evidence.step))
        pending, timers = self._run_timers(batch, found, passed, evidence)
        cause_raised, cause_pending = self._causes_levels(batch, outcomes)
        shows, stale = self._set_latches(batch, found, timers, cause_raised, cause_pending)
        repeats = self._hold(rows, shows, evidence.step * judged, found.lapsed, cause_raised)
        level = repeats.level if repeats else shows
        before = np.nan_to_num(rows.previous(f"rule.{self.name}/level", level))
        busy = ((level + pending)[rows.last] > 0) | (self.repeats.count[rows.pumps] > 0)
        self._busy[rows.pumps] = np.logical_or.reduce([busy, *(each.running for each in timers.values())])
        stands = level > 0
        self.stale[rows.pumps] = (stands & stale & ~found.resting)[rows.last]
        self.resting[rows.pumps] = (stands & found.resting)[rows.last]
        self.absent[rows.pumps] = (stands & (shows == 0))[rows.last]
        limits = {level: limit + zeros for level, limit in found.limits.items()}
        return Outcome(
            level=level,
            shows=shows,
            repeats=repeats,
            before=before,
            pending=pending,
            value=found.value + zeros,
            limits=limits,
        )

    def _hold(self, rows: Rows, shows: Array, step: Array, lapsed: Any, cause_raised: Array) -> Held | None:
        """The hold on an alarm that keeps coming back. It ends when the rule lapses, or when a cause takes over."""
        if not self._holds_repeats.any():
            return None
        last_level = rows.carried(f"rule.{self.name}/last_level", shows, shows > 0)
        ends = lapsed | (cause_raised >= last_level) | ~self._holds_repeats[rows.pump]
        return self.repeats.hold(rows, shows, step, ends)

    def _compare(self, batch: Batch, verdicts: Verdicts) -> _Comparison:
        fields, pump = batch.fields, batch.rows.pump
        applies, lapsed = self._only_if.logic(fields, pump, verdicts)
        if not self._all_watched:
            applies, lapsed = applies & self._watched[pump], lapsed | ~self._watched[pump]
        limits = {level: limit.number(fields, pump) for level, (limit, _) in self._levels.items()}
        judged, resting = self._judged_if.logic(fields, pump, verdicts)
        sign, value = self._sign.number(fields, pump), self._value.number(fields, pump)
        return _Comparison(applies & judged, lapsed, ~judged, resting, sign, value, limits)

    def _excess_range(self, batch: Batch, found: _Comparison, level: int) -> tuple[Array, Array, Array]:
        """The least, the middle and the most by which the value is past a limit, over the fields' intervals."""
        fields, pump, limit = batch.fields, batch.rows.pump, self._levels[level][0]
        least = middle = most = found.excess(level) + np.zeros(batch.rows.count)
        for end in (fields.low, fields.high):
            if not self._names.isdisjoint(end):
                columns = AtOneEnd(end, fields)
                excess = found.sign * (self._value.number(columns, pump) - limit.number(columns, pump))
                least, most = np.fmin(least, excess), np.fmax(most, excess)
        return least, middle, most

    def _run_timers(
        self, batch: Batch, found: _Comparison, passed: Mapping[int, Any], evidence: Evidence
    ) -> tuple[Array, dict[int, _Timers]]:
        """The pending level, and each level's timers. While a higher limit is passed, no lower one counts as back."""
        rows, fields, pump = batch.rows, batch.fields, batch.rows.pump
        deadband, clear_after = self._deadband.number(fields, pump), self._clear_after.number(fields, pump)
        pending, timers = np.zeros(rows.count), {}
        for level, (_, delay) in self._levels.items():
            least, middle, most = self._excess_range(batch, found, level)
            name, over, worse = f"rule.{self.name}/{level}", (least > _EPSILON) & passed[level], (middle + most) / 2
            pending = np.maximum(pending, over * level)
            back = (worse <= _EPSILON - deadband) & found.applies & (pending == 0)
            back_for, _ = rows.on_balance(f"{name}.back_for", back, anew=pending > 0, evidence=evidence)
            anew = found.lapsed | (back_for >= clear_after)
            over_for, running = rows.on_balance(f"{name}.over_for", over, anew=anew, evidence=evidence)
            timers[level] = _Timers(over_for >= delay.number(fields, pump), back_for, worse < np.inf, running)
        return pending, timers

    def _causes_levels(self, batch: Batch, outcomes: Mapping[str, Outcome]) -> tuple[Array, Array]:
        """The highest level of the rules that suppress this one, and their highest pending level.

        A cause that is only held counts one level lower, so that it hides nothing as severe as itself.
        """
        raised = pending = np.zeros(batch.rows.count)
        for cause, pumps in self._causes.items():
            if cause in outcomes:
                level = np.maximum(outcomes[cause].shows, outcomes[cause].level - 1)
                raised = np.maximum(raised, level * pumps[batch.rows.pump])
                pending = np.maximum(pending, outcomes[cause].pending * pumps[batch.rows.pump])
        return raised, pending

    def _set_latches(
        self, batch: Batch, found: _Comparison, timers: Mapping[int, _Timers], cause_raised: Array, cause_pending: Array
    ) -> tuple[Array, Mask]:
        """The alarm's level, and where it stands only because its signals cannot tell."""
        rows, clear_after = batch.rows, self._clear_after.number(batch.fields, batch.rows.pump)
        highest, sets, stale = np.zeros(rows.count), np.zeros(rows.count, bool), ~(found.applies | found.lapsed)
        for level, timer in timers.items():
            sets = sets | (timer.due & (cause_pending < level))  # a higher latch sets the lower ones with it
            ends = found.lapsed | (cause_raised >= np.maximum(level, highest))
            recovered = timer.back_for >= clear_after
            for lower in timers.keys() & range(level):  # no step down to a severity that is about to clear too
                recovered &= ~(timers[lower].back_for < clear_after)
            latch = rows.carried(f"rule.{self.name}/{level}.latch", sets & ~ends, sets | ends | recovered) == 1
            highest, stale = np.maximum(highest, latch * level), stale | (latch & ~timer.has_evidence)
        return highest, stale
