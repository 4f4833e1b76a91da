"""Which tag feeds which signal of which pump, as arrays."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, counted
from pumpwarden.hydraulics import Array
from pumpwarden.plant.channels import Conversion
from pumpwarden.plant.plant import Plant
from pumpwarden.telemetry.readings import BAD, HELD, Readings

_NAMED = 5  # tags in one message


@dataclass(frozen=True, slots=True)
class SlotReadings:
    """Readings by the slot that they feed."""

    slot: Index
    time: Array  # µs
    value: Array  # as sent; NaN if bad
    held: Mask  # its source will announce its own death

    def __len__(self) -> int:
        return len(self.slot)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "SlotReadings":
        return SlotReadings(self.slot[rows], self.time[rows], self.value[rows], self.held[rows])

    @classmethod
    def joined(cls, parts: Sequence["SlotReadings"]) -> "SlotReadings":
        columns = zip(*((part.slot, part.time, part.value, part.held) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


NO_READINGS = SlotReadings(np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0, bool))


class TagMap:
    """A slot is one signal column of one pump. Tables have a row for each column and an entry for each pump.

    Pumps that share a header meter or a well form a group, whose readings are lined up together. Any other pump
    is a group of its own, so that a late gateway holds no neighbour up. A group goes by its first pump.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.columns = sorted({channel.column for pump in plant.pumps for channel in pump.channels})
        position = {column: index for index, column in enumerate(self.columns)}
        conversions: dict[Conversion, int] = {Conversion(): 0}
        entries = [
            (
                channel.tag,
                position[channel.column],
                pump.index,
                conversions.setdefault(channel.conversion, len(conversions)),
            )
            for pump in plant.pumps
            for channel in pump.channels
        ]
        tag, self.column, self.pump, conversion = np.array(sorted(entries), np.intp).reshape(-1, 4).T.copy()
        self._fans = np.bincount(tag, minlength=len(plant.tags))
        self._first_slot = np.cumsum(self._fans) - self._fans
        self._one_to_one = bool((self._fans == 1).all())
        self.conversions = list(conversions)
        self.conversion = np.zeros((len(self.columns), len(plant.pumps)), np.intp)
        self.conversion[self.column, self.pump] = conversion
        self.tag = np.full(self.conversion.shape, -1)
        self.tag[self.column, self.pump] = tag
        self.used = self.tag >= 0
        self.expected = self.used & (self.table("optional") == 0)

        self.group = np.arange(len(plant.pumps))
        for station in plant.stations.values():
            if station.metered or station.well:
                self.group[list(station.pumps)] = min(station.pumps)
        self.group_of_slot = self.group[self.pump]
        self.place = self.column * len(plant.pumps) + self.pump  # of each slot, in a flattened table
        self._members = np.argsort(self.group, kind="stable")
        self.group_size = np.bincount(self.group, minlength=len(plant.pumps))
        self._first_member = np.cumsum(self.group_size) - self.group_size

    def table(self, key: str) -> Array:
        """One attribute of every slot's Conversion."""
        return np.array(list(map(attrgetter(key), self.conversions)), np.float64)[self.conversion]

    def of_slots(self, table: NDArray[Any]) -> NDArray[Any]:
        """A table's entries in the order of the slots."""
        return table.ravel()[self.place]

    def name_of(self, slot: int) -> str:
        """The tag that feeds a slot."""
        return self.plant.tags[self.tag.ravel()[self.place[slot]]].name

    def listed(self, slots: Index) -> str:
        """The first few of these slots' tags, for a message."""
        names = list(dict.fromkeys(map(self.name_of, slots.tolist())))
        return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")

    @cached_property
    def marks(self) -> Array:
        """For each slot, a number that names it in any plant file where the same tag feeds the same signal."""
        pumps, columns = self.plant.pumps, self.columns
        return np.array(
            [
                zlib.crc32(pumps[pump].name.encode()) * 2**20
                + zlib.crc32(f"{columns[column]} {self.name_of(slot)}".encode()) % 2**20
                for slot, (pump, column) in enumerate(zip(self.pump.tolist(), self.column.tolist(), strict=True))
            ],
            np.float64,
        )

    def by_slot(self, readings: Readings) -> SlotReadings:
        """Each reading once for every slot that its tag feeds."""
        slot, reading = self.fed_by(readings.tag.astype(np.intp))
        quality = readings.quality[reading]
        value = np.where(quality == BAD, np.nan, readings.value[reading])
        return SlotReadings(slot, readings.time[reading].astype(np.float64), value, quality == HELD)

    def most_in_group(self, values: Array, slots: Index | slice = slice(None)) -> Array:
        """For each group, the highest of these slots' values; NaN if it has none."""
        most = np.full(len(self.group), np.nan)
        np.fmax.at(most, self.group_of_slot[slots], values)
        return most

    def least_in_group(self, values: Array, slots: Index | slice = slice(None)) -> Array:
        """The same for the lowest."""
        return -self.most_in_group(-values, slots)

    def fed_by(self, tags: Index) -> tuple[Index, Index | slice]:
        """The slots that these readings feed, and for each the reading's position."""
        if self._one_to_one:
            return tags, slice(None)
        fans = self._fans[tags]
        reading = np.repeat(np.arange(len(tags)), fans)
        return self._first_slot[tags][reading] + counted(fans), reading

    def members(self, groups: Index) -> Index:
        """The pumps of these groups, one group after another."""
        sizes = self.group_size[groups]
        return self._members[np.repeat(self._first_member[groups], sizes) + counted(sizes)]


class SlotMemory:
    """What is remembered of each slot. It is forgotten when another tag comes to feed that slot."""

    def __init__(self, tags: TagMap, memory: Memory) -> None:
        self._columns, self._memory, self._tables = tags.columns, memory, dict[str, Array]()
        for column, fed_by in zip(tags.columns, tags.tag.tolist(), strict=True):
            memory.renew(f"signal.{column}/", (tag >= 0 and tags.plant.tags[tag].name for tag in fed_by))

    def table(self, name: str) -> Array:
        """A row for each column, with an entry for each pump."""
        if name not in self._tables:
            self._tables[name] = self._memory.block([f"signal.{column}/{name}" for column in self._columns])
        return self._tables[name]

    def __getitem__(self, name: str) -> Array:
        """The same numbers, by `TagMap.place`."""
        return self.table(name).reshape(-1)
