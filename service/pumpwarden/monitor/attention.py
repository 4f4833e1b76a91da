"""How much attention each pump and alarm needs now, as one word. The pages and the dashboards both go by it."""

from collections.abc import Sequence

from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.columns.rows import Mask
from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import STATES
from pumpwarden.times import SECOND

# Least first. InfluxDB's `attention` is a position in this, so the order is public.
ATTENTION = ("out_of_service", "normal", "shelved", "returned", "advisory", "stale", "warning", "critical")
LEVEL = {status: level for level, status in enumerate(ATTENTION)}


def status_of(alarm: Alarm) -> str:
    if not alarm.rule:
        return "out_of_service"
    words = {"returned": "returned", "suppressed": "normal", "shelved": "shelved", "out_of_service": "shelved"}
    return words.get(alarm.state, alarm.severity)


def level_of(alarms: Sequence[Alarm], *, stale: bool) -> int:
    """A pump has the highest level that applies, except that out of service hides all others."""
    if any(not alarm.rule for alarm in alarms):
        return LEVEL["out_of_service"]
    return max([LEVEL["stale" if stale else "normal"], *(LEVEL[status_of(alarm)] for alarm in alarms)])


def old_and_stale(latest: Points, now: int) -> tuple[Mask, Mask]:
    """The pumps whose last reading is too old, and those whose data cannot be trusted."""
    old = (latest.time == 0) | (now - latest.time > latest.lifetimes * SECOND)
    resting = latest["state"] == STATES.index("stopped")  # gateways often say nothing of a pump at rest
    return old, ~resting & (old | (latest["stale_signals"] > 0))
