"""The hydraulic fields of a point, once its flow is known."""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.engine.state.flow import OFF_CURVE, PLAIN, TYPICAL
from pumpwarden.engine.state.liquid import for_each_liquid
from pumpwarden.engine.state.on_curve import OnCurve
from pumpwarden.engine.state.run_state import STOPPED, UNKNOWN
from pumpwarden.hydraulics import Array, suction
from pumpwarden.hydraulics.head import (
    head_pressure,
    head_with_flow,
    pressure_head,
    pump_efficiency,
    temperature_rise,
    time_to_flash,
)
from pumpwarden.hydraulics.transients import runaway_speed
from pumpwarden.plant.liquids import Liquid
from pumpwarden.plant.resolution import NO_FLOW
from pumpwarden.plant.tolerances import LEVEL_ERROR, POWER_ZERO_ERROR, PRESSURE_ERROR

LEAST_EFFICIENCY = 0.005  # under this, nothing carries the heat away and the temperature rise has no steady value


@dataclass(frozen=True, slots=True)
class _AtFlow:
    """All that moves with the flow."""

    curve: OnCurve
    suction_head: Array
    apparent_efficiency: Array
    fields: dict[str, Array]


def operating_point(batch: Batch) -> None:
    """Sets the fields of flow, head, power, NPSH and their limits. Runs after `find_flow`."""
    fields, pump, scale = batch.fields, batch.pump, batch.scaling.flow
    fields["bep_flow_m3h"] = 3600 * pump.bep_flow * scale
    fields["min_flow_m3h"] = pump.min_flow_m3h * scale
    fields["recirculation_flow_m3h"] = pump.recirculation_flow_m3h * scale
    point = _at_flow(batch, batch.flow)
    fields.update(point.fields)
    batch.suction_head, batch.apparent_efficiency = point.suction_head, point.apparent_efficiency
    if (batch.flow_low < batch.flow_high).any():
        low, high = _at_flow(batch, batch.flow_low), _at_flow(batch, batch.flow_high)
        for name in point.fields:
            fields.set_interval(name, low.fields[name], high.fields[name])
    if batch.any_has("npsha_m"):
        _npsh_interval(batch)
    note = np.where((batch.flow_note == PLAIN) & point.curve.outside, OFF_CURVE, batch.flow_note)
    fields["note"] = np.where((note == PLAIN) & (pump.curve_is_typical == 1) & batch.driven, TYPICAL, note)
    _vibration_limit(batch)
    if batch.any_has("curve_mismatch"):
        _against_curve(batch, point.curve)
    if batch.any_has("runaway_speed_rpm"):
        _runaway(batch)
    if batch.any_has("prime_pct"):
        _prime(batch)
    if batch.any_has("npsh_speed_limit_rpm"):
        fields["npsh_speed_limit_rpm"] = suction.npsh_speed_limit(fields["npsha_m"], pump.bep_flow * scale / pump.eyes)
    if batch.any_has("time_to_flash_s"):
        _time_to_flash(batch)


