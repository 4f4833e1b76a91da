"""Speed scaling and the numbers that classify a pump."""

import numpy as np

from pumpwarden.hydraulics import Array

US_PER_METRIC = 51.6  # specific speed in rpm, US gpm and ft, per specific speed in rpm, m³/s and m
METRIC_PER_DIMENSIONLESS = 52.92  # ESDU 80030
LEAST_SPEED_RATIO = 1 / 3  # below this the affinity laws are not trusted


def specific_speed(speed: float, flow: float, head: float) -> float:
    """n √Q / H^0.75 in rpm, m³/s and m, at the best efficiency point (ESDU 80030).

    With the head of one stage this is the specific speed nq. With NPSH required, and the flow through one
    impeller eye, it is the suction specific speed.

    >>> round(specific_speed(1480, 300 / 3600, 40), 1)
    26.9
    """
    return speed * flow**0.5 / head**0.75


def flow_at_speed(flow: Array, speed_ratio: Array) -> Array:
    """Q ∝ n (ANSI/HI 2.6, 2.6.5.10.1)."""
    return flow * speed_ratio


def head_at_speed(head: Array, speed_ratio: Array) -> Array:
    """H ∝ n² (ANSI/HI 2.6, 2.6.5.10.1)."""
    return head * speed_ratio * speed_ratio


def power_at_speed(power: Array, speed_ratio: Array) -> Array:
    """P ∝ n³ (ANSI/HI 2.6, 2.6.5.10.1)."""
    return power * speed_ratio * speed_ratio * speed_ratio


def at_curve_speed(flow: Array, head: Array, speed_ratio: Array) -> tuple[Array, Array]:
    """Moves an operating point to the curve's speed by the affinity laws. Unknown where those are not trusted."""
    ratio = np.where(speed_ratio >= LEAST_SPEED_RATIO, speed_ratio, np.nan)
    return flow_at_speed(flow, 1 / ratio), head_at_speed(head, 1 / ratio)


def npshr_at_speed(npshr: Array, speed_ratio: Array, exponent: Array) -> Array:
    """NPSHr ∝ n^exponent. ESDU 80030 gives 2 for ratios of 0.7 to 1.5; Practical Centrifugal Pumps finds nearer 1.5."""
    return npshr * np.power(speed_ratio, exponent)
