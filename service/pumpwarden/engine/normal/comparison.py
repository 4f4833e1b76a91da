"""How far each pump is from its own normal."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch, Deviation
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.engine.normal.baselines import Learner
from pumpwarden.engine.normal.duty import Duty, find_capacity_loss, usual_duty
from pumpwarden.engine.normal.header import compare_header
from pumpwarden.engine.normal.unusual import find_unusual
from pumpwarden.engine.normal.wear import compare_head_and_power
from pumpwarden.engine.normal.well import compare_capacity
from pumpwarden.engine.state.machine import set_highest
from pumpwarden.hydraulics.displacement import slip_flow, swept_flow
from pumpwarden.plant.resolution import NO_FLOW

# Vibration over its baseline: the least that is a rise, that at a duty which was not learned, and what is only unusual.
LEAST_RISE, UNSEEN_RISE, UNUSUAL_RISE = 1.5, 2.0, 0.3
LEAST_SLIP, RATED_SLIP = 2.0, 8.0  # points of slip over the baseline, and over the rated slip until that is learned


def compare_with_normal(batch: Batch, learner: Learner) -> Duty:
    """Sets every field that needs a baseline. Runs after `operating_point`."""
    if batch.any_has("head_deficit_pct"):
        compare_head_and_power(batch, learner)
    if batch.any_has("suction_drop_m"):
        head = nan_unless(learner.running, batch.suction_head)
        batch.fields["suction_drop_m"] = learner.normal("duty.suction", head).mean - head
    _vibration(batch, learner)
    if batch.any_has("slip_pct"):
        _slip(batch, learner)
    duty = usual_duty(batch, learner)
    _no_flow(batch, duty)
    if batch.any_has("capacity_loss_pct"):
        find_capacity_loss(batch, learner, duty)
    if "station_flow" in batch.signals:
        compare_header(batch, learner)
    if batch.has_wells:
        compare_capacity(batch, learner)
    find_unusual(batch, learner, duty)
    return duty


def _vibration(batch: Batch, learner: Learner) -> None:
    """Vibration may grow in step with speed. No fall is expected below the learned speed, where noise dominates."""
    ratios, progress, limit, worst = {}, batch.unknown, batch.unknown, np.zeros(batch.rows.count)
    speed = nan_unless(learner.running, np.abs(batch.speed_ratio))
    for name, channel in batch.vibration.items():
        level = nan_unless(~np.isnan(speed), channel)
        normal = learner.normal(f"{name}/level", level, within=(0, UNSEEN_RISE))
        usual = normal.mean
        if "speed" in batch.signals:
            usual_speed = learner.normal(f"{name}/speed", nan_unless(~np.isnan(level), speed)).mean
            usual = usual * np.maximum(speed / usual_speed, 1)
        ratios[name] = level / nan_unless(usual > 0, usual)
        progress = np.fmax(progress, normal.learned_pct)
        allowed = np.maximum(1 + normal.allows_share(LEAST_RISE - 1), UNSEEN_RISE * ~(normal.seen & normal.settled))
        limit, worst = np.where((ratios[name] > worst) | np.isnan(limit), allowed, limit), np.fmax(worst, ratios[name])
        deviation = nan_unless(normal.seen & normal.settled, (ratios[name] - 1) / normal.allows_share(UNUSUAL_RISE))
        field, scale = ("", 1.0) if name.startswith("other") else ("vibration_mms", 1e3)
        batch.unusual[name] = Deviation(deviation, field, scale * level, scale * usual)
    set_highest(batch, "vibration_ratio", ratios)
    batch.fields["vibration_baseline_pct"], batch.fields["vibration_rise_limit"] = progress, limit


def _slip(batch: Batch, learner: Learner) -> None:
    """Slip beyond the rated slip at this pressure, against the baseline of that."""
    pump = batch.pump
    swept = nan_unless(learner.running, swept_flow(pump.displacement, batch.fields["speed_rpm"]))
    slip = batch.fields["slip_pct"] = 100 * (1 - batch.metered_flow / swept)
    rated = 100 * slip_flow(pump.rated_slip, batch.pressure_rise, pump.rated_slip_pressure) / swept
    gauged = ~np.isnan(pump.rated_slip) & batch.has("_pressure_rise")
    excess = np.where(gauged, slip - rated, slip)
    normal = learner.normal("duty.slip", excess)
    batch.fields["slip_rise_pct"] = batch.first_known(excess - normal.mean, slip - rated)
    batch.fields["slip_rise_limit_pct"] = np.where(
        normal.settled, normal.allows(LEAST_SLIP), np.fmax(normal.allows(0), RATED_SLIP)
    )


def _no_flow(batch: Batch, duty: Duty) -> None:
    """Sets the flow that counts as none: a tenth of the BEP flow, or without a curve, of the usual flow.

    It is a rough mark, so it follows the speed alone where the viscosity correction is unknown.
    """
    scale = batch.first_known(batch.scaling.flow, batch.scaling.speed_ratio)
    rated = batch.pump.bep_flow * np.where(batch.driven, scale, 1)
    if (uncharted := ~batch.has("curve.bep") & batch.has("flow")).any():
        speed = np.where(batch.driven, batch.speed_ratio, 1)
        # Where flow alone tells the state, only vibration tells a fault from a meter's offset at rest.
        turning = batch.has("_driven") | (batch.fields["vibration_ratio"] > 0.5) | ~batch.driven
        rated = np.where(uncharted, nan_unless(turning, duty.flow.normal.mean * speed), rated)
    batch.fields["no_flow_m3h"] = NO_FLOW * 3600 * rated
