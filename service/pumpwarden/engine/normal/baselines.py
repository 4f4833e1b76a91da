"""Learns each pump's normal from its first steady running.

A normal is a mean for each band of flow, so that a change of duty is not taken for wear. A band that was hardly
visited uses the mean of all.
"""

from typing import NamedTuple

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Mask, nan_unless
from pumpwarden.engine.state.machine import VIBRATION_KINDS
from pumpwarden.engine.state.run_state import RUNNING
from pumpwarden.hydraulics import Array
from pumpwarden.plant.calibration import CurveMark
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import SECOND

PREFIX = "baseline."
BANDS = np.array([55, 75, 90, 105, 120, np.inf])  # % of BEP; the band after the last is for an unknown flow
LEAST_POINTS = 10  # in a band
_HYDRAULIC = ("flow", "suction_pressure", "discharge_pressure", "differential_pressure", "speed")


class Normal(NamedTuple):
    """What is usual for one quantity at each row."""

    mean: Array  # unknown while it is being learned
    learned_pct: Array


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
            if column.partition(".")[0] in VIBRATION_KINDS:
                memory.renew(f"{PREFIX}{column}/", ((when, _scales(pump, (column,))) for pump, when in pumps))

    def cells(self, name: str) -> Array:
        """A quantity's sums and then its counts, each with a row for each band and an entry for each pump."""
        if name not in self._cells:
            parts = [f"{PREFIX}{name}.{part}{band}" for part in ("sum", "count") for band in range(len(BANDS) + 1)]
            self._cells[name] = self._memory.block(parts).reshape(2, len(BANDS) + 1, -1)
        return self._cells[name]

    def learning(self, batch: Batch, name: str, step: Array) -> tuple[Mask, Array]:
        """The rows to learn from, and the percentage that is learned. `step` is the time that each row adds."""
        rows, time = batch.rows, batch.time
        if not self._any_chosen:
            share = rows.total(f"{PREFIX}{name}.time", step) / self._needed
            return share < 1, 100 * np.minimum(share, 1)
        start, end = self._start[rows.pump], self._end[rows.pump]
        begun = ~(time < start)
        share = rows.total(f"{PREFIX}{name}.time", step * begun) / self._needed
        inside = begun & (time < end)
        # A chosen period that passed unseen leaves the usual length of learning.
        seen = rows.carried(f"{PREFIX}{name}.seen", inside, inside & (step > 0)) == 1
        share = np.where(inside, (time - start) / (end - start), np.where(seen, 1, share))
        return begun & (share < 1), 100 * np.minimum(share, 1)


class Learner:
    """Learns from one batch, and gives the normal for each of its rows."""

    def __init__(self, baselines: Baselines, batch: Batch, real: Mask) -> None:
        """`real` tells the rows that have readings from those that only mark a silence."""
        self._baselines, self._batch = baselines, batch
        self.running = (batch.fields["state"] == RUNNING) | ~batch.has("state")
        self.step = batch.rows.step * (batch.steady & (batch.rows.previous("run.steady", batch.steady) == 1))  # µs
        self.counts = batch.steady & real
        self._band = np.searchsorted(BANDS, batch.fields["bep_pct"])

    def normal(self, name: str, values: Array) -> Normal:
        """Learns from the known values while the baseline lasts. `name` is what the memory keeps it under."""
        rows, known = self._batch.rows, ~np.isnan(values)
        learning, progress = self._baselines.learning(self._batch, name, self.step * known)
        cells = self._baselines.cells(name)
        if (take := learning & known & self.counts).any():
            cells[:, :, rows.pumps] = np.nan_to_num(cells[:, :, rows.pumps])
            cell = self._band[take] * cells.shape[2] + rows.pump[take]
            np.add.at(cells[0].reshape(-1), cell, values[take])
            np.add.at(cells[1].reshape(-1), cell, 1.0)
        if not (ready := progress >= 100).any():
            return Normal(self._batch.unknown, progress)
        sums, counts = cells[:, :, rows.pumps]
        means = np.where(counts >= LEAST_POINTS, sums / counts, sum(sums) / sum(counts))
        return Normal(nan_unless(ready, means[self._band, rows.run]), progress)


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
