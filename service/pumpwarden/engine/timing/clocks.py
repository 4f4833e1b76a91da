"""Finds the tags whose clock is steadily behind or ahead of this machine's.

A slow clock cannot be told from a slow link. Either way the readings are moved up to the pump's other tags, so that the
pump stays watched, and after a start or a stop they are no evidence until their own times have passed it.
"""

from dataclasses import replace

import numpy as np

from pumpwarden.engine.columns.rows import Index
from pumpwarden.engine.timing.tag_map import SlotMemory, SlotReadings, TagMap
from pumpwarden.hydraulics import Array
from pumpwarden.times import HOUR, SECOND

FAR = 30 * SECOND  # a tag that lags by less is waited for
JITTER, JITTER_SHARE = 2.5 * SECOND, 0.002  # by which a steady offset may vary
STEADY_TICKS, STEADY_TIME = 3, 5 * SECOND  # ticks in which a tag is heard, and time, until its offset counts as steady


class Clocks:
    """An offset is this machine's time less a reading's own. They are compared at each tick."""

    def __init__(self, tags: TagMap, memory: SlotMemory) -> None:
        self._tags, self._far = tags, FAR + tags.of_slots(tags.table("timing.late_by")) * SECOND
        self._oldest, self._newest = memory["clock.oldest"], memory["clock.newest"]  # own times since the last tick
        # The offset that a tag has kept, since when, and for how many ticks.
        self._kept, self._since, self._ticks = (memory[f"clock.{name}"] for name in ("kept", "since", "ticks"))
        self._offset, self._shift, self._told = (memory[f"clock.{name}"] for name in ("offset", "shift", "told"))

    def corrected(self, readings: SlotReadings, now: float) -> SlotReadings:
        """Notes the readings' own times, and returns them on their pump's clock."""
        place = self._tags.place[readings.slot]
        np.fmin.at(self._oldest, place, readings.time)
        np.fmax.at(self._newest, place, readings.time)
        shift = self._shift[place]
        if not (shift > 0).any():
            return readings
        still_behind = now - readings.time > self._offset[place] - shift / 2  # a clock may be set right at any time
        return replace(readings, time=readings.time + np.where(still_behind, shift, 0))

    def compare(self, now: int, listened: float, last: Array) -> tuple[Array, list[str]]:
        """Returns the µs by which to move the earlier readings of slots just found behind, and what to tell people.

        `last` has the time of each slot's last reading, on its pump's clock.
        """
        slots = np.flatnonzero(~np.isnan(self._tags.of_slots(self._newest)))
        place, moved = self._tags.place[slots], np.zeros(len(self._tags.place))
        least, most = now - self._newest[place], now - self._oldest[place]
        self._oldest[place] = self._newest[place] = np.nan
        kept = self._kept[place]
        keeps = np.maximum(most - kept, kept - least) <= _jitter(kept)
        self._kept[place] = np.where(keeps, kept, least)
        self._since[place] = np.where(keeps, self._since[place], listened)
        self._ticks[place] = np.where(keeps, self._ticks[place] + 1, 1)
        steady = (self._ticks[place] >= STEADY_TICKS) & (listened - self._since[place] >= STEADY_TIME)
        found = steady & (self._kept[place] != self._offset[place])
        if not found.any():
            return moved, []
        slots, place = slots[found], place[found]
        self._offset[place] = self._kept[place]
        out_of_order_by = last[slots] - (now - least[found])
        shift = self._shifts(slots, out_of_order_by)
        moved[slots] = np.where((self._shift[place] > 0) | (out_of_order_by > FAR), 0, shift)
        self._shift[place] = shift
        return moved, self._notices(slots)

    def _shifts(self, slots: Index, out_of_order_by: Array) -> Array:
        """Up to the pump's foremost tag, or after a clock was set back, up to the tag's own last reading."""
        tags, offset = self._tags, self._offset[self._tags.place[slots]]
        foremost = tags.least_in_group(tags.of_slots(self._kept))[tags.group_of_slot[slots]]
        shift = np.minimum(np.fmax(offset - foremost, out_of_order_by), offset - np.minimum(foremost, 0))
        # Each of two offsets is known only to within its jitter, which is minutes for a backlog of days.
        return np.where(shift > np.maximum(self._far[slots], 2 * _jitter(offset)), np.round(shift / SECOND) * SECOND, 0)

    def _notices(self, slots: Index) -> list[str]:
        place = self._tags.place[slots]
        offset = np.where(np.abs(self._offset[place]) > self._far[slots], self._offset[place], 0)
        news = np.abs(offset - np.nan_to_num(self._told[place])) > FAR
        self._told[place[news]] = offset[news]
        slots, offset = slots[news], offset[news]
        alike = np.round(offset / FAR)  # the tags of one sender share a notice
        return [_notice(self._tags.listed(slots[alike == each]), offset[alike == each][0]) for each in np.unique(alike)]


def _jitter(offset: Array) -> Array:
    return JITTER + JITTER_SHARE * np.abs(offset)


def _notice(tags: str, offset: float) -> str:
    if not offset:
        return f"The clock of {tags} is right again."
    side, hours = "behind" if offset > 0 else "ahead", round(abs(offset) / HOUR)
    if hours and abs(abs(offset) - hours * HOUR) < 2 * FAR:
        return f"The clock of {tags} is {hours} h {side}, which points to a time zone. Set mqtt.timezone."
    return (
        f"The clock of {tags} is {abs(offset) / SECOND:.0f} s {side}. The readings are still used. Set the sender's "
        "clock, or if its times are right and its readings only arrive late, set late_by."
    )
