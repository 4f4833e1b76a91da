"""Signals that arrive with good quality and still cannot be right."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, nan_unless
from pumpwarden.engine.state.run_state import RUNNING, STOPPED
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

SURELY_FLOWING = 0.4  # of BEP flow
FROZEN_AFTER = 600 * SECOND
WITNESS_MOVES = 0.1
FROZEN_SIGNALS, FROZEN_READINGS = 3, 12
ALL_FROZEN = "all of its signals, which have not moved for over an hour"
_STEADY = ("running", "speed", "voltage", "power_factor")


def forget_frozen_together(batch: Batch) -> None:
    """Makes a pump's signals unknown once three or more show a duty, and have stood still to the last digit.

    A logger or a gateway then repeats its last values. Speed and voltage are steady by nature, so they do not count.
    """
    rows, signals = batch.rows, batch.signals
    columns = {name: each for name, each in signals.columns.items() if name.partition(".")[0] not in _STEADY}
    if len(columns) < FROZEN_SIGNALS:
        return
    values = np.array([each.value for each in columns.values()])
    moves = np.sum(np.nan_to_num(values) * np.arange(1, len(values) + 1)[:, None] ** 0.5, axis=0)
    duty = np.any([np.abs(signals[name]) > 0 for name in ("flow", "power", "shaft_power", "current", "torque")], axis=0)
    alive = (moves != rows.previous("frozen.all.values", moves)) | ~duty
    alive |= np.count_nonzero(np.abs(values) > 0, axis=0) < FROZEN_SIGNALS
    oldest = np.fmin.reduce([nan_unless(~each.stale, each.read_at) for each in columns.values()])
    repeats = rows.total("frozen.all.count", oldest > rows.previous("frozen.all.read_at", oldest))  # rounds of readings
    frozen = (repeats - rows.carried("frozen.all.start", repeats, alive) >= FROZEN_READINGS) & (
        rows.since("frozen.all.alive", alive) >= 3600
    )
    batch.suspect[ALL_FROZEN] = frozen
    if frozen.any():
        for name in list(signals.columns):
            signals.change(name, nan_unless(~frozen, signals[name]))


def find_frozen(batch: Batch) -> None:
    """A signal is frozen if fresh readings repeat to the last digit while another shows that the duty has moved.

    A constant speed is normal, so speed is only a witness. A tag that reports by exception sends no repeats.
    """
    flow, load = batch.meter_reading, batch.load
    witnesses = {
        "flow": (load, batch.gauge_head, batch.speed),
        "discharge_pressure": (flow, load),
        "differential_pressure": (flow, load),
        "power": (batch.speed, flow),
        "shaft_power": (batch.speed, flow),
    }
    for signal, others in witnesses.items():
        if signal in batch.signals and (present := [each for each in others if each is not batch.unknown]):
            batch.suspect[signal] = _frozen(batch, signal, present)


def _frozen(batch: Batch, signal: str, witnesses: list[Array]) -> Mask:
    """The first witness that is known counts, each against its own value from when the signal last moved."""
    rows, column, name = batch.rows, batch.signals.column(signal), f"frozen.{signal}"
    alive = (column.value != rows.previous(f"{name}.value", column.value)) | (batch.state != RUNNING)
    alive |= column.value == 0
    ratios = [each / rows.carried(f"{name}.witness{n}", each, alive) for n, each in enumerate(witnesses)]
    moved = np.abs(batch.first_known(*ratios) - 1) > WITNESS_MOVES
    has_moved = rows.carried(f"{name}.moved", moved, moved | alive) == 1
    return has_moved & (column.read_at - rows.carried(f"{name}.since", column.read_at, alive) >= FROZEN_AFTER)


def count_suspects(batch: Batch) -> None:
    """Adds the contradictions that show once the operating point is known, and sets `suspect_signals`."""
    moving = (batch.speed > 0.5) | (batch.metered_flow > SURELY_FLOWING * batch.pump.typical_flow)
    batch.suspect["run status (off, with speed or flow)"] = (batch.state == STOPPED) & moving & ~batch.has("in_series")
    measured = ~np.isnan(batch.metered_flow + batch.head_static + batch.measured_power)
    batch.suspect["flow, pressure or power (efficiency over 100%)"] = measured & (batch.apparent_efficiency > 1.03)
    count = np.sum(list(batch.suspect.values()), axis=0, dtype=np.float64)
    batch.fields["suspect_signals"] = nan_unless(
        (~np.isnan(batch.fields["state"]) | batch.suspect.get(ALL_FROZEN, False)) | (count > 0), count
    )
