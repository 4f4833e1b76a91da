"""Puts a change of an alarm's level into words."""

import math
from collections.abc import Mapping

from pumpwarden.engine.alarms.evaluator import Outcome
from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.plant.display import show
from pumpwarden.plant.facts import OTHER
from pumpwarden.plant.fields import FLOW_SOURCES, STATES
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.rules.rule import Rule
from pumpwarden.plant.rules.template import blanks_of, fill
from pumpwarden.plant.settings.fields import SEVERITIES, Severity
from pumpwarden.times import show_duration

# A limit's source is that of its rule, and of the settings behind the fields that it reads.
_BEHIND = {"npsh_needed_m": "npsh_ratio", "runaway_speed_rpm": "runaway_ratio"}
# The fields that are only as good as the flow, and what an estimated flow rests on.
_FROM_FLOW = frozenset(
    {"flow_m3h", "bep_pct", "efficiency_pct", "npshr_m", "npsh_needed_m", "npsh_margin_m", "temperature_rise_k"}
    | {"min_submergence_m", "flow_swings"}
)
_ESTIMATED_FROM = {
    "head": "its head",
    "power": "its power",
    "head+power": "its head and power",
    "station": "the station's meter",
    "displacement": "its speed",
    "well": "the level in its well",
}


def limit_source(pump: Pump, rule: Rule, severity: Severity) -> str:
    """Where the limit of this severity comes from, in sentences."""
    names = sorted(rule.limits[severity].names) + sorted(rule.value.names & _BEHIND.keys())
    limits = [pump.design.limits.get(_BEHIND.get(name, name)) for name in names]
    parts = [*(limit.source for limit in limits if limit), rule.sources.get(severity, "")]
    return ". ".join(part.rstrip(".") for part in parts if part)


