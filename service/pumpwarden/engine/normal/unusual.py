"""Any measured signal that has left its own normal."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch, Deviation
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.engine.normal.baselines import Learner, Normal
from pumpwarden.engine.normal.duty import Duty
from pumpwarden.hydraulics import ZERO_CELSIUS, Array

# The least change that is unusual, however steady the signal was.
LEAST_SHARE = 0.1
LEAST_FLOW_FALL = 0.04  # most faults lessen the flow, while a sound pump gains as much when its liquid warms
LEAST_WARMING = 15.0  # K; the seasons move a temperature nearly as far
LEAST_SUCTION_DROP = 1.5  # m
LEAST_OTHER_SHARE = 0.05
SPREADS = 5


def find_unusual(batch: Batch, learner: Learner, duty: Duty) -> None:
    """Sets `unusual_ratio`. A normal counts only once it has seen a day, and only at a duty that it has seen."""
    signals, fields = batch.signals, batch.fields
    for name, column in signals.of_kind("bearing_temperature", "temperature", "other").items():
        normal = learner.normal(f"{name}/level", nan_unless(learner.running, column.value))
        change = column.value - normal.mean
        if name.startswith("other"):
            ratio = _ratio(np.abs(change), normal, LEAST_OTHER_SHARE * np.abs(normal.mean))
            batch.unusual[name] = Deviation(ratio, "", column.value, normal.mean)
        else:  # a bearing that is still warming up is not unusual
            ratio = _ratio(np.abs(change) if name == "temperature" else change, normal, LEAST_WARMING)
            batch.unusual[name] = Deviation(
                ratio, "temperature_c", column.value - ZERO_CELSIUS, normal.mean - ZERO_CELSIUS
            )
    if suction := learner.found.get("duty.suction"):
        ratio = _ratio(fields["suction_drop_m"], suction, LEAST_SUCTION_DROP)
        batch.unusual["suction head"] = Deviation(ratio, "head_m", batch.suction_head, suction.mean)
    if power := learner.found.get("duty.power"):
        rise, now = fields["power_rise_pct"] / 100, fields["shaft_power_kw"]
        ratio = _ratio(np.abs(rise) * power.mean, power, LEAST_SHARE)
        batch.unusual["power at this flow"] = Deviation(ratio, "shaft_power_kw", now, now / (1 + rise))
    uncharted = ~batch.has("curve.bep") & duty.at_usual_speed
    for name, usual, share in (
        ("flow", duty.mean_flow, np.where(duty.mean_flow.change < 0, LEAST_FLOW_FALL, LEAST_SHARE)),
        ("head", duty.lift, LEAST_SHARE),
        ("load", duty.load, LEAST_SHARE),
    ):
        if usual.value is not batch.unknown:
            least = share * np.abs(usual.normal.mean)
            ratio = nan_unless(uncharted, _ratio(np.abs(usual.value - usual.normal.mean), usual.normal, least))
            batch.unusual[name] = Deviation(ratio, "bep_pct", 100 * (1 + usual.change), np.full(len(ratio), 100.0))
    served = [each.settled & ~np.isnan(each.mean) for each in learner.found.values()]
    fields["has_baseline"] = np.any([np.zeros(batch.rows.count), *served], axis=0).astype(np.float64)
    if batch.unusual:
        fields["unusual_ratio"] = np.fmax.reduce([each.ratio for each in batch.unusual.values()])


def _ratio(change: Array, normal: Normal, least: Array | float) -> Array:
    return nan_unless(normal.seen & normal.settled, change / np.maximum(normal.allows(least, SPREADS), 1e-9))
