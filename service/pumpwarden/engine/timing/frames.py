"""Lines readings up into frames: all of one pump's signals at one time.

A reading older than its pump's newest frame opens none: it only updates its signal for the frames to come.
While a pump is silent, frames without readings follow at fixed times, so that signals go stale and delays run out.
Those times depend on the last reading alone, so a gap in a history file and a live silence give the same frames.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, counted, run_starts, running_max, sorting
from pumpwarden.engine.timing.rhythm import POLLED, Rhythms
from pumpwarden.engine.timing.tag_map import NO_READINGS, SlotMemory, SlotReadings, TagMap
from pumpwarden.hydraulics import Array
from pumpwarden.plant.timing import LEAST_PATIENCE
from pumpwarden.times import SECOND

# The times after a pump's signals have gone stale at which it gets a frame without readings.
_RUNGS = SECOND * np.array([2, 4, 7, 12, 17, 22, 35, 47, 65, 95, 125, 185, *np.rint(305 * 1.4 ** np.arange(28))], float)


@dataclass(frozen=True, slots=True)
class Frames:
    """Each pump's rows are together and in order. Tables have a row for each of `TagMap.columns`."""

    pump: Index
    time: Array  # µs
    clock: Array  # the same, less the steps of the machine's clock
    real: Mask  # the pump has a reading for this frame, so it is a point
    moment: Index  # equal for the frames of one group at one time
    raw: Array  # NaN if bad
    read_at: Array  # NaN if never heard
    fresh_for: Array  # µs after `read_at`
    held: Mask  # it reports by exception, so its value is as good as a new reading


def _in_order(time: Array, slot: Index) -> bool:
    """Whether they go by time and then slot, as from a history file. Then none repeats or precedes one of its slot."""
    return bool(((time[1:] > time[:-1]) | ((time[1:] == time[:-1]) & (slot[1:] > slot[:-1]))).all())


def _patience(style: Array, fresh_for: Array, raw: Array, read_at: Array) -> Array:
    """The silence before the first frame without readings. On a held or a bad value, delays run on from the start."""
    stands = (style > POLLED) | (np.isnan(raw) & ~np.isnan(read_at))
    return np.asarray(np.min(np.where(stands, 0, fresh_for), axis=0, initial=np.inf))


class _Layout:
    """The rows of one step: each frame of each group, once for each of the group's pumps.

    A group's first frame is the newest that it had before this step, which may be closed already.
    """

    def __init__(self, tags: TagMap, groups: Index, first_frame: Index, times: Array) -> None:
        """`times` has the time of every frame, and each group's frames start at its `first_frame`."""
        self.groups, self.first_frame, self.times = groups, first_frame, times
        self.frame_counts = np.diff(first_frame, append=len(times))  # for each group
        self.sizes = tags.group_size[groups]
        self.pumps = tags.members(groups)
        counts = np.repeat(self.frame_counts, self.sizes)
        self.first = np.cumsum(counts) - counts  # each pump's first row
        self.last = self.first + counts - 1
        self.pump = np.repeat(self.pumps, counts)  # of each row
        self.frame = np.repeat(np.repeat(first_frame, self.sizes) - self.first, counts) + np.arange(len(self.pump))


@dataclass(frozen=True, slots=True)
class _InForce:
    """The new readings followed by the kept ones, and which of them is in force for each column and row."""

    source: NDArray[np.intp]
    raw: Array
    read_at: Array
    style: Array
    fresh_for: Array


@dataclass(frozen=True, slots=True)
class _Silences:
    """For each frame, the frames without readings that follow it."""

    patience: Array  # µs until its signals go stale
    earlier: Index  # how many were put out in earlier steps
    new: Index


