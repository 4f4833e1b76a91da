"""Evidence has an age: a value from before a start, a stop or a change of speed says nothing of what follows."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, Together, nan_unless
from pumpwarden.engine.columns.signals import SignalColumn
from pumpwarden.engine.state.machine import VIBRATION_KINDS
from pumpwarden.engine.timing.averages import MIXED, ZERO_AT_REST
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

CHANGE = 0.05  # of full speed, which moves the head by a tenth
_FOLLOW_THE_DUTY = frozenset({*ZERO_AT_REST, *MIXED, *VIBRATION_KINDS, "station_flow"} - {"speed"})


def forget_outdated(batch: Batch) -> bool:
    """Makes such values unknown, and returns whether there were any. Runs after `run_state`."""
    rows, signals = batch.rows, batch.signals
    duty = np.where(batch.driven, np.nan_to_num(batch.speed, nan=1), 0)
    duty = rows.carried("age.duty", duty, ~np.isnan(batch.speed_ratio))
    duties = {"own": duty}
    if "station_flow" in signals:
        duties["station_flow"] = Together(batch.moment).summed(duty)
    since_change = {
        key: rows.since(f"age.{key}.changed", np.abs(each - rows.previous(f"age.{key}.duty", each)) > CHANGE)
        for key, each in duties.items()
    }
    batch.outdated = np.zeros(rows.count, bool)
    for name, column in list(signals.columns.items()):
        if name.partition(".")[0] in _FOLLOW_THE_DUTY:
            key = name if name in duties else "own"
            if (outdated := _is_outdated(batch, name, column, duties[key], since_change[key])).any():
                signals.change(name, nan_unless(~outdated, column.value))
                batch.outdated |= outdated
    return bool(batch.outdated.any())


def _is_outdated(batch: Batch, name: str, column: SignalColumn, duty: Array, since_change: Array) -> Mask:
    """A value that is held until it changes is never outdated, unless it is late.

    One that is late, or a mean beside a status that is none, reaches back before its own time.
    """
    rows = batch.rows
    just_read = (
        (column.read_at == batch.time)
        | column.held
        | (column.read_at != rows.previous(f"age.{name}.time", column.read_at))
    )
    duty_then = rows.carried(f"age.{name}.then", duty, just_read)
    outdated = np.abs(duty - duty_then) > CHANGE
    if column.shift.any() or column.averaged.any():
        reach = column.shift + column.averaged * (batch.period == 0)
        outdated |= (reach > 0) & (since_change * SECOND < reach + (batch.time - column.read_at) * ~column.held)
    return outdated & ~np.isnan(column.value)
