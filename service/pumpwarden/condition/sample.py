"""An even sample of a history of any length, in bounded memory."""

import numpy as np

from pumpwarden.engine.columns.rows import Mask, run_starts
from pumpwarden.engine.points import Points
from pumpwarden.times import SECOND

# What places a point on its own curve and on its system's.
FIELDS = (
    "state",
    "flow_m3h",
    "flow_source",
    "head_m",
    "speed_rpm",
    "shaft_power_kw",
    "bep_flow_m3h",
    "npsha_m",
    "measured_temperature_c",
)
MOST_EACH, MOST_IN_ALL, LEAST_EACH = 2000, 50_000, 30


class Sample:
    """Each pump's first point in each bucket of time. The buckets are the same for all, and double as it fills."""

    def __init__(self, pumps: int) -> None:
        self._room = pumps * max(min(MOST_EACH, MOST_IN_ALL // max(pumps, 1)), LEAST_EACH)
        self._bucket, self._parts, self._count = SECOND, list[Points](), 0

    def add(self, points: Points) -> None:
        if len(points):
            rows = np.flatnonzero(self._firsts(points))
            values = np.array([points[name][rows] for name in FIELDS])
            self._parts.append(Points(points.names, points.pump[rows], points.time[rows], FIELDS, values))
            self._count += len(self._parts[-1])
        if self._count > 2 * self._room:
            self.points()

    def points(self) -> Points:
        """By pump, then by time."""
        points = Points.joined(self._parts)
        points = points.take(np.lexsort((points.time, points.pump)))
        self._parts = [points.take(self._thinned(points))] if len(points) else []
        self._count = sum(map(len, self._parts))
        return Points.joined(self._parts)

    def _firsts(self, points: Points) -> Mask:
        return run_starts(points.time // self._bucket) | run_starts(points.pump)

    def _thinned(self, points: Points) -> Mask:
        while np.count_nonzero(firsts := self._firsts(points)) > self._room:
            self._bucket *= 2
        return firsts
