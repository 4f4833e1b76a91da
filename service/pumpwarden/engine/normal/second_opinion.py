"""A meter is one witness. Against the pump's own normal, head and power are sharp enough to overrule it."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, nan_unless
from pumpwarden.engine.normal.baselines import PREFIX, Learner
from pumpwarden.engine.normal.duty import ALIKE, Duty
from pumpwarden.engine.state.estimate import estimate_flow
from pumpwarden.plant.resolution import NO_FLOW

HEAD_OFF, POWER_OFF = 4.0, 2.5  # % from the baseline at the metered flow, from which each contradicts the meter
AGREE = 1.5  # standard errors between head and power
FULL_LOAD = 0.05  # a pump that moves nothing differs by more from its usual load
FAR_OFF = 0.3  # a change of flow that no pump hides from both its head and its load
_REST_ON_THE_METER = (
    "head_deficit_pct", "head_deficit_mean_pct", "head_drop_pct", "power_rise_pct", "efficiency_loss_pct",
    "capacity_loss_pct", "unusual_ratio",
)  # fmt: skip


def doubt_the_meter(batch: Batch, learner: Learner, duty: Duty) -> bool:
    """Sets a meter aside that has moved alone, and sharpens the estimate. True if the flow must be found again."""
    if "flow" not in batch.signals:
        return False
    head, power = (learner.found.get(f"duty.{name}") for name in ("head", "power"))
    as_made = batch.pump.is_calibrated == 0
    batch.head_factor = nan_unless(as_made, head.mean) if head else batch.unknown
    batch.power_factor = nan_unless(as_made, power.mean) if power else batch.unknown
    found = (_off_its_curve(batch, duty) | _moved_alone(batch, duty)) & batch.has("direct_flow")
    doubted = batch.rows.carried(f"{PREFIX}duty.meter_wrong", found, found | _is_borne_out(batch, duty)) == 1
    wrong = doubted & batch.driven
    if wrong.any():
        batch.suspect["flow"] = batch.suspect.get("flow", False) | wrong
        batch.fields.update({name: nan_unless(~wrong, batch.fields[name]) for name in _REST_ON_THE_METER})
    again = wrong | (~batch.has("direct_flow") & batch.has("flow"))
    batch.head_factor, batch.power_factor = nan_unless(again, batch.head_factor), nan_unless(again, batch.power_factor)
    return bool(again.any())


def _off_its_curve(batch: Batch, duty: Duty) -> Mask:
    """Head and power have suddenly left the metered flow, agree on another, and the head is what it always was.

    Worn rings and a thicker liquid also lower the head and raise the power, but slowly, or with a head that falls.
    """
    fields = batch.fields
    wrong = (np.abs(fields["head_drop_pct"]) > HEAD_OFF) & (np.abs(fields["power_rise_pct"]) > POWER_OFF)
    wrong &= (np.abs(duty.lift.change) < duty.lift.leeway) & ~np.isnan(batch.gauge_head)
    if len(rows := np.flatnonzero(wrong)):
        estimate, meter = estimate_flow(batch, rows), batch.metered_flow[rows]
        wrong[rows] = (estimate.misfit < AGREE) & ((meter < estimate.low) | (meter > estimate.high))
    return wrong


def _is_borne_out(batch: Batch, duty: Duty) -> Mask:
    """The head fits the meter again, or with no curve, the flow is back or the load has moved too."""
    by_duty = (np.abs(duty.flow.change) < FAR_OFF / 2) | (np.abs(duty.load.change) > 2 * FULL_LOAD)
    by_curve = (np.abs(batch.fields["head_drop_pct"]) < HEAD_OFF / 2) | (
        np.abs(batch.fields["power_rise_pct"]) < POWER_OFF / 4
    )
    return np.where(batch.has("curve.bep"), by_curve, by_duty) & batch.steady


def _moved_alone(batch: Batch, duty: Duty) -> Mask:
    """With no curve: no flow at the usual load, or far less or more at the usual load and head."""
    load, lift = np.abs(duty.load.change), np.abs(duty.lift.change)
    dead = (np.abs(duty.flow.change + 1) < NO_FLOW) & (load < FULL_LOAD) & ~(lift > FULL_LOAD)
    drifted = (np.abs(duty.flow.change) > FAR_OFF) & (load < ALIKE) & (lift < ALIKE) & ~batch.has("displacement")
    return (dead | drifted) & ~batch.has("curve.bep")
