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
LASTING = 90.0  # s for which a contradiction must show, to be remembered through a stop
NEAR_ZERO = 0.05  # of the highest head, or of the motor's power
FROZEN_SIGNALS, FROZEN_READINGS = 3, 12
ALL_FROZEN = "all of its signals, which have not moved for over an hour"
_SEEN_RUNNING = {"flow", "station_flow", "speed", "flow, pressure or power (efficiency over 100%)"}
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


def forget_frozen(batch: Batch) -> bool:
    """Finds signals whose fresh readings repeat to the last digit while another shows that the duty has moved.

    It makes them unknown, but for a meter, which is set aside later, and returns whether there were any.
    A constant speed is normal, so speed is only a witness. Near its zero a reading has too few digits to move.
    """
    signals, load = batch.signals, batch.load
    flow = nan_unless(batch.has("direct_flow"), batch.meter_reading) if "flow" in signals else batch.unknown
    has_head = ~(np.abs(batch.gauge_head) < NEAR_ZERO * batch.pump.top_head)
    has_load = ~(load < NEAR_ZERO * batch.pump.motor_size)
    checks = {
        "flow": ((load, batch.gauge_head, batch.speed), batch.has("direct_flow")),
        "discharge_pressure": ((flow, load), has_head),
        "differential_pressure": ((flow, load), has_head),
        "power": ((batch.speed, flow), has_load),
        "shaft_power": ((batch.speed, flow), has_load),
    }
    found = False
    for signal, (others, telling) in checks.items():
        if signal in signals and (present := [each for each in others if each is not batch.unknown]):
            frozen = batch.suspect[signal] = _frozen(batch, signal, present, telling)
            if signal != "flow" and frozen.any():
                signals.change(signal, nan_unless(~frozen, signals[signal]))
                found = True
    return found


def _frozen(batch: Batch, signal: str, witnesses: list[Array], telling: Mask) -> Mask:
    """The first witness that is known counts, each against its own value from when the signal last moved.

    Once found frozen, a signal stays so until it moves.
    """
    rows, column, name = batch.rows, batch.signals.column(signal), f"frozen.{signal}"
    value = rows.carried(f"{name}.known", column.value, ~np.isnan(column.value))
    moves = value != rows.previous(f"{name}.value", value)
    alive = moves | (batch.state != RUNNING) | ~(np.abs(column.value) > 0) | ~telling
    ratios = [each / rows.carried(f"{name}.witness{n}", each, alive) for n, each in enumerate(witnesses)]
    moved = np.abs(batch.first_known(*ratios) - 1) > WITNESS_MOVES
    has_moved = rows.carried(f"{name}.moved", moved, moved | alive) == 1
    found = has_moved & (column.read_at - rows.carried(f"{name}.since", column.read_at, alive) >= FROZEN_AFTER)
    return rows.carried(f"{name}.found", found, found | moves) == 1


def count_suspects(batch: Batch) -> None:
    """Adds the contradictions that show once the operating point is known, and sets `suspect_signals`."""
    moving = (batch.speed > 0.5) | (batch.metered_flow > SURELY_FLOWING * batch.pump.typical_flow)
    batch.suspect["run status (off, with speed or flow)"] = (batch.state == STOPPED) & moving & ~batch.has("in_series")
    measured = ~np.isnan(batch.metered_flow + batch.head_static + batch.measured_power)
    batch.suspect["flow, pressure or power (efficiency over 100%)"] = measured & (batch.apparent_efficiency > 1.03)
    for name in batch.suspect.keys() & _SEEN_RUNNING:  # a stop is no evidence that these are sound
        seen = batch.suspect[name]
        lasting = batch.rows.lasted(f"suspect.{name}.since", seen & batch.steady) >= LASTING
        batch.suspect[name] = seen | (
            batch.rows.carried(f"suspect.{name}", lasting, lasting | (batch.steady & ~seen)) == 1
        )
    count = np.sum(list(batch.suspect.values()), axis=0, dtype=np.float64)
    batch.fields["suspect_signals"] = nan_unless(
        (~np.isnan(batch.fields["state"]) | batch.suspect.get(ALL_FROZEN, False)) | (count > 0), count
    )
