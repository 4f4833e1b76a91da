"""Everything about a pump that is fixed. Identical pumps share one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.displacement import swept_flow
from pumpwarden.hydraulics.head import electrical_power
from pumpwarden.hydraulics.scaling import Scaling
from pumpwarden.plant.limits import ROOM_TEMPERATURE, Limit, Rating, design_temperature
from pumpwarden.plant.liquids import Liquid
from pumpwarden.plant.motor import Drivetrain, drivetrain
from pumpwarden.plant.settings.pump import ModelSettings, PumpSettings

STEEP = 0.25  # power tells the flow if 1% more flow takes at least this many % more power


@dataclass(frozen=True, eq=False)
class Design:
    """A pump's model, curve, liquid, installation and limits."""

    settings: PumpSettings  # without signals and rules
    model: ModelSettings | None
    curve: Curve | None  # the maker's, for the fitted impeller
    rating: Rating
    liquid: Liquid
    limits: Mapping[str, Limit]

    def limit(self, name: str) -> float:
        return self.limits[name].value if name in self.limits else math.nan

    @property
    def speed(self) -> float:
        """The curve's, in rpm."""
        return self.model.speed if self.model else math.nan

    @property
    def swept_flow(self) -> float:
        """What a positive displacement pump sweeps at its rated speed, in m³/s; NaN for any other."""
        displacement = self.model.displacement if self.model else None
        return float(swept_flow(np.asarray(displacement or math.nan), np.asarray(self.speed)))

    @cached_property
    def size(self) -> float:
        """The motor's rated power in W, or else the most that the curve takes."""
        curve = self.curve
        return self.settings.motor.power or (
            float(curve.power[curve.flow <= curve.last_flow].max()) if curve else math.nan
        )

    @property
    def drivetrain(self) -> Drivetrain | None:
        motor = self.settings.motor
        return None if math.isnan(self.size) else drivetrain(self.size, motor.efficiency, motor.drive_efficiency)

    @property
    def rated_current(self) -> float:
        """The motor's current at its rated power in A, from its nameplate; NaN if that does not tell."""
        motor, train = self.settings.motor, self.drivetrain
        if not (motor.power and train):
            return math.nan
        if motor.current or not (motor.voltage and motor.power_factor):
            return motor.current or math.nan
        per_ampere = electrical_power(*map(np.asarray, (motor.voltage, 1.0, motor.power_factor)))
        return float(motor.power / train.full_load_efficiency / per_ampere)

    @property
    def temperature(self) -> float:
        """The liquid's, in K, for figures that are worked out before any reading."""
        return design_temperature(self.settings, self.liquid)

    @property
    def unmeasured_temperature(self) -> float:
        """The temperature of every point, in K, if the pump has no signal for it."""
        return self.settings.temperature or ROOM_TEMPERATURE

    @property
    def density(self) -> float:
        """At the design temperature, in kg/m³."""
        return float(self.liquid.density(self.temperature))

    @np.errstate(all="ignore")
    def scaling(self, speed_ratio: Array | float = 1.0, temperature: float = math.nan) -> Scaling:
        """How its curve moves to a speed, and to its liquid at a temperature in K, or else at the design's."""
        temperature = self.temperature if math.isnan(temperature) else temperature
        model, rating, liquid = self.model, self.rating, self.liquid
        return Scaling.of(
            np.asarray(speed_ratio, float),
            density=liquid.density(temperature),
            kinematic_viscosity=liquid.viscosity_to_correct(temperature) if self.curve else np.zeros(()),
            rated_speed=np.asarray(self.speed),
            bep_flow=np.asarray(rating.flow),
            bep_stage_head=np.asarray(rating.head / (model.stages if model else 1)),
            specific_speed=np.asarray(rating.specific_speed),
            npshr_exponent=np.asarray(model.npshr_exponent if model else math.nan),
            head_derate=np.asarray(liquid.head_derate),
            efficiency_derate=np.asarray(liquid.efficiency_derate),
        )

    def facts(self, *, measures_temperature: bool) -> frozenset[str]:
        """What the plant file gives, in the words of plant/facts.py."""
        return self._fixed_facts | self._liquid_facts[measures_temperature]

    @cached_property
    def _fixed_facts(self) -> frozenset[str]:
        pump, model, curve = self.settings, self.model, self.curve
        around_bep = self.rating.flow * np.array([0.95, 1.05])
        steepness = np.diff(np.interp(around_bep, curve.flow, curve.power))[0] / self.rating.power * 10 if curve else 0
        facts = {
            "model": model,
            "curve": curve,
            "curve.bep": math.isfinite(self.rating.flow),
            "uncharted": math.isnan(self.rating.flow),
            "curve.power": curve and np.isfinite(curve.power).any(),
            "curve.steep_power": steepness > STEEP,
            "curve.npshr": curve and np.isfinite(curve.npshr).any(),
            "motor.power": pump.motor.power,
            "motor.efficiency": pump.motor.efficiency or math.isfinite(self.size),
            "motor.current": math.isfinite(self.rated_current),
            "saturated": pump.suction.saturated,
            "voltage": pump.motor.voltage,
            "power_factor": pump.motor.power_factor,
            "suction_level": pump.suction.level is not None,
            "discharge_level": pump.discharge.level is not None,
            "suction.bell_diameter": pump.suction.bell_diameter,
            "no_backflow_protection": pump.backflow_protection == "none",
        }
        keys = "min_flow", "recirculation_flow", "casing_volume", "critical_speeds", "displacement", "max_pressure"
        facts.update((key, getattr(model, key, None)) for key in (*keys, "bearing_orders"))
        return frozenset(name for name, holds in facts.items() if holds)

    @cached_property
    def _liquid_facts(self) -> dict[bool, frozenset[str]]:
        """By whether the temperature is measured. If it is, a property counts that is known at any temperature."""

        def known_at(temperatures: list[float]) -> frozenset[str]:
            values: dict[str, Any] = {
                f"liquid.{name}": getattr(self.liquid, name)(np.array(temperatures))
                for name in ("density", "vapour_pressure", "specific_heat")
            }
            values["liquid.correctable"] = [self.scaling(1.0, each).flow for each in temperatures]
            return frozenset(name for name, each in values.items() if np.isfinite(each).any())

        ends = [float(table.temperatures[end]) for table in self.liquid.tables for end in (0, -1)]
        return {False: known_at([self.unmeasured_temperature]), True: known_at([self.temperature, *ends])}
