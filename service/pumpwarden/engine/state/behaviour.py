"""Fields that describe a pump over time: starts, backflow, hunting and surge."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import nan_unless
from pumpwarden.engine.state.run_state import REVERSING, RUNNING, STOPPED, TURNING
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.head import pressure_head
from pumpwarden.times import SECOND

REMEMBERED_STARTS = 64
HOUR_MS = 3_600_000
AFTERMATH = 60.0  # s for which a passing event stays in its field
SWING_BLOCK, SWING = 60 * SECOND, 0.1
SWING_PAUSE = 35.0  # s without a crossing, after which the swinging is over
RINGING_GAP, RINGING = 15.0, 0.1  # s between swings; share of the shut-off head


class Behaviour:
    """Remembers each pump's latest starts."""

    def __init__(self, memory: Memory) -> None:
        self._starts = memory.block([f"starts.{index}" for index in range(REMEMBERED_STARTS)])  # in ms, newest first

    def describe(self, batch: Batch) -> None:
        """Sets the fields that look back over time."""
        batch.fields["starts_last_hour"] = nan_unless(batch.has("state"), self._count_starts(batch))
        for field, work in (
            ("start_speed_pct", _start_speed),
            ("backflow_seen", _backflow),
            ("flow_swings", _flow_swings),
            ("pressure_surge_m", _ringing),
        ):
            if batch.any_has(field):
                batch.fields[field] = work(batch)

    def _count_starts(self, batch: Batch) -> Array:
        """The starts in the hour before each row."""
        rows, now = batch.rows, np.floor(batch.rows.clock / 1000)
        new = np.flatnonzero(batch.starts)
        recent = np.flatnonzero(self._starts[0, rows.pumps] > np.minimum.reduceat(now, rows.first) - HOUR_MS)
        if not len(new) and not len(recent):
            return np.zeros(rows.count)
        old = self._starts[:, rows.pumps[recent]]
        # Complex numbers sort by real part, then imaginary: here by pump, then time.
        keys = np.sort(np.concatenate([(recent + 1j * old)[~np.isnan(old)], rows.run[new] + 1j * now[new]]))
        for row in new:
            kept = self._starts[:, rows.pump[row]]
            kept[:] = [now[row], *kept[:-1]]
        here = rows.run + 1j * now
        count = np.searchsorted(keys, here, "right") - np.searchsorted(keys, here - 1j * HOUR_MS, "right")
        return np.minimum(count, REMEMBERED_STARTS).astype(np.float64)


def _start_speed(batch: Batch) -> Array:
    """The speed just before the run status came on, for AFTERMATH; zero at other times."""
    rows, command = batch.rows, batch.signals["running"]
    closes = (command != 0) & ~np.isnan(command) & (rows.previous("start.command", command) == 0)
    speed = rows.carried("start.speed", rows.previous("start.last_speed", batch.speed), closes)
    return np.where(rows.since("start.closed", closes) < AFTERMATH, 100 * speed, 0 * batch.speed)


def _backflow(batch: Batch) -> Array:
    """1 once liquid has run back through the pump at rest. It also sets `backflow_m3h`."""
    rows, state, meter = batch.rows, batch.state, batch.metered_flow
    if batch.has_wells:
        meter = np.where(batch.has("flow"), meter, -batch.well_leak)
    backflow = batch.fields["backflow_m3h"] = np.maximum(-3600 * meter, 0)
    at_rest = (state == STOPPED) | ((state == REVERSING) & ~(batch.signals["running"] > 0))
    backwards = (backflow > batch.fields["no_flow_m3h"] / 2) | (batch.speed < -TURNING)
    seen = rows.lasted("backflow.shown", at_rest & backwards) >= 10
    watched = ~np.isnan(batch.first_known(meter + batch.fields["no_flow_m3h"], batch.speed))
    # A line that has drained shows no backflow either, so only a whole stop without any clears the doubt.
    this_stop = rows.carried("backflow.this_stop", seen, seen | (state == RUNNING)) == 1
    holds = rows.lasted("backflow.held", at_rest & watched & ~backwards & ~this_stop) >= 60
    return np.nan_to_num(rows.carried("backflow.seen", seen, seen | holds))


def _flow_swings(batch: Batch) -> Array:
    """Counts crossings from a tenth over the last whole minute's mean to a tenth under it, and back."""
    rows, flow = batch.rows, nan_unless(batch.state == RUNNING, batch.flow)
    block = np.floor(rows.clock / SWING_BLOCK)
    mean = rows.last_block_mean("swing.flow", flow, block)
    band = SWING * np.fmax(batch.pump.bep_flow * batch.scaling.flow, np.abs(mean))
    over, under = batch.flow_low > mean + band, batch.flow_high < mean - band
    side = rows.carried("swing.side", over, (over | under) & ~np.isnan(flow))
    crossed = np.abs(side - rows.previous("swing.last_side", side)) == 1
    over_now = ~(rows.since("swing.crossed", crossed) <= SWING_PAUSE)
    count = rows.total("swing.count", crossed)
    return count - np.nan_to_num(rows.carried("swing.earlier", count, over_now)) + 0 * flow  # unknown where the flow is


def _ringing(batch: Batch) -> Array:
    """A surge rings. A start or a stop moves one way, and a bad sample goes out and back, so it takes four swings."""
    rows, head = batch.rows, pressure_head(batch.signals["discharge_pressure"], batch.density)
    move = head - rows.previous("surge.head", head)
    large = (np.abs(move) > RINGING * batch.pump.top_head) & (rows.step <= RINGING_GAP * SECOND)
    direction = rows.carried("surge.direction", np.sign(move), large)
    turns = large & (direction != rows.previous("surge.last_direction", direction))
    quiet = rows.previous("surge.last_quiet", rows.since("surge.turn", turns)) + rows.step / SECOND
    count = rows.total("surge.turns", turns)
    earlier = count - rows.carried("surge.first", count, turns & ~(quiet <= RINGING_GAP))
    rings = turns & (earlier >= 3)
    # The first swings are the largest, so the size is that of the second, from peak to peak.
    size = rows.carried("surge.size", np.abs(move), turns & (earlier == 1))
    return np.where(rows.since("surge.rang", rings) < AFTERMATH, size, 0 * head)
