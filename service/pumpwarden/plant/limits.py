"""A pump's fixed limits, each with its source."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import yaml

from pumpwarden.errors import suggestion
from pumpwarden.hydraulics import CURVE_DENSITY, ZERO_CELSIUS
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.head import pump_efficiency, temperature_rise
from pumpwarden.hydraulics.similarity import US_PER_METRIC, specific_speed
from pumpwarden.plant.fields import SETTING
from pumpwarden.plant.liquids import Liquid
from pumpwarden.plant.settings.fields import KeyProblem
from pumpwarden.plant.settings.pump import ModelSettings, PumpSettings
from pumpwarden.shipped import shipped

ROOM_TEMPERATURE = ZERO_CELSIUS + 20  # K, of a liquid whose temperature is neither measured nor given
SHIELS = "Shiels, Centrifugal pump application: key hydraulic and performance criteria"
PCP = "Practical Centrifugal Pumps"
HIGH_SUCTION_SPECIFIC_SPEED = 11_000  # in US units


@dataclass(frozen=True)
class Limit:
    """A number that a rule compares with, and where it comes from."""

    value: float
    source: str = ""


Limits = Iterator[tuple[str, Limit]]


@cache
def _tables() -> Any:
    return yaml.safe_load((shipped("rules") / "tables" / "limits.yaml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Rating:
    """The best efficiency point at the curve's speed on cold water, in SI. NaN where it is not known."""

    flow: float = math.nan
    head: float = math.nan
    power: float = math.nan
    efficiency: float = math.nan
    npshr: float = math.nan
    specific_speed: float = math.nan  # nq, of one stage and the whole flow
    suction_specific_speed: float = math.nan  # metric, of one eye of the full impeller

    @classmethod
    def of(cls, curve: Curve, model: ModelSettings) -> "Rating":
        flow = curve.bep_flow
        head, power, npshr = (curve.at(table, flow) for table in (curve.head, curve.power, curve.npshr))
        nq = specific_speed(model.speed, flow, head / model.stages)
        # A cut leaves the eye as it is, so this belongs to the full impeller (Practical Centrifugal Pumps, 3.13).
        full = curve.untrimmed or curve
        eye_flow = full.bep_flow / (2 if model.double_suction else 1)
        suction = specific_speed(model.speed, eye_flow, full.at(full.npshr, full.bep_flow) or math.nan)
        efficiency = float(pump_efficiency(*map(np.asarray, (flow, head, CURVE_DENSITY, power))))
        return cls(flow, head, power, efficiency, npshr, nq, suction)


def design_temperature(pump: PumpSettings, liquid: Liquid) -> float:
    """The temperature for figures that are worked out before any reading, in K.

    Unless the plant file gives it, it is 20 °C, or the nearest to that on the liquid's tables.
    """
    return pump.temperature or liquid.nearest_known(ROOM_TEMPERATURE)


def limits_of(
    pump: PumpSettings, model: ModelSettings | None, curve: Curve | None, rating: Rating, liquid: Liquid
) -> dict[str, Limit]:
    """By field name, in the field's unit and at the curve's speed. Raises KeyProblem."""
    size = pump.motor.power or (float(np.max(curve.power)) if curve else math.nan)
    limits = dict([*_npsh_margin(pump, model), *_vibration(pump, model, size), *_motor(pump)])
    limits["backflow_protection"] = Limit(SETTING["backflow_protection"].choices.index(pump.backflow_protection))
    if model:
        limits.update(_of_model(model))
    if model and curve and math.isfinite(rating.flow):
        limits.update(_of_curve(model, curve, rating))
        estimate = _estimated_min_flow(model, curve, rating, liquid, design_temperature(pump, liquid))
        limits.setdefault("min_flow_m3h", estimate)
        limits["min_flow_is_estimate"] = Limit(float(not model.min_flow))
        limits["bep_is_estimate"] = Limit(float(curve.typical or math.isnan(rating.power)))
    return limits


def _of_model(model: ModelSettings) -> Limits:
    def given(value: float | None, key: str, otherwise: Limit) -> Limit:
        return Limit(value, f"The model's {key}") if value else otherwise

    yield "rated_speed_rpm", Limit(model.speed)
    assumed = Limit(1.1 * model.speed, "Assumed: 110% of the curve's speed, since the model has no max_speed")
    yield "max_speed_rpm", given(model.max_speed, "max_speed", assumed)
    assumed = Limit(model.speed, "Assumed: the curve's speed, since the model has no max_reverse_speed")
    yield "max_reverse_speed_rpm", given(model.max_reverse_speed, "max_reverse_speed", assumed)
    if model.max_pressure:
        yield "max_pressure_barg", Limit(model.max_pressure / 1e5, "The model's max_pressure")
    if model.min_flow:
        yield "min_flow_m3h", Limit(model.min_flow * 3600, "The maker's min_flow, scaled with speed")
    if model.recirculation_flow:
        yield "recirculation_flow_m3h", Limit(model.recirculation_flow * 3600, "The model's recirculation_flow")


def _of_curve(model: ModelSettings, curve: Curve, rating: Rating) -> Limits:
    us = rating.specific_speed * US_PER_METRIC
    source = f"US specific speed {us:,.0f} is {'over' if us > 4500 else 'at most'} 4,500"
    yield "preferred_low_pct", Limit(80.0 if us > 4500 else 70.0, source)
    yield "preferred_high_pct", Limit(120.0)
    yield "curve_end_pct", Limit(100 * curve.last_flow / rating.flow, "The last flow on the curve")
    yield "rated_flow_m3h", Limit(rating.flow * 3600)
    yield "rated_head_m", Limit(rating.head)
    table = _tables()["runaway"]
    ratio = float(np.interp(math.log(rating.specific_speed), np.log(table["specific_speed"]), table["ratio"]))
    estimate = Limit(ratio, f"Runaway ratio {ratio:.2f}, estimated from specific speed nq {rating.specific_speed:.0f}")
    yield "runaway_ratio", Limit(model.runaway_ratio, "The maker's runaway_ratio") if model.runaway_ratio else estimate


