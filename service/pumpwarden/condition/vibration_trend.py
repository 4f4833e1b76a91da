"""How a pump's vibration stands against its baseline, and whether it is still rising."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from pumpwarden.condition.day import Day
from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import show_date

RISE_WINDOWS = (30, 10, 5)  # days of running; the longest that shows a rise is used
LEAST_DAYS, LEAST_GROWTH, LEAST_ORDER = 4, 1.2, 0.7


@dataclass(frozen=True, slots=True)
class VibrationTrend:
    """Daily means of the vibration over its baseline. Days are given by their start, in µs."""

    ratio: float  # on the last day of running
    day: int
    rose_from: tuple[float, int] | None  # the ratio and the day at the start of a rise that goes on

    def sentence(self, zone: tzinfo) -> str:
        text = f"Vibration averaged {self.ratio:.1f} times its baseline on {show_date(self.day, zone)}"
        if self.rose_from is None:
            return f"{text}."
        return f"{text}, and is rising: from {self.rose_from[0]:.1f} times on {show_date(self.rose_from[1], zone)}."


def vibration_trend(days: list[Day]) -> VibrationTrend | None:
    """From days in order of time. None if no day has a baseline for vibration.

    A rise is told from the order of the days, not from a line, since a failing bearing does not follow one.
    """
    known = [day for day in days if "vibration_ratio" in day.figures]
    if not known:
        return None
    ratios, rose_from = np.array([day.figures["vibration_ratio"] for day in known]), None
    for window in RISE_WINDOWS if len(known) >= LEAST_DAYS else ():
        last = ratios[-window:]
        if last[-1] >= LEAST_GROWTH * last[0] and _order(last) >= LEAST_ORDER:
            rose_from = float(last[0]), known[-len(last)].start
            break
    return VibrationTrend(float(ratios[-1]), known[-1].start, rose_from)


def _order(values: Array) -> float:
    """Kendall's tau against time: 1 if each value is above all before it, and about 0 for scatter.

    >>> _order(np.array([1.0, 2, 4, 8])), _order(np.array([1.0, 1, 3, 3]))
    (1.0, 0.6666666666666666)
    """
    earlier, later = np.triu_indices(len(values), 1)
    return float(np.sign(values[later] - values[earlier]).mean())
