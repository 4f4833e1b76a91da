"""When an overhaul pays for itself in energy."""

import math
from dataclasses import dataclass
from statistics import linear_regression

from pumpwarden.condition.day import Day
from pumpwarden.condition.totals import totals
from pumpwarden.condition.trend import HORIZON, LEAST_RISE, RECENT, deficit_limit, head_trend, wear_days
from pumpwarden.plant.display import show_date
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import DAY

MONTH = 30  # days
USE_WINDOW, LEAST_USE_WINDOW = 90, 7  # calendar days over which the pump's energy bill is averaged
LONGEST_PAYBACK = 120  # months


@dataclass(frozen=True, slots=True)
class Overhaul:
    """The cost of an overhaul against the energy that wear wastes, in the site's currency."""

    cost: float
    waste: float  # a month, at present
    growth: float  # of that waste, each month; 0 if no trend shows
    day: int  # µs; the last day of running

    @property
    def payback(self) -> float:
        """Months until an overhaul that is done now has paid for itself."""
        return self.cost / self.waste

    @property
    def interval(self) -> float:
        """The months between overhauls that cost least: √(2C/r) is the minimum of C/T + rT/2.

        >>> round(Overhaul(cost=20_000, waste=500, growth=50, day=0).interval)
        28
        """
        return math.sqrt(2 * self.cost / self.growth) if self.growth > 0 else math.inf

    @property
    def months_left(self) -> float:
        """Until the waste is what it would be at the end of that interval."""
        return self.interval - self.waste / self.growth if self.growth > 0 else math.inf

    def sentence(self, plant: Plant) -> str:
        def money(amount: float) -> str:
            return f"{amount:,.0f} {plant.site.currency}".strip()

        text = f"Wear wastes about {money(self.waste)} of energy a month, so an overhaul at {money(self.cost)} would "
        if self.payback > LONGEST_PAYBACK:
            text += f"not pay for itself within {LONGEST_PAYBACK // 12} years."
        else:
            text += f"pay for itself in {_months(self.payback)}."
        if self.months_left * MONTH > HORIZON:
            return text
        due = show_date(self.day + round(self.months_left * MONTH * DAY), plant.site.zone)
        when = f"the next is due about {due}" if self.months_left > 0 else "one is due now"
        return f"{text} At this rate of wear it is cheapest to overhaul every {_months(self.interval)}, and {when}."


def overhaul_of(pump: Pump, days: list[Day], plant: Plant) -> Overhaul | None:
    """None without a cost and a price, a week of energy figures, and a loss that is more than instruments drift by.

    It takes an overhaul to restore the baseline, and the pump to go on running as much as it has lately.
    """
    cost, price, known = pump.design.settings.overhaul_cost, plant.site.energy_price, wear_days(days)
    if not (cost and price and known):
        return None
    last = known[-1].start
    recent = [day for day in days if 0 <= last - day.start < USE_WINDOW * DAY and "energy_kwh" in day.figures]
    calendar_days = round((last - recent[0].start) / DAY) + 1 if recent else 0
    figure = "efficiency_loss_pct" if "efficiency_loss_pct" in known[-1].figures else "head_deficit_pct"
    known = [day for day in known if figure in day.figures]
    loss, trend = totals(known[-RECENT:])[figure], head_trend(days, deficit_limit(pump))
    if calendar_days < LEAST_USE_WINDOW or loss < LEAST_RISE or (trend and trend.follows_duty):
        return None
    bill = price * totals(recent)["energy_kwh"] / calendar_days * MONTH
    rising = [((day.start - last) / DAY, day.figures[figure]) for day in known if trend and day.start >= trend.start]
    slope = linear_regression(*zip(*rising, strict=True)).slope if len(rising) > 2 else 0.0
    return Overhaul(cost, bill * loss / 100, max(bill * slope * MONTH / 100, 0), last) if bill > 0 else None


def overhaul_sentences(pump: Pump, days: list[Day], plant: Plant) -> list[str]:
    if pump.design.settings.overhaul_cost and not plant.site.energy_price:
        return ["When an overhaul would pay cannot be told: the plant file has no site.energy_price."]
    overhaul = overhaul_of(pump, days, plant)
    return [overhaul.sentence(plant)] if overhaul else []


def _months(count: float) -> str:
    return "about a month" if count < 1.5 else f"{count:,.0f} months"
