"""The one model of a pump's curve at a speed and on a liquid.

`Scaling` holds the factors from the maker's water curve to the present one. The engine applies them to whole columns
of points. `ScaledCurve` applies them to one pump's curve, for charts, findings and advice.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pumpwarden.hydraulics import CURVE_DENSITY, Array, viscosity
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.head import pump_efficiency
from pumpwarden.hydraulics.similarity import flow_at_speed, head_at_speed, npshr_at_speed, power_at_speed


@dataclass(frozen=True)
class Scaling:
    """Factors from the curve on cold water at its own speed. Each is one number, or a column with one for each point.

    On a viscous liquid, head and power also take the factor of `shape`, which changes along the curve.
    """

    speed_ratio: Array
    density: Array  # kg/m³
    flow: Array
    head: Array
    power: Array
    viscosity_b: Array  # the parameter B; 1 where the liquid is as thin as water
    viscous_flow: Array  # C_Q, which `flow` includes
    viscous_efficiency: Array  # C_η, which `power` includes
    npshr_exponent: Array

    @classmethod
    def of(
        cls,
        speed_ratio: Array,
        *,
        density: Array,
        kinematic_viscosity: Array,
        rated_speed: Array,
        bep_flow: Array,
        bep_stage_head: Array,
        specific_speed: Array,
        npshr_exponent: Array,
        head_derate: Array,
        efficiency_derate: Array,
    ) -> "Scaling":
        """By the affinity laws and ANSI/HI 9.6.7. Speed is in rpm, and the BEP is the one on water at `rated_speed`.

        A factor is NaN if what it depends on is unknown, or if the liquid is beyond the viscosity correction.
        """
        b = viscous_flow = viscous_efficiency = np.ones(())
        if (thick := ~(kinematic_viscosity <= viscosity.WATER_LIKE) & ~np.isnan(speed_ratio)).any():
            flow, head = flow_at_speed(bep_flow, speed_ratio), head_at_speed(bep_stage_head, speed_ratio)
            b = np.where(thick, viscosity.parameter_b(kinematic_viscosity, flow, head, rated_speed * speed_ratio), 1)
            viscous_flow, viscous_efficiency = viscosity.factors(b, specific_speed)
        power = density / CURVE_DENSITY * viscous_flow * head_derate / (efficiency_derate * viscous_efficiency)
        return cls(
            speed_ratio=speed_ratio,
            density=density,
            flow=flow_at_speed(viscous_flow, speed_ratio),
            head=head_at_speed(head_derate, speed_ratio),
            power=power_at_speed(power, speed_ratio),
            viscosity_b=b,
            viscous_flow=viscous_flow,
            viscous_efficiency=viscous_efficiency,
            npshr_exponent=npshr_exponent,
        )

    @cached_property
    def npshr(self) -> Array:
        return npshr_at_speed(np.ones(()), self.speed_ratio, self.npshr_exponent)

    @cached_property
    def is_viscous(self) -> bool:
        """Whether any point needs `shape`."""
        return bool((self.viscous_flow != 1).any())


def shape(viscous_flow: Array, bep_fraction: Array) -> Array:
    """C_H at a share of the BEP flow. On a thin liquid it is 1, even if the curve does not show its BEP."""
    return np.where(viscous_flow == 1, 1, viscosity.head_factor(viscous_flow, bep_fraction))


def stable_branch(heads: Array) -> Array:
    """Heads that never rise with flow: a droop is filled in, since a pump does not settle on it."""
    return np.maximum.accumulate(heads[..., ::-1], axis=-1)[..., ::-1]


def flow_at_head(head: Array, flows: Array, stable_heads: Array) -> Array:
    """The flow at which a curve makes this head. The tables are one curve, or a row for each head.

    It is zero above the shut-off head, where the check valve stays shut, and the last flow below the table's end.

    >>> flows, heads = np.array([0.0, 1, 2]), np.array([50.0, 40, 20])
    >>> flow_at_head(np.array([60, 30, 10]), flows, heads).tolist()
    [0.0, 1.5, 2.0]
    >>> flow_at_head(np.array([30, 30]), np.array([flows, flows]), np.array([heads, heads / 2])).tolist()
    [1.5, 0.0]
    """
    if stable_heads.ndim == 1:
        return np.asarray(np.interp(head, stable_heads[::-1], flows[::-1], right=0))
    rows, head = np.arange(len(flows)), np.broadcast_to(head, len(flows))
    after = np.clip((stable_heads >= head[:, None]).sum(axis=1), 1, flows.shape[1] - 1)
    high, low = stable_heads[rows, after - 1], stable_heads[rows, after]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.clip((high - head) / (high - low), 0, 1)
    return flows[rows, after - 1] + share * (flows[rows, after] - flows[rows, after - 1])


@dataclass(frozen=True, eq=False)
class ScaledCurve:
    """One pump's curve at a speed and on a liquid, in SI. With several speeds, each table has a row for each."""

    curve: Curve
    scaling: Scaling

    @cached_property
    def flows(self) -> Array:
        return self.curve.flow * self.scaling.flow[..., None]

    @cached_property
    def heads(self) -> Array:
        return self.curve.head * self._shape(self.curve.flow) * self.scaling.head[..., None]

    @cached_property
    def stable_heads(self) -> Array:
        return stable_branch(self.heads)

    @property
    def first_flow(self) -> float:
        """Where the maker's points start."""
        return float(self.curve.first_flow * self.scaling.flow)

    @property
    def last_flow(self) -> float:
        """Where the maker's points end."""
        return float(self.curve.last_flow * self.scaling.flow)

    @property
    def bep_flow(self) -> float:
        return float(self.curve.bep_flow * self.scaling.flow)

    def head_at(self, flow: Array | float, *, stable: bool = False) -> Array:
        """With `stable`, a droop is filled in. Like the next three, it is NaN past the end of the table."""
        table = stable_branch(self.curve.head) if stable else self.curve.head
        return self._shaped(table, flow) * self.scaling.head

    def power_at(self, flow: Array | float) -> Array:
        return self._shaped(self.curve.power, flow) * self.scaling.power

    def efficiency_at(self, flow: Array | float) -> Array:
        return pump_efficiency(np.asarray(flow), self.head_at(flow), self.scaling.density, self.power_at(flow))

    def npshr_at(self, flow: Array | float) -> Array:
        return self._on_water(self.curve.npshr, flow / self.scaling.flow) * self.scaling.npshr

    def flow_at(self, head: Array | float) -> Array:
        """See flow_at_head."""
        return flow_at_head(np.asarray(head), self.flows, self.stable_heads)

    def _on_water(self, table: Array, water_flow: Any) -> Array:
        return np.interp(water_flow, self.curve.flow, table, right=np.nan)

    def _shaped(self, table: Array, flow: Array | float) -> Array:
        water_flow = flow / self.scaling.flow
        values = self._on_water(table, water_flow)
        if not self.scaling.is_viscous:
            return values
        return values * shape(self.scaling.viscous_flow, water_flow / self.curve.bep_flow)

    def _shape(self, water_flows: Array) -> Array:
        return shape(self.scaling.viscous_flow[..., None], water_flows / self.curve.bep_flow)
