"""Whether a pump runs, and for how long it has."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Mask, known_flag, nan_unless
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.similarity import power_at_speed
from pumpwarden.plant.fields import STATES
from pumpwarden.times import SECOND

STOPPED, STARTING, RUNNING, STOPPING, REVERSING, UNKNOWN = map(float, range(len(STATES)))

TURNING = 0.03  # of full speed
LOADED = 0.03  # of full power; a dry pump still takes more
LEAST_POWER, LEAST_CURRENT = 50.0, 0.25  # W and A, for a pump of unknown size
FLOWING, STARTS_FLOWING = 0.02, 0.05  # of BEP flow; between them a meter's noise changes nothing
SURE_START = 5.0  # s of running, before a start that no run status shows is counted
UNDER_CURVE = 0.75  # of the head at the end of the curve
BRIEF = 3  # times the start time; the mean of a shorter part of a period is too much that of a start to be judged
COAST = 120.0  # s; a speed that is still shown after that is not a coast-down
RAMP_RATE, RAMP_SIZE = 0.003, 0.1  # of full speed: for each second, and in all


def run_state(batch: Batch) -> None:
    """Sets the state, the speed and the starts. Runs after head and power, which may tell the state."""
    loaded, flowing = _is_loaded(batch), _is_flowing(batch)
    speed = batch.speed = _believed_speed(batch, loaded, flowing)
    on = np.where(speed < -TURNING, 0.0, _is_driven(batch, loaded, flowing))
    rows = batch.rows
    was_on = rows.previous("run.was_on", rows.carried("run.on", on, ~np.isnan(on)))
    starts = (on == 1) & (was_on == 0)
    since_start, since_stop = rows.since("run.start", starts), rows.since("run.stop", (on == 0) & (was_on == 1))
    batch.driven, batch.starts = on == 1, _counted_starts(batch, on == 1, starts, since_start)

    state = batch.state = np.where(on == 1, RUNNING, np.where(on == 0, STOPPED, UNKNOWN))
    run_time, ran_throughout = batch.period * batch.share_running, (on == 1) & ~batch.part_run
    if batch.part_run.any() or not np.isnan(rows.memory["run.before"][rows.pumps]).all():
        since_start += np.nan_to_num(rows.carried("run.before", nan_unless(batch.part_run, run_time), starts))
    steady_from = batch.pump.start_time + batch.period * ran_throughout  # no whole period's mean may hold a start
    state[(on == 1) & (since_start < steady_from)] = STARTING
    if "running" in batch.signals:
        brief = batch.part_run & (on == 1) & (run_time < np.maximum(BRIEF * batch.pump.start_time, SURE_START))
        state[brief] = np.where(rows.previous("run.throughout", ran_throughout) == 1, STOPPING, STARTING)[brief]
        speed = batch.speed = nan_unless(~brief, speed)
    state[(on == 0) & (since_stop < COAST) & (speed > TURNING)] = STOPPING
    state[speed < -TURNING] = REVERSING
    # To rules, a pump whose speed is ramping is in no known state: nothing is raised, and nothing cleared.
    settled = state != UNKNOWN
    if "speed" in batch.signals:
        settled &= ~((state == RUNNING) & _is_ramping(batch))
    if not (batch.signals.wired("running")).all() and batch.period.any():
        settled &= ~((state == RUNNING) & (batch.period > 0) & ~batch.signals.wired("running") & _mean_has_moved(batch))
    batch.fields["state"] = nan_unless(settled, state)

    observed = batch.has("state")
    batch.steady = ((batch.fields["state"] == RUNNING) & ~batch.part_run) | ~observed
    batch.speed_ratio = np.where(batch.signals.wired("speed"), speed, np.where(observed, on, 1.0))
    batch.fields["run_unobserved"] = np.where(observed, 0.0, 1.0)
    batch.fields["speed_pct"] = 100 * speed
    batch.fields["speed_rpm"] = batch.speed_ratio * batch.pump.full_speed


def _full_power(batch: Batch) -> Array:
    return np.fmin(batch.pump.motor_size, batch.pump.most_maker_power)


def _is_loaded(batch: Batch) -> Array:
    """1 if the motor takes power or current, 0 if it does not, and unknown if neither is known."""
    loaded, current = batch.unknown, batch.signals["current"]
    if batch.load is not batch.unknown:
        loaded = known_flag(batch.load > np.fmax(LOADED * _full_power(batch), LEAST_POWER), batch.load)
    if "current" in batch.signals:
        loaded = batch.first_known(loaded, known_flag(current > LEAST_CURRENT, current))
    return batch.first_known(batch.energised, loaded)


def _is_flowing(batch: Batch) -> Array:
    """1 if the meter shows flow, 0 if it shows none, and unknown without a reading."""
    if "flow" not in batch.signals:
        return batch.unknown
    flow, typical = batch.meter_reading, batch.pump.typical_flow
    some = flow > np.fmax(FLOWING * typical, 0)
    clear_cut = ~np.isnan(flow) & ~(some & (flow < STARTS_FLOWING * typical))
    return known_flag(batch.rows.carried("run.flowing", some, clear_cut) != 0, flow)


def _believed_speed(batch: Batch, loaded: Array, flowing: Array) -> Array:
    """The speed signal, unless it shows a standstill while the pump takes power and delivers."""
    speed = batch.signals["speed"]
    if "speed" not in batch.signals:
        return speed
    dead = (np.abs(speed) <= TURNING) & (loaded == 1) & (flowing == 1) & (batch.signals["running"] != 0)
    batch.suspect["speed"] = dead
    return nan_unless(~dead, speed)


def _is_driven(batch: Batch, loaded: Array, flowing: Array) -> Array:
    """1 if the motor drives the pump, from the best evidence at hand: speed, then power, then flow, then head."""
    on = _turns_under_power(batch, flowing) if "speed" in batch.signals else batch.unknown
    on = batch.first_known(on, np.where(flowing == 1, known_flag(flowing == 1, loaded), loaded))
    if "running" in batch.signals:
        command = batch.signals["running"]  # on may only mean enabled, so speed or power can still say no
        on = np.where(np.isnan(command), on, (command != 0) & (on != 0))
    # No flow and no head are also what a fault looks like, so they mean "stopped" only where nothing better is wired.
    better = batch.has("_driven")
    on = batch.first_known(on, nan_unless((flowing == 1) | ~better, flowing))
    return batch.first_known(on, nan_unless(~better & ~batch.has("flow"), _makes_head(batch)))


def _turns_under_power(batch: Batch, flowing: Array) -> Array:
    """1 if the shaft turns and is not just coasting."""
    speed, load = batch.speed, batch.load
    # As it slows, a meter's offset outgrows what a driven pump would take, so only real power ends a coast.
    idle = LOADED / 3 * _full_power(batch)
    ends = ~(load < idle) | (batch.energised == 1) | (flowing == 1) | (speed <= TURNING)
    coasting = batch.rows.carried("run.coasting", ~ends, ends | (load < power_at_speed(idle, speed))) == 1
    return known_flag((speed > TURNING) & ~coasting, speed)


def _makes_head(batch: Batch) -> Array:
    """1 if the gauges show the head of a running pump, and 0 if they show next to none."""
    head = batch.gauge_head
    some = head > np.fmax(0.1 * batch.pump.top_head, 1.0)
    # Far under the curve, a gauge may as well show the line that stands on a stopped pump's check valve.
    return known_flag(some, nan_unless(~(some & (head < UNDER_CURVE * batch.pump.last_head)), head))


def _counted_starts(batch: Batch, on: Mask, starts: Mask, since_start: Array) -> Mask:
    """The rows at which a start becomes sure: at once by the run status, and otherwise after SURE_START."""
    sure = on & ((since_start >= SURE_START) | (batch.signals["running"] > 0))
    uncounted = batch.rows.carried("run.uncounted", ~sure, starts | sure)
    return sure & (starts | (batch.rows.previous("run.was_uncounted", uncounted) == 1))


def _mean_has_moved(batch: Batch) -> Mask:
    """Without a status, a period that spans a start or a stop shows only as a mean unlike the one before it."""
    by_speed = batch.signals.wired("speed")
    level = np.where(
        by_speed, batch.speed, batch.first_known(batch.load, batch.signals["current"], batch.meter_reading)
    )
    real = batch.rows.step > 0
    before = batch.rows.carried("mean.before", batch.rows.previous("mean.level", level), real)
    return np.abs(level - before) > np.where(by_speed, RAMP_SIZE / 2, RAMP_SIZE) * np.fmax(level, before)


def _is_ramping(batch: Batch) -> Mask:
    """Whether the speed is moving one way faster than RAMP_RATE, and has already moved by RAMP_SIZE."""
    rows, speed = batch.rows, batch.speed
    before = rows.previous("ramp.speed", speed)
    moved = speed != before
    since_move = rows.since("ramp.moved", moved)
    wait = rows.previous("ramp.since_move", since_move) + rows.step / SECOND
    change = speed - before
    trend = rows.carried("ramp.trend", np.sign(change) * (np.abs(change) > RAMP_RATE * wait), moved)
    origin = rows.carried("ramp.origin", before, trend != rows.previous("ramp.last_trend", trend))
    return (trend != 0) & (np.abs(speed - origin) > RAMP_SIZE) & (since_move < 3)
