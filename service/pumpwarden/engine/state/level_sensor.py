"""Whether a well's level can be believed. It is stuck if it ignores the pumps, and jumping if it outruns any well."""

import numpy as np

from pumpwarden.engine.columns.rows import Mask, Rows, Together
from pumpwarden.engine.state.level_slope import Slope
from pumpwarden.engine.state.well_flow import Pumping
from pumpwarden.hydraulics import Array
from pumpwarden.times import HOUR, SECOND

STUCK_AFTER, STUCK_READINGS = 600.0, 5  # s and readings of running at a fixed speed, without a move of one digit
IGNORED_CHANGES = 3  # starts and stops, through which a noisy level shows no slope
JUMP, JUMP_RATE = 0.25, 0.1 / SECOND  # m, and m for each µs
JUMPS, JUMPS_WITHIN = 3, HOUR


def stands_still(rows: Rows, together: Together, level: Array, is_reading: Mask, pumping: Pumping, full: Mask) -> Mask:
    """Its readings repeat exactly while a pump runs. A drive may hold the level, and so may a well that is `full`."""
    at_fixed_speed = together.summed(pumping.on & ~pumping.on_drive) > 0
    alive = (is_reading & (level != rows.previous("level", level))) | ~at_fixed_speed | full | pumping.changes
    readings = rows.total("level.readings", is_reading)
    repeats = readings - rows.carried("level.count", readings, alive)
    return (rows.since("level.moved", alive) >= STUCK_AFTER) & (repeats >= STUCK_READINGS)


def is_stuck(rows: Rows, still: Mask, pumping: Pumping, slope: Slope) -> Mask:
    """From when it stands `still` or ignores the pumps, until it shows a clear slope again."""
    slopes = np.abs(slope.rise) > 5 * slope.error
    flat = (np.abs(slope.rise) < 2 * slope.error) & (slope.samples > 4)
    ends_flat = pumping.changes & (rows.previous("level.flat", flat) == 1) & ~pumping.on_drive
    ignored = rows.total("level.ignored", ends_flat)
    stuck = still | (ignored - np.nan_to_num(rows.carried("level.answered", ignored, slopes)) >= IGNORED_CHANGES)
    return rows.carried("level.stuck", stuck, stuck | slopes) == 1


def is_jumping(rows: Rows, level: Array, is_reading: Mask) -> Mask:
    levels, times = rows.recent("jump.level", level, is_reading, 2), rows.recent("jump.time", rows.clock, is_reading, 2)
    step = np.abs(levels[0] - levels[1])
    jumps = is_reading & (step > JUMP) & (step > JUMP_RATE * (times[0] - times[1]))
    return rows.clock - rows.recent("jump.times", rows.clock, jumps, JUMPS)[-1] < JUMPS_WITHIN
