"""Learns from each tag's own readings how often it reports, and so how long its value stays fresh.

A polled tag has a usual interval, and goes stale after a few of them. One long gap is an outage, and teaches nothing.
A tag whose gaps keep jumping between short and long reports by exception: its value holds, and its longest gap counts.
"""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.rows import Index, Mask, Rows, as_peak, nan_unless, run_starts, sorting
from pumpwarden.engine.timing.tag_map import SlotMemory, SlotReadings, TagMap
from pumpwarden.hydraulics import Array
from pumpwarden.plant.timing import LEAST_PATIENCE, MISSED_INTERVALS, MISSED_REPORTS
from pumpwarden.times import DAY, HOUR, MINUTE, SECOND, show_duration

POLLED, HELD_BY_SOURCE, BY_EXCEPTION = 0.0, 1.0, 2.0  # how a value is reported

FIRST_READINGS, FEW_READINGS = 4, 32  # a tag's rhythm shows only after so many if its gaps are even, and if not
FIRST_PATIENCE = 2 * HOUR  # until then; it also covers the longest that gateways usually wait to repeat a value
JUMP, LEAST_JUMP = 2.5, 5 * SECOND  # between two gaps; less is a lost message, or the network's jitter
JUMP_COUNT, SURE_COUNT = 3, 12  # a jump counts so much for exceptions, any other gap 1 against; this sum decides
USUAL_FADES, LONGEST_FADES = 12 * HOUR, 2 * DAY  # half-lives


@dataclass(frozen=True, slots=True)
class Rhythm:
    """What is known of how one signal of one pump reports. Times are in s."""

    interval: float  # NaN until it is learned; for a tag that reports by exception, its longest gap
    by_exception: bool
    stale_after: float
    behind: float  # its clock against this machine's, if that is steady and large; negative if it is ahead

    @property
    def in_words(self) -> str:
        if np.isnan(self.interval):
            return "by exception" if self.by_exception else "not known yet"
        interval = show_duration(
            float(f"{self.interval / 60:.2g}") * MINUTE if self.interval > 90 else round(self.interval) * SECOND
        )
        return "by exception" if self.by_exception else f"every {interval}{' or faster' * (self.interval < 1.5)}"


class Rhythms:
    """The rhythm of every slot. What the plant file says takes the place of what is learned."""

    def __init__(self, tags: TagMap, memory: SlotMemory) -> None:
        self._tags, self._memory = tags, memory
        self._stale_after = tags.table("timing.stale_after").ravel() * SECOND
        self._by_exception = tags.table("timing.by_exception").ravel() == 1

    def learn(self, new: SlotReadings) -> tuple[Array, Array]:
        """For each reading, how it is reported and the µs for which it stays fresh. Each slot's come in order."""
        order = sorting(new.slot, len(self._tags.place))
        place, time, held = self._tags.place[new.slot[order]], new.time[order], new.held[order]
        kept, result = self._pass_over_repeats(place, time, held), np.empty((2, len(new)))
        counts = np.diff(kept, prepend=-1)
        for row, learned in zip(result, self._learn(place[kept], time[kept], held[kept]), strict=True):
            row[order] = np.repeat(learned, counts)
        return result[0], result[1]

    def _pass_over_repeats(self, place: Index, time: Array, held: Mask) -> Index:
        """The readings to learn from. Of a tag that only keeps up its settled rhythm, the last one tells all."""
        memory, first = self._memory, np.flatnonzero(run_starts(place))
        if len(first) == len(place):
            return first
        slot, counts = place[first], np.diff(first, append=len(place))
        gap = np.diff(time, prepend=np.nan)
        gap[first] = time[first] - memory["clock"][slot]
        repeats = np.logical_and.reduceat((gap == memory["settled_gap"][place]) & ~held, first)
        memory["clock"][slot[repeats]] += (gap[first] * (counts - 1))[repeats]
        memory["readings"][slot[repeats]] += (counts - 1)[repeats]
        kept = np.repeat(~repeats, counts)
        kept[first + counts - 1] = True
        return np.flatnonzero(kept)

    def _learn(self, place: Index, time: Array, held: Mask) -> tuple[Array, Array]:
        rows = Rows(place, time, self._memory)
        gap = np.maximum(rows.step, SECOND)
        before = np.fmax(rows.previous("gap", gap), SECOND)
        usual = rows.fading_peak("usual", np.minimum(gap, before), USUAL_FADES)
        longest = rows.fading_peak("longest", gap, LONGEST_FADES)
        count = rows.total("readings", np.ones(rows.count))
        erratic, has_jumped = self._is_erratic(rows, gap, before, usual, count > 2)

        first_day = rows.since("first", count == 1) * SECOND < DAY
        fresh_for = np.where(erratic, MISSED_REPORTS * longest, MISSED_INTERVALS * usual)
        unsure = (count < FIRST_READINGS) | ((erratic | (has_jumped & (count < FEW_READINGS))) & first_day)
        fresh_for = np.maximum(fresh_for, np.where(unsure, FIRST_PATIENCE, LEAST_PATIENCE * SECOND))
        interval = np.where(erratic, longest, np.where(usual < 1.01 * gap, np.minimum(gap, usual), usual))
        self._memory["interval"][rows.pumps] = np.where(count > 2, interval, np.nan)[rows.last]

        # Once the longer gaps of the past have faded, one more gap of this length changes nothing.
        settled = (gap == before) & (usual == longest) & ~(unsure | erratic | has_jumped)
        settled = settled[rows.last] & (longest[rows.last] == as_peak(gap[rows.last]))
        self._memory["settled_gap"][rows.pumps] = nan_unless(settled, rows.step[rows.last])
        return self.overruled(place, np.where(held, HELD_BY_SOURCE, np.where(erratic, BY_EXCEPTION, POLLED)), fresh_for)

    def shift(self, steps: Array) -> None:
        """Adds to each pump's times."""
        self._memory.table("clock")[:] += steps
        self._memory.table("settled_gap")[:, steps != 0] = np.nan

    def overruled(self, place: np.ndarray | slice, style: Array, fresh_for: Array) -> tuple[Array, Array]:
        """What is learned of some slots, with the word of their source or of the plant file in its place."""
        held, stated = style == HELD_BY_SOURCE, self._stale_after[place]
        fresh_for = np.where(held, np.inf, np.where(np.isnan(stated), fresh_for, stated))
        return np.where(self._by_exception[place] & ~held, BY_EXCEPTION, style), fresh_for

    def _is_erratic(self, rows: Rows, gap: Array, before: Array, usual: Array, has_two_gaps: Mask) -> tuple[Mask, Mask]:
        """Whether the tag has lately shown that it reports by exception, and whether anything speaks for that.

        A reading that comes far too early counts as a jump, since a polled tag never sends one.
        """
        longer, shorter = np.maximum(gap, before), np.minimum(gap, before)
        jumps = ((longer > JUMP * shorter) & (longer >= LEAST_JUMP)) | (
            usual > np.maximum(2 * JUMP * gap, 2 * LEAST_JUMP)
        )
        jumps &= has_two_gaps
        kept, count = self._memory["jumps"], np.zeros(rows.count, np.int64)
        if jumps.any() or (kept[rows.pumps] > 0).any():
            amounts = np.where(jumps, JUMP_COUNT, -1)
            count = rows.balance(np.nan_to_num(kept[rows.pumps]), amounts, np.zeros(rows.count, bool))
            kept[rows.pumps] = count[rows.last]
            jumps &= count >= SURE_COUNT
        return rows.since("erratic", jumps) * SECOND < LONGEST_FADES, count > 0
