"""Shares a station's header meter among its running pumps.

In series each pump carries the whole flow. In parallel each starts from its own estimate, or from the flow that its
curve gives at the head which all share, whichever is surer. What the meter shows beyond their sum is then dealt out
in proportion to each one's variance, so the least certain pump takes most of it. Where the curves are
seen not to hold, and no gauge gives the head, the meter is shared in proportion to BEP flow and speed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Index, Mask, Together, nan_unless
from pumpwarden.engine.state.estimate import DISAGREES
from pumpwarden.engine.state.run_state import STOPPED
from pumpwarden.hydraulics import Z90, Array
from pumpwarden.hydraulics.curve import GRID
from pumpwarden.hydraulics.scaling import flow_at_head, shape, stable_branch
from pumpwarden.plant.resolution import NO_FLOW

METER_ERROR = 0.015
SIZE_ERROR = 0.1  # of a share that goes by the pumps' sizes alone
CURVES_DIFFER = 0.03  # in head, between pumps of one station


@dataclass(frozen=True, slots=True)
class Shares:
    """What a header meter says of each pump's flow. It is unknown in the rows that get no share."""

    interval: Array  # m³/s: the low end, the middle and the high end
    measured_alone: Array  # m³/s: the meter's flow, where it is that pump's alone
    mismatch: Array  # standard errors between the meter and the sum of the pumps' own estimates
    shortfall: Array  # the share of that sum which the meter does not show


class _Stations(Together):
    """Some rows of a batch, grouped by station and time."""

    def __init__(self, rows: Index, moment: Index) -> None:
        super().__init__(moment[rows])
        self.rows = rows


def count_others_running(batch: Batch) -> Array:
    """How many other pumps are not stopped. It is known for pumps on a header meter, since those are lined up."""
    if "station_flow" not in batch.signals:
        return batch.unknown
    turning = batch.state != STOPPED
    return nan_unless(batch.has("station_flow"), Together(batch.moment).summed(turning) - turning)


def share_header(batch: Batch, own: Array, surely_flowing: Mask) -> Shares:
    """`own` has the low end, the middle and the high end of each pump's own estimate."""
    stations = _Stations(np.flatnonzero(~np.isnan(batch.header_flow)), batch.moment)
    rows, summed = stations.rows, stations.summed
    header, meter, in_series = batch.header_flow[rows], batch.metered_flow[rows], batch.has("in_series")[rows]
    takes = batch.driven[rows] & np.isnan(meter)
    reads_nothing = np.abs(header) < NO_FLOW * (batch.pump.typical_flow * batch.scaling.flow)[rows]
    broken = summed(reads_nothing & surely_flowing[rows] & batch.has("direct_flow")[rows]) > 0
    batch.suspect["station_flow"] = _on_all_rows(batch, rows, broken & takes) == 1

    rest = header - summed(np.nan_to_num(meter))
    whole, alone = np.where(in_series, header, rest), in_series | (summed(takes) == 1)
    meter_variance = (METER_ERROR * header) ** 2
    own_flow, own_variance = own[1, rows], ((own[2, rows] - own[0, rows]) / (2 * Z90)) ** 2
    own_sum = np.where(in_series, own_flow, summed(np.where(takes, own_flow, 0)))
    own_variance = np.where(in_series, own_variance, summed(np.where(takes, own_variance, 0)))
    mismatch = np.abs(own_sum - whole) / np.sqrt(own_variance + meter_variance)

    flow, error = _starting_points(batch, stations, own, takes & ~alone, rest)
    if (by_size := _curves_fail(batch, stations, takes, mismatch)).any():
        size = np.where(takes, (batch.pump.typical_flow * batch.scaling.flow)[rows], 0)
        flow = np.where(by_size, size * rest / summed(size), flow)
        error = np.where(by_size, SIZE_ERROR * flow, error)
    flow, variance = _dealt_out(stations, np.where(takes, flow, 0), np.where(takes, error**2, 0), rest, meter_variance)
    flow, variance = np.where(alone, whole, flow), np.where(alone, meter_variance, variance)

    # A pump whose state and flow are both unknown may carry any part of the header's flow.
    accounted = in_series | (summed(~(takes | (batch.state[rows] == STOPPED) | ~np.isnan(meter))) == 0)
    accounted &= summed(batch.part_run[rows]) == 0  # the header's mean is then over unlike sets of pumps
    given = takes & accounted & ~broken & ~np.isnan(flow + variance)
    flow, reach = np.maximum(flow, 0), Z90 * np.sqrt(variance)
    interval = nan_unless(given, np.array([np.maximum(flow - reach, 0), flow, flow + reach]))

    return Shares(
        interval=np.array([_on_all_rows(batch, rows, each) for each in interval]),
        measured_alone=_on_all_rows(batch, rows, nan_unless(given & alone, whole)),
        mismatch=_on_all_rows(batch, rows, nan_unless(given, mismatch)),
        shortfall=_on_all_rows(batch, rows, nan_unless(given, 1 - whole / own_sum)),
    )


