"""Lines readings up into frames: all of one pump's signals at one time.

A frame is closed when every signal has a reading for its time, when a later reading comes, or after a short silence.
A reading older than its pump's newest frame opens none: it only updates its signal for the frames to come.
While a pump is silent, frames without readings follow at fixed times, so that signals go stale and delays run out.
Those times depend on the last reading alone, so a gap in a history file and a live silence give the same frames.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, counted, run_starts
from pumpwarden.engine.timing.tag_map import TagMap
from pumpwarden.hydraulics import Array
from pumpwarden.plant.plant import Plant
from pumpwarden.telemetry.readings import BAD, HELD, Readings
from pumpwarden.times import SECOND

SETTLE = SECOND // 2  # silence after which a frame that lacks some signals is closed
AHEAD = 60 * SECOND  # a pump's time is further ahead of the machine's only if a clock has been set back
# The times after a pump's signals have gone stale at which it gets a frame without readings.
_RUNGS = SECOND * np.array([2, 4, 7, 12, 17, 22, 35, 47, 65, 95, 125, 185, *(305 * 2**k for k in range(14))], float)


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
    held: Mask


@dataclass(frozen=True, slots=True)
class _Accepted:
    """Readings by slot, sorted by group and within it by arrival."""

    slot: Index
    time: Array
    value: Array
    held: Mask


_NO_READINGS = _Accepted(np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0, bool))


def _sorting(keys: Index, bound: int) -> Index:
    return np.argsort(keys.astype(np.uint16) if bound < 2**16 else keys, kind="stable")  # 16 bits sort by radix


def _in_order(time: Array, slot: Index) -> bool:
    """Whether they go by time and then slot, as from a history file. Then none repeats or precedes one of its slot."""
    return bool(((time[1:] > time[:-1]) | ((time[1:] == time[:-1]) & (slot[1:] > slot[:-1]))).all())


def _running_max(values: Array, starts: Mask) -> Array:
    """The highest value so far, which begins anew at each start."""
    if ((values[1:] >= values[:-1]) | starts[1:]).all():
        return values
    distinct, rank = np.unique(values, return_inverse=True)
    lift = np.cumsum(starts) * len(distinct)
    return distinct[np.maximum.accumulate(rank + lift) - lift]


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
    held: Mask


@dataclass(frozen=True, slots=True)
class _Silences:
    """For each frame, the frames without readings that follow it."""

    patience: Array  # µs until its signals go stale
    earlier: Index  # how many were put out in earlier steps
    new: Index


class Aligner:
    """Keeps each signal's last reading and each group's newest frame, and puts out frames as they close."""

    def __init__(self, plant: Plant, tags: TagMap, memory: Memory) -> None:
        self._tags = tags
        self._raw, self._read_at, self._held = (
            memory.block([f"signal.{column}/{part}" for column in tags.columns]) for part in ("raw", "time", "held")
        )
        for column, fed_by in zip(tags.columns, tags.tag.tolist(), strict=True):
            memory.renew(f"signal.{column}/", (tag >= 0 and plant.tags[tag].name for tag in fed_by))
        # Each member of a group holds the group's values. `_silence` is NaN from a reading to the next tick.
        names = "time", "open", "touched", "silence", "rungs", "steps"
        self._time, self._open, self._touched, self._silence, self._rungs, self._steps = memory.block(
            [f"frame.{name}" for name in names]
        )
        for array in (self._open, self._touched, self._rungs, self._steps):
            np.nan_to_num(array, copy=False)
        patience = np.where(tags.used, tags.table("stale_after") * SECOND, np.nan)
        least = np.fmin.reduce(np.where(np.isinf(patience), 0, patience), axis=0, initial=np.inf)
        self._patience = np.full(len(least), np.inf)
        np.minimum.at(self._patience, tags.group, least)
        self._groups = np.flatnonzero(tags.group_size)
        self._first_row = np.zeros(len(least), np.intp)
        self.passed_over = 0  # readings no later than their tag's last one

    def feed(self, readings: Readings) -> tuple[Frames | None, Readings]:
        """The frames that these readings close, and those of the readings that are older than their tag's last."""
        accepted, old, slot = self._accept(readings)
        frames = self._line_up(accepted) if len(accepted.slot) else None
        self.passed_over += len(old)
        return frames, readings[np.unique(old[readings.time[old] < self._read_at.ravel()[self._tags.place[slot]]])]

    def forget(self) -> None:
        """Starts again as if no reading had come."""
        for array in (self._raw, self._read_at, self._held, self._time):
            array[:] = np.nan
        for array in (self._open, self._touched, self._rungs):
            array[:] = 0

    def _line_up(self, accepted: _Accepted) -> Frames | None:
        """Gives each reading the frame of its time, or its group's newest frame if that is later."""
        group = self._tags.group_of_slot[accepted.slot]
        starts = run_starts(group)
        time = np.fmax(_running_max(accepted.time, starts), self._time[group])
        first = np.flatnonzero(starts)
        groups = group[first]
        opens = run_starts(time)
        opens[first] = time[first] != self._time[groups]
        # Frame 0 of each group is the one that it already had.
        frame = np.cumsum(opens + starts.astype(np.intp)) - 1
        first_frame = frame[first] - opens[first]
        times = np.empty(frame[-1] + 1)
        times[first_frame], times[frame] = self._time[groups], time
        ordinal = frame - np.repeat(first_frame, np.diff(first, append=len(frame)))
        frames = self._frames(_Layout(self._tags, groups, first_frame, times), accepted, ordinal, silence=None)
        self._silence[self._tags.members(groups)] = np.nan
        return frames

    def tick(self, elapsed: int, now: int, settle: bool) -> Frames | None:
        """`elapsed` µs have passed. Without `settle`, the rest of a frame may still be on its way."""
        self._silence[:] = np.nan_to_num(self._silence + elapsed)
        if (ahead := self._time > now + AHEAD).any():
            self._shift(ahead, now - self._silence[ahead] - self._time[ahead])
        groups = self._groups
        silence, rungs = self._silence[groups], self._rungs[groups].astype(np.intp)
        held = np.bincount(self._tags.group, (self._held == 1).any(axis=0), len(self._time))[groups] > 0
        due = silence - np.where(held, 0, self._patience[groups]) > np.append(_RUNGS, np.inf)[rungs]
        due |= (self._open[groups] == 1) & (silence >= SETTLE) & settle
        groups, silence = groups[due], silence[due]
        times = self._time[groups]
        return self._close(groups, np.where(np.isnan(times), now - silence, times), silence)

    def finish(self, end: int) -> Frames | None:
        """The readings have ended at this time."""
        groups = self._groups[~np.isnan(self._time[self._groups])]
        return self._close(groups, self._time[groups], end - self._time[groups])

    def step_clock(self, step: int, tags: Index) -> None:
        """The machine's clock has stepped, and with it the times of these tags, which are stamped on receipt."""
        stepped = np.isin(self._tags.group, self._tags.group_of_slot[self._tags.fed_by(tags)[0]])
        self._shift(stepped, step)

    def _shift(self, pumps: Mask, step: Any) -> None:
        self._time[pumps] += step
        self._read_at[:, pumps] += step
        self._steps[pumps] += step

    def _close(self, groups: Index, times: Array, silence: Array) -> Frames | None:
        """Closes these groups' newest frames, after which nothing has come for `silence`."""
        if not len(groups):
            return None
        layout = _Layout(self._tags, groups, np.arange(len(groups)), times)
        return self._frames(layout, _NO_READINGS, _NO_READINGS.slot, silence)

    def _accept(self, readings: Readings) -> tuple[_Accepted, Index, Index]:
        """The readings that are later than their tag's last, then the position and the slot of each other one."""
        tags = self._tags
        slot, reading = tags.fed_by(readings.tag.astype(np.intp))
        time = readings.time[reading].astype(np.float64)
        old = time <= self._read_at.ravel()[tags.place[slot]]
        if not _in_order(time, slot):
            by_slot = _sorting(slot, len(tags.pump))
            starts, sorted_time = run_starts(slot[by_slot]), time[by_slot]
            old[by_slot[1:][(sorted_time[1:] <= _running_max(sorted_time, starts)[:-1]) & ~starts[1:]]] = True
        order = _sorting(tags.group_of_slot[slot], len(tags.group))
        passed = np.flatnonzero(old)
        if len(passed):
            order = order[~old[order]]
        quality = readings.quality[reading][order]
        value = np.where(quality == BAD, np.nan, readings.value[reading][order])
        accepted = _Accepted(slot[order], time[order], value, quality == HELD)
        return accepted, passed if isinstance(reading, slice) else reading[passed], slot[passed]

    def _frames(self, layout: _Layout, new: _Accepted, ordinal: Index, silence: Array | None) -> Frames | None:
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
        self._held[:, pumps] = readings.held[latest]
        self._touched[pumps] = has_reading[layout.last] & (self._open[pumps] == 1)
        self._rungs[pumps] = (silences.earlier + silences.new)[last_frame]
        if silence is None:
            self._time[pumps] = layout.times[last_frame]
        return self._put_out(layout, readings, has_reading, closed, silences)

    def _in_force(self, layout: _Layout, new: _Accepted, row: Index) -> _InForce:
        pumps = layout.pumps
        return _InForce(
            source=self._sources(len(layout.pump), layout.first, self._tags.column[new.slot], row),
            raw=np.concatenate([new.value, self._raw[:, pumps].ravel()]),
            read_at=np.concatenate([new.time, self._read_at[:, pumps].ravel()]),
            held=np.concatenate([new.held, self._held[:, pumps].ravel() == 1]),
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
        patience = np.repeat(self._patience[layout.groups], layout.frame_counts)
        if readings.held.any():  # a held value never goes stale, so delays must run out on it from the start
            patience[layout.frame[readings.held[readings.source].any(axis=0)]] = 0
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
            held=readings.held[source],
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
