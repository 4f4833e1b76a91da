"""Points for readings that came too late for alarms, as when a gateway forwards what it has stored after what is new.

They wait until their sender pauses, and are lined up apart from all others. A time that lacks one of its pump's signals
gives no point yet, since that might replace a better one. So they stay for a while, in case the rest follows.
"""

from dataclasses import replace

import numpy as np

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Mask, run_starts, sorting
from pumpwarden.engine.timing.frames import Aligner, Frames
from pumpwarden.engine.timing.queue import MOST_WAITING, Queue
from pumpwarden.engine.timing.rhythm import POLLED
from pumpwarden.engine.timing.tag_map import SlotMemory, SlotReadings, TagMap
from pumpwarden.hydraulics import Array
from pumpwarden.plant.timing import MISSED_INTERVALS
from pumpwarden.times import SECOND

PAUSE = SECOND  # in a group's late readings, after which they are lined up
KEPT = 600 * SECOND  # after which no more are expected


class Backfill:
    """Collects late readings, and makes frames of them."""

    def __init__(self, tags: TagMap, slots: SlotMemory, memory: Memory) -> None:
        self._tags, self._slots, self._queue = tags, slots, Queue("late", tags, memory)
        self._lined_up = memory["late.lined_up"]  # for each group, when that was last done, in µs of listening

    def add(self, late: SlotReadings, listened: float) -> None:
        self._queue.add(late, listened)

    def note_breaks(self, live: SlotReadings) -> None:
        """Keeps each held value at which a source dies. Its stored history leaves out what has not changed since."""
        if not np.isnan(live.value).any():
            return
        live = live[sorting(live.slot, len(self._tags.place))]
        place, bad = self._tags.place[live.slot], np.isnan(live.value)
        value = np.where(run_starts(place), self._slots["raw"][place], np.roll(live.value, 1))
        breaks = bad & ~np.isnan(value)
        self._slots["late.value"][place[breaks]] = value[breaks]
        self._slots["late.time"][place[breaks]] = live.time[breaks]

    def tick(self, listened: float) -> Frames | None:
        """The frames of the groups whose late readings have paused. Only the whole ones count as real."""
        tags, queue = self._tags, self._queue
        if not len(queue):
            return None
        slot, came, full = queue.slot, queue.came, len(queue) > MOST_WAITING
        group = tags.group_of_slot[slot]
        pause = listened - tags.most_in_group(came, slot)
        new = ((pause[group] >= PAUSE) | full) & ~(came < self._lined_up[group])
        frames = None
        if new.any():
            earliest = tags.least_in_group(queue.time[new], slot[new])
            latest = tags.most_in_group(queue.time[new], slot[new])
            frames = self._frames(queue.copy(~np.isnan(earliest[group])), earliest, latest)
            self._lined_up[group[new]] = listened
        queue.take((pause[group] >= KEPT) | (np.arange(len(queue)) < (len(queue) - MOST_WAITING // 2) * full))
        return frames

    def _frames(self, late: SlotReadings, earliest: Array, latest: Array) -> Frames | None:
        """`earliest` and `latest` bound, for each group, the times that may have gained a reading."""
        tags, memory = self._tags, Memory([pump.name for pump in self._tags.plant.pumps])
        slots = SlotMemory(tags, memory)
        steady = self._steady_values(late)
        given = SlotReadings.joined([steady, late])
        given = replace(given, held=given.held | (tags.of_slots(self._slots["held"])[given.slot] > POLLED))
        frames = Aligner(tags, slots, memory).feed(given[np.argsort(given.time, kind="stable")], close=True)
        if frames is None:
            return None
        group = tags.group[frames.pump]
        interval = np.nan_to_num(np.fmax(slots.table("interval"), self._slots.table("interval")))[:, frames.pump]
        has_reading = (frames.time - frames.read_at <= 1.5 * interval) | frames.held
        whole = (has_reading | ~self._is_alive()[:, frames.pump]).all(axis=0)
        wanted = frames.real & whole & (frames.time >= earliest[group]) & (frames.time <= latest[group])
        return replace(frames, real=wanted)

    def _is_alive(self) -> Mask:
        """The signals that a point cannot do without: those that the live path expects, and hears."""
        tags, read_at = self._tags, self._slots.table("time")
        newest = tags.most_in_group(tags.of_slots(read_at))[tags.group]
        return tags.expected & (newest - read_at <= self._slots.table("fresh_for"))

    def _steady_values(self, late: SlotReadings) -> SlotReadings:
        """Readings, just before each group's first, for signals that change too seldom to be among the late ones."""
        tags = self._tags
        start = tags.least_in_group(late.time, late.slot)[tags.group_of_slot]
        raw, read_at, style, interval, value_at_break, break_time = (
            tags.of_slots(self._slots[name]) for name in ("raw", "time", "held", "interval", "late.value", "late.time")
        )
        absent = np.bincount(late.slot, minlength=len(start)) == 0
        from_break = (style > POLLED) & (np.abs(break_time - start) <= KEPT)
        near = (style > POLLED) | (np.abs(read_at - start) <= MISSED_INTERVALS * interval)
        slot = np.flatnonzero(~np.isnan(start) & (from_break | (absent & near)))
        return SlotReadings(
            slot, start[slot] - 1, np.where(from_break, value_at_break, raw)[slot], np.zeros(len(slot), bool)
        )
