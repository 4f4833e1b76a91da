"""Gives an OPC UA server's values their times."""

import math
from collections.abc import Callable, Iterable

from pumpwarden.telemetry.readings import HELD, Readings
from pumpwarden.times import SECOND

AHEAD = 86400 * SECOND  # a source time this far past the server's own is nonsense
_MOMENT = SECOND // 1000  # by which first values precede the first change

Change = tuple[int, int | None, float]  # a tag, its source time if it has one, and its value, NaN if bad


class Timeline:
    """A change keeps its source time. What has no true time of its own gets the present, on the source's clock.

    That is the first value of a subscription, whose source time may be that of a change last month, a bad status, and
    the loss of the server. The source's clock is followed from its changes, so that such a reading falls in order with
    them even if that clock is wrong. First values wait for the first change, or for `release`.
    """

    def __init__(self, steady_clock: Callable[[], int], present: int) -> None:
        self._steady = steady_clock
        self._source_offset = self._server_offset = present - steady_clock()
        self._source_times: dict[int, int | None] = {}  # of each tag's last value in this subscription, if good
        self._latest: dict[int, int] = {}  # the time of each tag's last reading
        self._restated: dict[int, int] = {}  # the last time that each tag was given here
        self._first: dict[int, float] | None = {}

    def begin(self, server_time: int | None) -> None:
        """A new subscription starts."""
        if server_time is not None:
            self._source_offset = self._server_offset = server_time - self._steady()
        self._source_times, self._first = {}, {}

    def add(self, changes: Iterable[Change]) -> Readings:
        """The readings of one notification."""
        timed, untimed, steady = [], [], self._steady()
        for tag, time, value in changes:
            if math.isnan(value) or (time and time > steady + self._server_offset + AHEAD):
                time = None
            before, is_first = self._source_times.get(tag), tag not in self._source_times
            self._source_times[tag] = time
            if time is not None and before is not None and time != before:
                timed.append((tag, time, value))
            elif self._first is not None and (is_first or tag in self._first):
                self._first[tag] = value
            else:
                untimed.append((tag, value))
        rows = []
        if timed:
            times = [time for _, time, _ in timed]
            self._source_offset = max(times) - steady
            rows = self._release(min(times) - _MOMENT)
        for tag, time, value in timed:
            if time > self._restated.get(tag, 0):
                self._latest[tag] = time
                rows.append((tag, time, value))
            else:  # under its own time it would seem older than what it replaces
                rows += self._restate([(tag, value)], time)
        return _readings(rows + self._restate(untimed, steady + self._source_offset))

    def release(self) -> Readings:
        """The first values, if no change has brought them out yet."""
        return _readings(self._release(self._steady() + self._source_offset))

    def lost(self, tags: Iterable[int]) -> Readings:
        """An unknown value for each of these tags."""
        return _readings(self._restate(((tag, math.nan) for tag in tags), self._steady() + self._source_offset))

    def _release(self, time: int) -> list[tuple[int, int, float]]:
        first, self._first = self._first or {}, None
        return self._restate(first.items(), time)

    def _restate(self, values: Iterable[tuple[int, float]], present: int) -> list[tuple[int, int, float]]:
        rows = []
        for tag, value in values:
            time = self._latest[tag] = self._restated[tag] = max(present, self._latest.get(tag, 0) + 1)
            rows.append((tag, time, value))
        return rows


def _readings(rows: list[tuple[int, int, float]]) -> Readings:
    if not rows:
        return Readings.of()
    tags, times, values = zip(*sorted(rows, key=lambda row: row[1]), strict=True)
    return Readings.of(tags, times, values, HELD)  # a NaN holds like any other value
