"""Means over a period in which the pump ran for only a part of the time.

What is zero at rest has a mean while running: the period's mean over the share that the pump ran. A pressure's mean
mixes running and rest, and tells nothing. Such a period is no steady duty, and teaches no baseline.
"""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

ZERO_AT_REST = ("flow", "speed", "power", "shaft_power", "torque", "current")
MIXED = ("suction_pressure", "discharge_pressure", "differential_pressure", "power_factor")
WHOLE = 0.99  # a share from which the period counts as run throughout
STATE_SIGNALS = ("running", "speed", "power", "shaft_power", "torque", "current", "flow")


def take_means(batch: Batch) -> None:
    """Sets the period and the share of it that the pump ran, and turns the period's means into those while running.

    A status between off and on can only be a share, so it shows an average whatever the plant file says.
    """
    signals, period = batch.signals, np.zeros(batch.rows.count)
    for name in reversed(STATE_SIGNALS):
        if name in signals and (signals.column(name).averaged.any() or period.any()):
            period = np.where(signals.wired(name), signals.column(name).averaged, period)
    status = signals.column("running")
    batch.part_run = (status.value > 0) & (status.value < WHOLE)
    if "running" in signals:
        period = np.where(batch.part_run & (period == 0), _interval(batch, status.read_at), period)
    batch.period, batch.share_running = period / SECOND, np.where(batch.part_run, status.value, 1.0)
    if batch.any_has("running"):
        batch.fields["running_pct"] = nan_unless(batch.part_run, 100 * status.value)
    if not batch.part_run.any():
        return
    for name in (*ZERO_AT_REST, *MIXED):
        if name in signals:
            column = signals.column(name)
            is_mean = batch.part_run & ((column.averaged > 0) | (column.read_at == status.read_at))
            while_running = column.value / status.value if name in ZERO_AT_REST else np.nan
            signals.change(name, np.where(is_mean, while_running, column.value))


def _interval(batch: Batch, read_at: Array) -> Array:
    """The µs between a signal's last two readings."""
    gap = read_at - batch.rows.previous("mean.read_at", read_at)
    return np.nan_to_num(batch.rows.carried("mean.interval", gap, gap > 0))
