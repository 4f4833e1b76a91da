"""Readings that wait, kept in the engine's memory so that a restart loses none."""

import numpy as np

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask
from pumpwarden.engine.timing.tag_map import SlotReadings, TagMap
from pumpwarden.hydraulics import Array

MOST_WAITING = 500_000  # readings in one queue, which then takes 24 MB
_MARK, _SLOT, _TIME, _VALUE, _HELD, _CAME = range(6)


class Queue:
    """Readings in the order of their arrival. Those of a slot that the plant no longer has are left out."""

    def __init__(self, name: str, tags: TagMap, memory: Memory) -> None:
        self._name, self._tags, self._queues = name, tags, memory.queues
        table = memory.queues.get(name, np.empty((6, 0))).copy()
        if table.size:
            slot_of = {mark: slot for slot, mark in enumerate(tags.marks.tolist())}
            table[_SLOT] = [slot_of.get(mark, -1) for mark in table[_MARK].tolist()]
        self._queues[name] = table.compress(table[_SLOT] >= 0, axis=1)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def slot(self) -> Index:
        return self._queues[self._name][_SLOT].astype(np.intp)

    @property
    def time(self) -> Array:
        return np.asarray(self._queues[self._name][_TIME])

    @property
    def came(self) -> Array:
        """When each arrived, in µs of listening."""
        return np.asarray(self._queues[self._name][_CAME])

    def add(self, readings: SlotReadings, came: float) -> None:
        if len(readings):
            slot, when = readings.slot, np.full(len(readings), came)
            new = np.array([self._tags.marks[slot], slot, readings.time, readings.value, readings.held, when])
            self._queues[self._name] = np.concatenate([self._queues[self._name], new], axis=1)

    def copy(self, chosen: Mask) -> SlotReadings:
        table = self._queues[self._name].compress(chosen, axis=1)
        return SlotReadings(table[_SLOT].astype(np.intp), table[_TIME], table[_VALUE], table[_HELD] == 1)

    def take(self, chosen: Mask) -> SlotReadings:
        taken = self.copy(chosen)
        if len(taken):
            self._queues[self._name] = self._queues[self._name].compress(~chosen, axis=1)
        return taken

    def shift(self, steps: Array) -> None:
        """Adds to the times of each slot's readings."""
        table = self._queues[self._name].copy()
        table[_TIME] += steps[self.slot]
        self._queues[self._name] = table
