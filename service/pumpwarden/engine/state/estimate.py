"""Flow from head and power: a likelihood over the curve's grid of flows.

Each measurement counts by how much it changes along the curve, so a flat stretch widens the interval by itself, and a
droop gives an interval that spans both answers. Where no flow fits within the expected errors, the errors are taken to
be as large as the misfit. A calibrated pump has small errors only near the flows and speeds of its calibration.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Index, Mask
from pumpwarden.engine.columns.tables import CurveTables
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.curve import GRID
from pumpwarden.hydraulics.scaling import shape
from pumpwarden.plant.tolerances import LEARNED_HEAD_ERROR, LEARNED_POWER_ERROR

DISAGREES = 2.0  # standard errors of misfit, from which the point says so
FITS_NOTHING = 5.0  # and from which the flow is unknown
TELLS_NOTHING = 0.75  # an interval that spans this much of the grid is no answer
FAR_SPEED = 0.4  # of the curve's: this far outside the calibrated speeds, the error is the uncalibrated one
_NO_TRUST = 1e-6  # in a measurement that is absent
_CHUNK = 1024  # rows whose grids fit the processor's cache
_STEPS = np.arange(GRID, dtype=np.float32)


@dataclass(frozen=True, slots=True)
class Estimate:
    """The flow and its 90% interval in m³/s, with one entry for each row that was asked for."""

    low: Array
    flow: Array
    high: Array
    misfit: Array  # in standard errors
    vague: Mask
    fits_nothing: Mask

    def replaced(self, where: Mask, other: "Estimate") -> "Estimate":
        return Estimate(*(np.where(where, getattr(other, name), getattr(self, name)) for name in self.__slots__))


class _Inputs(NamedTuple):
    """Measurements moved to the curve's tables. Each is a column, which spreads along the grid of flows."""

    head: Array
    per_head: Array  # 1 / the size of the head, since errors are shares of the reading
    head_trust: Array  # 1 / its standard error
    power: Array
    per_power: Array
    power_trust: Array
    k: Array  # head that the flow adds to the reading, for each grid step squared
    viscous_flow: Array
    over_top: Array  # head above the curve's highest


def estimate_flow(batch: Batch, rows: Index, *, by_head: bool = True) -> Estimate:
    """Estimates the flow of rows that have a curve, its scaling, and head or power."""
    pump, flow_step = batch.pump, (batch.pump.flow_step * batch.scaling.flow)[rows]
    inputs = np.nan_to_num(
        np.array(_inputs(batch, rows, batch.head_static if by_head else batch.unknown), np.float32), copy=False
    )
    table, results = pump.curve_table[rows], np.empty((4, len(rows)))
    for start in range(0, len(rows), _CHUNK):
        part = slice(start, start + _CHUNK)
        results[:, part] = _posterior(batch.fleet.curves, table[part], _Inputs(*inputs[:, part, None]))
    low, middle, high, misfit = results
    # A pump that has drifted from its calibration is still as well known as one that was never calibrated.
    slack = np.maximum(pump.head_error / pump.head_least_error, pump.power_error / pump.power_least_error)[rows]
    return Estimate(
        low=low * flow_step,
        flow=middle * flow_step,
        high=high * flow_step,
        misfit=misfit,
        vague=high - low > TELLS_NOTHING * GRID,
        fits_nothing=misfit > FITS_NOTHING * slack,
    )


def _inputs(batch: Batch, rows: Index, head_static: Array) -> _Inputs:
    pump, scaling = batch.pump, batch.scaling
    head_scale, head_trust = _calibrated(batch, rows, pump.head_error, pump.head_least_error, pump.head_speed_exponent)
    power_scale, power_trust = _calibrated(
        batch, rows, pump.power_error, pump.power_least_error, pump.power_speed_exponent
    )
    head_scale, head_trust = _learned(batch.head_factor[rows], LEARNED_HEAD_ERROR, head_scale, head_trust)
    power_scale, power_trust = _learned(batch.power_factor[rows], LEARNED_POWER_ERROR, power_scale, power_trust)
    head_trust = 1 / np.hypot(1 / head_trust, batch.head_doubt[rows])
    power_trust = 1 / np.hypot(1 / power_trust, batch.power_doubt[rows])
    head_scale, power_scale = head_scale * scaling.head[rows], power_scale * scaling.power[rows]
    head, power = head_static[rows] / head_scale, batch.measured_power[rows] / power_scale
    step, top = pump.flow_step[rows], pump.top_head[rows]
    k = batch.head_k[rows] * (step * scaling.flow[rows]) ** 2 / head_scale
    # Friction that the plant file adds to a level is part of the reading, and so of its error.
    head_size = np.maximum(head + np.maximum(k, 0) * (pump.typical_flow[rows] / step) ** 2, 0.3 * top)
    power_size = np.maximum(power, pump.least_power[rows])
    return _Inputs(
        head=head,
        per_head=1 / head_size,
        head_trust=np.where(np.isnan(head_size), _NO_TRUST, head_trust),
        power=power,
        per_power=1 / power_size,
        power_trust=np.where(np.isnan(power_size), _NO_TRUST, power_trust),
        k=k,
        viscous_flow=np.broadcast_to(scaling.viscous_flow, batch.rows.count)[rows],
        over_top=np.maximum(head - top, 0),
    )


