"""How often each tag was read, and its latest value."""

import math

import numpy as np

from pumpwarden.telemetry.readings import BAD, Readings
from pumpwarden.times import SECOND

_NEVER = np.iinfo(np.int64)
_RECORD = np.dtype([("count", "i8"), ("first", "i8"), ("last", "i8"), ("value", "f8"), ("seen", "?")])
_UNSEEN = np.array((0, _NEVER.max, _NEVER.min, np.nan, False), _RECORD)


class TagStatistics:
    """Counts the readings of each tag. Its memory grows with the tags, not with the readings."""

    def __init__(self) -> None:
        self._tags = np.empty(0, _RECORD)

    def add(self, readings: Readings, *, retained: bool = False) -> None:
        """A retained message shows that a tag exists, and says nothing of its rate."""
        if not len(readings):
            return
        if (new := readings.tag.max() + 1 - len(self._tags)) > 0:
            self._tags = np.append(self._tags, np.repeat(_UNSEEN, new))
        tags = self._tags
        if not retained:
            np.add.at(tags["count"], readings.tag, 1)
            np.minimum.at(tags["first"], readings.tag, readings.time)
            np.maximum.at(tags["last"], readings.tag, readings.time)
        latest = readings[readings.time >= tags["last"][readings.tag]]
        tags["value"][latest.tag] = np.where(latest.quality == BAD, np.nan, latest.value)
        tags["seen"][readings.tag] = True

    def seen(self) -> list[int]:
        return np.flatnonzero(self._tags["seen"]).tolist()

    def latest(self, tag: int) -> str:
        value = float(self._tags["value"][tag])
        return "bad" if math.isnan(value) else f"{value:.7g}"

    def rate(self, tag: int) -> str:
        """From the mean time between its readings."""
        count, first, last, _, _ = self._tags[tag].item()
        if last <= first:
            return "once" if count else "retained only"
        seconds = (last - first) / (count - 1) / SECOND
        units = ("d", 86400), ("h", 3600), ("min", 60)
        unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("s", 1))
        return f"every {float(f'{seconds / size:.3g}' if seconds >= 10 else f'{seconds:.2g}'):g} {unit}"
