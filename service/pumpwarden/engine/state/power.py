"""Shaft power, from whichever of shaft power, torque, electrical power and current is measured."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.engine.state.run_state import LEAST_POWER, LOADED, TURNING
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.head import electrical_power, torque_power
from pumpwarden.hydraulics.motor import input_from_torque, torque_from_current
from pumpwarden.plant.tolerances import ASSUMED_NO_LOAD_ERROR, GIVEN_NO_LOAD_ERROR, NO_LOAD_SHARE


def measure_power(batch: Batch) -> None:
    """Sets the shaft power, the load, and the field of electrical power."""
    signals, from_torque, from_input = batch.signals, batch.unknown, batch.unknown
    electrical, batch.power_noise = _electrical_power(batch), np.zeros(batch.rows.count)
    batch.energised = batch.unknown
    if batch.any_has("power_kw"):
        batch.fields["power_kw"] = electrical / 1e3
        from_input = electrical * _drivetrain_efficiency(batch, electrical)
        if "current" in signals:  # a nameplate's figures are no stand-in for a better sensor that has failed
            better = signals.wired("shaft_power") | signals.wired("torque")
            measured = signals.wired("power") | (signals.wired("voltage") & signals.wired("power_factor"))
            from_input = nan_unless(measured | ~better, from_input)
        if "current" in signals and batch.any_has("motor.current"):
            from_input = _from_current_alone(batch, from_input)
    if "torque" in signals:
        from_torque = torque_power(signals["torque"], signals.or_fixed("speed", 1.0) * batch.pump.full_speed)
    batch.measured_power = batch.first_known(signals["shaft_power"], from_torque, from_input)
    batch.load = batch.first_known(batch.measured_power, electrical)


def _from_current_alone(batch: Batch, otherwise: Array) -> Array:
    """Shaft power where only the current is measured. Its error grows fast under half load.

    With a speed signal, the current is taken for the motor's own, as a drive reports it.
    """
    signals, pump = batch.signals, batch.pump
    better = (
        signals.wired("power") | signals.wired("power_factor") | signals.wired("shaft_power") | signals.wired("torque")
    )
    alone = batch.has("motor.current") & signals.wired("current") & ~better
    given, current = pump.no_load_current / pump.rated_current, signals["current"] / pump.rated_current
    no_load = np.where(np.isnan(given), NO_LOAD_SHARE, given)
    torque, speed = torque_from_current(current, no_load), np.abs(signals.or_fixed("speed", 1.0))
    error = np.where(np.isnan(given), ASSUMED_NO_LOAD_ERROR, GIVEN_NO_LOAD_ERROR)
    spread = np.abs(torque_from_current(current, no_load - error) - torque_from_current(current, no_load + error)) / 2
    batch.power_noise = np.where(alone, np.nan_to_num(spread * speed * pump.motor_power), 0)
    energised = current > no_load / 3
    electrical = input_from_torque(torque, speed, pump.motor_full_efficiency) * pump.motor_power * energised
    batch.fields["power_kw"] = np.where(alone, electrical / 1e3, batch.fields["power_kw"])
    batch.energised = nan_unless(alone & ~np.isnan(current), energised)
    return np.where(alone, torque * speed * pump.motor_power, otherwise)


def _electrical_power(batch: Batch) -> Array:
    """The power meter's reading, or √3 V I cos φ. The nameplate's V and cos φ serve only a pump with no power meter."""
    signals, metered = batch.signals, _metered_power(batch)
    if "current" not in signals:
        return metered
    has_meter = signals.wired("power")
    voltage = signals.or_fixed("voltage", nan_unless(~has_meter, batch.pump.motor_voltage))
    factor = np.abs(signals.or_fixed("power_factor", nan_unless(~has_meter, batch.pump.motor_power_factor)))
    return batch.first_known(metered, electrical_power(voltage, signals["current"], factor))


def _metered_power(batch: Batch) -> Array:
    """The power meter's reading. One that is further below zero than an idle meter drifts is unknown, and suspect."""
    power = batch.signals["power"]
    if "power" not in batch.signals:
        return power
    negative = power < -np.fmax(LOADED * batch.pump.motor_size, LEAST_POWER)
    batch.suspect["power (it is negative; turn its current clamp round, or give the signal scale: -1)"] = negative
    return nan_unless(~negative, power)


def _drivetrain_efficiency(batch: Batch, electrical: Array) -> Array:
    """At the present load and speed. A motor of unknown size has its full-load efficiency."""
    pump, speed = batch.pump, np.abs(batch.signals.or_fixed("speed", 1.0))
    speed = np.where(speed <= TURNING, 1.0, speed)  # power without speed means that the speed sensor is dead
    efficiency = batch.fleet.motors.efficiency(pump.motor_table, electrical / pump.motor_size, speed)
    return np.where(np.isnan(pump.motor_size), pump.motor_efficiency, efficiency)
