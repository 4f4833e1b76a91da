"""Puts any number of readings into time order in bounded memory.

Each chunk is sorted and written to a temporary file, and noted as pages. The pages are read back in the order of their
first times. Whatever is earlier than the next page's first time is then complete, and can be handed on.
"""

import tempfile
from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np

from pumpwarden.errors import InputError
from pumpwarden.telemetry.readings import Readings

BATCH = 400_000
PAGE = 2048
IN_MEMORY = 4_000_000  # bytes of each field that are held before the disk is used
_FIELDS = (np.int32, np.int64, np.float64)  # tag, time, value; a bad reading's value is NaN


class Sorter:
    """Takes readings in any order, and gives them back in batches by time."""

    def __init__(self) -> None:
        self._files = [tempfile.SpooledTemporaryFile(IN_MEMORY) for _ in _FIELDS]  # noqa: SIM115
        self._starts, self._first_times = array("q"), array("q")  # of each page
        self.count = 0
        self.first_time: int | None = None
        self.last_time: int | None = None
        self.repeats = self.conflicts = 0
        self.first_conflicts: dict[int, int] = {}  # by tag, the time of its first
        self.conflicts_of = Counter[int]()  # by tag
        self.counts = np.zeros(0, np.int64)  # of each tag's readings
        self.in_order = True  # whether they came by time and then tag, so that there can be no conflict

    def close(self) -> None:
        for file in self._files:
            file.close()

    def add(self, readings: Readings) -> None:
        if not len(readings):
            return
        self.in_order &= _is_ordered(readings) and (self.last_time is None or self.last_time < readings.time[0])
        counts = np.bincount(readings.tag, minlength=len(self.counts))
        counts[: len(self.counts)] += self.counts
        self.counts = counts
        if (readings.time[1:] < readings.time[:-1]).any():
            readings = readings[np.argsort(readings.time, kind="stable")]
        try:
            for file, field in zip(self._files, (readings.tag, readings.time, readings.value), strict=True):
                file.write(np.ascontiguousarray(field).data)
                file.flush()
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: cannot hold the readings while they are sorted ({error.strerror}); "
                "free some space, or set TMPDIR to a folder that has 20 bytes for each reading"
            ) from None
        self._starts.extend(range(self.count, self.count + len(readings), PAGE))
        self._first_times.extend(readings.time[::PAGE].tolist())
        self.count += len(readings)
        first, last = int(readings.time[0]), int(readings.time[-1])
        self.first_time = first if self.first_time is None else min(first, self.first_time)
        self.last_time = last if self.last_time is None else max(last, self.last_time)

    def batches(self) -> Iterator[tuple[Readings, float]]:
        """Batches by time and then tag, with the fraction done. Of one tag's readings at one time, the last is kept."""
        self.repeats = self.conflicts = 0
        self.conflicts_of.clear()
        bounds, first_times = np.append(self._starts, self.count), np.array(self._first_times)
        pages = np.argsort(first_times, kind="stable")
        step = max(BATCH // PAGE - 8, 1)
        waiting, waiting_places, done = Readings.of(), np.zeros(0, np.int64), 0
        for at in range(0, len(pages), step):
            group = np.sort(pages[at : at + step])
            runs = np.split(group, np.flatnonzero(np.diff(group) != 1) + 1)
            spans = [(int(bounds[run[0]]), int(bounds[run[-1] + 1])) for run in runs]
            readings = Readings.joined([waiting, *(self._read(*span) for span in spans)])
            places = np.concatenate([waiting_places, *(np.arange(*span) for span in spans)])
            horizon = first_times[pages[at + step]] if at + step < len(pages) else np.iinfo(np.int64).max
            if _is_ordered(readings):
                complete = np.searchsorted(readings.time, horizon)
                ready, waiting, waiting_places = readings[:complete], readings[complete:], places[complete:]
            else:
                rows = np.flatnonzero(early := readings.time < horizon)
                rows = rows[np.lexsort((places[rows], readings.tag[rows], readings.time[rows]))]
                ready, waiting, waiting_places = self._distinct(readings[rows]), readings[~early], places[~early]
            while len(ready):
                end = int(np.searchsorted(ready.time, ready.time[min(BATCH, len(ready)) - 1], side="right"))
                done += end
                yield ready[:end], (done + self.repeats + self.conflicts) / self.count
                ready = ready[end:]

    def _read(self, start: int, end: int) -> Readings:
        fields = []
        for file, kind in zip(self._files, _FIELDS, strict=True):
            fields.append(field := np.empty(end - start, kind))
            file.seek(start * field.itemsize)
            file.readinto(field.data)
        return Readings.of(fields[0], fields[1], fields[2], np.isnan(fields[2]))

    def _distinct(self, readings: Readings) -> Readings:
        replaced = np.flatnonzero((np.diff(readings.time) == 0) & (np.diff(readings.tag) == 0))
        old, new = readings[replaced], readings[replaced + 1]
        differ = (old.value != new.value) & ((old.quality == 0) | (new.quality == 0))
        self.conflicts += int(differ.sum())
        self.repeats += int((~differ).sum())
        tags, firsts, counts = np.unique(old.tag[differ], return_index=True, return_counts=True)
        for tag, time, count in zip(tags.tolist(), old.time[differ][firsts].tolist(), counts.tolist(), strict=True):
            self.first_conflicts.setdefault(tag, time)
            self.conflicts_of[tag] += count
        return readings[np.delete(np.arange(len(readings)), replaced)] if len(replaced) else readings


def _is_ordered(readings: Readings) -> bool:
    time, tag = readings.time, readings.tag
    return bool(((time[1:] > time[:-1]) | ((time[1:] == time[:-1]) & (tag[1:] > tag[:-1]))).all())
