"""An axis: the range that it covers, and round values along it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import count

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import local_time

Range = tuple[float | None, float | None]  # an end that is None follows the data

_HOUR, _DAY = 3600, 86400
_TIME_STEPS = (*(_HOUR * hours for hours in (1, 2, 3, 6, 12)), *(_DAY * days for days in (1, 2, 4, 7, 14)))


@dataclass(frozen=True)
class Axis:
    """The two ends of an axis, and the values that are marked on it."""

    low: float
    high: float
    ticks: list[tuple[float, str]]

    def share(self, values: Array) -> Array:
        """0 at the low end and 1 at the high one. What lies far outside is drawn in, to keep coordinates short."""
        return np.clip((values - self.low) / (self.high - self.low), -20, 20)


def _ends(values: Array, given: Range, margin: float) -> tuple[float, float]:
    known = np.append(values[np.isfinite(values)], [end for end in given if end is not None])
    least, most = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    pad = margin * (most - least)
    low = given[0] if given[0] is not None else max(least - pad, 0 if least >= 0 else -math.inf)
    high = given[1] if given[1] is not None else most + pad
    return low, high


def number_axis(values: Array, given: Range, most_ticks: int, margin: float) -> Axis:
    """
    >>> [label for _, label in number_axis(np.array([1.0, 4300.0]), (0, None), 5, 0.05).ticks]
    ['0', '1,000', '2,000', '3,000', '4,000']
    """
    low, high = _ends(values, given, margin)
    if high - low <= 1e-3 * abs(high):  # a steady value is a level line, not its last digit magnified
        room = 0.05 * abs(high) or 1.0
        low, high = low - room * (given[0] is None and low != 0), max(low, high) + room
    least_step = (high - low) / max(most_ticks, 2)
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= least_step)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    return Axis(low, high, [(tick, f"{tick:z,.{decimals}f}" if 1e-6 < step < 1e9 else f"{tick:.3g}") for tick in ticks])


def time_axis(values: Array, given: Range, most_ticks: int, zone: tzinfo) -> Axis:
    """An axis over µs since 1970. Its ticks fall on whole hours, days or months of the zone's own clock."""
    low, high = _ends(values, given, 0)
    if high - low < 1e6:
        low, high = low - 30e6, low + 30e6
    least_step = (high - low) / 1e6 / max(most_ticks, 2)
    step = next((each for each in _TIME_STEPS if each >= least_step), 0)
    first, ticks = local_time(int(low), zone), dict[float, str]()
    for tick in _clock_ticks(first, step) if step else _month_ticks(first, least_step):
        if (time := tick.timestamp() * 1e6) > high:
            break
        if time >= low:
            ticks[time] = _time_label(local_time(int(time), zone), step, first=not ticks)
    return Axis(low, high, list(ticks.items()))


def _clock_ticks(first: datetime, step: int) -> Iterator[datetime]:
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    return (midnight + timedelta(seconds=n * step) for n in count(int((first - midnight).total_seconds() // step)))


def _month_ticks(first: datetime, least_step: float) -> Iterator[datetime]:
    """First days of months, since a month's name at any other day would put the data in the wrong place."""
    least = least_step / (30.4 * _DAY)
    step = next((each for each in (1, 2, 3, 6) if each >= least), 12 * math.ceil(least / 12))
    return (datetime(first.year + n // 12, n % 12 + 1, 1, tzinfo=first.tzinfo) for n in count(0, step))


def _time_label(time: datetime, step: int, *, first: bool) -> str:
    """A step of 0 stands for months."""
    if not step:
        return f"{time:%b %Y}" if first or time.month == 1 else f"{time:%b}"
    if time.hour == 0 or step >= _DAY:
        return f"{time.day} {time:%b}"
    return f"{time:%H:%M}"
