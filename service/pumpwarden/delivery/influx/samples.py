"""The figures of a status row that a point alone gives: the pump's place on its curves, and its limits."""

import math

import numpy as np

from pumpwarden.delivery.influx.limits import Limits
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.similarity import at_curve_speed, npshr_at_speed
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Plant
from pumpwarden.times import MINUTE, SECOND

USUAL_GAP = 20 * MINUTE  # a historian's slowest usual rhythm is a quarter of an hour
_SHOWN = (
    "state", "flow_source", "note", "flow_m3h", "head_m", "speed_rpm", "shaft_power_kw", "efficiency_pct", "bep_pct",
    "npsh_margin_m", "vibration_mms", "suction_pressure_barg", "discharge_pressure_barg", "temperature_c",
    "suction_level_m", "inflow_m3h", "time_to_spill_s",
)  # fmt: skip


def longest_gap(plant: Plant) -> int:
    """The longest time between two rows of a pump that still counts as unbroken, in µs."""
    every = plant.settings.influxdb.every if plant.settings.influxdb else 0.0
    signals = (each.conversion for pump in plant.pumps for each in pump.channels)
    stated = [each.timing.patience for each in signals if not each.optional]
    return max(USUAL_GAP, round(1.5 * (max(filter(math.isfinite, stated), default=0) + every) * SECOND))


class Samples:
    """Works those figures out for any points of one plant."""

    def __init__(self, plant: Plant, limits: Limits) -> None:
        models = [pump.design.model for pump in plant.pumps]
        self._limits = limits
        self._curve_speed = np.array([pump.design.speed for pump in plant.pumps])
        self._npshr_exponent = np.array([model.npshr_exponent if model else np.nan for model in models])

    @np.errstate(all="ignore")
    def columns(self, points: Points) -> dict[str, Array]:
        shown = {name: points[name].astype(float) for name in _SHOWN}
        placed = (shown["state"] == STATES.index("running")) & np.isfinite(shown["flow_m3h"] + shown["head_m"])
        ratio = np.where(placed, shown["speed_rpm"] / self._curve_speed[points.pump], np.nan)
        flow, head = at_curve_speed(shown["flow_m3h"], shown["head_m"], ratio)
        # Scaled as NPSH required is, NPSH available keeps its ratio to that.
        npsha = npshr_at_speed(points["npsha_m"].astype(float), 1 / ratio, self._npshr_exponent[points.pump])
        scaled = {"scaled_flow_m3h": flow, "scaled_head_m": head, "scaled_npsha_m": npsha}
        return shown | self._limits.at(points) | scaled
