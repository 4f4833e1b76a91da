"""How often and how long each alarm stood in a period."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.plant.settings.fields import SEVERITIES


@dataclass
class AlarmSummary:
    """What one rule did on one pump in a period."""

    worst: AlarmEvent  # the latest of its most severe raises and changes
    raised: int = 0  # one that stood from before the period is not counted
    duration: int = 0  # µs
    standing: AlarmEvent | None = None  # its last raise or change, if it stands at the end
    since: int = 0  # µs; its last raise
    cleared: int = 0  # µs; its last clearing
    votes: Counter[str] = field(default_factory=Counter)  # how often each cause came first
    causes: dict[str, Cause] = field(default_factory=dict)  # each with its latest evidence

    @property
    def cause(self) -> Cause | None:
        """The one that came first most often, if that was at half the raises or more."""
        name, votes = (self.votes.most_common(1) or [("", 0)])[0]
        return self.causes[name] if votes and 2 * votes >= self.raised else None


def summaries_of(events: Iterable[AlarmEvent], start: int, end: int) -> dict[str, list[AlarmSummary]]:
    """By pump, from events in order of time. Raises from before `start` may be among them."""
    found: dict[str, dict[str, AlarmSummary]] = {}
    for event in events:
        if event.event not in ("raised", "changed", "cleared"):
            continue
        rules = found.setdefault(event.pump, {})
        if not (summary := rules.get(event.rule)):
            summary = rules[event.rule] = AlarmSummary(
                event, standing=None if event.event == "raised" else event, since=start
            )
        if event.event == "cleared":
            summary.duration += max(event.time - max(summary.since, start), 0) if summary.standing else 0
            summary.standing, summary.cleared = None, event.time
            continue
        if event.event == "raised":
            summary.raised, summary.since = summary.raised + (event.time >= start), event.time
            summary.votes.update(cause.name for cause in event.causes[:1])
            summary.causes.update((cause.name, cause) for cause in event.causes[:1])
        summary.standing = event
        if SEVERITIES.index(event.severity) >= SEVERITIES.index(summary.worst.severity) or not summary.worst.advice:
            summary.worst = event
    for rules in found.values():
        for summary in rules.values():
            summary.duration += max(end - max(summary.since, start), 0) if summary.standing else 0
    return {pump: list(rules.values()) for pump, rules in found.items()}
