"""Pumps that run together: their joint curve, and what each one does at a point on it. All in SI."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import ZERO_CELSIUS, Array
from pumpwarden.hydraulics.scaling import ScaledCurve
from pumpwarden.hydraulics.similarity import LEAST_SPEED_RATIO
from pumpwarden.hydraulics.suction import npsh_needed
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Plant, Pump, Station

_STEPS = 400


def pumps_of(plant: Plant, station: Station | Pump) -> list[Pump]:
    return [station] if isinstance(station, Pump) else [plant.pumps[index] for index in station.pumps]


def pump_behind(plant: Plant, name: str) -> Pump | None:
    """The pump whose fields an alarm of this name was judged on. A station's rules read its first pump."""
    if name not in plant.by_name and name in plant.stations:
        return plant.pumps[plant.stations[name].pumps[0]]
    return plant.by_name.get(name)


def npsh_with_margin(pump: Pump, npshr: Array) -> Array:
    """NPSH required plus the margin that the pump's service calls for, in m."""
    limit = pump.design.limit
    return npsh_needed(npshr, np.asarray(limit("npsh_ratio")), np.asarray(limit("npsh_least_margin_m")))


def in_series(station: Station | Pump) -> bool:
    return isinstance(station, Station) and station.arrangement == "series"


Temperatures = Mapping[str, float]  # K, by pump. One that is left out has its design temperature.


def temperatures_of(points: Points) -> Temperatures:
    """Each pump's median measured temperature while it ran."""
    celsius = points["measured_temperature_c"]
    known = (points["state"] == STATES.index("running")) & ~np.isnan(celsius)
    return {
        points.names[pump]: float(np.median(celsius[known & (points.pump == pump)])) + ZERO_CELSIUS
        for pump in np.unique(points.pump[known]).tolist()
    }


@dataclass(frozen=True, eq=False)
class Running:
    """One pump at a speed, on its own liquid at a temperature."""

    pump: Pump
    curve: ScaledCurve
    temperature: float  # K; NaN for the design temperature

    @classmethod
    def of(cls, pump: Pump, ratio: float = 1.0, temperatures: Temperatures | None = None) -> "Running | None":
        """None without a curve, or for a liquid that is beyond the viscosity correction."""
        temperature = (temperatures or {}).get(pump.name, math.nan)
        curve = pump.curve_at(ratio, temperature)
        return cls(pump, curve, temperature) if curve else None

    def curve_at(self, ratio: Array | float) -> ScaledCurve:
        """Its curve at another speed, or at each of several."""
        return ScaledCurve(self.curve.curve, self.pump.design.scaling(ratio, self.temperature))

    def at_speed(self, ratio: float) -> "Running":
        return replace(self, curve=self.curve_at(ratio))

    @property
    def ratio(self) -> float:
        """Its speed over the curve's."""
        return float(self.curve.scaling.speed_ratio)

    @property
    def min_flow(self) -> float:
        return self.pump.design.limit("min_flow_m3h") / 3600 * float(self.curve.scaling.flow)

    def head_at(self, flow: Array | float) -> Array:
        """On the stable branch of a drooping curve."""
        return self.curve.head_at(flow, stable=True)

    def bep_pct(self, flow: float) -> float:
        return 100 * flow / self.curve.bep_flow

    def motor_load_pct(self, flow: float) -> float:
        return 100 * float(self.curve.power_at(flow)) / (self.pump.design.settings.motor.power or math.nan)


def running_pumps(
    plant: Plant, station: Station | Pump, speed_ratios: Mapping[str, float], temperatures: Temperatures | None = None
) -> list[Running] | None:
    """Returns the pumps that turn fast enough for the affinity laws, or None if one has no usable curve."""
    turning = [pump for pump in pumps_of(plant, station) if speed_ratios.get(pump.name, 0) >= LEAST_SPEED_RATIO]
    running = [each for pump in turning if (each := Running.of(pump, speed_ratios[pump.name], temperatures))]
    return running if len(running) == len(turning) else None


def joint_curve(pumps: Sequence[Running], series: bool, *, extended: bool = False) -> tuple[Array, Array]:
    """Rising flows and their heads, until one pump's curve ends; with `extended`, until its table does."""
    ends = [each.curve.flows[-1] * 0.9999 if extended else each.curve.last_flow for each in pumps]
    if series or len(pumps) == 1:
        flow = np.linspace(0, min(ends), _STEPS)
        return flow, np.sum([each.head_at(flow) for each in pumps], axis=0)
    top = max(float(each.head_at(0.0)) for each in pumps)
    bottom = max(float(each.head_at(end)) for each, end in zip(pumps, ends, strict=True))
    head = top - (top - bottom) * np.linspace(0, 1, _STEPS) ** 2  # closest where the curves are flat
    flow = np.sum([each.curve.flow_at(head) for each in pumps], axis=0)
    flow[0] = 0
    return flow, head


def shares(pumps: Sequence[Running], series: bool, flow: float, head: float) -> list[float]:
    """Each pump's flow at a point of the joint curve."""
    if series or len(pumps) == 1:
        return [flow] * len(pumps)
    flows = [float(each.curve.flow_at(head)) for each in pumps]
    return [each * flow / (sum(flows) or 1) for each in flows]
