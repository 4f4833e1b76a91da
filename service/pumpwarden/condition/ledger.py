"""Sums points up into daily figures.

A point's values stand until the pump's next point, unless that comes later than its signals stay fresh.
"""

from datetime import date, tzinfo
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpwarden.condition.day import Day, midnight
from pumpwarden.condition.rates import INPUTS, RATES, Rates
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, counted, run_starts
from pumpwarden.engine.points import Points
from pumpwarden.engine.state.run_state import RUNNING, STARTING, UNKNOWN
from pumpwarden.hydraulics import Array
from pumpwarden.plant.plant import Plant
from pumpwarden.times import DAY, HOUR, SECOND

LONGEST_HOLD = 7  # days, for signals that never go stale
_PIECE = 8192  # points whose columns fit the processor's cache
_EPOCH = date(1970, 1, 1).toordinal()


class Ledger:
    """Keeps each pump's sums for its present day, and gives a Day whenever one ends."""

    def __init__(self, plant: Plant, memory: Memory) -> None:
        """All its state is in the engine's memory, so it is saved and restored with that."""
        self._plant, self._zone, self._rates = plant, plant.site.zone, Rates(plant)
        self._hold = memory["ledger.hold"]
        self._inputs = memory.block([f"ledger.last.{name}" for name in INPUTS])
        self._time, self._on, self._day = (memory[f"ledger.{name}"] for name in ("time", "on", "day"))
        self._sums = memory.block([f"ledger.sum.{name}" for name in (*RATES, "starts")])
        np.nan_to_num(self._sums, copy=False)

    def add(self, points: Points) -> list[Day]:
        """The days that these points finish."""
        return [day for at in range(0, len(points), _PIECE) for day in self._add(points.take(slice(at, at + _PIECE)))]

    def unfinished(self) -> list[Day]:
        return [day for pump in np.flatnonzero(~np.isnan(self._day)).tolist() for day in self._figures(pump)]

    @np.errstate(all="ignore")
    def _add(self, points: Points) -> list[Day]:
        pump, time = points.pump.astype(np.intp), points.time.astype(np.float64)
        inputs = np.array([points[name] for name in INPUTS])
        hold = np.minimum(points.lifetimes * SECOND, LONGEST_HOLD * DAY)
        if (pump[1:] < pump[:-1]).any():
            order = np.argsort(pump, kind="stable")
            pump, time, hold, inputs = pump[order], time[order], hold[order], inputs.take(order, axis=1)
        starts = self._starts(pump, inputs[0])
        held, since = _previous(pump, inputs, self._inputs), _previous(pump, time, self._time)
        held_for = _previous(pump, hold, self._hold)
        since = np.where((since < time) & (time - since <= np.where(np.isnan(held_for), hold, held_for)), since, time)
        day = self._day[pump]
        # No day is shorter than 22 hours, so most batches need no calendar.
        if not ((since >= day) & (time < day + 22 * HOUR)).all():
            row, day, since, until = _cut_at_midnights(since, time, self._zone)
            if len(row) > len(pump):
                pump, held, starts = pump[row], held.take(row, axis=1), starts[row] & (time[row] == until)
                starts[:-1] &= row[1:] != row[:-1]
            time = until
        # Whole numbers add up exactly in any order, so the sums do not depend on the cut.
        amounts = np.empty((len(self._sums), len(pump)))
        np.multiply(self._rates.of(pump, held), time - since, out=amounts[:-1])
        np.rint(amounts, out=amounts)
        amounts[-1] = starts
        first = np.flatnonzero(run_starts(pump) | run_starts(day))
        sums = amounts if len(first) == len(pump) else np.add.reduceat(amounts, first, axis=1)
        return self._book(pump[first], day[first], sums)

    def _starts(self, pump: Index, state: Array) -> Mask:
        """A spell of unknown state hides no start and makes none."""
        starts, known = np.zeros(len(pump), bool), np.flatnonzero(state < UNKNOWN)
        if len(known):
            on = ((state == STARTING) | (state == RUNNING))[known].astype(np.float64)
            starts[known] = on > _previous(pump[known], on, self._on)
        return starts

    def _book(self, pumps: Index, days: Array, sums: Array) -> list[Day]:
        same = ~np.isin(pumps, pumps[changes]) if (changes := days != self._day[pumps]).any() else slice(None)
        self._sums[:, pumps[same]] += sums[:, same]
        finished: list[Day] = []
        if isinstance(same, slice):
            return finished
        for pump, day, amounts in zip(pumps[~same].tolist(), days[~same].tolist(), sums.T[~same], strict=True):
            # A clock that steps back over midnight must not start the finished day afresh.
            if not 0 <= self._day[pump] - day < 2 * DAY:
                finished += self._figures(pump)
                self._day[pump], self._sums[:, pump] = day, 0
            self._sums[:, pump] += amounts
        return finished

    def _figures(self, pump: int) -> list[Day]:
        sums = self._sums[:, pump]
        if not sums.any():
            return []
        figures = self._rates.figures(pump, (sums[:-1] / HOUR).tolist(), float(sums[-1]))
        return [Day(self._plant.pumps[pump].name, int(self._day[pump]), figures)]


def _previous(pump: Index, values: NDArray[Any], kept: Array) -> NDArray[Any]:
    """Each point's forerunner along the last axis. `kept` holds each pump's last one between batches."""
    first = np.flatnonzero(run_starts(pump))
    result, pumps = np.empty_like(values), pump[first]
    if len(first) == len(pump):
        result[:], kept[..., pumps] = kept.take(pumps, axis=-1), values
        return result
    result[..., 1:] = values[..., :-1]
    result[..., first] = kept[..., pumps]
    kept[..., pumps] = values[..., np.append(first[1:], len(pump)) - 1]
    return result


def _cut_at_midnights(since: Array, until: Array, zone: tzinfo) -> tuple[Index, Array, Array, Array]:
    """For each piece: the span that it comes from, its day, its start and its end."""
    dates = np.floor(until / DAY)
    midnights = _midnights(tuple(np.unique(dates[run_starts(dates)]).astype(int).tolist()), zone)
    first, last = (np.searchsorted(midnights, time, "right") - 1 for time in (since, until))
    if (first == last).all():
        return np.arange(len(since)), midnights[first], since, until
    row = np.repeat(np.arange(len(since)), last - first + 1)
    number = first[row] + counted(last - first + 1)
    day = midnights[number]
    return row, day, np.maximum(since[row], day), np.minimum(until[row], midnights[number + 1])


@lru_cache(maxsize=4)
def _midnights(dates: tuple[int, ...], zone: tzinfo) -> Array:
    """All that a span which ends on one of these days since 1970 can touch."""
    near = sorted({each + shift for each in dates for shift in range(-LONGEST_HOLD - 1, 3)})
    return np.array([midnight(date.fromordinal(_EPOCH + each), zone) for each in near], np.float64)
