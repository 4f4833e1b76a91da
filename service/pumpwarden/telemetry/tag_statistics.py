"""How often each tag usually reports, and what."""

import math
from collections import defaultdict

import numpy as np

from pumpwarden.telemetry.readings import BAD, Readings
from pumpwarden.times import SECOND

_NEVER = np.iinfo(np.int64).min
_RECORD = np.dtype([("last", "i8"), ("value", "f8"), ("sum", "f8"), ("good", "i8"), ("seen", "?")])
_UNSEEN = np.array((_NEVER, np.nan, 0, 0, False), _RECORD)
_CLASSES_IN_A_DOUBLING, _CLASSES = 4, 256  # of intervals, by their logarithm
_STEADY = 0.75  # of its intervals must lie beside the usual one, for a tag to have a steady rhythm


class TagStatistics:
    """Sums up the readings of each tag. Its memory grows with the tags, not with the readings."""

    def __init__(self) -> None:
        self._tags = np.empty(0, _RECORD)
        self._intervals: dict[int, dict[int, tuple[int, float]]] = defaultdict(dict)  # by class: count and sum

    def add(self, readings: Readings, *, retained: bool = False) -> None:
        """A retained message shows that a tag exists, and says nothing of its rhythm."""
        if not len(readings):
            return
        if (new := readings.tag.max() + 1 - len(self._tags)) > 0:
            self._tags = np.append(self._tags, np.repeat(_UNSEEN, new))
        tags = self._tags
        if not retained:
            self._count_intervals(readings)
            np.maximum.at(tags["last"], readings.tag, readings.time)
        latest = readings[readings.time >= tags["last"][readings.tag]]
        tags["value"][latest.tag] = np.where(latest.quality == BAD, np.nan, latest.value)
        good = readings[(readings.quality != BAD) & np.isfinite(readings.value)]
        tags["sum"] += np.bincount(good.tag, good.value, len(tags))
        tags["good"] += np.bincount(good.tag, minlength=len(tags))
        tags["seen"][readings.tag] = True

    def seen(self) -> list[int]:
        return np.flatnonzero(self._tags["seen"]).tolist()

    def latest(self, tag: int) -> float:
        """NaN if it was bad."""
        return float(self._tags["value"][tag])

    def mean(self, tag: int) -> float:
        """Of its good values; NaN if it had none."""
        record = self._tags[tag]
        return float(record["sum"] / record["good"]) if record["good"] else math.nan

    def rhythm(self, tag: int) -> str:
        """From the median time between its readings, which an outage does not move."""
        classes = sorted(self._intervals[tag].items())
        if not classes:
            return "retained only" if self._tags["last"][tag] == _NEVER else "once"
        counts, sums = np.array([tally for _, tally in classes]).T
        middle = classes[int(np.searchsorted(np.cumsum(counts), counts.sum() / 2))][0]
        near = np.array([abs(each - middle) <= 1 for each, _ in classes])
        usual = span(sums[near].sum() / counts[near].sum())
        if counts[near].sum() >= _STEADY * counts.sum():
            return f"every {usual}"
        return f"uneven: usually {usual}, up to {span(sums[-1] / counts[-1])}"

    def _count_intervals(self, readings: Readings) -> None:
        order = np.lexsort((readings.time, readings.tag))
        tag, time = readings.tag[order], readings.time[order]
        before = np.where(np.append(False, tag[1:] == tag[:-1]), np.roll(time, 1), self._tags["last"][tag])
        later = (before != _NEVER) & (time > before)
        interval = time[later] - before[later]
        keys = tag[later].astype(np.int64) * _CLASSES + (np.log2(interval) * _CLASSES_IN_A_DOUBLING).astype(np.int64)
        distinct, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
        sums = np.bincount(which, interval / SECOND)
        for key, count, total in zip(distinct.tolist(), counts.tolist(), sums.tolist(), strict=True):
            classes = self._intervals[key // _CLASSES]
            earlier = classes.get(key % _CLASSES, (0, 0.0))
            classes[key % _CLASSES] = earlier[0] + count, earlier[1] + total


def span(seconds: float) -> str:
    """A time in the unit that people would use.

    >>> span(0.1), span(90), span(899.7), span(3600)
    ('0.1 s', '90 s', '15 min', '1 h')
    """
    units = ("d", 86400), ("h", 3600), ("min", 60)
    fitting = ((unit, size) for unit, size in units if seconds >= 2 * size or math.isclose(seconds, size, rel_tol=0.01))
    unit, size = next(fitting, ("s", 1))
    return f"{round(seconds / size) if seconds >= 10 * size else float(f'{seconds / size:.2g}'):g} {unit}"
