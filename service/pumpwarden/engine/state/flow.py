"""Each pump's flow and its interval: from its meter, else from its station's meter, its curve or its displacement."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, nan_unless
from pumpwarden.engine.state.estimate import DISAGREES, estimate_flow
from pumpwarden.engine.state.sensors import SURELY_FLOWING
from pumpwarden.engine.state.stations import count_others_running, share_header
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.displacement import slip_flow, swept_flow
from pumpwarden.plant.fields import FLOW_SOURCES, NOTES
from pumpwarden.plant.resolution import NO_FLOW

NONE, METER, HEAD, POWER, HEAD_AND_POWER, STATION, DISPLACEMENT, WELL = map(float, range(len(FLOW_SOURCES)))
(
    PLAIN, NO_MEANS, SILENT, TOO_SLOW, ODD_LIQUID, VAGUE, DISAGREE, NO_FIT, OFF_CURVE, TYPICAL, METER_ASIDE, OUTDATED,
    BEYOND, NO_CYCLE,
) = map(float, range(len(NOTES)))  # fmt: skip
AMPLE = 0.7  # of BEP flow; a recirculation valve is shut by then
UNRATED_SLIP = 0.15  # of the swept flow: the most that is assumed where the model gives no slip


class _Findings:
    """What is found of each row's flow apart from its own meter. Each step fills in the rows that it can."""

    def __init__(self, count: int) -> None:
        self.interval = np.full((3, count), np.nan)  # m³/s: the low end, the estimate and the high end
        self.source, self.note = np.full(count, NONE), np.full(count, PLAIN)
        self.misfit = np.full(count, np.nan)  # standard errors between head and power
        self.surely_flowing = np.zeros(count, bool)  # gauges and power agree on a large flow


def find_flow(batch: Batch) -> None:
    """Sets the flow, its interval and its source."""
    reading, found = batch.meter_reading, _Findings(batch.rows.count)
    set_aside, direct = batch.suspect.get("flow", np.zeros(batch.rows.count, bool)), batch.has("direct_flow")
    reads_nothing = direct & (np.abs(reading) < NO_FLOW * batch.pump.typical_flow * batch.scaling.flow)
    wanted = batch.driven & (np.isnan(reading) | set_aside | reads_nothing | ~direct)
    if wanted.any():
        found.note[wanted] = _why_unknown(batch)[wanted]
        _from_curve(batch, wanted, found)
        if batch.any_has("displacement"):
            _from_displacement(batch, wanted, found)
        set_aside = batch.suspect["flow"] = set_aside | (reads_nothing & found.surely_flowing)
    if batch.has_wells:
        _from_well(batch, found)
    batch.misfit, batch.fields["on_bypass"] = found.misfit, np.zeros(batch.rows.count)
    batch.metered_flow = nan_unless(~set_aside, reading)
    if "flow" in batch.signals and not direct.all():
        batch.metered_flow = nan_unless(_is_the_pumps(batch, batch.metered_flow, METER, found), batch.metered_flow)
    just_read = nan_unless(batch.signals.column("flow").read_at == batch.time, batch.metered_flow)
    batch.others_running = count_others_running(batch)
    if "station_flow" in batch.signals:
        just_read = batch.first_known(just_read, _from_header(batch, found))

    metered = ~np.isnan(batch.metered_flow)
    batch.flow_low, batch.flow, batch.flow_high = np.where(metered, batch.metered_flow, found.interval)
    if batch.part_run.any():  # a start, in which nothing may flow, is part of the mean
        run_time = batch.period * batch.share_running
        past_start = np.fmax(run_time - batch.pump.start_time, run_time / 2)
        batch.flow_high = batch.flow_high * np.where(batch.part_run, run_time / past_start, 1)
    batch.flow_note = np.where(metered, PLAIN, np.where(set_aside, METER_ASIDE, found.note))
    batch.flow_just_read = nan_unless(~batch.part_run, just_read)
    batch.fields["flow_source"] = np.where(metered, METER, found.source)
    batch.fields["meter_flow_m3h"] = reading * 3600
    batch.fields["flow_low_m3h"], batch.fields["flow_high_m3h"] = batch.flow_low * 3600, batch.flow_high * 3600


def _is_the_pumps(batch: Batch, measured: Array, source: float, found: _Findings) -> Mask:
    """Where a meter's flow counts as the pump's. Elsewhere the findings get what it does tell.

    After a bypass or a vessel it counts only if it is ample, and head and power allow it. Otherwise the pump passes at
    least that much after a bypass, and where nothing else tells, any amount more.
    """
    pump, (low, _, high) = batch.pump, found.interval
    ample = measured >= AMPLE * pump.typical_flow * batch.scaling.flow
    allowed = ~(measured < low) & ~((measured > high) & (pump.after_vessel == 1))
    counts = batch.has("direct_flow") | (ample & allowed) | (~batch.driven & (pump.after_vessel == 0))
    partly = ~counts & batch.driven & ~np.isnan(measured)
    bypassed, alone = partly & (pump.after_recirculation == 1), partly & np.isnan(low)
    batch.fields["on_bypass"] = np.maximum(batch.fields["on_bypass"], bypassed & ~ample)
    found.interval[:, bypassed] = np.fmax(found.interval, measured)[:, bypassed]
    found.interval[:, alone] = np.array([measured * bypassed, measured, measured + np.inf])[:, alone]
    found.source[alone], found.note[partly] = source, BEYOND
    return counts


