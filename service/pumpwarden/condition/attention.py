"""What needs doing for a pump, how soon, and why.

The order is pumpwarden's own: harm that is new or growing, then harm that stands or returns, then slow loss, then what
is over. Weights only order the findings of one urgency.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

from pumpwarden.condition.alarm_summary import AlarmSummary
from pumpwarden.condition.day import Day
from pumpwarden.condition.overhaul import MONTH, overhaul_of
from pumpwarden.condition.trend import RECENT, deficit_limit, head_step, head_trend, wear_days
from pumpwarden.condition.vibration_trend import vibration_trend
from pumpwarden.plant.display import show_date, show_minute
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import DAY, HOUR


class Urgency(IntEnum):
    """How soon something needs doing."""

    REVIEW = 0
    PLAN = 1
    SOON = 2
    NOW = 3


LEAST_SHARE = 0.05  # of running time outside the preferred region
LATELY, NEAR = 7 * DAY, 90 * DAY
RAISED_VIBRATION, NOTABLE_VIBRATION = 2.0, 1.5  # times the baseline
_STANDING = {"critical": (Urgency.NOW, 200), "warning": (Urgency.SOON, 60), "advisory": (Urgency.PLAN, 4)}
_RETURNING = {"critical": Urgency.SOON, "warning": Urgency.PLAN, "advisory": Urgency.REVIEW}
_PAST = {"critical": (30, 60), "warning": (5, 50), "advisory": (1, 3)}  # for having stood, and for standing throughout
_REGIONS = (
    ("under_min_flow_h", "min_flow", 90, "under its minimum flow", "Raise its flow, or open a bypass."),
    ("left_h", "left_of_bep", 50, "left of its preferred region", "Raise its share of the flow, or run fewer pumps."),
    ("right_h", "right_of_bep", 50, "right of its preferred region", "Throttle it, or start another pump."),
)
_CHECK_THE_MACHINE = "Take a vibration spectrum, and check the bearings, the coupling and the alignment."


@dataclass(frozen=True, slots=True, order=True)
class Concern:
    """One finding, with its place in the ranking and what to do about it."""

    urgency: Urgency
    weight: float
    finding: str
    action: str


def concerns(
    pump: Pump, plant: Plant, figures: dict[str, float], alarms: list[AlarmSummary], days: list[Day], end: int
) -> list[Concern]:
    """The most urgent first. `figures` are the totals of a period up to `end`, and `days` may reach further back."""
    run = figures.get("run_h") or figures.get("watched_h") or 1
    found = {summary.worst.rule: _of_alarm(summary, run, plant, end) for summary in alarms}
    for rule, concern in (*_of_duty(figures, run), *_of_head(pump, plant, days), *_of_vibration(plant, days)):
        if alarm := found.get(rule):  # one matter, not two
            finding, action = f"{concern.finding} {alarm.finding}", alarm.action
            concern = replace(max(concern, alarm), finding=finding, action=action)
        found[rule] = concern
    if not figures.get("watched_h"):
        found[""] = Concern(Urgency.SOON, 20, "No readings cover this period.", "Check its tags and its gateway.")
    return sorted(found.values(), reverse=True)


def alarm_concerns(alarms: list[AlarmSummary], plant: Plant, start: int, end: int) -> list[Concern]:
    """Returns a concern for each of a station's own alarms, the most urgent first."""
    return sorted((_of_alarm(summary, max(end - start, HOUR) / HOUR, plant, end) for summary in alarms), reverse=True)


def need(found: list[Concern]) -> tuple[int, float]:
    """A pump's place in the ranking: that of its first concern, so that many small ones never outrank a grave one."""
    return (found[0].urgency, found[0].weight) if found else (-1, 0)


