"""Sums each pump's points up in periods of ten minutes, for dashboards over months and years."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.rows import Mask, nan_unless, run_starts
from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import POINT, STATES
from pumpwarden.store.encoding import pack, unpack
from pumpwarden.times import MINUTE

PERIOD = 10 * MINUTE
RUNNING_SHARE = "running_pct"
_STATISTICS = np.add, np.add, np.fmin, np.fmax  # how to join sums, counts, lowest and highest values
_LAYOUT = "i4 i8 i8 f4"


@dataclass(frozen=True)
class _Periods:
    """A column for each period of each pump."""

    pump: NDArray[np.int32]
    first: NDArray[np.int64]  # µs; the time of its first point
    touched: NDArray[np.int64]  # µs by the machine's clock; when a point was last added
    values: NDArray[np.float32]  # by statistic, field and period

    def take(self, columns: NDArray[np.intp]) -> "_Periods":
        return _Periods(self.pump[columns], self.first[columns], self.touched[columns], self.values.take(columns, 2))

    def beside(self, other: "_Periods") -> "_Periods":
        return _Periods(
            np.append(self.pump, other.pump),
            np.append(self.first, other.first),
            np.append(self.touched, other.touched),
            np.append(self.values, other.values, axis=2),
        )

    def joined(self) -> "_Periods":
        """One column for each pump and period, in that order."""
        own = self.take(np.lexsort((self.first, self.pump)))
        starts = np.flatnonzero(run_starts(own.pump) | run_starts(own.first // PERIOD))
        values = [join.reduceat(each, starts, axis=1) for join, each in zip(_STATISTICS, own.values, strict=True)]
        return _Periods(own.pump[starts], own.first[starts], np.maximum.reduceat(own.touched, starts), np.array(values))


def _running_share(points: Points) -> NDArray[np.floating]:
    """In %. A point has that field only if it is the mean of a time that was run in part."""
    state, share = points["state"], points[RUNNING_SHARE]
    running = (state == STATES.index("starting")) | (state == STATES.index("running"))
    return np.where(np.isnan(share), nan_unless(state < STATES.index("unknown"), 100.0 * running), share)


class Summaries:
    """Keeps each pump's newest period open, and gives a summary of each period that ends.

    A summary has the time of its first point. So points that come late make one more beside it.
    """

    def __init__(self, fields: Sequence[str], saved: str = "") -> None:
        """`fields` are those to sum up, as far as they are numbers. `saved` is what `saved` returned."""
        apart = {RUNNING_SHARE, *(name for name, field in POINT.items() if field.choices)}
        self._fields = [*(name for name in fields if name not in apart), RUNNING_SHARE]
        self._positions: dict[str, int] = {}
        no_times = np.empty(0, np.int64)
        self._open = _Periods(np.empty(0, np.int32), no_times, no_times, self._nothing(0))
        if saved:
            self._restore(saved)

    def add(self, points: Points, now: int) -> Points:
        """The summaries of the periods that these points end."""
        if len(points):
            self._open = self._open.beside(self._periods_of(points, now)).joined()
        return self._close(np.append(self._open.pump[1:], -1)[: len(self._open.pump)] == self._open.pump)

    def _periods_of(self, points: Points, now: int) -> _Periods:
        """It goes field by field, so that a long backlog takes little memory."""
        order = np.lexsort((points.time, points.pump))
        pump, time = points.pump[order], points.time[order]
        starts = np.flatnonzero(run_starts(pump) | run_starts(time // PERIOD))
        values = self._nothing(len(starts))
        for row, name in enumerate(self._fields):
            if name == RUNNING_SHARE or name in points.fields:
                each = (_running_share(points) if name == RUNNING_SHARE else points[name])[order]
                known = np.isfinite(each)
                parts = np.where(known, each, 0), known.astype(np.float32), each, each
                values[:, row] = [join.reduceat(part, starts) for join, part in zip(_STATISTICS, parts, strict=True)]
        position = [self._positions.setdefault(name, len(self._positions)) for name in points.names]
        return _Periods(np.array(position, np.int32)[pump[starts]], time[starts], np.full(len(starts), now), values)

    def close_idle(self, now: int) -> Points:
        """The summaries of pumps that have been silent for a whole period."""
        return self._close(np.abs(now - self._open.touched) > PERIOD)

    def close_all(self) -> Points:
        return self._close(np.ones(len(self._open.pump), bool))

    def saved(self) -> str:
        """The open periods, as text for the store."""
        own, used = self._open, np.flatnonzero(self._open.values[1].any(axis=1))
        header = list(self._positions), [self._fields[row] for row in used]
        return base64.b64encode(pack(header, (own.pump, own.first, own.touched, own.values[:, used]), _LAYOUT)).decode()

    def _restore(self, saved: str) -> None:
        (names, fields), (pump, first, touched, flat) = unpack(base64.b64decode(saved), _LAYOUT)
        stored, values = flat.reshape(len(_STATISTICS), len(fields), len(pump)), self._nothing(len(pump))
        for row, name in enumerate(fields):
            if name in self._fields:
                values[:, self._fields.index(name)] = stored[:, row]
        self._positions = {name: position for position, name in enumerate(names)}
        self._open = _Periods(pump, first, touched, values)

    def _nothing(self, periods: int) -> NDArray[np.float32]:
        values = np.zeros((len(_STATISTICS), len(self._fields), periods), np.float32)
        values[2:] = np.nan
        return values

    @np.errstate(all="ignore")
    def _close(self, ended: Mask) -> Points:
        closed, self._open = (self._open.take(np.flatnonzero(each)) for each in (ended, ~ended))
        sums, counts, lowest, highest = closed.values
        means = sums / counts
        state = nan_unless(counts[-1] > 0, np.where(means[-1] >= 50, STATES.index("running"), STATES.index("stopped")))
        ends = (f"{end}_{name}" for end in ("lowest", "highest") for name in self._fields[:-1])
        values = np.vstack([state, means, lowest[:-1], highest[:-1]], dtype=np.float32)
        return Points(list(self._positions), closed.pump, closed.first, ("state", *self._fields, *ends), values)