def _curves_fail(batch: Batch, stations: _Stations, takes: Mask, mismatch: Array) -> Mask:
    """Where no gauge gives the head, and the pumps' own readings show that their curves do not hold in detail."""
    rows = stations.rows
    unfit = stations.summed(takes & (batch.misfit[rows] > DISAGREES)) > 0
    return ~batch.has("_gauge_head")[rows] & (unfit | (mismatch > DISAGREES))


def _on_all_rows(batch: Batch, rows: Index, values: Array | Mask) -> Array:
    column = batch.unknown.copy()
    column[rows] = values
    return column


def _starting_points(
    batch: Batch, stations: _Stations, own: Array, together: Mask, total: Array
) -> tuple[Array, Array]:
    """Each pump's flow and its standard error: its own estimate, or its curve at the common head if that is surer."""
    rows = stations.rows
    flow, error = own[1, rows], (own[2, rows] - own[0, rows]) / (2 * Z90)
    if together.any():
        on_curve, curve_error = _at_common_head(batch, rows[together], stations.moment[together], total[together])
        better = ~(error[together] <= curve_error) & ~np.isnan(on_curve + curve_error)
        chosen = np.flatnonzero(together)[better]
        flow[chosen], error[chosen] = on_curve[better], curve_error[better]
    return flow, error


def _dealt_out(
    stations: _Stations, flow: Array, variance: Array, total: Array, meter_variance: Array
) -> tuple[Array, Array]:
    """Makes the flows add up to the total. Their variances grow if the difference was larger than they allow."""
    excess, summed_variance = total - stations.summed(flow), stations.summed(variance)
    part = variance / summed_variance
    surprise = np.maximum(excess**2 / (summed_variance + meter_variance), 1)
    return flow + excess * part, (variance * (1 - part) + meter_variance * part**2) * surprise


def _at_common_head(batch: Batch, rows: Index, moment: Index, total: Array) -> tuple[Array, Array]:
    """Each pump's flow at the head at which the flows add up to the total, and its standard error."""
    pump, scale = batch.pump, batch.scaling.flow[rows]
    flow_at, top = _flow_at_head(batch, rows), (pump.top_head * batch.scaling.head)[rows]
    highest = np.zeros(moment.max() + 1)
    np.fmax.at(highest, moment, top)
    head = step = highest[moment] / 2
    for _ in range(12):  # bisection on all rows at once, to 1 part in 8,000
        step = step / 2
        head = head + np.where(np.bincount(moment, flow_at(head))[moment] > total, step, -step)
    spread = (flow_at(head * (1 - CURVES_DIFFER)) - flow_at(head * (1 + CURVES_DIFFER))) / 2
    error = np.maximum(spread, 0.02 * pump.typical_flow[rows] * scale) * np.where(
        pump.curve_is_typical[rows] == 1, 3, 1
    )
    all_curves_known = ~np.isnan(np.bincount(moment, scale * top)[moment])
    return flow_at(head), nan_unless(all_curves_known, error)


def _flow_at_head(batch: Batch, rows: Index) -> Callable[[Array], Array]:
    """Gives each row's flow at a head. Under the end of its table, a pump runs out to the table's last flow."""
    curves, scaling, table = batch.fleet.curves, batch.scaling, batch.pump.curve_table[rows]
    step, head_scale = (batch.pump.flow_step * scaling.flow)[rows], scaling.head[rows]
    top = batch.pump.top_head[rows] * head_scale

    def on_thin_liquid(head: Array) -> Array:
        flow = curves.flow_at_head.read(table, np.minimum(head / top, 1) * (GRID - 1)) * scaling.flow[rows]
        return np.where(np.isnan(flow), step * (GRID - 1), flow)

    if not scaling.is_viscous or not (viscous := scaling.viscous_flow[rows] != 1).any():
        return on_thin_liquid
    # Viscosity changes the curve's shape, so each row needs a table of its own.
    factor = shape(scaling.viscous_flow[rows, None], curves.bep_fraction.rows[table])
    flows, heads = (
        step[:, None] * np.arange(GRID),
        stable_branch(curves.head.rows[table] * factor) * head_scale[:, None],
    )
    return lambda head: np.where(viscous, flow_at_head(head, flows, heads), on_thin_liquid(head))
