"""An axis: the range that it covers, and round values along it."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import local_time

Range = tuple[float | None, float | None]  # an end that is None follows the data

_HOUR, _DAY = 3600, 86400
_TIME_STEPS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, *(_HOUR * n for n in (1, 2, 3, 6, 12)), _DAY, 2 * _DAY)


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
    """Values are µs since 1970. Ticks fall on round times of the zone's own clock."""
    low, high = _ends(values, given, 0)
    if high - low < 1e6:
        low, high = low - 30e6, low + 30e6
    least_step = (high - low) / 1e6 / max(most_ticks, 2)
    step = next((each for each in _TIME_STEPS if each >= least_step), math.ceil(least_step / _DAY) * _DAY)
    first = local_time(int(low), zone)
    midnight = datetime(first.year, first.month, first.day, tzinfo=zone)
    count, ticks = int((first - midnight).total_seconds() // step), {}
    while (time := (midnight + timedelta(seconds=count * step)).timestamp() * 1e6) <= high:
        if time >= low:
            ticks[time] = _time_label(local_time(int(time), zone), step)
        count += 1
    return Axis(low, high, list(ticks.items()))


def _time_label(time: datetime, step: int) -> str:
    if step > 45 * _DAY:
        return f"{time:%b %Y}"
    if step >= _HOUR and (time.hour == 0 or step >= _DAY):
        return f"{time.day} {time:%b}"
    return f"{time:%H:%M}" if step >= 60 else f"{time:%H:%M:%S}"
