"""Operations along each pump's time, on whole columns.

A batch holds each pump's rows together and in order. Every operation carries its last value over to the next batch
under a name, so the result is the same however the rows are cut.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.memory import NamedArrays
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

_GRAIN = 256  # steps of a fading peak in each halving


class Evidence(NamedTuple):
    """The time that each row speaks for."""

    step: Array  # µs
    is_mean: Mask | bool = False  # it is the mean over that time, and not a sample at its end


def run_starts(keys: NDArray[Any]) -> Mask:
    """True at the first of each run of equal keys."""
    starts = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=starts[1:])
    return starts


def sorting(keys: Index, bound: int) -> Index:
    """The positions that put keys under `bound` in order. Equal keys keep the order that they have."""
    return np.argsort(keys.astype(np.uint16) if bound < 2**16 else keys, kind="stable")  # 16 bits sort by radix


def running_max(values: Array, starts: Mask) -> Array:
    """The highest value so far, which begins anew at each start."""
    if ((values[1:] >= values[:-1]) | starts[1:]).all():
        return values
    distinct, rank = np.unique(values, return_inverse=True)
    lift = np.cumsum(starts) * len(distinct)
    return distinct[np.maximum.accumulate(rank + lift) - lift]


def counted(counts: Index) -> Index:
    """0, 1, ... up to each count in turn.

    >>> counted(np.array([2, 0, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def nan_unless(condition: Mask, values: Array | Mask | float) -> Array:
    """The values where the condition holds, and unknown elsewhere."""
    return np.where(condition, values, np.nan)


def known_flag(condition: Mask, basis: Array) -> Array:
    """The condition as 1 or 0, and unknown where the value that it is based on is unknown."""
    return nan_unless(~np.isnan(basis), condition)


def as_peak(values: Array) -> Array:
    """The values as `Rows.fading_peak` gives them while they are new, which is rounded up a little."""
    return np.exp2(np.ceil(_GRAIN * np.log2(values)) / _GRAIN)


class Rows:
    """The rows of a batch: whose they are, and when."""

    def __init__(self, pump: Index, clock: Array, memory: NamedArrays) -> None:
        """`clock` is in µs, and never steps."""
        self.pump, self.clock, self.memory = pump, clock, memory
        self.count = len(pump)
        self.first = np.flatnonzero(run_starts(pump))
        self.last = np.append(self.first[1:], self.count) - 1
        self.pumps = pump[self.first]
        self._one_each = self.count == len(self.first)  # as live batches mostly are; they need no work along time
        self.step = np.fmax(clock - self.previous("clock", clock), 0)  # µs since the pump's previous row

    @cached_property
    def run(self) -> Index:
        """Each row's position in `pumps`."""
        return np.repeat(np.arange(len(self.first)), self.last - self.first + 1)

    @cached_property
    def _numbers(self) -> Index:
        return np.arange(self.count)

    def previous(self, name: str, values: NDArray[Any]) -> Array:
        """The value of each pump's row before this one."""
        kept = self.memory[name]
        if self._one_each:
            result, kept[self.pumps] = kept[self.pumps], values
            return result
        result = np.empty(self.count)
        result[1:] = values[:-1]
        result[self.first] = kept[self.pumps]
        kept[self.pumps] = values[self.last]
        return result

    def carried(self, name: str, values: NDArray[Any], take: Mask) -> Array:
        """The value of the latest row, this one included, at which `take` was true."""
        kept = self.memory[name]
        taken = np.count_nonzero(take)
        if taken == 0:
            return kept[self.pump]
        if self._one_each:
            result = kept[self.pumps] = np.where(take, values, kept[self.pumps])
            return result
        result = values.astype(np.float64)
        if taken < self.count:
            result[self.first] = np.where(take[self.first], result[self.first], kept[self.pumps])
            source = self._numbers * take
            source[self.first] = self.first
            result = result[np.maximum.accumulate(source)]
        kept[self.pumps] = result[self.last]
        return result

    def recent(self, name: str, values: Array, take: Mask, depth: int) -> Array:
        """For each row, the values of the latest `depth` rows at which `take` was true: newest first, then unknown."""
        kept = [self.memory[f"{name}.{age}"] for age in range(depth)]
        counts = np.cumsum(take)
        # One pool holds each pump's kept values, oldest first, followed by its new ones.
        newest = counts + depth * (self.run + 1) - 1
        pool, start = np.empty(newest[-1] + 1), newest[self.first] - take[self.first]
        pool[start - np.arange(depth)[:, None]] = [each[self.pumps] for each in kept]
        pool[newest[take]] = values[take]
        result = pool[newest - np.arange(depth)[:, None]]
        for each, latest in zip(kept, result[:, self.last], strict=True):
            each[self.pumps] = latest
        return result

    def since(self, name: str, happens: Mask) -> Array:
        """Seconds since it last happened."""
        return (self.clock - self.carried(name, self.clock, happens)) / SECOND

    def lasted(self, name: str, holds: Mask) -> Array:
        """Seconds for which it has held without a break; unknown where it does not hold."""
        held = np.empty(self.count, bool)
        held[1:] = holds[:-1]
        held[self.first] = ~np.isnan(self.memory[name][self.pumps])
        return (self.clock - self.carried(name, nan_unless(holds, self.clock), holds != held)) / SECOND

    def balance(self, before: Array, amounts: NDArray[np.int64], anew: Mask) -> NDArray[np.int64]:
        """A running sum that never falls under zero, and is zero at `anew`. `before` has each pump's start."""
        count = np.fmax(before + amounts[self.first], 0).astype(np.int64) * ~anew[self.first]
        if self._one_each:
            return count
        # A count that stops at zero is a running sum less its lowest value so far. A deep fall starts it anew.
        fall = -(count + np.add.reduceat(np.abs(amounts), self.first)).max()
        amounts = np.where(anew, fall, amounts)
        amounts[self.first] = fall
        sums = np.cumsum(amounts)
        lowest = sums.copy()
        lowest[self.first] -= count
        return sums - np.minimum.accumulate(lowest)

    def on_balance(self, name: str, holds: Mask, anew: Mask, evidence: Evidence) -> tuple[Array, Mask]:
        """Seconds for which it has held, less those for which it has not; unknown where it does not hold.

        The count never falls under zero, and is zero at `anew`. Also returns, for each of `pumps`, whether any is left.
        """
        memory = self.memory[name]  # in whole ms, which add up exactly; -1 - count where it did not hold
        kept = memory[self.pumps]
        if not holds.any() and not ((kept >= 0) | (kept < -1)).any():
            return np.full(self.count, np.nan), np.zeros(len(kept), bool)
        held = np.empty(self.count, bool)
        held[1:] = holds[:-1]
        held[self.first] = kept >= 0
        # Between two samples that differ, nothing is known. A mean that differs from the last speaks for half its time.
        now, before = holds.view(np.int8), held.view(np.int8)
        amounts = np.rint(evidence.step / 1000 * (now + before - 1 + evidence.is_mean * (now - before) / 2)).astype(
            np.int64
        )
        count = self.balance(np.fmax(np.fmax(kept, -1 - kept), 0), amounts, anew)
        left = count[self.last]
        memory[self.pumps] = np.where(holds[self.last], left, -1 - left)
        return nan_unless(holds, count / 1000), left > 0

    def fading_peak(self, name: str, values: Array, half_life: float) -> Array:
        """The largest of the values so far, each halved for every `half_life` µs since its row. They are at least 1."""
        memory = self.memory[name]
        age = np.floor(self.clock * (_GRAIN / half_life))
        keys = np.ceil(_GRAIN * np.log2(values)) + age  # whole numbers, so that no rounding depends on the cut
        keys[self.first] = np.fmax(keys[self.first], memory[self.pumps])
        if not self._one_each:
            lift = self.run * 2.0**32
            keys = np.maximum.accumulate(keys + lift) - lift
        memory[self.pumps] = keys[self.last]
        return np.exp2((keys - age) / _GRAIN)

    def total(self, name: str, amounts: NDArray[Any]) -> Array:
        """The running sum of whole numbers, this row included. They add up exactly, in any order."""
        kept = self.memory[name]
        whole = amounts.astype(np.int64)
        sums = np.cumsum(whole)
        before = np.fmax(kept[self.pumps], 0).astype(np.int64) - sums[self.first] + whole[self.first]
        result = (sums + before[self.run]).astype(np.float64)
        kept[self.pumps] = result[self.last]
        return result

    def last_block_mean(self, name: str, values: Array, block: Array) -> Array:
        """The mean of the known values in the last finished block, which is a run of equal `block`."""
        opens = block != self.previous(f"{name}.block", block)
        starts = opens.copy()
        starts[self.first] = True
        part = np.cumsum(starts) - 1
        known = ~np.isnan(values)
        results = []
        for kind, amounts in (("sum", np.where(known, values, 0)), ("count", known.astype(np.float64))):
            unfinished = self.memory[f"{name}.{kind}"]
            carry = unfinished[self.pumps]
            totals = np.zeros(part[-1] + 1)
            totals[part[self.first]] = np.where(opens[self.first], 0, carry)
            np.add.at(totals, part, amounts)  # in row order, so that rounding does not depend on the cut
            unfinished[self.pumps] = totals[part[self.last]]
            finished = totals[part - 1]
            finished[self.first] = carry
            results.append(self.carried(f"{name}.last_{kind}", finished, opens))
        return results[0] / results[1]


class Together:
    """Rows by the station and the time that they share."""

    def __init__(self, moment: Index) -> None:
        self.moment = np.unique(moment, return_inverse=True)[1]

    def summed(self, values: Array | Mask) -> Array:
        """For each row, the sum over its station at its time."""
        return np.asarray(np.bincount(self.moment, values), float)[self.moment]

    def most(self, values: Array) -> Array:
        """For each row, the highest known value at its station at its time."""
        most = np.full(self.moment.max(initial=0) + 1, np.nan)
        np.fmax.at(most, self.moment, values)
        return most[self.moment]

    def least(self, values: Array) -> Array:
        """The same for the lowest."""
        return -self.most(-values)
