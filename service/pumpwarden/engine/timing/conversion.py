"""From a frame's raw values to signals in SI, each known or not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Index, Mask
from pumpwarden.engine.columns.signals import SignalColumn, SignalColumns
from pumpwarden.engine.timing.frames import Frames
from pumpwarden.engine.timing.tag_map import SlotMemory, TagMap
from pumpwarden.times import SECOND


class _PerSlot:
    """A figure for each signal of each pump. One that is the same for every pump is kept once, and needs no look-up."""

    def __init__(self, table: NDArray[Any]) -> None:
        self.any = np.count_nonzero(table, axis=1) > 0  # for each signal
        self._table = table[:, :1] if (table == table[:, :1]).all() else table

    def of(self, pump: Index) -> NDArray[Any]:
        return self._table if self._table.shape[1] == 1 else self._table.take(pump, axis=1)


class Converter:
    """Applies each signal's unit, valid range, sentinels and staleness."""

    def __init__(self, tags: TagMap, slots: SlotMemory) -> None:
        self._columns, self._shift = tags.columns, slots.table("clock.shift")
        self._factor, self._offset = _PerSlot(tags.table("factor")), _PerSlot(tags.table("offset"))
        self._low, self._high = _PerSlot(tags.table("low")), _PerSlot(tags.table("high"))
        self._averaged = _PerSlot(tags.table("timing.averaged") * SECOND)
        self._wired, self._optional = _PerSlot(tags.used), _PerSlot(tags.table("optional") == 1)
        self._per_rpm = _PerSlot(tags.table("per_rpm") == 1)
        self._is_mass = _PerSlot(np.array([each.kind == "mass flow" for each in tags.conversions])[tags.conversion])
        most = max(len(each.sentinels) for each in tags.conversions)
        padded = np.array([(*each.sentinels, *[np.nan] * (most - len(each.sentinels))) for each in tags.conversions])
        self._sentinels = [_PerSlot(padded[:, number][tags.conversion]) for number in range(most)]

    def read(self, frames: Frames, batch: Batch) -> None:
        """Sets the batch's signals, and the field `stale_signals`."""
        pump = frames.pump
        values = frames.raw * self._factor.of(pump) + self._offset.of(pump)
        good = (values >= self._low.of(pump)) & (values <= self._high.of(pump))
        good &= frames.time - frames.read_at <= frames.fresh_for
        for sentinels in self._sentinels:
            good &= frames.raw != sentinels.of(pump)
        values[~good] = np.nan
        wired = self._wired.of(pump)
        stale = wired & ~good & ~(self._optional.of(pump) & np.isnan(frames.read_at))
        batch.fields["stale_signals"] = self._overdue(frames, batch, stale).sum(axis=0, dtype=np.float64)
        is_mass, per_rpm = self._is_mass.of(pump), self._per_rpm.of(pump)
        averaged, shifted = self._averaged.of(pump), np.count_nonzero(self._shift > 0, axis=1)
        columns = {
            name: SignalColumn(
                value=values[index],
                read_at=frames.read_at[index],
                wired=wired[index],
                stale=stale[index],
                held=frames.held[index] | self._optional.of(pump)[index],
                fresh_for=frames.fresh_for[index],
                averaged=averaged[index],
                shift=np.nan_to_num(self._shift[index, pump]) if shifted[index] else np.zeros(1),
                is_mass=is_mass[index] if self._is_mass.any[index] else None,
                per_rpm=per_rpm[index] if self._per_rpm.any[index] else None,
            )
            for index, name in enumerate(self._columns)
        }
        batch.signals = SignalColumns(columns, batch.unknown)

    def _overdue(self, frames: Frames, batch: Batch, stale: Mask) -> Mask:
        """Signals come at their own times, so one that was never heard counts its silence from the pump's first."""
        first_heard = batch.rows.memory["signal.first_heard"]
        if np.isnan(first_heard[batch.rows.pumps]).any():
            np.fmin.at(first_heard, frames.pump[frames.real], frames.clock[frames.real])
        if not stale.any():
            return stale
        age, patience = frames.clock - first_heard[frames.pump], frames.fresh_for
        return stale & ~(np.isnan(frames.read_at) & (age >= 0) & (age < patience) & (patience < np.inf))
