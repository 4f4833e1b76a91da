"""Each pump's curve at its present speed and on its liquid, for whole columns. The model is hydraulics/scaling.py."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Index, nan_unless
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.curve import GRID
from pumpwarden.hydraulics.scaling import Scaling, shape
from pumpwarden.plant.tolerances import HEAD_ZERO_ERROR, POWER_ZERO_ERROR

SLOWEST = 0.1  # of the curve's speed
EDGE = 0.02  # of BEP flow: a meter's noise may put a flow this far outside the curve


def scale_curves(batch: Batch) -> None:
    """Sets the factors from the curve's tables to the present, and the errors that a low speed or load adds.

    A pump without a curve has limits that go with its speed alone, however slow it is and whatever it pumps.
    """
    has_curve = batch.has("curve")
    trusted = batch.driven & ((batch.speed_ratio >= SLOWEST) | ~has_curve)
    batch.scaling = scaling_of(batch, nan_unless(trusted, batch.speed_ratio), np.where(has_curve, batch.viscosity, 0))
    speed = batch.scaling.speed_ratio
    batch.head_doubt = HEAD_ZERO_ERROR * np.maximum(speed**-2 - 1, 0)
    from_current = batch.power_noise / np.fmax(batch.measured_power, batch.pump.least_power * batch.scaling.power)
    batch.power_doubt = np.hypot(POWER_ZERO_ERROR * np.maximum(speed**-3 - 1, 0), np.nan_to_num(from_current))


def scaling_of(batch: Batch, speed_ratio: Array, viscosity: Array) -> Scaling:
    pump = batch.pump
    return Scaling.of(
        speed_ratio,
        density=batch.density,
        kinematic_viscosity=viscosity,
        rated_speed=pump.full_speed,
        bep_flow=pump.bep_flow,
        bep_stage_head=pump.bep_head / pump.stages,
        specific_speed=pump.specific_speed,
        npshr_exponent=pump.npshr_exponent,
        head_derate=pump.head_derate,
        efficiency_derate=pump.efficiency_derate,
    )


class OnCurve:
    """A curve's values at some flows, scaled to the present. Head and power are unknown off the maker's range."""

    def __init__(self, batch: Batch, flow: Array, table: Index) -> None:
        self._curves, self._scaling, pump = batch.fleet.curves, batch.scaling, batch.pump
        on_table, edge = flow / self._scaling.flow, EDGE * pump.typical_flow
        self.outside = (on_table < pump.first_flow - edge) | (on_table > pump.last_flow + edge)
        position = nan_unless(on_table > -edge, np.maximum(on_table, 0)) / pump.flow_step
        self._place = self._curves.head.place(table, position)
        self._factor = nan_unless(~self.outside, 1.0)
        if self._scaling.is_viscous:
            self._factor *= shape(self._scaling.viscous_flow, self._curves.bep_fraction.at(self._place))

    def head(self) -> Array:
        return self._curves.head.at(self._place) * self._scaling.head * self._factor

    def power(self) -> Array:
        return self._curves.power.at(self._place) * self._scaling.power * self._factor

    def npshr(self) -> Array:
        return self._curves.npshr.at(self._place) * self._scaling.npshr


def flow_at_power(batch: Batch, power: Array) -> Array:
    """The flow at which the maker's curve takes this shaft power. Unknown where that curve is too flat to tell."""
    position = power / batch.scaling.power / batch.pump.most_maker_power * (GRID - 1)
    return batch.fleet.curves.flow_at_power.read(batch.pump.maker_table, position) * batch.scaling.flow


def flow_at_lift(batch: Batch) -> Array:
    """The flow at which the maker's curve meets the measured head, with the friction that the plant file gives."""
    pump, scaling, curves = batch.pump, batch.scaling, batch.fleet.curves
    flow = step = pump.last_flow * scaling.flow / 2
    for _ in range(10):  # bisection on all rows at once, to 1 part in 2,000
        step = step / 2
        made = curves.head.read(pump.maker_table, flow / scaling.flow / pump.flow_step) * scaling.head
        flow = flow + np.where(made > batch.head_static + batch.head_k * flow**2, step, -step)
    return nan_unless(flow > 4 * step, flow) + 0 * batch.head_static
