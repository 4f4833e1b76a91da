"""A pump's flow from its well's level.

When one pump starts or stops while all others stand, the level's slope changes by that pump's flow. Each such bend is
one measurement. A slug from upstream spoils a single one, so the pump's capacity is the median of its last three.
With a curve, a measurement is kept as a share of the curve's flow at that lift and speed, and so calibrates the pump.
"""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.rows import Mask, Rows, Together, nan_unless
from pumpwarden.engine.state.level_slope import LEAST_SAMPLES, SETTLING, WINDOW, Slope
from pumpwarden.hydraulics import Z90, Array
from pumpwarden.hydraulics.well import pumped_flow
from pumpwarden.times import SECOND

KEPT = 5  # measurements of each pump
WORST_ERROR = 0.1  # of the two slopes together; a measurement with more is left out
INFLOW_WANDERS = 0.05  # from before a start or a stop to after it
LONGEST_WAIT = 900.0  # s after a bend, for its second slope
OUTDATED_AFTER = 3600.0  # s for which a pump on a drive may run without a measurement
SAME_SPEED = 0.03  # without a curve, a measurement holds only this near to its speed
# Each of n pumps on one main gives n to these powers of what it gives alone: at least, usually, and at most.
TOGETHER = np.array([-0.85, -0.3, 0.0])[:, None]


@dataclass(frozen=True, slots=True)
class Pumping:
    """What each pump of a well does at each row."""

    on: Mask
    running: Array  # how many of the well's pumps run
    changes: Mask  # a pump has started, stopped or changed its speed
    since_change: Array  # s
    speed: Array  # over the full speed
    on_drive: Mask  # it has a speed signal
    scale: Array  # what its flow goes with: the curve's flow at this lift in m³/s, or else its speed
    by_curve: Mask  # it is the first of those


@dataclass(frozen=True, slots=True)
class Capacity:
    """What the measurements so far say of each pump. All but `interval` are shares of `Pumping.scale`."""

    interval: Array  # m³/s; the low end, the middle and the high end of its present flow
    latest: Array  # the median of three measurements
    lasting: Array  # the median of five
    newest: Array  # the measurement that is under way, or else the last
    scale: Array  # at the last measurement


def measure_capacity(rows: Rows, together: Together, pumping: Pumping, slope: Slope, area_error: Array) -> Capacity:
    live, error, scale, speed, ends = _bend(rows, pumping, slope)
    measured, measured_error = rows.previous("bend.last", live), rows.previous("bend.last_error", error)
    done = ends & ~np.isnan(measured)
    kept = rows.recent("capacity.kept", measured, done, KEPT)
    latest, lasting = known_median(kept[:3]), known_median(kept)
    scatter = np.fmax(
        known_median(np.abs(kept[:3] - latest)) * 1.5, rows.carried("capacity.error", measured_error, done)
    )
    reach = np.hypot(Z90 * scatter, area_error * latest)

    run_time = rows.total("capacity.run_time", rows.step * pumping.on) / SECOND
    fresh = run_time - rows.carried("capacity.run_time_then", run_time, done) < OUTDATED_AFTER
    speed_then = rows.carried("capacity.speed", rows.previous("bend.last_speed", speed), done)
    holds = (
        pumping.on
        & (fresh | ~pumping.on_drive)
        & (pumping.by_curve | (np.abs(pumping.speed - speed_then) <= SAME_SPEED))
    )
    lowest = np.where(pumping.by_curve, np.minimum(latest - reach, 1), latest - reach)  # a leak can mimic more flow
    alone = np.maximum(np.array([lowest, latest, latest + reach]), 0) * pumping.scale
    company = together.summed(pumping.on & ~(latest < 0.2 * together.most(latest) * pumping.by_curve))
    interval = nan_unless(holds, alone * np.maximum(company, 1) ** TOGETHER)
    scale_then = rows.carried("capacity.scale", rows.previous("bend.last_scale", scale), done)
    return Capacity(interval, latest, lasting, np.where(np.isnan(live), kept[0], live), scale_then)


def _bend(rows: Rows, pumping: Pumping, slope: Slope) -> tuple[Array, Array, Array, Array, Mask]:
    """The measurement under way, its standard error, the scale and speed of its run, and the rows at which it ends."""
    on, changes = pumping.on, pumping.changes
    was_on, were_running = rows.previous("bend.on", on) == 1, rows.previous("bend.running", pumping.running)
    is_own = rows.carried("bend.own", (on != was_on) & (pumping.running + were_running == 1), changes) == 1
    before, error_before = (
        rows.carried(f"bend.{name}_before", rows.previous(f"bend.{name}", each), changes)
        for name, each in (("rise", slope.rise), ("error", slope.error))
    )
    # The lift and the speed of the run, at about the middle of the readings that gave its slope.
    scales = rows.recent("bend.scales", pumping.scale, slope.is_new & on, 4)
    scale, speed = known_median(scales), rows.carried("bend.speed", pumping.speed, on)
    at_rest, running = np.where(on, before, slope.rise), np.where(on, slope.rise, before)
    error = np.hypot(error_before, slope.error)
    # A level that does not move at all is as likely a stuck sensor, and gives no measurement.
    clean = error < WORST_ERROR * (np.abs(at_rest) + np.abs(running))
    young = (
        (pumping.since_change <= SETTLING + WINDOW)
        | (slope.samples < LEAST_SAMPLES)
        | (slope.is_new & (slope.samples == LEAST_SAMPLES))
    )
    is_open = is_own & young & (pumping.since_change <= LONGEST_WAIT)
    is_open &= rows.carried("bend.closed", ~is_open, changes | ~is_open) == 0
    live = nan_unless(is_open & clean, pumped_flow(at_rest, running) / scale)
    return live, np.hypot(error, INFLOW_WANDERS * at_rest) / scale, scale, speed, changes | ~is_open


def known_median(values: Array) -> Array:
    """Of the known values in each column."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    each = np.arange(values.shape[1])
    return np.asarray((ordered[np.maximum(count - 1, 0) // 2, each] + ordered[count // 2, each]) / 2)