def _why_unknown(batch: Batch) -> Array:
    """The note for a row whose flow no step finds."""
    scaling, has_curve = batch.scaling, batch.has("curve")
    too_slow = has_curve & np.isnan(scaling.speed_ratio) & ~np.isnan(batch.speed_ratio)
    odd_liquid = has_curve & np.isnan(scaling.power) & ~np.isnan(scaling.speed_ratio + batch.temperature)
    has_means = batch.has("flow") | batch.has("station_flow") | batch.has("_estimate")
    reasons = [odd_liquid, ~has_means, too_slow, batch.outdated | batch.part_run]
    return np.select(reasons, [ODD_LIQUID, NO_MEANS, TOO_SLOW, OUTDATED], SILENT)


def _from_curve(batch: Batch, wanted: Mask, found: _Findings) -> None:
    pump, scaling = batch.pump, batch.scaling
    by_head = ~np.isnan(batch.head_static)
    by_power = ~np.isnan(batch.measured_power * pump.least_power * scaling.power)
    rows = np.flatnonzero(wanted & (by_head | by_power) & ~np.isnan(scaling.flow * pump.flow_step))
    if not len(rows):
        return
    estimate = estimate_flow(batch, rows)
    # A level is only the least that the head can be. If the power is far too low for it, a valve may be shut.
    unseen = np.isnan(batch.gauge_head[rows]) & by_head[rows] & by_power[rows] & (estimate.misfit > DISAGREES)
    if unseen.any():
        alone = estimate_flow(batch, rows, by_head=False)
        unseen &= (alone.high < SURELY_FLOWING * (pump.typical_flow * scaling.flow)[rows]) & (alone.misfit < DISAGREES)
        estimate = estimate.replaced(unseen, alone)
        by_head[rows[unseen]] = False
    reasons = [estimate.fits_nothing, estimate.vague, estimate.misfit > DISAGREES, pump.curve_is_typical[rows] == 1]
    found.note[rows] = np.select(reasons, [NO_FIT, VAGUE, DISAGREE, TYPICAL], PLAIN)
    found.misfit[rows] = nan_unless(by_head[rows] & by_power[rows], estimate.misfit)
    # Only gauges and power that agree with each other may overrule a meter.
    agree = by_power[rows] & ~np.isnan(batch.gauge_head[rows]) & (estimate.misfit < DISAGREES)
    found.surely_flowing[rows] = agree & (estimate.low > SURELY_FLOWING * (pump.typical_flow * scaling.flow)[rows])
    answered = ~(estimate.fits_nothing | estimate.vague)
    rows = rows[answered]
    found.interval[:, rows] = estimate.low[answered], estimate.flow[answered], estimate.high[answered]
    found.source[rows] = np.where(by_head[rows], np.where(by_power[rows], HEAD_AND_POWER, HEAD), POWER)


def _from_displacement(batch: Batch, wanted: Mask, found: _Findings) -> None:
    """Swept flow less slip. Slip is assumed where it cannot be worked out, but not in place of a failed gauge."""
    pump = batch.pump
    swept = swept_flow(pump.displacement, batch.fields["speed_rpm"])
    slip = slip_flow(pump.rated_slip, batch.pressure_rise, pump.rated_slip_pressure)
    assumed = np.isnan(pump.rated_slip) | ~batch.has("_pressure_rise")
    spread = np.where(assumed, UNRATED_SLIP / 2 * swept, 0.02 * swept + 0.5 * np.abs(slip))
    flow = swept - np.where(assumed, spread, slip)
    rows = np.flatnonzero(wanted & (flow > 0))
    found.interval[:, rows] = np.maximum(flow - spread, 0)[rows], flow[rows], (flow + spread)[rows]
    found.source[rows], found.note[rows] = DISPLACEMENT, PLAIN


def _from_well(batch: Batch, found: _Findings) -> None:
    """The level outweighs the curve. A single low measurement counts only if the power bears it out."""
    interval, newest, (_, estimate, highest) = batch.well_interval, batch.well_newest, found.interval
    failing = (newest < interval[1] / 2) & (highest < 0.7 * interval[1])
    measured = ~np.isnan(interval[1]) & ~failing
    found.note[batch.has("_well") & batch.driven & np.isnan(estimate)] = NO_CYCLE
    found.interval[:, measured], found.source[measured], found.note[measured] = interval[:, measured], WELL, PLAIN
    found.interval[0, measured] = np.fmin(
        interval[0], np.where(newest < interval[1] / 2, np.maximum(newest, 0), np.nan)
    )[measured]
    found.misfit[batch.has("_well")] = np.nan  # a level hides what a valve or a rag does to the head


def _from_header(batch: Batch, found: _Findings) -> Array:
    """Shares out the station's meter. Returns the flow of each pump that it has just measured alone."""
    shares = share_header(batch, found.interval, found.surely_flowing)
    batch.header_share, batch.header_mismatch = shares.interval[1], shares.mismatch
    batch.fields["header_shortfall_pct"] = 100 * shares.shortfall
    counts = ~np.isnan(batch.header_share) & _is_the_pumps(batch, batch.header_share, STATION, found)
    found.interval[:, counts], found.source[counts] = shares.interval[:, counts], STATION
    found.note[counts] = np.where(found.note[counts] == DISAGREE, DISAGREE, PLAIN)
    return nan_unless(counts & (batch.signals.column("station_flow").read_at == batch.time), shares.measured_alone)
