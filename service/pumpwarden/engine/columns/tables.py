"""Every pump's curve and motor as stacked tables, so that one look-up serves a whole batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pumpwarden.engine.columns.rows import Index
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.curve import GRID, Curve
from pumpwarden.hydraulics.scaling import stable_branch
from pumpwarden.plant.calibration import Fit
from pumpwarden.plant.design import STEEP
from pumpwarden.plant.fields import missing
from pumpwarden.plant.motor import INPUTS, SPEEDS
from pumpwarden.plant.plant import Pump

_FULL_TRUST = 1e6  # leaves the error to the pump's constants


class Place(NamedTuple):
    """Where values lie in stacked tables."""

    entry: Index
    fraction: Array  # of the step to the next entry; NaN outside the table


class Lookup:
    """Stacked tables at even steps, with a row for each table."""

    def __init__(self, rows: Array) -> None:
        self.rows, self._width = rows, rows.shape[1]
        self._values = rows.ravel()
        self._rises = np.diff(rows, append=rows[:, -1:]).ravel()

    def place(self, table: Index, position: Array) -> Place:
        """Finds positions, given in steps. The result serves every Lookup of this shape."""
        whole = np.fmax(np.fmin(position, self._width - 1), 0).astype(np.intp)
        inside = (position >= 0) & (position <= self._width - 1)
        return Place(table * self._width + whole, np.where(inside, position - whole, np.nan))

    def at(self, place: Place) -> Array:
        return self._values[place.entry] + self._rises[place.entry] * place.fraction

    def read(self, table: Index, position: Array) -> Array:
        """The values at these positions; NaN outside the tables."""
        return self.at(self.place(table, position))


class _Tables(NamedTuple):
    """One curve on water at its own speed, in SI. Each table has GRID entries."""

    head: Array  # over flow, as are the next five
    power: Array
    npshr: Array
    bep_fraction: Array
    head_trust: Array  # 1 / the standard error of a calibration
    power_trust: Array
    flow_at_head: Array  # over head, from zero to the highest
    flow_at_power: Array  # over power, from zero to the highest; NaN where power is too flat to tell the flow

    @classmethod
    def of(cls, curve: Curve | None, fit: Fit | None) -> "_Tables":
        if curve is None:
            return cls(*np.full((len(cls._fields), GRID), np.nan))
        head_trust, power_trust = (
            1 / fit.error(by, curve) if fit and by else np.full(GRID, _FULL_TRUST)
            for by in ((fit.head, fit.power) if fit else (None, None))
        )
        return cls(
            head=curve.head,
            power=curve.power,
            npshr=curve.npshr,
            bep_fraction=curve.flow / curve.bep_flow,
            head_trust=head_trust,
            power_trust=power_trust,
            flow_at_head=_flow_over_head(curve),
            flow_at_power=_flow_over_power(curve),
        )


def _flow_over_head(curve: Curve) -> Array:
    rising = stable_branch(curve.head)[::-1]
    peak = int(np.argmax(rising)) + 1
    flows = np.interp(np.linspace(0, 1, GRID) * curve.head.max(), rising[:peak], curve.flow[::-1][:peak], left=np.nan)
    flows[-1] = 0
    return flows


def _flow_over_power(curve: Curve) -> Array:
    steep = np.gradient(curve.power, curve.flow) * curve.bep_flow / curve.power > STEEP / 2
    rising = np.maximum.accumulate(curve.power)
    return np.interp(np.linspace(0, 1, GRID) * rising[-1], rising, np.where(steep, curve.flow, np.nan), left=np.nan)


class CurveTables:
    """The curves of some pumps. Table 0 stands for no curve.

    A calibrated pump has the maker's table too, since its baseline refers to that.
    """

    def __init__(self, pumps: Sequence[Pump]) -> None:
        self._numbers: dict[tuple[Curve | None, Fit | None], int] = {(None, None): 0}
        tables = [_Tables.of(None, None)]
        for pump in pumps:
            for fit, curve in ((None, pump.design.curve), (pump.fit, pump.curve)):
                if (pump.design.curve, fit) not in self._numbers:
                    self._numbers[pump.design.curve, fit] = len(tables)
                    tables.append(_Tables.of(curve, fit))
        stacked = _Tables(*map(np.array, zip(*tables, strict=True)))
        self.head, self.power, self.npshr = Lookup(stacked.head), Lookup(stacked.power), Lookup(stacked.npshr)
        self.bep_fraction = Lookup(stacked.bep_fraction)
        self.flow_at_head, self.flow_at_power = Lookup(stacked.flow_at_head), Lookup(stacked.flow_at_power)
        # The flow estimate reads whole rows, so it gets them small and without NaN.
        grids = [stacked.head, stacked.power, stacked.bep_fraction, stacked.head_trust, stacked.power_trust]
        self.grids = np.nan_to_num(np.array(grids, np.float32))
        self.any_calibrated = any(pump.fit for pump in pumps)

    def number_of(self, pump: Pump, *, as_made: bool = False) -> int:
        return self._numbers[pump.design.curve, None if as_made else pump.fit]


class MotorTables:
    """The efficiency of some pumps' motors and drives. Table 0 stands for a motor of unknown size."""

    def __init__(self, pumps: Sequence[Pump]) -> None:
        measured = (pump.design.drivetrain for pump in pumps if not missing("power_kw", pump.facts))
        self._numbers = {train: number for number, train in enumerate(dict.fromkeys([None, *measured]))}
        unknown = np.full((len(SPEEDS), len(INPUTS)), np.nan)
        self._lookup = Lookup(np.concatenate([train.efficiency if train else unknown for train in self._numbers]))

    def number_of(self, pump: Pump) -> int:
        return 0 if missing("power_kw", pump.facts) else self._numbers[pump.design.drivetrain]

    def efficiency(self, table: Index, input_share: Array, speed_ratio: Array) -> Array:
        """At an electrical input given as a share of the rated shaft power. It is level past the tables' ends."""
        speed = np.clip(speed_ratio, SPEEDS[0], SPEEDS[-1])
        position = np.clip(input_share / speed, 0, INPUTS[-1]) / INPUTS[1]
        steps = (speed - SPEEDS[0]) / (SPEEDS[1] - SPEEDS[0])
        slower = np.fmin(steps, len(SPEEDS) - 2).astype(np.intp)
        low = self._lookup.read(table * len(SPEEDS) + slower, position)
        high = self._lookup.read(table * len(SPEEDS) + slower + 1, position)
        return low + (high - low) * (steps - slower)