def _estimated_min_flow(
    model: ModelSettings, curve: Curve, rating: Rating, liquid: Liquid, temperature: float
) -> Limit:
    """The largest of the criteria that apply."""
    criteria = {f"35% of BEP flow, the middle of the 30 to 40% in {SHIELS}": 0.35 * rating.flow}
    if rating.suction_specific_speed * US_PER_METRIC > HIGH_SUCTION_SPECIFIC_SPEED:
        criteria[f"65% of BEP flow, for a US suction specific speed over 11,000 ({PCP}, 3.13)"] = 0.65 * rating.flow
    head = rating.head / model.stages
    power = rating.power / model.stages * float(liquid.density(temperature)) / CURVE_DENSITY
    if model.vertical and (head > 75 or power > 225e3):
        criteria["70% of BEP flow, for a high-energy vertical pump (ANSI/HI 2.1-2.5, 2.3.2.11)"] = 0.7 * rating.flow
    elif head > 198 and power > 224e3:
        criteria[
            f"70% of BEP flow, for a high-energy pump (ANSI/HI 2.1-2.5, 2.3.2.11; as defined in {PCP}, 3.12.2)"
        ] = 0.7 * rating.flow
    rise = temperature_rise(curve.head[1:], curve.efficiency[1:], liquid.specific_heat(temperature))
    if (hot := (rise > 8) & (curve.flow[1:] < rating.flow)).any():
        pair = np.flatnonzero(hot)[-1] + np.array([1, 0])
        flow = float(np.interp(8, rise[pair], curve.flow[1:][pair]))
        criteria["the flow at which the liquid warms by 8 K (ANSI/HI 2.1-2.5, 2.3.2.11)"] = flow
    if model.recirculation_flow:
        share = 0.6 if liquid.hydrocarbon else 0.5
        criteria[f"{share:.0%} of the onset of suction recirculation ({SHIELS})"] = share * model.recirculation_flow
    governing = max(criteria, key=criteria.__getitem__)
    return Limit(criteria[governing] * 3600, f"An estimate, since the model has no min_flow: {governing}")


def _npsh_margin(pump: PumpSettings, model: ModelSettings | None) -> Limits:
    ratio, margin, origin = 1.1, 1.0, f"{SHIELS}; ANSI/HI 9.6.1 as reproduced"
    if pump.service:
        table = _tables()["npsh_margin"]
        by_stem = {_stem(name): name for name in table} | {"generalindustry": "general", "waterwastewater": "water"}
        if (service := by_stem.get(_stem(pump.service))) is None:
            raise KeyProblem("service", f'"{pump.service}" is not a service; {suggestion(pump.service, table)}')
        energies = ["low", "medium", "high"]
        energy = min(energies.index(model.suction_energy if model else "low"), len(table[service]) - 1)
        ratio, margin = table[service][energy]
        origin = f"{PCP}, table 3.1, {service} service at {energies[energy]} suction energy"
    yield "npsh_ratio", Limit(ratio, f"The greater of {ratio:g} × NPSHr and NPSHr + {margin:g} m ({origin})")
    yield "npsh_least_margin_m", Limit(margin)


def _stem(service: str) -> str:
    return re.sub(r"[^a-z]|\band\b|s$|(?<=electric)al", "", service.lower().replace("_", " "))


def _vibration(pump: PumpSettings, model: ModelSettings | None, size: float) -> Limits:
    def zones(standard: str, choice: str) -> tuple[Limit, Limit]:
        table = _tables()["vibration"][standard]
        large = size > table["size"] * 1e3
        title = f"{table['title'].format(choice=choice)}, {'over' if large else 'up to'} {table['size']} kW"
        title += ", assumed" if math.isnan(size) else ""
        _, warning, critical = table[choice][large]
        return Limit(warning, f"Zone C of {title}"), Limit(critical, f"Zone D of {title}")

    given = pump.vibration
    if given.standard == "iso-20816-3":
        warning, critical = zones(given.standard, given.mounting)
    else:
        warning, critical = zones("iso-10816-7", given.category)
    allowance = 1.0
    if given.standard == "api-610":
        table, kind = _tables()["api-610"], "vertical" if model and model.vertical else "horizontal"
        allowance = table["outside_preferred_region"]
        source = f"API 610's test limit for a {kind} pump (as reproduced), × {allowance} outside the preferred region"
        warning = Limit(table[kind], source)
    yield "vibration_warning_mms", warning
    yield "vibration_critical_mms", critical
    yield "vibration_allowance", Limit(allowance)
    names = "motor_vibration_warning_mms", "motor_vibration_critical_mms"
    yield from zip(names, zones("iso-20816-3", pump.motor.mounting), strict=True)


def _motor(pump: PumpSettings) -> Limits:
    motor = pump.motor
    if motor.power:
        source = f"A {motor.power / 1e3:g} kW motor with a service factor of {motor.service_factor:g}"
        yield "max_motor_load_pct", Limit(100 * motor.service_factor, source)
    assumed = "Assumed, since the motor has no max_starts_per_hour"
    starts = motor.max_starts_per_hour
    yield "max_starts_per_hour", Limit(starts, "The motor's max_starts_per_hour") if starts else Limit(10, assumed)
