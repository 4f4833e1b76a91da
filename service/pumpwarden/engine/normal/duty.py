"""A pump's usual flow, lift and load, whatever its curve, and the flow that it has lost against them."""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, nan_unless
from pumpwarden.engine.normal.baselines import Learner, Normal
from pumpwarden.engine.state.on_curve import flow_at_lift
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

LEAST_LOSS = 0.05  # of the usual flow
SMOOTHING = 20 * SECOND
ALIKE = 0.02  # a speed or a lift that is this near to the usual one, and within two spreads more, is the same


@dataclass(frozen=True, slots=True)
class Usual:
    """A quantity, moved to full speed by the affinity laws, and its normal."""

    value: Array
    normal: Normal

    @property
    def change(self) -> Array:
        """As a share of the normal."""
        return self.value / self.normal.mean - 1

    @property
    def leeway(self) -> Array:
        """The change that its ordinary wandering explains."""
        return ALIKE + 2 * self.normal.spread / np.abs(self.normal.mean)


@dataclass(frozen=True, slots=True)
class Duty:
    """What a pump usually does. Each is unknown for a pump that lacks the signals."""

    speed: Usual
    flow: Usual
    mean_flow: Usual  # the same without a fast meter's noise
    lift: Usual  # its head, or else its discharge pressure
    load: Usual  # its power, or else its current

    @property
    def at_usual_speed(self) -> Mask:
        """Against a static head the affinity laws do not carry a duty to another speed."""
        return ~(np.abs(self.speed.change) > self.speed.leeway)


def usual_duty(batch: Batch, learner: Learner) -> Duty:
    speed, signals = nan_unless(learner.running, batch.speed_ratio), batch.signals
    unknown, never = batch.unknown, np.zeros(1, bool)
    nothing = Usual(unknown, Normal(unknown, unknown, never, never, unknown))

    def usual(name: str, value: Array, *, wanted: bool) -> Usual:
        return Usual(value, learner.normal(f"duty.{name}", value, banded=False)) if wanted else nothing

    uncharted = not batch.fleet.has("curve.bep").all()
    flow, by_flow = batch.metered_flow / speed, uncharted and "flow" in signals
    lift = np.where(batch.has("_head"), batch.head_static, signals["discharge_pressure"])
    load = np.where(batch.has("_electrical") | batch.has("_shaft_power"), batch.load / speed, signals["current"])
    return Duty(
        speed=usual("speed", speed, wanted="speed" in signals and (uncharted or batch.any_has("discharge_level"))),
        flow=usual("flow", flow, wanted=by_flow),
        mean_flow=usual("mean_flow", _smoothed(batch, flow) if by_flow else flow, wanted=by_flow),
        lift=usual("lift", lift / speed**2, wanted=uncharted or "flow" in signals),
        load=usual("load", load / speed**2, wanted=uncharted),
    )


def _smoothed(batch: Batch, flow: Array) -> Array:
    """The mean of the last whole SMOOTHING, where readings come faster than that."""
    rows = batch.rows
    mean = rows.last_block_mean("duty.smoothed", flow, np.floor(rows.clock / SMOOTHING))
    return np.where(rows.step < SMOOTHING / 2, batch.first_known(mean, flow) + 0 * flow, flow)


def find_capacity_loss(batch: Batch, learner: Learner, duty: Duty) -> None:
    """Sets the loss of capacity. A pump with gauges and a curve has none, since its loss of head tells the same.

    With a curve and levels, the flow counts as a share of the curve's at that lift. Without, a loss counts only at the
    usual speed, and while the lift is no higher than usual: more head with less flow is the system's doing.
    """
    charted, watched = batch.has("curve.bep"), batch.has("flow_without_gauges")
    loss, normal = -duty.mean_flow.change, duty.mean_flow.normal
    judged = watched & ~charted & normal.settled & duty.at_usual_speed
    judged &= ~(duty.lift.change > duty.lift.leeway)
    loss, limit = (
        nan_unless(judged, loss),
        nan_unless(watched & ~charted & normal.settled, normal.allows_share(LEAST_LOSS)),
    )
    if (by_curve := watched & charted).any():
        expected = np.where(batch.has("_head"), flow_at_lift(batch), batch.scaling.flow)
        share = nan_unless(by_curve & learner.running & (expected > 0), batch.metered_flow / expected)
        normal = learner.normal("duty.capacity", share, banded=False)
        loss = np.where(by_curve, nan_unless(normal.settled, 1 - share / normal.mean), loss)
        limit = np.where(by_curve & normal.settled, normal.allows_share(LEAST_LOSS), limit)
    batch.fields["capacity_loss_pct"], batch.fields["capacity_loss_limit_pct"] = 100 * loss, 100 * limit