def _learned(factor: Array, error: float, scale: Array, trust: Array) -> tuple[Array, Array]:
    """Where the pump's own baseline gives a factor on the curve, that factor and its smaller error."""
    return np.where(np.isnan(factor), scale, factor), np.where(np.isnan(factor), trust, 1 / error)


def _calibrated(batch: Batch, rows: Index, error: Array, least: Array, exponent: Array) -> tuple[Array, Array]:
    """A calibration's factor on head or power at this speed, and the most that 1 / error may be there."""
    error, least = error[rows], least[rows]
    if not batch.fleet.curves.any_calibrated:
        return np.ones(()), 1 / error
    speed = batch.scaling.speed_ratio[rows]
    low, high = batch.pump.slowest_calibrated[rows], batch.pump.fastest_calibrated[rows]
    nearest = np.clip(speed, low, high)
    away = np.minimum(np.abs(speed - nearest) / FAR_SPEED, 1)
    return (2 * nearest / (low + high)) ** exponent[rows], 1 / np.sqrt(least**2 + (error**2 - least**2) * away**2)


def _posterior(curves: CurveTables, table: Index, given: _Inputs) -> Array:
    """The low end, the estimate and the high end in grid steps, and the misfit. It works in place, for speed."""
    heads, powers, fractions, head_trusts, power_trusts = curves.grids
    heads, powers, head_trust, power_trust = heads[table], powers[table], given.head_trust, given.power_trust
    if (given.viscous_flow != 1).any():
        factor = shape(given.viscous_flow, fractions[table]).astype(np.float32)
        heads, powers = heads * factor, powers * factor
    if given.k.any():
        heads -= given.k * _STEPS**2
    if curves.any_calibrated:
        head_trust = np.minimum(head_trusts[table], head_trust)
        power_trust = np.minimum(power_trusts[table], power_trust)
    heads -= given.head
    heads *= head_trust * given.per_head
    powers -= given.power
    powers *= power_trust * given.per_power
    squares = np.square(heads, out=heads)
    squares += np.square(powers, out=powers)
    best = squares.min(axis=1, keepdims=True)
    # Behind a shut check valve the gauge shows the header, so head above the curve's top is no misfit.
    misfit = np.maximum(best - (given.over_top * given.per_head * head_trust[:, :1]) ** 2, 0)
    squares -= best
    squares *= -0.5 / np.maximum(misfit, 1)
    weights = np.exp(np.maximum(squares, -40, out=squares), out=squares)
    if curves.any_calibrated:  # a density is lower where its error is wider
        weights *= head_trust
        weights *= power_trust
    return np.array([*_summary(weights), np.sqrt(misfit[:, 0])])


def _summary(weights: Array) -> Iterator[Array]:
    """The 5% point, the estimate and the 95% point. Each grid point stands for the half step to either side of it.

    The estimate is the likeliest flow, kept within the central half. The median would be pulled along a flat stretch,
    and the likeliest flow alone would leap from one end of it to the other.
    """
    each, peak = np.arange(len(weights)), weights.argmax(axis=1)
    left, top, right = (np.log(weights[each, np.clip(peak + side, 0, GRID - 1)]) for side in (-1, 0, 1))
    beside = (right - left) / (2 * np.maximum(2 * top - left - right, 1e-6))  # the top of a parabola through the three
    weights[:, 0] /= 2
    totals = np.cumsum(weights, axis=1)
    whole = totals[:, -1]
    at_peak = totals[each, peak] - (0.5 - beside) * weights[each, peak]
    for target in (0.05 * whole, np.clip(at_peak, 0.25 * whole, 0.75 * whole), 0.95 * whole):
        cell = np.argmax(totals >= target[:, None], axis=1)
        short = (totals[each, cell] - target) / weights[each, cell]
        yield cell + 0.5 - short * np.where(cell == 0, 0.5, 1)