class Change:
    """One rule at one row of a batch, where its level differs from the row before."""

    def __init__(self, batch: Batch, row: int, rule: Rule, outcomes: Mapping[str, Outcome]) -> None:
        self._batch, self._row, self._rule, self._outcomes = batch, row, rule, outcomes
        self._plant, outcome = batch.fleet.plant, outcomes[rule.name]
        self._pump: Pump = self._plant.pumps[batch.rows.pump[row]]
        self._subject = (self._pump.station if rule.of == "station" else None) or self._pump.name
        self._level, self._before = int(outcome.level[row]), int(outcome.before[row])
        self._value = float(outcome.value[row])
        self._limit = float(outcome.limits.get(self._level or self._before, batch.unknown)[row])

    def event(self, time: int, causes: tuple[Cause, ...]) -> AlarmEvent:
        rule, pump, severity = self._rule, self._pump, SEVERITIES[(self._level or self._before) - 1]
        value, limit = (number if math.isfinite(number) else None for number in (self._value, self._limit))
        if not self._level:
            cause = next((name for name in rule.suppressed_by if self._level_of(name) >= self._before), "")
            ending = f'is superseded by "{pump.rules[cause].title}"' if cause else self._how_it_ended()
            message = f'{self._subject}: "{rule.title}" {ending}.'
            return AlarmEvent(
                time, self._subject, rule.name, "cleared", severity, value, limit, message, suppressed_by=cause
            )
        opening = "" if "{pump}" in rule.message[severity] else "{pump} "
        message, advice = self._filled(opening + rule.message[severity]), self._filled(rule.advice.get(severity, ""))
        message += self._on_estimate(rule.message[severity]) + self._on_repeats()
        if rule.remedy:
            advice = f"{advice} {causes[0].action if causes else self._filled(rule.remedy)}".strip()
        source = limit_source(pump, rule, severity) if severity in rule.limits else ""
        return AlarmEvent(
            time=time,
            pump=self._subject,
            rule=rule.name,
            event="changed" if self._before else "raised",
            severity=severity,
            value=value,
            limit=limit,
            message=message,
            advice=advice,
            source=source,
            causes=causes,
        )

    def _on_estimate(self, text: str) -> str:
        """A sentence that says so, if the alarm or its text rests on a flow that no meter of the pump's own gave."""
        names = self._rule.value.names.union(blanks_of(text), *(limit.names for limit in self._rule.limits.values()))
        source = self._batch.fields["flow_source"][self._row]
        basis = _ESTIMATED_FROM.get(FLOW_SOURCES[int(source)]) if math.isfinite(source) else None
        if not basis or names.isdisjoint(_FROM_FLOW):
            return ""
        interval = self._filled("[, between {flow_low_m3h} and {flow_high_m3h}]")
        return f" The flow is estimated from {basis}{interval}."

    def _on_repeats(self) -> str:
        """Sentences that say so, if the alarm is raised for the third time or more."""
        repeats = self._outcomes[self._rule.name].repeats
        if self._before or not (self._rule.hold_repeats and repeats and (hold := repeats.hold[self._row])):
            return ""
        count, share = repeats.count[self._row], repeats.share[self._row]
        running = '"running"' in self._rule.judged_if.text
        shown = f", for {max(share, 0.01):.0%} of the {'running ' * running}time" if math.isfinite(share) else ""
        until = f"until it has stayed away for {show_duration(hold)}{' of running' * running}"
        return f" It has now come {count:.0f} times{shown}, and will stand {until}."

    def _level_of(self, rule: str) -> float:
        return self._outcomes[rule].level[self._row] if rule in self._outcomes else 0

    def _how_it_ended(self) -> str:
        rule, state = self._rule, STATES[int(self._batch.state[self._row])]
        if rule.only_if.logic({name: self._batch.fields[name][self._row] for name in rule.only_if.names})[1]:
            by_state = "state" in rule.only_if.names and state != "running"
            return f"no longer applies: the pump is {state}" if by_state else "no longer applies"
        if "{value}" in "".join(rule.message[severity] for severity in rule.limits) and math.isfinite(self._value):
            return f"has cleared, at {show(rule.watched, self._value, self._plant.site.units)}"
        return "has cleared"

    def _filled(self, text: str) -> str:
        return fill(text, self._look_up, self._rule.watched, self._plant.site.units)

    def _look_up(self, name: str) -> float | str:
        if name == "signals" and "unusual_ratio" in self._rule.value.names:
            return self._unusual()
        if name == "signals":
            return self._signals(suspect="suspect_signals" in self._rule.value.names)
        if name == "rules":
            return (
                ", ".join(sorted(rule for rule, flag in self._batch.unjudged.items() if flag[self._row]))
                or "some rules"
            )
        given: dict[str, float | str] = {"value": self._value, "limit": self._limit, "pump": self._subject}
        if name in given and not (isinstance(given[name], float) and self._rule.watched in self._plant.other_signals):
            return given[name]
        value = float(given[name] if name in given else self._batch.fields[name][self._row])
        unit = self._plant.other_signals.get(self._rule.watched if name in given else name)
        return value if unit is None or not math.isfinite(value) else f"{show('', value)} {unit}".strip()

    def _unusual(self) -> str:
        """Names each signal that has left its normal, with its value and that normal."""
        parts, units = [], self._plant.site.units
        for name, each in self._batch.unusual.items():
            if each.ratio[self._row] > 1:
                value, usual = (
                    show(each.field, float(number[self._row]), units) for number in (each.value, each.usual)
                )
                if each.field == "bep_pct":
                    parts.append(f"{self._named(name)} is {value} of its normal")
                else:
                    unit = f" {self._plant.other_signals.get(name.removeprefix(OTHER), '')}".rstrip()
                    parts.append(f"{self._named(name)} is {value}{unit}, and usually {usual}{unit}")
        return "; ".join(parts) or "one of its signals"

    def _named(self, column: str) -> str:
        """A signal in words, with its tag."""
        tags = [self._plant.tags[each.tag].name for each in self._pump.channels if each.column == column]
        words = column.removeprefix(OTHER).partition(".")[0].replace("_", " ")
        return f"{words} ({tags[0]})" if tags else column

    def _signals(self, *, suspect: bool) -> str:
        """Names the signals that are suspect, or else those that are stale."""
        tags = {channel.column: self._plant.tags[channel.tag].name for channel in self._pump.channels}
        stale = {name: column.stale for name, column in self._batch.signals.columns.items()}
        flags = self._batch.suspect if suspect else stale
        flagged = [column for column, flag in flags.items() if flag[self._row]]
        if len(flagged) > 2 and set(flagged) == tags.keys():
            return f"all {len(tags)} of its signals, such as {next(iter(tags.values()))}"
        return ", ".join(map(self._named, flagged))
