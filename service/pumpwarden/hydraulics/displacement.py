"""Positive displacement pumps."""

from pumpwarden.hydraulics import Array


def swept_flow(displacement: Array, speed: Array) -> Array:
    """Flow without slip, in m³/s, from the volume of one revolution.

    >>> round(swept_flow(0.5e-3, 600) * 3600, 1)
    18.0
    """
    return displacement * speed / 60


def slip_flow(rated_slip: Array, pressure: Array, rated_pressure: Array) -> Array:
    """Leakage back through the clearances, in m³/s.

    Slip grows with pressure (Pumps: a general design guideline, 4.2). That it grows in proportion is pumpwarden's
    assumption, which holds while the leak is laminar.
    """
    return rated_slip * pressure / rated_pressure