def _of_alarm(summary: AlarmSummary, run_hours: float, plant: Plant, end: int) -> Concern:
    event, hours, zone = summary.standing or summary.worst, summary.duration / HOUR, plant.site.zone
    cause = next(iter(event.causes), None) if summary.standing else summary.cause
    action = f"Likely cause: {cause.name}. {cause.action}" if cause else event.advice or "Look into the alarm."
    title = f"{plant.title_of(event.pump, event.rule)} ({event.severity})"
    once, throughout = _PAST[summary.worst.severity]
    weight = once + throughout * min(hours / run_hours, 1)
    if summary.standing:
        urgency, standing = _STANDING[event.severity]
        # A pump has lived with an old alarm so far, which cannot be said of a new one.
        weight = standing * (1.5 if end - summary.since < LATELY else 1) + weight / 10
        return Concern(urgency, weight, f"{title} still stands, since {show_minute(summary.since, zone)}.", action)
    times = {0: "stood from before this period", 1: "was raised once", 2: "was raised twice"}.get(
        summary.raised, f"was raised {summary.raised:,} times"
    )
    returns = summary.raised > 1 and end - summary.cleared < LATELY
    finding = f"{title} {times}, and {'last ' * (summary.raised > 1)}cleared on {show_date(summary.cleared, zone)}."
    return Concern(_RETURNING[event.severity] if returns else Urgency.REVIEW, weight, finding, action)


def _of_duty(figures: dict[str, float], run_hours: float) -> Iterator[tuple[str, Concern]]:
    """Yields a concern for each bad region in which the pump ran for long.

    Like those on head and vibration, each comes with the name of the rule that is about the same matter.
    """
    basis = ", by an estimated flow" if figures.get("estimated_flow_h", 0) >= LEAST_SHARE * run_hours else ""
    for name, rule, weight, where, action in _REGIONS:
        if (share := figures.get(name, 0) / run_hours) >= LEAST_SHARE:
            finding = f"Ran {where} for {share:.0%} of its running time{basis}."
            yield rule, Concern(Urgency.PLAN, weight * share, finding, action)


def _of_head(pump: Pump, plant: Plant, days: list[Day]) -> Iterator[tuple[str, Concern]]:
    step, trend, zone = head_step(days), head_trend(days, deficit_limit(pump)), plant.site.zone
    lost = [day.figures["head_deficit_pct"] for day in wear_days(days)[-RECENT:]]
    if step and step.size_pct > 0 and min(lost) > step.size_pct / 2:
        finding = f"Lost {step.size_pct:.1f}% of its head in one step by {show_date(step.after, zone)}."
        action = "Verify the instruments, then look for debris or damage in the impeller."
        yield "sudden_head_loss", Concern(Urgency.SOON, 55, finding, action)
    if trend and not trend.follows_duty and trend.level_pct > 0:
        finding = f"Loses {30 * trend.slope:.1f}% of its head every 30 days."
        near = trend.level_pct >= deficit_limit(pump) or (trend.reaches and trend.reaches - trend.end < NEAR)
        by = f" by {show_date(trend.earliest, zone)}" if trend.earliest else ""
        action = f"Verify the instruments, and plan to inspect the wear rings{by}."
        yield "head_deficit", Concern(Urgency.PLAN, 60 if near else 20, finding, action)
    overhaul = overhaul_of(pump, days, plant)
    if overhaul and (overhaul.payback <= 12 or overhaul.months_left * MONTH * DAY < NEAR):
        yield "an overhaul", Concern(Urgency.PLAN, 50, overhaul.sentence(plant), "Plan an overhaul.")


def _of_vibration(plant: Plant, days: list[Day]) -> Iterator[tuple[str, Concern]]:
    """Vibration that is raised and still rising is damage in progress, whatever zone it has reached so far."""
    if trend := vibration_trend(days):
        raised, rising = trend.ratio >= RAISED_VIBRATION, trend.rose_from is not None
        if raised or (rising and trend.ratio >= NOTABLE_VIBRATION):
            urgency = Urgency.NOW if raised and rising else Urgency.SOON
            finding = trend.sentence(plant.site.zone)
            yield "vibration_rise", Concern(urgency, 70 * min(trend.ratio, 4), finding, _CHECK_THE_MACHINE)
