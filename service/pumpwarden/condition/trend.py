"""Whether a pump's head deficit has stepped or is growing, and what can be said of its condition."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pumpwarden.condition.day import Day
from pumpwarden.condition.totals import totals
from pumpwarden.condition.vibration_trend import vibration_trend
from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import show, show_date
from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import DAY

WINDOWS = (30, 90, 365)  # days with a head deficit; the shortest that shows a trend is used
LEAST_DAYS, LEAST_HOURS = 14, 0.5  # the hours are of one day
LEAST_RISE, LEAST_STEP = 1.0, 2.0  # % of head; instruments drift by less
WOBBLE = 0.2  # % of head; the standard error that slow changes of duty and temperature leave in any line
DUTY_SHIFT = 10.0  # % of BEP flow
HORIZON = 3 * 365  # days; no date is given further ahead
RECENT = 3  # days that stand for the present
# All that trends of wear and vibration, and the cost of wear, read of a day.
TREND_FIGURES = (
    "run_h",
    "watched_h",
    "bep_pct",
    "head_deficit_h",
    "head_deficit_pct",
    "efficiency_loss_pct",
    "vibration_ratio",
    "energy_kwh",
)
_REAL, _RANGE = 2.807, 1.645  # normal deviates: 99.75% one-sided, and 90% two-sided


@dataclass(frozen=True, slots=True)
class Step:
    """A sudden change of the head deficit."""

    before: int  # µs; the last day at the old level
    after: int  # the first whole day at the new one
    size_pct: float  # positive if head was lost


@dataclass(frozen=True, slots=True)
class Trend:
    """A straight line through the daily head deficit. Times are in µs, and ranges hold 90%."""

    start: int
    end: int
    level_pct: float  # on the line at `end`
    slope: float  # % of head a day
    slope_range: tuple[float, float]
    follows_duty: bool  # the flow has moved in step with it, so it may not be wear
    # When the line meets the limit. None if it has, if that is past the horizon, or if it follows the duty.
    reaches: int | None
    earliest: int | None
    latest: int | None


@dataclass(frozen=True, slots=True)
class _Line:
    """A fitted straight line, with its standard errors."""

    slope: float
    level: float
    slope_error: float
    level_error: float
    freedom: float

    def margin(self, deviate: float) -> float:
        """Student's t, by Peizer and Pratt's approximation."""
        freedom = self.freedom
        return math.sqrt(freedom * math.expm1(deviate**2 * (freedom - 1.5) / (freedom - 1) ** 2))

    @property
    def rises(self) -> bool:
        return self.slope > self.margin(_REAL) * self.slope_error


def head_step(days: list[Day]) -> Step | None:
    """The latest lasting change that came within two days of running."""
    starts, deficit, _ = _series(days)
    if len(deficit) < 6:
        return None
    changes = np.diff(deficit)
    drift = np.median(changes)
    least = max(LEAST_STEP, 7 * 1.4826 * float(np.median(np.abs(changes - drift))))
    # Three days before, one in which it may have happened, and two after, which must both show it.
    around = sliding_window_view(deficit, 6)
    moves = around[:, 4:].T - np.median(around[:, :3], axis=1) - drift * np.array([[3], [4]])
    size = np.clip(0, moves.min(axis=0), moves.max(axis=0))
    sudden = (around[:, 4] - around[:, 2] - 2 * drift) * np.sign(size)
    found = np.flatnonzero((np.abs(size) > least) & (sudden > 0.7 * np.abs(size)))
    if not len(found):
        return None
    at = found[-1]
    moved = abs(deficit[at + 3] - deficit[at + 2]) > 0.9 * abs(size[at])
    return Step(int(starts[at + 2]), int(starts[at + 4 - moved]), float(size[at]))


def head_trend(days: list[Day], limit_pct: float) -> Trend | None:
    """None unless the deficit has grown, since any step, by more than noise and drift explain."""
    starts, deficit, duty = _series(days)
    if step := head_step(days):
        starts, deficit, duty = (each[starts >= step.after] for each in (starts, deficit, duty))
    if len(deficit) < LEAST_DAYS:
        return None
    time, most = (starts - starts[-1]) / DAY, math.inf
    for window in sorted({min(each, len(time)) for each in WINDOWS}):
        line = _fit(time[-window:], deficit[-window:])
        if line.rises and line.slope * -time[-window] >= LEAST_RISE and line.slope / 2 < most:
            break
        most = min(most, line.slope + line.margin(_REAL) * line.slope_error)  # a rise that has ended is no trend
    else:
        return None
    follows = _follows_duty(time, deficit, duty, window)
    end, margin = int(starts[-1]), line.margin(_RANGE)

    def meets(side: int) -> int | None:
        level, slope = line.level + side * margin * line.level_error, line.slope + side * margin * line.slope_error
        wait = max(limit_pct - level, 0) / slope
        return end + round(wait * DAY) if line.level < limit_pct and wait <= HORIZON and not follows else None

    spread = margin * line.slope_error
    slopes = line.slope - spread, line.slope + spread
    return Trend(int(starts[-window]), end, line.level, line.slope, slopes, follows, meets(0), meets(1), meets(-1))


def wear_days(days: list[Day]) -> list[Day]:
    """Those with enough running to tell a head deficit."""
    return [day for day in days if day.figures.get("head_deficit_h", 0) >= LEAST_HOURS]


def _series(days: list[Day]) -> Array:
    """Rows of start, head deficit and share of BEP flow."""
    rows = [
        (day.start, day.figures["head_deficit_pct"], day.figures.get("bep_pct", math.nan)) for day in wear_days(days)
    ]
    return np.array(sorted(rows)[-WINDOWS[-1] :]).reshape(-1, 3).T


def _fit(time: Array, values: Array) -> _Line:
    """Least squares. Days that resemble their neighbours count as fewer: n(1 − r)/(1 + r) at lag-one correlation r."""
    count, centred = len(time), time - time.mean()
    spread = float(centred @ centred) + 1e-12
    slope = float(centred @ values) / spread
    rest = values - values.mean() - slope * centred
    squares = float(rest @ rest) + 1e-12
    seen = float(rest[1:] @ rest[:-1]) / squares
    correlation = min(max(seen + (2 + 4 * seen) / count, 0), 0.99)  # residuals of a line understate it
    freedom = max(count * (1 - correlation) / (1 + correlation) - 2, 2)
    variance = squares / freedom
    level_error = math.sqrt(variance * (1 / count + centred[-1] ** 2 / spread) + WOBBLE**2)
    return _Line(slope, float(values.mean() + slope * centred[-1]), math.sqrt(variance / spread), level_error, freedom)


def _follows_duty(time: Array, deficit: Array, duty: Array, window: int) -> bool:
    """True if the flow has shifted, and no rise is left once all that goes with the flow is taken out."""
    if np.isnan(duty).any() or abs(_fit(time[-window:], duty[-window:]).slope * time[-window]) < DUTY_SHIFT:
        return False
    time, deficit = (each - _fit(duty, each).slope * duty for each in (time, deficit))
    return not _fit(time, deficit).rises


def deficit_limit(pump: Pump) -> float:
    """The lowest limit of its head_deficit rule; NaN unless that is a plain number."""
    rule = pump.rules.get("head_deficit")
    limits = [float(each.number({})) for each in rule.limits.values() if not each.names] if rule else []
    return min(limits, default=math.nan)


def head_is_from_levels(pump: Pump) -> bool:
    return not missing("_head", pump.facts) and bool(missing("_gauge_head", pump.facts))


def condition_sentences(pump: Pump, days: list[Day], plant: Plant) -> list[str]:
    """What the days, oldest first, say of wear and vibration."""
    sentences = _why_unknown(pump, days, plant) or _wear(pump, days, plant)
    vibration = vibration_trend(days)
    return [*sentences, vibration.sentence(plant.site.zone)] if vibration else sentences


def _why_unknown(pump: Pump, days: list[Day], plant: Plant) -> list[str]:
    """Says why wear cannot be told, or nothing if it can."""
    if missing("head_deficit_pct", pump.facts):
        if not pump.design.curve:
            reason = "it has no curve to compare its head with"
        elif missing("_head", pump.facts):
            reason = "its head is not measured"
        elif missing("_shaft_power", pump.facts):
            reason = "with neither flow nor power measured, less head may only mean more flow"
        else:
            reason = "its flow is not metered, and its curve's power changes too little with flow to stand in"
        return [f"Wear cannot be told from a change of duty: {reason}."]
    if wear_days(days):
        return []
    needed, ran = plant.site.baseline / 3600, totals(days).get("run_h", 0)
    if ran >= needed or needed < 1 or pump.design.settings.baseline:  # the days lag the baseline by some minutes
        return ["Wear has no daily figure yet: that takes a baseline, and then half an hour on the curve in one day."]
    learning = f"the baseline takes {needed:,g} steady hours, and {ran:,.0f} h of running are on record"
    return [f"Wear cannot be told yet: {learning}."]


def _wear(pump: Pump, days: list[Day], plant: Plant) -> list[str]:
    def date(time: int | None) -> str:
        return show_date(time, plant.site.zone) if time else "more than three years ahead"

    limit, step = deficit_limit(pump), head_step(days)
    since = [day for day in wear_days(days) if not step or day.start >= step.after]
    now, trend = totals(since[-RECENT:]), head_trend(days, limit)
    state = f"Against its baseline, head was {_against(now['head_deficit_pct'])}"
    if "efficiency_loss_pct" in now:
        state += f" and efficiency {_against(now['efficiency_loss_pct'])}"
    sentences = [f"{state} {_lately(since[-RECENT:], plant)}."]
    if step:
        moved, why = (
            ("fell", "Wear is slower: look for a blockage, damage or a shifted instrument")
            if step.size_pct > 0
            else ("rose", "An overhaul, a cleared blockage, a new baseline or a shifted instrument does that")
        )
        size = show("_pct", abs(step.size_pct))
        sentences.append(f"It {moved} by {size} in one step between {date(step.before)} and {date(step.after)}. {why}.")
    if not trend:
        enough = f"No growing loss stands out from the scatter of {len(since)} days"
        few = f"A trend needs {LEAST_DAYS} days of running, and has {len(since)}"
        sentences.append(f"{enough if len(since) >= LEAST_DAYS else few}{' since the step' if step else ''}.")
    else:
        rate, low, high = (float(f"{30 * slope:.2g}") for slope in (trend.slope, *trend.slope_range))
        sentences.append(
            f"From {date(trend.start)} to {date(trend.end)} it lost head gradually, "
            f"by {rate:g}% every 30 days (90% range {low:g} to {high:g}%)."
        )
        if trend.follows_duty:
            sentences.append("Its flow shifted over the same days, so wear cannot be told from that change of duty.")
        elif trend.level_pct >= limit:
            sentences.append(f"It is past the limit of {limit:g}%.")
        elif trend.reaches:
            sentences.append(
                f"At that rate it reaches the limit of {limit:g}% about {date(trend.reaches)} (earliest "
                f"{date(trend.earliest)}, latest {date(trend.latest)}). "
                "That is a date for an inspection, not a remaining life."
            )
        elif math.isfinite(limit):
            sentences.append(f"At that rate the limit of {limit:g}% is more than three years away.")
    if head_is_from_levels(pump):
        sentences.append("Its head comes from levels, so more friction in the line looks the same as wear.")
    return sentences


def _against(loss: float) -> str:
    return "unchanged" if abs(loss) < 0.05 else f"{'down' if loss > 0 else 'up'} {abs(loss):.1f}%"


def _lately(days: list[Day], plant: Plant) -> str:
    last = show_date(days[-1].start, plant.site.zone)
    return f"on {last}" if len(days) == 1 else f"over its last {len(days)} days of running, to {last}"
