"""Vibration, bearings and critical speeds."""

import functools
from collections.abc import Mapping

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.hydraulics import ZERO_CELSIUS, Array

VIBRATION_KINDS = ("vibration", "motor_vibration", "other_vibration")


def measure_machine(batch: Batch) -> None:
    """Sets the vibration, bearing and critical-speed fields. Runs after `run_state`, which finds the speed."""
    signals, speed = batch.signals, batch.fields["speed_rpm"]
    batch.vibration = {
        name: each.value if each.per_rpm is None else each.value * np.where(each.per_rpm, np.abs(speed), 1)
        for name, each in signals.of_kind(*VIBRATION_KINDS).items()
    }
    for field, kind in (("vibration_mms", "vibration"), ("motor_vibration_mms", "motor_vibration")):
        set_highest(batch, field, {name: 1e3 * batch.vibration[name] for name in signals.of_kind(kind)})
    temperatures = {name: signals[name] - ZERO_CELSIUS for name in signals.of_kind("bearing_temperature")}
    set_highest(batch, "bearing_temperature_c", temperatures)
    set_highest(batch, "bearing_defect_ratio", {name: signals[name] for name in signals.of_kind("bearing_defect")})
    if count := batch.fleet.most_critical_speeds:
        margins = [np.abs(speed / batch.pump.critical_speed(number) - 1) for number in range(count)]
        batch.fields["critical_speed_margin_pct"] = 100 * np.fmin.reduce(margins)


def set_highest(batch: Batch, field: str, channels: Mapping[str, Array]) -> None:
    """Sets a field to the highest of several signals' values.

    The truth may be higher while one is silent, and in a mean over a period in which the pump stood for a while.
    """
    if channels:
        batch.fields[field] = functools.reduce(np.fmax, channels.values())
        silent = [batch.signals.column(name).stale for name in channels] if len(channels) > 1 else []
        batch.fields.may_be_higher(field, np.any([batch.part_run, *silent], axis=0))
