"""Suction head and total head, from gauges or from levels.

A level serves a side that has no gauge. It never stands in for a gauge that has failed, since it would hide a clogged
strainer, a shut valve and the pipe's friction.
"""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.head import pressure_head


def measure_head(batch: Batch) -> None:
    """Sets the heads, and the fields of pressures and levels. Runs after `measure_liquid`, which finds the density."""
    suction, discharge = _pressures(batch)
    surface = _suction_surface(batch)
    _suction_head(batch, suction, surface)
    _total_head(batch, discharge, surface)


def _pressures(batch: Batch) -> tuple[Array, Array]:
    """Suction and discharge pressure. A differential gauge gives either from the other."""
    signals = batch.signals
    suction, discharge = signals["suction_pressure"], signals["discharge_pressure"]
    difference = signals["differential_pressure"]
    if "differential_pressure" in signals:
        suction = batch.first_known(signals["suction_pressure"], signals["discharge_pressure"] - difference)
        discharge = batch.first_known(signals["discharge_pressure"], signals["suction_pressure"] + difference)
    batch.fields["suction_pressure_barg"], batch.fields["discharge_pressure_barg"] = suction / 1e5, discharge / 1e5
    batch.pressure_rise = batch.first_known(difference, discharge - suction)
    return suction, discharge


def _suction_surface(batch: Batch) -> Array:
    """The level on the suction side, plus the head of any pressure above it."""
    if not batch.any_has("suction_level"):
        return batch.unknown
    level = batch.fields["suction_level_m"] = batch.signals.or_fixed("suction_level", batch.pump.suction_level)
    batch.fields["submergence_m"] = nan_unless(batch.pump.bell_diameter > 0, level - batch.pump.bell_level)
    if "vessel_pressure" not in batch.signals and not batch.any_has("saturated"):
        return level
    boiling = np.where(batch.has("saturated"), batch.vapour_pressure - batch.fleet.plant.atmosphere, 0)
    above = batch.signals.or_fixed("vessel_pressure", boiling)
    return level + np.where(above == 0, 0, pressure_head(above, batch.density))


def _suction_head(batch: Batch, pressure: Array, surface: Array) -> None:
    static, k = pressure_head(pressure, batch.density) + batch.pump.suction_gauge_height, batch.pump.suction_velocity
    if surface is not batch.unknown:
        by_gauge = batch.has("_suction_gauge") & batch.has("liquid.density")
        static, k = np.where(by_gauge, static, surface), np.where(by_gauge, k, -batch.pump.suction_friction)
    batch.suction_static, batch.suction_k = static, k


def _total_head(batch: Batch, pressure: Array, surface: Array) -> None:
    pump = batch.pump
    static = pressure_head(pressure, batch.density) + pump.discharge_gauge_height - batch.suction_static
    k = pump.discharge_velocity - batch.suction_k
    if "differential_pressure" in batch.signals:
        difference = batch.signals["differential_pressure"]
        heights = pump.discharge_gauge_height - pump.suction_gauge_height
        static = batch.first_known(pressure_head(difference, batch.density) + heights, static)
        k = np.where(np.isnan(difference), k, pump.discharge_velocity - pump.suction_velocity)
    batch.gauge_head, lift = static, batch.unknown
    if batch.any_has("discharge_level"):
        level = batch.signals.or_fixed("discharge_level", pump.discharge_level)
        by_gauge, lift = batch.has("discharge_pressure") | batch.has("differential_pressure"), level - surface
        static, k = np.where(by_gauge, static, level - batch.suction_static), np.where(by_gauge, k, -batch.suction_k)
    batch.head_static, batch.head_k, batch.lift = static, k + pump.discharge_friction, lift
