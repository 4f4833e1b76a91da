"""Samples what the daemon holds, and judges whether it grows."""

import math
from pathlib import Path

import numpy as np
import psutil

from benchmarks.soak.plant import KEEP_ALARMS, ROUND

SETTLED = 2 * KEEP_ALARMS  # the day by which all that expires has been replaced once
WINDOW = 2 * ROUND  # days; those after SETTLED are compared with the last
LEAST_DAYS = SETTLED + 2 * WINDOW

# By how much each figure may rise: a share of its earlier value, and an amount. In 60 days the windows lie 30 days
# apart, with 30 reloads and reports and over 1,000 pages between them, so a leak of one thread or file in any shows.
TOLERANCES = {
    "memory, MB": (0.0, 5.0),  # a few of the allocator's arenas of 1 MB; a leak of 10 bytes a point is over it
    "threads": (0.0, 2.0),  # a reload or a request may be under way
    "file handles": (0.0, 4.0),  # the store's pool of readers does the same, with two handles for each
    "store, MB": (0.1, 0.0),  # SQLite's pages fill unevenly; without expiry the store would double
    "page, ms": (0.0, math.inf),  # only shown, since other work on the machine can treble it
    "page CPU, ms": (0.3, 0.0),  # other work takes the caches; a time in proportion to the daemon's age would double
}


class Samples:
    """A row of figures for each time that the pages were viewed."""

    def __init__(self, pid: int, data: Path) -> None:
        self._process, self._data = psutil.Process(pid), data
        self._rows: list[tuple[int, list[float]]] = []

    def take(self, day: int, page_seconds: tuple[float, float]) -> None:
        process, stored = self._process, sum(file.stat().st_size for file in self._data.iterdir())
        held = [process.memory_info().rss / 1e6, process.num_threads(), process.num_fds()]
        self._rows.append((day, [*held, stored / 1e6, *(1e3 * each for each in page_seconds)]))

    def level(self, first: int, end: int) -> np.ndarray:
        """The lower quartile of each figure in these days. Passing work only adds peaks; a leak lifts the floor."""
        return np.percentile([row for day, row in self._rows if first <= day < end], 25, axis=0)

    def line(self, first: int, end: int) -> str:
        return f"{f'{first + 1} to {end}':10}" + "".join(f"{value:14.1f}" for value in self.level(first, end))

    def growth(self, days: int) -> list[str]:
        """Names each figure that has risen by more than its tolerance."""
        levels = zip(
            TOLERANCES.items(), self.level(SETTLED, SETTLED + WINDOW), self.level(days - WINDOW, days), strict=True
        )
        return [
            f"{name} grew from {early:.1f} to {late:.1f}"
            for (name, (share, amount)), early, late in levels
            if late > early * (1 + share) + amount
        ]


def heading() -> str:
    return f"{'days':10}" + "".join(f"{name:>14}" for name in TOLERANCES)
