"""Puts live readings in order of time, by letting them wait for their pump's other tags.

A time is complete when every tag of the group has reported up to it, and its readings then leave at once. Otherwise
they leave at a tick, once they have waited for as long as the missing tags are known to lag. All that is learned here
takes effect at a tick, so it makes no difference how the readings between two ticks are cut into batches.
"""

import numpy as np

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, run_starts, running_max, sorting
from pumpwarden.engine.timing.clocks import FAR
from pumpwarden.engine.timing.queue import MOST_WAITING, Queue
from pumpwarden.engine.timing.tag_map import SlotMemory, SlotReadings, TagMap
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

SETTLE = SECOND  # the least wait for the rest of a time's readings
UPLOAD_WAIT = 10 * SECOND  # the wait for the rest of an upload, which is more than this much history at once
LAG_FADES = 0.98  # each time that a tag is heard on time
UPLOAD_FADES = 0.92  # each time that a group is heard with no upload
OUTAGE = 60 * SECOND  # without a broker for this long, a pump goes stale although some of its readings wait


class WaitingRoom:
    """Arrays over groups have an entry for each pump, and a group uses that of its first pump."""

    def __init__(self, tags: TagMap, slots: SlotMemory, memory: Memory) -> None:
        self._tags, self._slots, self.queue = tags, slots, Queue("waiting", tags, memory)
        self._late_by = tags.of_slots(tags.table("timing.late_by")) * SECOND
        self._expected = np.flatnonzero(tags.of_slots(tags.expected))
        self._longest_late_by = np.nan_to_num(tags.most_in_group(self._late_by))
        # For each slot: its first and last time, how far it lags the others, and how far it runs back on itself.
        self._first, self._last, self._lag, self._disorder = (
            slots[f"wait.{name}"] for name in ("first", "last", "lag", "disorder")
        )
        np.fmax(self._last, slots["time"], out=self._last)
        # The same since the last tick, and the oldest time that it has brought.
        self._seen_lag, self._seen_disorder, self._oldest = (
            slots[f"wait.seen_{name}"] for name in ("lag", "disorder", "oldest")
        )
        # For each group: the time up to which readings had left at the last tick, and the length of its uploads.
        self._complete, self._upload = memory["wait.complete"], memory["wait.upload"]
        self._lagged_at = memory["wait.lagged_at"]  # when one of its readings last came far behind the others
        # The time since its newest reading came, and the part of that in which we listened. NaN until the next tick.
        self._silence, self._quiet = memory["frame.silence"], memory["wait.quiet"]
        self.too_late = np.zeros(
            len(tags.place), np.int64
        )  # how many readings of each slot came after their time had left
        self.passed_over = 0  # readings no later than their tag's last one
        self.left_early = 0  # readings for which there was no room

    @property
    def last(self) -> Array:
        """The time of each slot's last reading."""
        return self._tags.of_slots(self._last)

    def receive(self, new: SlotReadings, listened: float) -> tuple[SlotReadings, SlotReadings]:
        """Returns the readings that leave now, and those that came too late."""
        tags, place = self._tags, self._tags.place[new.slot]
        group, newest = tags.group_of_slot[new.slot], tags.most_in_group(self.last)
        behind_itself = _behind_earlier(new.time, new.slot, self.last)
        behind_others = _behind_earlier(new.time, group, newest)
        in_order = ~(behind_itself >= 0)
        np.fmax.at(self._seen_lag, place[in_order], np.fmax(behind_others[in_order], 0))
        np.fmin.at(self._oldest, place[in_order], new.time[in_order])
        np.fmax.at(self._last, place, new.time)
        np.fmin.at(self._first, place[in_order], new.time[in_order])
        heard = group[~(behind_others >= 0)]
        self._silence[heard] = self._quiet[heard] = np.nan
        late = new.time <= self._complete[group]
        if not in_order.all():
            np.fmax.at(self._seen_disorder, place, behind_itself)
            late |= ~in_order & ~(behind_itself < self._any_order()[new.slot])
        if late.any():
            self.passed_over += int(np.count_nonzero(late & ~in_order))
            np.add.at(self.too_late, new.slot[late & (behind_itself != 0)], 1)
        # One that is still its tag's newest counts from the pump's next point.
        self.queue.add(new[~late | in_order], listened)
        return self._leave(self._whole_until()), new[late & (behind_itself != 0)]

    def tick(self, elapsed: int, listened: float, *, settle: bool) -> SlotReadings:
        """Returns the readings that have waited long enough. Without `settle`, more are known to be on their way."""
        self._silence[:] = np.nan_to_num(self._silence + elapsed)
        self._quiet[:] = np.nan_to_num(self._quiet + elapsed * settle)
        newest = self._tags.most_in_group(self.last)
        self._learn(newest, listened)
        until = self._whole_until()
        if len(self.queue):
            until = np.fmax(until, self._waited_until(newest, listened, settle=settle))
        np.fmax(self._complete, np.minimum(until, newest), out=self._complete)
        return self._leave(self._complete)

    def silence(self, judged: Array, *, settle: bool) -> Array:
        """For each group, how long after the time `judged` it is sure that no reading is still to come."""
        overdue = self._silence - self.grace()
        if len(self.queue):
            waits = self._tags.group_of_slot[self.queue.slot]
            overdue[waits] = 0 if settle else overdue[waits] - OUTAGE
        return np.fmax(np.fmax(overdue, self._complete - judged), 0)

    def grace(self) -> Array:
        """For each group, the silence that its way of sending explains."""
        return np.fmax(self._longest_late_by, np.where(self._upload > UPLOAD_WAIT, 1.25 * self._upload, 0))

    def shift(self, slot_steps: Array, group_steps: Array) -> None:
        """Adds to the times of each slot's readings, and to the time up to which each group is complete."""
        self.queue.shift(slot_steps)
        for times in (self._first, self._last, self._oldest):
            times[self._tags.place] += slot_steps
        self._complete += group_steps

    def forget_lag(self, slots: Mask) -> None:
        """These slots only seemed to lag, and their clock is now known."""
        place = self._tags.place[slots]
        self._lag[place] = self._seen_lag[place] = self._oldest[place] = np.nan
        self._lagged_at[self._tags.group_of_slot[slots]] = np.nan

    def _any_order(self) -> Array:
        """For each slot, how far its readings may run back on themselves."""
        return np.fmax(self._late_by, self._tags.of_slots(self._disorder))

    def _whole_until(self) -> Array:
        """For each group, the time up to which every tag has reported; NaN if that is not known."""
        tags, slots = self._tags, self._expected
        reported = np.where(self._any_order() > 0, np.nan, self.last)[slots]
        until = tags.least_in_group(np.nan_to_num(reported, nan=-np.inf), slots)
        begun = tags.most_in_group(tags.of_slots(self._first)[slots], slots)
        return np.where((until < begun) | np.isinf(until), np.nan, until)

    def _waited_until(self, newest: Array, listened: float, *, settle: bool) -> Array:
        """For each group, the time of the last reading that need wait no longer."""
        tags, time = self._tags, self.queue.time
        group, present = tags.group_of_slot[self.queue.slot], (newest + self._quiet)[tags.group_of_slot]
        any_order, lag = self._any_order(), np.nan_to_num(tags.of_slots(self._lag))
        lag[(lag > FAR) & ~(self._upload > UPLOAD_WAIT)[tags.group_of_slot]] = 0
        in_order = np.fmax(self.last, present - np.where(lag > SETTLE, lag + SETTLE, 0))
        until = tags.least_in_group(np.where(any_order > 0, present - any_order - SETTLE, in_order))
        unsure = (self._upload > UPLOAD_WAIT) | (listened - self._lagged_at < UPLOAD_WAIT)
        wait = np.where(unsure, UPLOAD_WAIT, SETTLE)
        waited = (listened - self.queue.came >= wait[group]) | (self._longest_late_by[group] > 0)
        slots, may_leave = self.queue.slot, waited & (settle | (self._longest_late_by[group] > 0))
        until = np.fmax(until, self._gapless_until()) if settle else until
        return np.minimum(until, tags.most_in_group(time[may_leave], slots[may_leave]))

    def _gapless_until(self) -> Array:
        """An upload need not wait out `late_by` if it has ended, has no gap, and its sender has always kept order."""
        tags, slot = self._tags, self.queue.slot
        tidy = (self._longest_late_by > 0) & (self._upload > UPLOAD_WAIT) & (self._quiet >= SETTLE)
        tidy &= ~(tags.most_in_group(tags.of_slots(self._slots["wait.unordered"])) == 1)
        chosen = tidy[tags.group_of_slot[slot]]
        if not chosen.any():
            return np.full(len(tidy), np.nan)
        order = sorting(slot[chosen], len(tags.place))
        slot, time = slot[chosen][order], self.queue.time[chosen][order]
        gap = time - np.where(run_starts(slot), tags.of_slots(self._slots["time"])[slot], np.roll(time, 1))
        known = ~np.isnan(gap)
        mean = np.bincount(slot[known], gap[known], len(tags.place)) / np.bincount(
            slot[known], minlength=len(tags.place)
        )
        has_gap = tags.most_in_group((gap > 1.5 * mean[slot]).astype(float), slot) == 1
        reported = tags.least_in_group(np.nan_to_num(self.last, nan=-np.inf)[self._expected], self._expected)
        return np.where(tidy & ~has_gap, reported, np.nan)

    def _learn(self, newest: Array, listened: float) -> None:
        """Learns from what has come since the last tick.

        A long lag counts only in an upload, and not if the tag was on time before: a gateway that catches up shows one
        too. So does a value that is stamped with its last change, and so does a slow clock until it is found.
        """
        tags, before = self._tags, self._slots["wait.last_lag"]
        slots = np.flatnonzero(~np.isnan(tags.of_slots(self._oldest)))
        place = tags.place[slots]
        seen, span = self._seen_lag[place], self._last[place] - self._oldest[place]
        lag = np.where((seen > FAR) & ((span <= UPLOAD_WAIT) | (before[place] <= FAR)), 0, seen)
        self._lag[place] = np.fmax(lag, np.where(self._lag[place] > FAR, 0, self._lag[place] * LAG_FADES))
        before[place] = seen
        group = tags.group_of_slot[slots]
        self._lagged_at[group[newest[group] - self._last[place] > FAR]] = listened
        longest = tags.most_in_group(span, slots)
        self._upload[:] = np.where(np.isnan(longest), self._upload, np.fmax(longest, self._upload * UPLOAD_FADES))
        faded = self._disorder[place] * LAG_FADES
        self._disorder[place] = np.where(faded < SETTLE / 10, 0, faded)
        if (unordered := self._seen_disorder > 0).any():
            self._slots["wait.unordered"][unordered] = 1
            slight = unordered & (self._seen_disorder <= FAR)
            self._disorder[slight] = np.fmax(self._disorder[slight], 2 * self._seen_disorder[slight])
        self._seen_lag[place] = self._oldest[place] = self._seen_disorder[:] = np.nan

    def _leave(self, until: Array) -> SlotReadings:
        """Takes each group's readings up to its time, in order of time. In a full room the first to come leave too."""
        group, time = self._tags.group_of_slot[self.queue.slot], self.queue.time
        leaves: Mask = time <= until[group]
        if (excess := int(np.count_nonzero(~leaves)) - MOST_WAITING) > 0:
            first = np.flatnonzero(~leaves)[:excess]
            np.fmax(self._complete, self._tags.most_in_group(time[first], self.queue.slot[first]), out=self._complete)
            self.left_early += excess
            leaves |= time <= self._complete[group]
        taken = self.queue.take(leaves)
        return taken[np.argsort(taken.time, kind="stable")]


def _behind_earlier(time: Array, keys: Index, kept: Array) -> Array:
    """How far each time is behind the newest that came before it under its key; NaN if none has."""
    order = sorting(keys, len(kept))
    keys, ordered = keys[order], time[order]
    starts, result = run_starts(keys), np.empty(len(time))
    earlier = np.where(starts, np.nan, np.roll(running_max(ordered, starts), 1))
    result[order] = np.fmax(earlier, kept[keys]) - ordered
    return result
