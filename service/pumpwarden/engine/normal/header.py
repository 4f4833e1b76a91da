"""A station's meter against its pumps' heads. A disagreement is one fault, so one pump speaks for all."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, Together, nan_unless
from pumpwarden.engine.normal.baselines import Learner
from pumpwarden.engine.state.on_curve import OnCurve
from pumpwarden.engine.state.run_state import STOPPED
from pumpwarden.hydraulics import Array
from pumpwarden.plant.tolerances import LEARNED_HEAD_ERROR

VESSEL_SETTLES = 120.0  # s after a pump has started or stopped, in which a vessel may still fill or empty
DISAGREES = 2.0  # standard errors
IDLE = 70.0  # % of its flow; a smaller shortfall may as well be a leak through a pump that stands
TERM = 2 * 86400.0  # s without a disagreement, after which another pump may speak for the station


def compare_header(batch: Batch, learner: Learner) -> None:
    """Adds the station's disagreement to `curve_mismatch`.

    It is the head at each pump's share of the meter against its own normal, and until that is learned, the meter
    against the sum of the pumps' estimates.
    """
    rows, together, on_header = batch.rows, Together(batch.moment), batch.has("station_flow") & ~batch.has("flow")
    unsettled = together.summed(~batch.steady & (batch.state != STOPPED)) > 0
    running = together.summed(batch.driven * (1.0 + rows.pump))
    calm_for = rows.since("header.changed", unsettled | (running != rows.previous("header.running", running)))
    steady = on_header & batch.steady & ~unsettled & (calm_for >= VESSEL_SETTLES * batch.pump.after_vessel)
    steady &= (batch.pump.after_recirculation == 0) | (batch.fields["on_bypass"] == 0)
    steady &= ~(together.summed(batch.fields["npsha_m"] < batch.fields["npsh_needed_m"]) > 0)  # cavitation costs head
    share = nan_unless(steady, batch.header_share)
    head = (batch.head_static + batch.head_k * share**2) / OnCurve(batch, share, batch.pump.maker_table).head()
    normal = learner.normal("duty.header", head, banded=False, within=(0.93, 1.07))
    error = np.hypot(normal.allows(LEARNED_HEAD_ERROR, spreads=1.5), batch.head_doubt)
    unlearned = nan_unless(steady & batch.has("direct_flow"), batch.header_mismatch)
    mismatch = together.most(batch.first_known(np.abs(head - normal.mean) / error, unlearned))
    own = np.where(_speaks(batch, together, mismatch > DISAGREES), mismatch, 0 * mismatch)
    batch.fields["curve_mismatch"] = np.where(on_header, own, batch.fields["curve_mismatch"])
    shortfall = together.most(nan_unless(steady, batch.fields["header_shortfall_pct"]))
    batch.fields["header_shortfall_pct"] = shortfall
    if (loss := _loss_of_one(batch, together, mismatch, shortfall)) is not None:
        by_header = on_header & batch.has("in_parallel")
        batch.fields["capacity_loss_pct"] = np.where(by_header, loss, batch.fields["capacity_loss_pct"])
        batch.fields["capacity_loss_limit_pct"] = np.where(by_header, IDLE, batch.fields["capacity_loss_limit_pct"])


def _loss_of_one(batch: Batch, together: Together, mismatch: Array, shortfall: Array) -> Array | None:
    """The % of its flow that one pump fails to deliver, if the meter falls short whenever it runs, and only then."""
    if not batch.any_has("in_parallel"):
        return None
    rows, short, agrees = batch.rows, (mismatch > DISAGREES) & (shortfall > 0), mismatch < DISAGREES / 2
    begins = short & ~(rows.previous("header.was_whole", rows.since("header.short", short)) < TERM)
    # A pump is above suspicion once the meter has agreed while it ran, or fallen short while it stood.
    clears = np.where(batch.driven, agrees, short)
    suspected = rows.carried("header.suspected", ~clears, begins | clears) == 1
    meter_is_sound = rows.carried("header.has_agreed", agrees, begins | agrees) == 1
    own_part = rows.carried("header.part", np.minimum(shortfall * together.summed(batch.driven), 100), short)
    return np.where(suspected & meter_is_sound & (together.summed(suspected) == 1), own_part, 0)


def _speaks(batch: Batch, together: Together, disagrees: Mask) -> Mask:
    """The first of the pumps that ran when the disagreement began."""
    rows = batch.rows
    quiet_for: Array = rows.previous("header.was_quiet", rows.since("header.disagreed", disagrees))
    is_first = rows.pump == together.least(nan_unless(batch.driven, rows.pump.astype(float)))
    return rows.carried("header.speaks", is_first, disagrees & ~(quiet_for < TERM)) == 1
