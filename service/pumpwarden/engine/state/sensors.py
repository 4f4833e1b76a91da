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
    batch.fields["suspect_signals"] = nan_unless(~np.isnan(batch.fields["state"]) | (count > 0), count)
