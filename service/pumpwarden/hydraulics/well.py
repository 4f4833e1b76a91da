"""The volume balance of a wet well: what comes in and is not pumped out raises the level."""

import math

import numpy as np

from pumpwarden.hydraulics import Array


def circle_area(diameter: float) -> float:
    """In m², from m."""
    return math.pi / 4 * diameter**2


def pumped_flow(rise_at_rest: Array, rise_while_running: Array) -> Array:
    """A pump's flow in m³/s, from the rates in m³/s at which the well fills without it and with it.

    The first is the inflow. A well 2 m across that fills 1 m in 262 s and empties it in 112 s:

    >>> round(1000 * float(pumped_flow(circle_area(2) / 262, -circle_area(2) / 112)))
    40
    """
    return rise_at_rest - rise_while_running


def time_to_spill(room: Array, rise: Array) -> Array:
    """The s until this many m³ are filled at a net inflow in m³/s. Unknown unless the well is filling.

    >>> float(time_to_spill(np.array(3.0), np.array(0.01)))
    300.0
    """
    return np.where(rise > 0, np.maximum(room, 0) / rise, np.nan)
