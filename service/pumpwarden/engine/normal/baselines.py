"""Learns each pump's normal from its first steady running.

A normal is a mean and a spread for each band of flow, so that a change of duty is not taken for wear. A band that was
hardly visited uses those of all. It first serves after two hours, and is renewed each time that the learning doubles.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, Rows, nan_unless
from pumpwarden.engine.state.machine import VIBRATION_KINDS
from pumpwarden.engine.state.run_state import RUNNING
from pumpwarden.hydraulics import Array
from pumpwarden.plant.calibration import CurveMark
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import DAY, HOUR, SECOND

PREFIX = "baseline."
BANDS = np.array([55, 75, 90, 105, 120, np.inf])  # % of BEP; the band after the last is for an unknown flow
LEAST_POINTS = 10  # in a band
FIRST_SERVES = 2 * HOUR
SETTLED_AFTER = DAY  # a plant's daily round; until then, a spread counts twice
SPREADS = 4  # by which a value must leave its normal
_APART = ("bearing_temperature", "temperature", "other")  # like vibration, each has a normal that rests on it alone
_SETTLED = 1 + np.log2(SETTLED_AFTER / FIRST_SERVES)  # the edition that has been learned for so long
_FINAL = 99.0  # the edition of a normal whose learning is over
_PARTS = ("sum", "count", "square", "mean", "spread", "seen")  # what is gathered, and what is served
_HYDRAULIC = ("flow", "suction_pressure", "discharge_pressure", "differential_pressure", "speed")


class Normal(NamedTuple):
    """What is usual for one quantity at each row."""

    mean: Array  # unknown until it first serves
    spread: Array  # the standard deviation
    seen: Mask  # the pump ran in this band of flow while it was learned
    settled: Mask  # it has been learned for a day, or for all of the baseline
    learned_pct: Array

    def allows(self, least: float | Array, spreads: float = SPREADS) -> Array:
        """How far a value may be from the mean: so many spreads, and at least this much."""
        return np.maximum(spreads * self.spread * np.where(self.settled, 1, 2), least)

    def allows_share(self, least: float) -> Array:
        """The same as a share of the mean."""
        return self.allows(least * np.abs(self.mean)) / np.abs(self.mean)


class Baselines:
    """What has been learned. It is forgotten when the curve, a signal's unit or the chosen period changes."""

    def __init__(self, plant: Plant, columns: list[str], memory: Memory) -> None:
        self._needed = plant.site.baseline * SECOND
        periods = [_period(pump, plant) for pump in plant.pumps]
        self._start, self._end = np.array(periods).reshape(-1, 2).T
        self._any_chosen = bool(np.isfinite(periods).any())
        self._cells: dict[str, Array] = {}
        self._memory = memory

        curves = {pump.design.curve for pump in plant.pumps}
        marks = {curve: np.array(CurveMark.figures(curve), np.float16).tolist() if curve else None for curve in curves}
        pumps = list(zip(plant.pumps, periods, strict=True))
        memory.renew(f"{PREFIX}duty.", ((when, (marks[p.design.curve], _scales(p, _HYDRAULIC))) for p, when in pumps))
        for column in columns:
            if column.partition(".")[0] in (*VIBRATION_KINDS, *_APART):
                memory.renew(f"{PREFIX}{column}/", ((when, _scales(pump, (column,))) for pump, when in pumps))

    def cells(self, name: str) -> Array:
        """Each of a quantity's _PARTS, with a row for each band and an entry for each pump."""
        if name not in self._cells:
            parts = [f"{PREFIX}{name}.{part}{band}" for part in _PARTS for band in range(len(BANDS) + 1)]
            self._cells[name] = self._memory.block(parts).reshape(len(_PARTS), len(BANDS) + 1, -1)
        return self._cells[name]

    def learning(self, batch: Batch, name: str, step: Array) -> tuple[Mask, Array, Array]:
        """The rows to learn from, and the µs and the percentage that are learned.

        `step` is the time that each row adds.
        """
        rows, time = batch.rows, batch.time
        if not self._any_chosen:
            learned = rows.total(f"{PREFIX}{name}.time", step)
            return learned < self._needed, learned, 100 * np.minimum(learned / self._needed, 1)
        start, end = self._start[rows.pump], self._end[rows.pump]
        begun = ~(time < start)
        learned = rows.total(f"{PREFIX}{name}.time", step * begun)
        inside = begun & (time < end)
        # A chosen period that passed unseen leaves the usual length of learning.
        seen = rows.carried(f"{PREFIX}{name}.seen", inside, inside & (step > 0)) == 1
        share = np.where(inside, (time - start) / (end - start), np.where(seen, 1, learned / self._needed))
        return begun & (share < 1), learned, 100 * np.minimum(share, 1)


