"""The head that the pipework asks for at each flow, H = static + friction × Q², fitted from history."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pumpwarden.condition.combination import Running, Temperatures, in_series, joint_curve, pumps_of, running_pumps
from pumpwarden.condition.moments import moments_of
from pumpwarden.condition.trend import head_is_from_levels
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.plant import Plant, Pump, Station

LEAST_MOMENTS = 30
LEAST_RANGE = 0.2  # of the highest flow
NEAR = 0.05  # of the usual head
LEAST_NEAR = 0.7  # the share of the time that must be near the curve
FITTED_DAYS = 7  # of history, behind the curve that is shown live
_Flow = TypeVar("_Flow", float, Array)


@dataclass(frozen=True)
class SystemCurve:
    """A fitted system curve, with the range and the scatter of what it was fitted to."""

    static_head: float  # m
    friction: float  # s²/m⁵
    scatter: float = 0.0  # m: the robust standard deviation of head about the curve
    low_flow: float = 0.0  # m³/s: the range that was seen
    high_flow: float = np.inf

    def head(self, flow: _Flow) -> _Flow:
        """In m, at a flow in m³/s."""
        return self.static_head + self.friction * flow * flow

    def sentence(self, units: UnitSystem) -> str:
        low, high = (show("flow_m3h", flow * 3600, units) for flow in (self.low_flow, self.high_flow))
        static, friction, scatter = (
            show("head_m", head, units) for head in (self.static_head, self.friction * self.high_flow**2, self.scatter)
        )
        return (
            f"The system asks for {static} of static head, and {friction} of friction at {high}. "
            f"That is fitted from {low} to {high}, with a scatter of {scatter}."
        )


def system_curve_or_reason(plant: Plant, station: Station | Pump, points: Points) -> SystemCurve | str:
    """The curve, or a sentence on why there is none."""
    pumps, cannot = pumps_of(plant, station), "The system curve cannot be told"
    if any(map(head_is_from_levels, pumps)):
        return f"{cannot}: head is known from levels alone, which hide friction. A discharge gauge would show it."
    moments = moments_of(pumps, in_series(station), points).pumping()
    if len(moments) < LEAST_MOMENTS:
        return f"{cannot}: there is too little steady running with flow and head known for every running pump."
    flow, head = moments.flow, moments.head
    low, high = np.quantile(flow, [0.05, 0.95])
    if high - low < LEAST_RANGE * high:
        return f"{cannot}: the flow hardly varied."
    # Only a change in the pumps moves the point along the system curve. A valve or a level moves it along theirs.
    effort = moments.ratios.sum(axis=0)
    if effort.std() < 0.01 * effort.mean() or np.corrcoef(effort, flow)[0, 1] < 0.5:
        return f"{cannot}: the flow was set by a valve or a level, and not by the speed or number of pumps."
    static, friction, scatter = _robust_line(flow**2, head)
    usual = float(np.median(head))
    if friction < 0 and -friction * (high**2 - low**2) < NEAR / 2 * usual:
        static, friction = usual, 0.0  # all lift, or held at one pressure
    near = np.abs(head - static - friction * flow**2) < NEAR * usual
    if friction < 0 or near.mean() < LEAST_NEAR or np.ptp(np.quantile(flow[near], [0.02, 0.98])) < LEAST_RANGE * high:
        return f"{cannot}: one flow met many heads, as when a valve throttles or a level changes."
    return SystemCurve(static, friction, scatter, float(low), float(high))


def _robust_line(x: Array, y: Array) -> tuple[float, float, float]:
    """Intercept, slope and scatter: Tukey's biweight, started from the median of slopes between distant points."""
    order, third = np.argsort(x), len(x) // 3
    left, right = order[:third], order[-third:][::-1]
    apart = x[right] - x[left] > LEAST_RANGE / 2 * x[right]
    slope = np.median((y[right] - y[left])[apart] / (x[right] - x[left])[apart])
    intercept = np.median(y - slope * x)
    for _ in range(10):
        residual = y - intercept - slope * x
        scatter = 1.4826 * float(np.median(np.abs(residual)))
        reach = 4.685 * max(scatter, 0.005 * abs(float(np.median(y))), 1e-6)
        root_weight = np.maximum(1 - (residual / reach) ** 2, 0)
        intercept, slope = np.linalg.lstsq(np.array([root_weight, root_weight * x]).T, root_weight * y, rcond=None)[0]
    return float(intercept), float(slope), scatter


def combined_curve(
    plant: Plant, station: Station | Pump, speed_ratios: Mapping[str, float], temperatures: Temperatures | None = None
) -> tuple[Array, Array]:
    """Flow in m³/s and head in m of the named pumps together. Both are empty if none runs or one has no curve."""
    running = running_pumps(plant, station, speed_ratios, temperatures)
    return joint_curve(running, in_series(station)) if running else (np.empty(0), np.empty(0))


def meeting_point(pumps: list[Running], series: bool, system: SystemCurve) -> tuple[float, float] | None:
    """Flow and head where the pumps meet the system. No flow if they cannot lift; None if it is beyond their tables."""
    flow, head = joint_curve(pumps, series, extended=True)
    shortfall = system.head(flow) - head
    if shortfall[-1] < 0:
        return None
    met = float(np.interp(0, shortfall, flow))
    return met, system.head(met)
