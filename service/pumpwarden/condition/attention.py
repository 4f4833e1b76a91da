"""Why a pump needs attention, how much, and what to do first.

The weights are pumpwarden's own. They only put pumps in order: harm now, then loss of head, then harm in the past.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pumpwarden.condition.alarm_summary import AlarmSummary
from pumpwarden.condition.day import Day
from pumpwarden.condition.trend import RECENT, deficit_limit, head_step, head_trend, wear_days
from pumpwarden.plant.display import show_date, show_minute
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import DAY, HOUR

_STANDING = {"critical": 200, "warning": 60, "advisory": 4}
_PAST = {"critical": (30, 60), "warning": (5, 50), "advisory": (1, 3)}  # for having stood, and for standing throughout
LEAST_SHARE = 0.05  # of running time outside the preferred region
SOON = 90 * DAY
_REGIONS = (
    ("under_min_flow_h", "min_flow", 90, "under its minimum flow", "Raise its flow, or open a bypass."),
    ("left_h", "left_of_bep", 50, "left of its preferred region", "Raise its share of the flow, or run fewer pumps."),
    ("right_h", "right_of_bep", 50, "right of its preferred region", "Throttle it, or start another pump."),
)


@dataclass(frozen=True, slots=True)
class Concern:
    """One finding, with its weight in the ranking and what to do about it."""

    weight: float
    finding: str
    action: str


def concerns(
    pump: Pump, plant: Plant, figures: dict[str, float], alarms: list[AlarmSummary], days: list[Day]
) -> list[Concern]:
    """The weightiest first. `figures` are the period's totals, and `days` may reach further back."""
    found = [*_of_duty(figures, alarms, plant), *_of_head(pump, plant, days)]
    if not figures.get("watched_h"):
        found.append(Concern(20, "No readings cover this period.", "Check its tags, its gateway and stale_after."))
    return sorted(found, key=lambda concern: -concern.weight)


def need(found: list[Concern]) -> float:
    """Lesser concerns count for a quarter, so that many small ones do not outrank a grave one."""
    return sum(concern.weight / (4 if place else 1) for place, concern in enumerate(found))


def _of_duty(figures: dict[str, float], alarms: list[AlarmSummary], plant: Plant) -> Iterator[Concern]:
    run = figures.get("run_h") or figures.get("watched_h") or 1
    by_rule = {summary.worst.rule: _of_alarm(summary, run, plant) for summary in alarms}
    for name, rule, weight, where, action in _REGIONS:
        if (share := figures.get(name, 0) / run) >= LEAST_SHARE:
            finding, weighs = f"Ran {where} for {share:.0%} of its running time.", weight * share
            if alarm := by_rule.pop(rule, None):  # one matter, not two
                finding, weighs, action = f"{finding} {alarm.finding}", max(weighs, alarm.weight), alarm.action
            yield Concern(weighs, finding, action)
    yield from by_rule.values()


def _of_alarm(summary: AlarmSummary, run_hours: float, plant: Plant) -> Concern:
    event, hours = summary.standing or summary.worst, summary.duration / HOUR
    cause = next(iter(event.causes), None) if summary.standing else summary.cause
    action = f"Likely cause: {cause.name}. {cause.action}" if cause else event.advice or "Look into the alarm."
    once, throughout = _PAST[summary.worst.severity]
    weight = once + throughout * min(hours / run_hours, 1)
    if summary.standing:
        since = show_minute(summary.since, plant.site.zone)
        finding = f"{event.rule} ({event.severity}) still stands, since {since}."
        return Concern(weight + _STANDING[event.severity], finding, action)
    times = {0: "stood from before this period", 1: "was raised once", 2: "was raised twice"}.get(
        summary.raised, f"was raised {summary.raised} times"
    )
    return Concern(weight, f"{event.rule} ({event.severity}) {times}.", action)


def _of_head(pump: Pump, plant: Plant, days: list[Day]) -> Iterator[Concern]:
    step, trend = head_step(days), head_trend(days, deficit_limit(pump))
    lost = [day.figures["head_deficit_pct"] for day in wear_days(days)[-RECENT:]]
    if step and step.size_pct > 0 and min(lost) > step.size_pct / 2:
        finding = f"Lost {step.size_pct:.1f}% of its head in one step by {show_date(step.after, plant.site.zone)}."
        yield Concern(55, finding, "Verify the instruments, then look for debris or damage in the impeller.")
    if trend and not trend.follows_duty and trend.level_pct > 0:
        finding = f"Loses {30 * trend.slope:.1f}% of its head every 30 days."
        soon = trend.level_pct >= deficit_limit(pump) or (trend.reaches and trend.reaches - trend.end < SOON)
        by = f" by {show_date(trend.earliest, plant.site.zone)}" if trend.earliest else ""
        yield Concern(45 if soon else 20, finding, f"Verify the instruments, and plan to inspect the wear rings{by}.")
