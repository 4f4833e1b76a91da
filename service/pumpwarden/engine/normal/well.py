"""A well's pumps against their own usual capacity: what they have lost, and what a leaking check valve seems to add."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, Together, nan_unless
from pumpwarden.engine.normal.baselines import Learner
from pumpwarden.hydraulics import Array
from pumpwarden.plant.resolution import NO_FLOW

LEAST_LOSS = 0.1  # of the usual capacity; a well's measurements scatter by half of that
LEAST_LEAK = 0.2
OVER_CURVE = 1.1  # no cleaning makes a pump give this much more than its curve


def compare_capacity(batch: Batch, learner: Learner) -> None:
    """Sets the loss of capacity, the backflow and, without a curve, the flow that counts as none."""
    fields, in_well, together = batch.fields, batch.has("_well"), Together(batch.moment)
    latest, lasting = batch.well_capacity
    taught = nan_unless(learner.running, latest)
    normal = learner.normal("duty.well", taught, banded=False, within=(1 - LEAST_LOSS, 1 + LEAST_LOSS))
    limit, loss = normal.allows_share(LEAST_LOSS), 1 - lasting / normal.mean
    # When all pumps are down the fault is in the main or the sensor, and the first pump speaks for all.
    common = nan_unless(batch.has("in_parallel"), together.least(np.nan_to_num(1 - latest / normal.mean)))
    loss = np.where((common > limit) & (loss < 2 * common) & ~batch.has("leads_station"), 0, loss)
    fields["common_loss_pct"] = 100 * nan_unless(in_well, common)
    fields["capacity_loss_pct"] = np.where(in_well, 100 * loss, fields["capacity_loss_pct"])
    fields["capacity_loss_limit_pct"] = np.where(in_well, 100 * limit, fields["capacity_loss_limit_pct"])

    usual = normal.mean * batch.well_scale
    strongest = together.most(lasting * batch.well_scale)  # it stands in until the pump's own normal is learned
    uncharted = in_well & ~batch.has("curve.bep")
    fields["no_flow_m3h"] = np.where(
        uncharted, NO_FLOW * 3600 * batch.first_known(usual, strongest), fields["no_flow_m3h"]
    )
    # A pump whose own valve leaks seems stronger than it is, since its start also ends the leak.
    by_curve = batch.has("_curve") & batch.has("_head")
    gains = (-loss > np.maximum(limit, LEAST_LEAK)) & (~by_curve | (lasting > OVER_CURVE))
    refills = batch.well_refill > LEAST_LEAK * lasting * batch.well_scale
    leak = np.fmax(np.where(gains, -loss * usual, 0), np.where(refills, batch.well_refill, 0))
    has_valve = fields["backflow_protection"] == 0
    batch.well_leak = nan_unless(in_well & ~np.isnan(lasting), leak * (_is_worst(batch, together, leak) & has_valve))


def _is_worst(batch: Batch, together: Together, leak: Array) -> Mask:
    """One leak shows on every pump of the well, so it is laid on one, and stays there while it shows."""
    worst = together.most(leak)
    begins = (worst > 0) & ~(batch.rows.previous("leak.worst", worst) > 0)
    first = batch.rows.pump == together.least(nan_unless(leak == worst, batch.rows.pump.astype(float)))
    return batch.rows.carried("leak.own", first, begins) == 1