def _at_flow(batch: Batch, flow: Array) -> _AtFlow:
    """Works the point out at one flow. Rules also read it at the two ends of the flow's interval."""
    pump, density, curve = batch.pump, batch.density, OnCurve(batch, flow, batch.pump.curve_table)
    moving = np.where(np.isnan(flow) & (batch.state == STOPPED), 0, flow)
    # The curve stands in for a sensor that the pump does not have, never for one that is silent.
    head = np.where(batch.has("_head"), head_with_flow(batch.head_static, batch.head_k, moving), curve.head())
    power = np.where(batch.has("_shaft_power"), batch.measured_power, curve.power())
    pumping = batch.driven & (power > 0) & (flow >= 0) & (head >= 0)
    apparent_efficiency = nan_unless(pumping, pump_efficiency(flow, head, density, power))
    efficiency = nan_unless(apparent_efficiency <= 1, apparent_efficiency)  # over that, a reading is wrong
    suction_head = head_with_flow(batch.suction_static, batch.suction_k, moving)
    npsha = suction.npsh_available(suction_head, batch.fleet.plant.atmosphere, batch.vapour_pressure, density)
    if batch.any_has("saturated"):  # the pressure on the surface and the vapour pressure cancel
        by_level = batch.fields["suction_level_m"] + head_with_flow(np.zeros(len(flow)), -pump.suction_friction, moving)
        npsha = np.where(batch.has("saturated") & ~batch.has("_suction_gauge"), by_level, npsha)
    npshr = curve.npshr()
    warming = temperature_rise(head, efficiency, batch.specific_heat)
    fields = {
        "flow_m3h": flow * 3600,
        "bep_pct": 360_000 * flow / batch.fields["bep_flow_m3h"],
        "head_m": head,
        "shaft_power_kw": power / 1e3,
        "efficiency_pct": 100 * efficiency,
        "motor_load_pct": 100 * power / pump.motor_power,
        "npsha_m": npsha,
        "npshr_m": npshr,
        "npsh_margin_m": npsha - npshr,
        "npsh_needed_m": suction.npsh_needed(npshr, pump.npsh_ratio, pump.npsh_least_margin),
        "temperature_rise_k": nan_unless(efficiency > LEAST_EFFICIENCY, warming),
    }
    if batch.any_has("min_submergence_m"):
        drawn = nan_unless(batch.driven, np.maximum(flow, 0))
        fields["min_submergence_m"] = suction.minimum_submergence(drawn, pump.bell_diameter)
    return _AtFlow(curve, suction_head, apparent_efficiency, fields)


def _npsh_interval(batch: Batch) -> None:
    """Widens NPSH available by the tolerances of its sensors. Near the boiling point, the thermometer's outweighs all.

    That is taken to be a class B platinum one: ±(0.3 + 0.005 |t|) K (IEC 60751).
    """
    fields, signals, by_gauge = batch.fields, batch.signals, batch.has("_suction_gauge")
    from_level = batch.has("saturated") & ~by_gauge
    reading = np.where(by_gauge, 1e5 * fields["suction_pressure_barg"], signals.or_fixed("vessel_pressure", 0.0))
    error = PRESSURE_ERROR * np.abs(reading)
    if "temperature" in signals:
        warmer = batch.temperature + 0.3 + 0.005 * np.abs(fields["temperature_c"])
        rise = for_each_liquid(batch, lambda liquid, at: liquid.vapour_pressure(at), warmer) - batch.vapour_pressure
        measured = signals.wired("temperature") & ~(batch.has("saturated") & signals.wired("vessel_pressure"))
        error = np.hypot(error, np.nan_to_num(rise) * measured)
    error = np.hypot(np.where(from_level, 0, pressure_head(error, batch.density)), LEVEL_ERROR * ~by_gauge)
    for name in ("npsha_m", "npsh_margin_m"):  # the ends go by the flow, and more flow leaves less
        fields.set_interval(
            name, fields.low.get(name, fields[name]) + error, fields.high.get(name, fields[name]) - error
        )


def _vibration_limit(batch: Batch) -> None:
    """API 610 allows more outside the preferred region. While the flow is in doubt, either limit may hold."""
    fields, inside = batch.fields, batch.pump.vibration_warning_mms
    fields["vibration_warning_mms"] = inside
    if not batch.any_has("vibration_mms") or (batch.pump.vibration_allowance == 1).all():
        return
    wider = inside * batch.pump.vibration_allowance

    def limit_at(bep_pct: Array) -> Array:
        outside = (bep_pct < fields["preferred_low_pct"]) | (bep_pct > fields["preferred_high_pct"])
        return np.where(outside, wider, inside)

    fields["vibration_warning_mms"] = limit_at(fields["bep_pct"])
    low, high = (limit_at(end.get("bep_pct", fields["bep_pct"])) for end in (fields.low, fields.high))
    lost = batch.has("bep_pct") & np.isnan(fields["bep_pct"])
    fields.set_interval("vibration_warning_mms", low, np.where(lost, wider, high))


