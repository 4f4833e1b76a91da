"""Which tag feeds which signal of which pump, as arrays."""

import numpy as np

from pumpwarden.engine.columns.rows import Index, counted
from pumpwarden.hydraulics import Array
from pumpwarden.plant.channels import Conversion
from pumpwarden.plant.plant import Plant


class TagMap:
    """A slot is one signal column of one pump. Tables have a row for each column and an entry for each pump.

    Pumps that share a header meter form a group, whose readings are lined up together. Any other pump is a group of
    its own, so that a late gateway holds no neighbour up. A group goes by its first pump.
    """

    def __init__(self, plant: Plant) -> None:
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
            if station.metered:
                self.group[list(station.pumps)] = min(station.pumps)
        self.group_of_slot = self.group[self.pump]
        self.place = self.column * len(plant.pumps) + self.pump  # of each slot, in a flattened table
        self._members = np.argsort(self.group, kind="stable")
        self.group_size = np.bincount(self.group, minlength=len(plant.pumps))
        self._first_member = np.cumsum(self.group_size) - self.group_size

    def table(self, key: str) -> Array:
        """One attribute of every slot's Conversion."""
        return np.array([getattr(each, key) for each in self.conversions], np.float64)[self.conversion]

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
