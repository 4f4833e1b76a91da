"""Head and power against their baselines, which are ratios to the maker's curve at the present speed."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, Rows, nan_unless
from pumpwarden.engine.normal.baselines import PREFIX, Learner
from pumpwarden.engine.state.flow import HEAD_AND_POWER
from pumpwarden.engine.state.on_curve import OnCurve, flow_at_power
from pumpwarden.hydraulics import Z90, Array
from pumpwarden.plant.resolution import NO_FLOW
from pumpwarden.times import HOUR

MEAN_BLOCK, REFERENCE_BLOCK = 6 * HOUR, 48 * HOUR  # of running time
SHARP = 0.025  # the most error that a low speed or load may add, for a head to be compared
SUDDEN = 2.0  # % of head from one reference block to the next; wear is slower


def compare_head_and_power(batch: Batch, learner: Learner) -> None:
    """Sets the fields of lost head and efficiency. A pump that is being harmed teaches no baseline."""
    fields, unmetered, flow = batch.fields, ~batch.has("flow"), batch.metered_flow
    sound = ~((fields["bep_pct"] < 100 * NO_FLOW) | (fields["npsh_margin_m"] < 0) | (fields["prime_pct"] < 60))
    if unmetered.any():  # then a steep power curve tells the flow, apart from the head
        flow = np.where(unmetered & batch.has("curve.steep_power"), flow_at_power(batch, batch.measured_power), flow)
    telling = (
        learner.running
        & (batch.has("_gauge_head") | ~batch.has("well"))
        & (batch.head_doubt < SHARP)
        & (batch.power_doubt * unmetered < 2 * SHARP)
    )
    curve = OnCurve(batch, nan_unless(telling, flow), batch.pump.maker_table)
    head = nan_unless(batch.has("_head"), fields["head_m"] / curve.head())
    normal = learner.normal("duty.head", nan_unless(sound, head), within=(0.9, np.inf))
    fields["head_deficit_pct"], fields["head_baseline_pct"] = 100 * (1 - head / normal.mean), normal.learned_pct
    fields["head_drop_limit_pct"] = 100 * normal.allows_share(0.1)
    if batch.any_has("power_rise_pct"):
        taken = nan_unless(~unmetered & (batch.power_doubt < 2 * SHARP), batch.measured_power / curve.power())
        rise = taken / learner.normal("duty.power", nan_unless(sound, taken)).mean
        fields["power_rise_pct"] = 100 * (rise - 1)
        fields["efficiency_loss_pct"] = 100 * (1 - head / normal.mean / rise)
    mean = _slow_and_sudden(batch, learner, sound & normal.settled)
    # Head that was lost since the baseline has rules of its own, so it adds nothing to a pump's miss of its curve.
    always_off = np.abs(normal.mean - 1) / batch.pump.head_error
    if power := learner.found.get("duty.power"):
        always_off = np.hypot(always_off, np.nan_to_num(power.mean - 1) / batch.pump.power_error)
    mismatch = fields["curve_mismatch"]
    fields["curve_mismatch"] = np.where(fields["head_deficit_pct"] > SUDDEN, np.minimum(mismatch, always_off), mismatch)
    if (worn := unmetered & (fields["flow_source"] == HEAD_AND_POWER) & (mean > 2 * SUDDEN)).any():
        _doubt_the_head(batch, worn)


def _slow_and_sudden(batch: Batch, learner: Learner, sound: Mask) -> Array:
    """Parts the head deficit into what came slowly and what came suddenly. Returns its mean over the last block."""
    rows, deficit = batch.rows, batch.fields["head_deficit_pct"]
    counts = ~np.isnan(deficit) & sound
    clock = rows.total(f"{PREFIX}duty.clock", learner.step * counts)
    counted, block = nan_unless(counts & learner.counts, deficit), np.floor(clock / REFERENCE_BLOCK)
    mean = rows.last_block_mean(f"{PREFIX}duty.mean", counted, np.floor(clock / MEAN_BLOCK))
    reference = np.nan_to_num(rows.last_block_mean(f"{PREFIX}duty.reference", counted, block))
    slow = reference - _sudden_part(rows, reference, block)
    # Once a sudden loss has gone, the mean still shows it for some hours, and must raise nothing.
    outdated = mean - np.maximum(deficit, slow) > 2 * SUDDEN
    batch.fields["head_deficit_mean_pct"], batch.fields["head_drop_pct"] = nan_unless(~outdated, mean), deficit - slow
    return mean


def _sudden_part(rows: Rows, reference: Array, block: Array) -> Array:
    """How much of the reference came as a jump, so that a blockage does not pass for wear once it has lasted.

    A jump may be split over two blocks. It is forgotten when the head comes back.
    """
    name = f"{PREFIX}duty.sudden"
    opens, before = block != rows.previous(f"{name}.block", block), [reference]
    for age in (1, 2):
        previous = np.nan_to_num(rows.previous(f"{name}.previous{age}", before[-1]))
        before.append(rows.carried(f"{name}.before{age}", previous, opens))
    jump = reference - before[1]
    size = np.where(jump > SUDDEN, reference - np.maximum(np.minimum(before[1], before[2]), 0), 0)
    return np.fmax(rows.carried(name, size, opens & ((np.abs(jump) > SUDDEN) | (reference < SUDDEN))), 0)


def _doubt_the_head(batch: Batch, worn: Mask) -> None:
    """Lost head reads as more flow, so a worn pump's interval reaches down to what its power alone allows."""
    fields, lowest_power = batch.fields, batch.measured_power * (1 - Z90 * batch.pump.power_error)
    least = 3600 * nan_unless(worn, flow_at_power(batch, lowest_power))
    fields["flow_low_m3h"] = np.fmin(fields["flow_low_m3h"], least)
    for name, value in (("flow_m3h", least), ("bep_pct", 100 * least / fields["bep_flow_m3h"])):
        low, high = fields.low.get(name, fields[name]), fields.high.get(name, fields[name])
        fields.set_interval(name, np.fmin(low, value), high)
