"""Wall-clock times as UTC, with both runs of the hour that is repeated in autumn."""

from datetime import timezone

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.telemetry.history.times import Times
from pumpwarden.telemetry.history.zones import Zone
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import DAY, SECOND


def in_utc(times: Times, zone: Zone) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
    """Each time's first instant, how much later its second is (mostly 0), and whether the clocks skipped it."""
    time, later, skipped = times.time.copy(), np.zeros(len(times.time), np.int64), np.zeros(len(times.time), bool)
    rows = times.known & ~times.zoned
    if isinstance(zone, timezone):
        time[rows] -= round(zone.utcoffset(None).total_seconds()) * SECOND
    elif zone.key != "UTC" and rows.any():
        wall = pl.Series(time[rows]).cast(pl.Datetime("us"))
        first, second = (
            wall.dt.replace_time_zone(zone.key, ambiguous=which, non_existent="null").dt.epoch("us")
            for which in ("earliest", "latest")
        )
        time[rows], later[rows] = first.fill_null(0).to_numpy(), (second - first).fill_null(0).to_numpy()
        skipped[rows] = first.is_null().to_numpy()
    return time, later, skipped


class RepeatedHour:
    """Holds one table's readings from repeated hours until the order of its rows shows which run each belongs to."""

    def __init__(self) -> None:
        self._held: list[Readings] = []
        self._later: list[NDArray[np.int64]] = []
        self._rising = 0  # steps forward in time, less steps back
        self._span = (np.iinfo(np.int64).max, np.iinfo(np.int64).min)
        self.shuffled = False  # whether some rows' order could not tell

    def note(self, times: NDArray[np.int64]) -> None:
        """Take note of the times of rows, in the file's order."""
        if len(times):
            self._rising += int(np.sign(np.diff(times)).sum())
            self._span = (min(self._span[0], int(times.min())), max(self._span[1], int(times.max())))

    def hold(self, readings: Readings, later: NDArray[np.int64]) -> None:
        if len(readings):
            self._held.append(readings)
            self._later.append(later)

    def released(self) -> Readings:
        if not self._held:
            return Readings.of()
        direction = slice(None, None, -1 if self._rising < 0 else 1)
        held, later = Readings.joined(self._held)[direction], np.concatenate(self._later)[direction]
        second = np.zeros(len(held), bool)
        instants = np.unique(held.time)
        autumn = np.searchsorted(instants[1:][np.diff(instants) > DAY], held.time, side="right")
        for rows in _groups(autumn):
            second[rows] = self._second_run(held[rows])
        return Readings(held.tag, held.time + later * second, held.value, held.quality)

    def _second_run(self, hour: Readings) -> NDArray[np.bool_]:
        # In time order: the clock steps back once. Two tags listed one after the other also step back, but share none.
        back = np.flatnonzero(np.diff(hour.time) < 0) + 1
        if len(back) == 1 and np.isin(hour.tag[: back[0]], hour.tag[back[0] :]).any():
            return np.arange(len(hour)) >= back[0]
        second, in_order = np.zeros(len(hour), bool), True
        for rows in _groups(hour.tag):
            steps = np.flatnonzero(np.diff(hour.time[rows]) < 0) + 1
            in_order &= len(steps) <= 1
            second[rows] = np.arange(len(rows)) >= steps[0] if len(steps) == 1 else _met_before(hour[rows])
        self.shuffled |= not in_order
        if not second.any() and hour.time.min() <= self._span[0] and hour.time.max() < self._span[1]:
            return ~second  # a file that starts here and goes on, without stepping back, starts in the second run
        return second


def _met_before(series: Readings) -> NDArray[np.bool_]:
    """Of the readings at one wall-clock time: those unlike the first or, if all are alike, all but the first."""
    _, first, instant = np.unique(series.time, return_index=True, return_inverse=True)
    bits = series.value.view(np.int64)
    unlike = bits != bits[first][instant]
    return np.where(np.bincount(instant, unlike)[instant] > 0, unlike, np.arange(len(series)) != first[instant])


def _groups(keys: NDArray[np.integer]) -> list[NDArray[np.intp]]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