class Learner:
    """Learns from one batch, and gives the normal for each of its rows."""

    def __init__(self, baselines: Baselines, batch: Batch, real: Mask) -> None:
        """`real` tells the rows that have readings from those that only mark a silence."""
        self._baselines, self._batch = baselines, batch
        self.running = (batch.fields["state"] == RUNNING) | ~batch.has("state")
        self.step = batch.rows.step * (batch.steady & (batch.rows.previous("run.steady", batch.steady) == 1))  # µs
        self.counts = batch.steady & real
        self.found: dict[str, Normal] = {}  # what `normal` has given, for later steps
        self._band = np.searchsorted(BANDS, batch.fields["bep_pct"])

    def normal(
        self, name: str, values: Array, *, banded: bool = True, within: tuple[float, float] | None = None
    ) -> Normal:
        """Learns from the known values while the baseline lasts. `name` is what the memory keeps it under.

        A value that is not `within` these shares of the normal so far is a fault, and is not learned.
        """
        rows, known = self._batch.rows, ~np.isnan(values)
        learning, learned, progress = self._baselines.learning(self._batch, name, self.step * known)
        edition = np.where(progress >= 100, _FINAL, np.floor(np.log2(np.maximum(2 * learned / FIRST_SERVES, 1))))
        renews = (edition != rows.previous(f"{PREFIX}{name}.edition", edition)) & (edition > 0)
        cells, take = self._baselines.cells(name), learning & known & self.counts
        band, served = self._band if banded else np.full(rows.count, len(BANDS)), np.empty((3, rows.count))
        for turn in _turns(rows, renews):
            pump = rows.pump[turn]
            _publish(cells, pump[renews[turn]], (edition == _FINAL)[turn][renews[turn]])
            cell = band[turn] * cells.shape[2] + pump
            served[:, turn] = cells[3:].reshape(3, -1).take(cell, axis=1)
            share = values[turn] / served[0, turn]
            taken = take[turn] & ~((share < within[0]) | (share > within[1])) if within else take[turn]
            _gather(cells, cell[taken], values[turn][taken])
        settled = (progress >= 100) | (edition >= _SETTLED)
        self.found[name] = Normal(served[0], served[1], served[2] == 1, settled, progress)
        return self.found[name]


def _turns(rows: Rows, renews: Mask) -> Iterator[slice | Index]:
    """The rows in turns, so that a pump's normal is renewed only at its first row of a turn."""
    later = renews.copy()
    later[rows.first] = False
    if not later.any():
        yield slice(None)
        return
    turn = np.cumsum(later.astype(np.intp))
    turn -= turn[rows.first][rows.run]
    yield from (np.flatnonzero(turn == number) for number in range(turn.max() + 1))


def _gather(cells: Array, cell: Index, values: Array) -> None:
    if len(values):
        for sums, amounts in zip(cells[:3].reshape(3, -1), (values, np.ones(len(values)), values**2), strict=True):
            sums[cell[np.isnan(sums[cell])]] = 0
            np.add.at(sums, cell, amounts)


def _publish(cells: Array, pumps: Index, final: Mask) -> None:
    """Works out what is served from what has been gathered."""
    if len(pumps):
        own = np.nan_to_num(cells[:3, :, pumps])
        seen = own[1] >= LEAST_POINTS
        sums, counts, squares = np.where(seen, own, own.sum(axis=1, keepdims=True))
        mean = nan_unless((counts >= LEAST_POINTS) | final, sums / counts)
        cells[3:, :, pumps] = mean, np.sqrt(np.maximum(squares / counts - mean**2, 0)), seen


def _period(pump: Pump, plant: Plant) -> tuple[float, float]:
    """The start and end of the period that the plant file chooses, in µs; NaN where it gives none."""
    period = pump.design.settings.baseline
    start, end = (
        moment.replace(tzinfo=moment.tzinfo or plant.site.zone).timestamp() * SECOND if moment else np.nan
        for moment in ((period.start, period.end) if period else (None, None))
    )
    return start, end


def _scales(pump: Pump, columns: tuple[str, ...]) -> list[tuple[str, str]]:
    """A corrected unit changes what the readings mean, and so voids what was learned from them."""
    return sorted((each.column, f"{each.conversion.factor:.4g}") for each in pump.channels if each.column in columns)