def _against_curve(batch: Batch, curve: OnCurve) -> None:
    """Compares measured head and power with the curve's at the metered flow, or without one, with each other."""
    fields, metered = batch.fields, ~np.isnan(batch.metered_flow)
    head = nan_unless(metered & batch.has("_head"), fields["head_m"] / curve.head() - 1)
    power = nan_unless(metered, batch.measured_power / curve.power() - 1)
    fields["head_vs_curve_pct"], fields["power_vs_curve_pct"] = 100 * head, 100 * power
    head = head**2 / (batch.pump.head_error**2 + batch.head_doubt**2)
    power = power**2 / (batch.pump.power_error**2 + batch.power_doubt**2)
    mismatch = np.sqrt(batch.first_known(head + power, head, power))
    fields["curve_mismatch"] = nan_unless(
        batch.steady, np.where(metered | batch.has("direct_flow"), mismatch, batch.misfit)
    )
    head_failed = batch.has("head_vs_curve_pct") & np.isnan(batch.head_static)
    power_failed = batch.has("power_vs_curve_pct") & np.isnan(batch.measured_power)
    fields.may_be_higher("curve_mismatch", head_failed | power_failed)


def _runaway(batch: Batch) -> None:
    """After a trip the static head remains, if it is known, unless other pumps hold the header up."""
    pump, fields = batch.pump, batch.fields
    alone = ~batch.has("in_parallel") | (batch.others_running == 0)
    knows_static = ~np.isnan(pump.static_head) | (batch.has("suction_level") & batch.has("discharge_level"))
    head = np.where(alone & knows_static, batch.first_known(pump.static_head, batch.lift), fields["head_m"])
    head = nan_unless((batch.state != STOPPED) & (batch.state != UNKNOWN), head)
    fields["runaway_speed_rpm"] = runaway_speed(pump.runaway_ratio, pump.full_speed, head, pump.bep_head)


def _prime(batch: Batch) -> None:
    """A pump that is full of liquid takes at least the curve's least power, and at no flow makes its shut-off head."""
    pump, scaling = batch.pump, batch.scaling
    share = batch.metered_flow / (pump.bep_flow * scaling.flow)
    no_flow, delivers = np.abs(share) < NO_FLOW, share > 2 * NO_FLOW
    by_power = 100 * batch.measured_power / (pump.least_power * scaling.power)
    by_head = nan_unless(no_flow, 100 * batch.gauge_head / (pump.bep_head * scaling.head))
    batch.fields["prime_pct"] = np.where(delivers, np.fmax(by_power, 100), np.fmin(by_power, by_head))
    # A pump that was found dry by one sign is not found full again by the other, just because the first has failed.
    power_failed = batch.has("_shaft_power") & batch.has("curve.power") & np.isnan(batch.measured_power)
    head_failed = batch.has("_gauge_head") & no_flow & np.isnan(batch.gauge_head)
    prime, zero_error = (
        batch.fields["prime_pct"],
        100 * POWER_ZERO_ERROR * pump.motor_size / (pump.least_power * scaling.power),
    )
    lowest = np.where(
        ~delivers & (power_failed | head_failed),
        -np.inf,
        np.where(delivers, prime, np.fmin(by_power - zero_error, by_head)),
    )
    batch.fields.set_interval("prime_pct", lowest, np.fmax(prime, np.fmin(by_power + zero_error, by_head)))


def _time_to_flash(batch: Batch) -> None:
    """The liquid boils at the suction pressure, which is what the impeller's eye sees."""
    pressure = head_pressure(batch.fields["npsha_m"], batch.density) + batch.vapour_pressure
    subcooling = np.maximum(for_each_liquid(batch, Liquid.boiling_point, pressure) - batch.temperature, 0)
    power = np.where(batch.has("_shaft_power"), batch.measured_power, batch.pump.shutoff_power * batch.scaling.power)
    seconds = time_to_flash(batch.pump.casing_volume * batch.density, batch.specific_heat, subcooling, power)
    batch.fields["time_to_flash_s"] = nan_unless(batch.driven & (power > 0), seconds)