class Aligner:
    """Keeps each signal's last reading and each group's newest frame, and puts out frames as they close."""

    def __init__(self, tags: TagMap, slots: SlotMemory, memory: Memory) -> None:
        self._tags, self._slots, self._rhythms = tags, slots, Rhythms(tags, slots)
        self._raw, self._read_at, self._style, self._fresh_for = map(slots.table, ("raw", "time", "held", "fresh_for"))
        fresh_for = np.nan_to_num(slots["fresh_for"], nan=LEAST_PATIENCE * SECOND, posinf=np.inf)
        slots["held"][:], slots["fresh_for"][:] = self._rhythms.overruled(slice(None), slots["held"], fresh_for)
        self._fresh_for[~tags.used] = np.inf
        # Each member of a group holds the group's values.
        self.time, self._open, self._touched, self._rungs, self._steps = memory.block(
            [f"frame.{name}" for name in ("time", "open", "touched", "rungs", "steps")]
        )
        for array in (self._open, self._touched, self._rungs, self._steps):
            np.nan_to_num(array, copy=False)
        self._groups = np.flatnonzero(tags.group_size)
        self._first_row = np.zeros(len(tags.group), np.intp)
        self.passed_over = 0  # readings no later than their tag's last one

    def feed(self, readings: SlotReadings, *, close: bool) -> Frames | None:
        """Gives each reading the frame of its time, or its group's newest frame if that is later.

        Without `close`, a group's last frame stays open until each of its signals has a reading for it.
        """
        new = self._later_than_last(readings)
        if not len(new):
            return None
        group = self._tags.group_of_slot[new.slot]
        starts = run_starts(group)
        time = np.fmax(running_max(new.time, starts), self.time[group])
        first = np.flatnonzero(starts)
        groups = group[first]
        opens = run_starts(time)
        opens[first] = time[first] != self.time[groups]
        # Frame 0 of each group is the one that it already had.
        frame = np.cumsum(opens + starts.astype(np.intp)) - 1
        first_frame = frame[first] - opens[first]
        times = np.empty(frame[-1] + 1)
        times[first_frame], times[frame] = self.time[groups], time
        ordinal = frame - np.repeat(first_frame, np.diff(first, append=len(frame)))
        layout = _Layout(self._tags, groups, first_frame, times)
        self.time[layout.pumps] = times[layout.frame[layout.last]]
        return self._frames(layout, new, ordinal, np.zeros(len(groups)) if close else None)

    def pass_time(self, silence: Array, now: float = np.nan) -> Frames | None:
        """Nothing has come for `silence` after each group's newest frame. One that has none counts back from `now`."""
        groups = self._groups
        patience = np.full(len(self.time), np.inf)
        np.minimum.at(patience, self._tags.group, _patience(self._style, self._fresh_for, self._raw, self._read_at))
        silence, rung = silence[groups], np.append(_RUNGS, np.inf)[self._rungs[groups].astype(np.intp)]
        times = np.where(np.isnan(self.time[groups]), now - silence, self.time[groups])
        due = ((silence - patience[groups] > rung) | (self._open[groups] == 1)) & ~np.isnan(times)
        if not due.any():
            return None
        layout = _Layout(self._tags, groups[due], np.arange(np.count_nonzero(due)), times[due])
        return self._frames(layout, NO_READINGS, NO_READINGS.slot, silence[due])

    def has_heard(self) -> Mask:
        """The slots that have had a reading."""
        return ~np.isnan(self._tags.of_slots(self._read_at))

    def shift(self, steps: Array) -> None:
        """Adds to each pump's times, and to none of its delays."""
        for times in (self.time, self._read_at, self._steps):
            times += steps
        self._rhythms.shift(steps)

    def _later_than_last(self, readings: SlotReadings) -> SlotReadings:
        """The readings that are later than their tag's last, sorted by group and within it by arrival."""
        tags, slot, time = self._tags, readings.slot, readings.time
        old = time <= self._read_at.ravel()[tags.place[slot]]
        if not _in_order(time, slot):
            by_slot = sorting(slot, len(tags.pump))
            starts, sorted_time = run_starts(slot[by_slot]), time[by_slot]
            old[by_slot[1:][(sorted_time[1:] <= running_max(sorted_time, starts)[:-1]) & ~starts[1:]]] = True
        self.passed_over += int(np.count_nonzero(old))
        order = sorting(tags.group_of_slot[slot], len(tags.group))
        return readings[order[~old[order]]]

    def _frames(self, layout: _Layout, new: SlotReadings, ordinal: Index, silence: Array | None) -> Frames | None:
        """Puts out the frames that are closed, and keeps what the next step needs.

        `ordinal` is each new reading's frame within its group. A `silence` follows the last frames, and closes them.
        """
        pumps, last_frame = layout.pumps, layout.frame[layout.last]
        self._first_row[pumps] = layout.first
        row = self._first_row[self._tags.pump[new.slot]] + ordinal
        readings = self._in_force(layout, new, row)
        has_reading = np.zeros(len(layout.pump), bool)
        has_reading[layout.first], has_reading[row] = self._touched[pumps], True
        closed = self._close_whole_frames(layout, readings, force=silence is not None)
        silences = self._silences(layout, readings, silence)

        latest = readings.source[:, layout.last]
        self._raw[:, pumps], self._read_at[:, pumps] = readings.raw[latest], readings.read_at[latest]
        self._style[:, pumps], self._fresh_for[:, pumps] = readings.style[latest], readings.fresh_for[latest]
        self._touched[pumps] = has_reading[layout.last] & (self._open[pumps] == 1)
        self._rungs[pumps] = (silences.earlier + silences.new)[last_frame]
        return self._put_out(layout, readings, has_reading, closed, silences)

    def _in_force(self, layout: _Layout, new: SlotReadings, row: Index) -> _InForce:
        pumps = layout.pumps
        style, fresh_for = self._rhythms.learn(new) if len(new) else (new.time, new.time)
        return _InForce(
            source=self._sources(len(layout.pump), layout.first, self._tags.column[new.slot], row),
            raw=np.concatenate([new.value, self._raw[:, pumps].ravel()]),
            read_at=np.concatenate([new.time, self._read_at[:, pumps].ravel()]),
            style=np.concatenate([style, self._style[:, pumps].ravel()]),
            fresh_for=np.concatenate([fresh_for, self._fresh_for[:, pumps].ravel()]),
        )

    def _close_whole_frames(self, layout: _Layout, readings: _InForce, *, force: bool) -> Mask:
        """The rows that close now. A group's last frame stays open until each of its signals has a reading for it."""
        pumps, last = layout.pumps, layout.last
        is_current = readings.read_at[readings.source[:, last]] == layout.times[layout.frame[last]]
        whole = (is_current | ~self._tags.used[:, pumps]).all(axis=0) | force
        whole = np.repeat(np.logical_and.reduceat(whole, np.cumsum(layout.sizes) - layout.sizes), layout.sizes)
        closed = np.ones(len(layout.pump), bool)
        closed[layout.first] = self._open[pumps]
        self._open[pumps] = closed[last] & ~whole
        closed[last] &= whole
        return closed

    def _silences(self, layout: _Layout, readings: _InForce, silence: Array | None) -> _Silences:
        """Counts the rungs that fit into the gap after each frame."""
        gaps = np.diff(layout.times, append=np.nan)
        gaps[layout.first_frame + layout.frame_counts - 1] = np.nan if silence is None else silence
        patience = np.full(len(gaps), np.inf)
        rows = np.flatnonzero((gaps > _RUNGS[0])[layout.frame])
        source = readings.source.take(rows, axis=1)
        in_force = (each[source] for each in (readings.style, readings.fresh_for, readings.raw, readings.read_at))
        np.minimum.at(patience, layout.frame[rows], _patience(*in_force))
        earlier, new = np.zeros((2, len(layout.times)), np.intp)
        earlier[layout.first_frame] = self._rungs[layout.groups]
        if (long := gaps - patience > _RUNGS[0]).any():
            new[long] = np.maximum(np.searchsorted(_RUNGS, (gaps - patience)[long]) - earlier[long], 0)
        return _Silences(patience, earlier, new)

    def _put_out(
        self, layout: _Layout, readings: _InForce, has_reading: Mask, closed: Mask, silences: _Silences
    ) -> Frames | None:
        """The closed rows, each followed by its frames without readings."""
        rows, rung = self._with_silent_frames(closed, silences.new[layout.frame])
        if not len(rows):
            return None
        pump, frame, source, silent = (
            layout.pump[rows],
            layout.frame[rows],
            readings.source.take(rows, axis=1),
            rung > 0,
        )
        time, after = layout.times[frame], frame[silent]
        time[silent] += silences.patience[after] + _RUNGS[silences.earlier[after] + rung[silent] - 1]
        return Frames(
            pump=pump,
            time=time,
            clock=time - self._steps[pump],
            real=has_reading[rows] & ~silent,
            moment=frame * (len(_RUNGS) + 1) + rung,
            raw=readings.raw[source],
            read_at=readings.read_at[source],
            fresh_for=readings.fresh_for[source],
            held=readings.style[source] > POLLED,
        )

    def _sources(self, rows: int, first: Index, column: Index, row: Index) -> NDArray[np.intp]:
        """For each column and row, the reading in force: its position among the new readings, then the kept ones."""
        width = len(self._tags.columns)
        source = np.full((width, rows), -1)
        source[:, first] = len(row) + np.arange(width * len(first)).reshape(width, -1)
        source[column, row] = np.arange(len(row))
        for line in np.flatnonzero(source.min(axis=1) < 0):
            source[line] = source[line][np.maximum.accumulate(np.arange(rows) * (source[line] >= 0))]
        return source

    @staticmethod
    def _with_silent_frames(closed: Mask, extra: Index) -> tuple[Index, Index]:
        """The rows to put out, each followed by its `extra` repeats, and which repeat each is."""
        if not extra.any():
            rows = np.flatnonzero(closed)
            return rows, np.zeros(len(rows), np.intp)
        rows, rung = np.repeat(np.arange(len(closed)), extra + 1), counted(extra + 1)
        kept = closed[rows] | (rung > 0)
        return rows[kept], rung[kept]
