"""What must hold after the soak: nothing was lost, and every job has run. Each check returns what it finds wrong."""

from collections import Counter
from collections.abc import Iterator

from benchmarks.soak.plant import DAY, FAULT_HOURS, FAULTS, HOUR, KEEP_ALARMS, KEEP_HISTORY, LIVE, RETIRED, ROUND
from pumpwarden.engine.alarms.states import Entry
from pumpwarden.store.history import FINE_SPAN
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.system.daemon import Daemon
from tests.system.servers import InfluxDB, Webhook


def losses(points: Counter[str], entries: list[Entry], store: Store, influx: InfluxDB, hook: Webhook) -> Iterator[str]:
    """`points` is how many each pump must have, and `entries` is all that was ever in the alarm log."""
    stored = {row["pump"]: row["count"] for row in influx.query("SELECT count(state) FROM pump GROUP BY pump")}
    if stored != +points:
        yield f"InfluxDB has the points {stored}, of {dict(+points)}"
    if (events := _count(influx, "event", "pump_alarm")) != len(entries):
        yield f"InfluxDB has {events} alarm events, of {len(entries)}"
    due = {f"{store.id}-{each.id}" for each in entries if each.event.event == "raised" and not each.alarm.silenced}
    if untold := due - {notice["id"] for body in hook.received for notice in body}:
        yield f"the webhook was not told of {sorted(untold)}"


def missed_faults(entries: list[Entry], start: int, days: int) -> Iterator[str]:
    raised = {
        (*divmod((each.event.time // SECOND - start) // HOUR, 24), each.event.pump, each.event.rule)
        for each in entries
        if each.event.event == "raised"
    }
    for fault in FAULTS:
        for day in range(fault.day, days, ROUND):
            if not any((day, hour, fault.pump, fault.rule) in raised for hour in FAULT_HOURS):
                yield f"{fault.pump} raised no {fault.rule} on day {day + 1}"


def work_done(entries: list[Entry], daemon: Daemon, influx: InfluxDB, hook: Webhook) -> dict[str, int]:
    """How often each kind of work was done. None may be 0."""
    events = Counter((each.event.event, each.event.by) for each in entries)
    return {
        "alarms raised": events["raised", ""],
        "acknowledged": events["acknowledged", "operator"],
        "shelved": events["shelved", "operator"],
        "shelvings that ran out": events["unshelved", "pumpwarden"],
        "closed": events["cleared", "operator"],
        "baselines reset": events["baseline_reset", "operator"],
        "reminders": sum(notice["event"] == "reminder" for body in hook.received for notice in body),
        "reloads": int(daemon.metric("reloads_total")),
        "messages published": int(daemon.metric("mqtt_published_total")),
        "flows of the lift station": _count(influx, "flow_m3h", "pump WHERE pump = 'Sewage-1' AND flow_m3h > 0"),
    }


def missed_days(influx: InfluxDB, days: int) -> Iterator[str]:
    for pump in LIVE:
        if (found := _count(influx, "energy_kwh", f"pump_1d WHERE pump = '{pump}'")) < days:
            yield f"InfluxDB has daily figures of {pump} for {found} days, of {days}"


def unexpired(store: Store, now: int) -> Iterator[str]:
    """Each table's oldest row must be about as old as the table keeps them: no older, and not much younger."""
    tables = {
        "fine point": ("SELECT min(time) FROM history WHERE coarse = 0", FINE_SPAN // SECOND),
        "coarse point": ("SELECT min(time) FROM history WHERE coarse = 1", KEEP_HISTORY * DAY),
        "day": ("SELECT min(start) FROM day", KEEP_ALARMS * DAY),
        "alarm event": ("SELECT min(recorded) FROM log", KEEP_ALARMS * DAY),
    }
    for row, (query, keep) in tables.items():
        age = now - store.rows(query)[0][0] // SECOND
        if not keep - DAY <= age <= keep + 6 * HOUR:  # ages count from a pump's last point, some hours ago
            yield f"the oldest {row} is {age / DAY:.1f} days old, and should be {keep / DAY:.1f}"
    if len(store.history.points(RETIRED)) or store.history.days(RETIRED):
        yield "the store still has the pump that left the plant file"


def complaints(daemon: Daemon) -> Iterator[str]:
    """The errors in its log. It is right to miss data before the first upload and after the last."""
    lines = (line for line in daemon.output().splitlines() if " ERROR data:" not in line)
    yield from [line for line in lines if " ERROR " in line or "Traceback" in line][:10]


def _count(influx: InfluxDB, field: str, rows: str) -> int:
    return sum(row["count"] for row in influx.query(f"SELECT count({field}) FROM {rows}"))
