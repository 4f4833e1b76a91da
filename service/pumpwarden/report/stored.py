"""The report from the daemon's store, and its mailing on a schedule."""

from collections.abc import Iterator, Sequence

import numpy as np

from pumpwarden.condition.alarm_summary import summaries_of
from pumpwarden.condition.day import midnight
from pumpwarden.condition.sample import MOST_EACH
from pumpwarden.condition.totals import totals
from pumpwarden.condition.trend import LEAST_RISE, WINDOWS
from pumpwarden.condition.vibration_trend import LEAST_GROWTH
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.columns.rows import run_starts
from pumpwarden.engine.points import Points
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker
from pumpwarden.plant.display import local_time, show_date
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.report.period import Period
from pumpwarden.store.store import Store
from pumpwarden.times import DAY, SECOND

LAST_SENT = "report.sent"
LOOK_AGAIN, RETRY = 60.0, 600.0  # s
_SUSPECT_FROM = {"head_deficit_pct": LEAST_RISE / 2, "efficiency_loss_pct": LEAST_RISE, "vibration_ratio": LEAST_GROWTH}


def report_of_store(plant: Plant, store: Store, start: int, end: int) -> str:
    """Figures are kept by day, so the period starts at the local midnight before `start`."""
    from pumpwarden.report.page import page

    zone, history = plant.site.zone, store.history
    start = midnight(local_time(start, zone).date(), zone)

    figures, suspects = {}, set()
    for pump in plant.pumps:
        figures[pump.name] = totals(days := history.days(pump.name, start, end))
        if any(day.figures.get(name, 0) > least for day in days for name, least in _SUSPECT_FROM.items()):
            suspects.add(pump.name)

    def points(pumps: Sequence[Pump]) -> Points:
        parts = [history.points(pump.name, start, end) for pump in pumps]
        parts = [part for part in parts if len(part)]
        # Recent samples lie closer together, and would weigh more.
        bucket = max((int(np.ptp(part.time)) for part in parts), default=0) // MOST_EACH + 1
        return Points.joined([part.take(run_starts(part.time // bucket)) for part in parts])

    return page(
        Period(
            plant=plant,
            pumps=plant.pumps,
            start=start,
            end=end,
            figures=figures,
            alarms=summaries_of(_events(store, start, end), start, end),
            suspects=suspects,
            days=lambda pump: history.days(pump.name, end - WINDOWS[-1] * DAY, end),
            points=points,
        )
    )


def _events(store: Store, start: int, end: int) -> Iterator[AlarmEvent]:
    """The raises that still stand from before, then the log, a day at a time."""
    for each in store.log.alarms():
        if each.active and each.since < start:
            yield AlarmEvent(
                time=each.since,
                pump=each.pump,
                rule=each.rule,
                event="raised",
                severity=each.severity,
                value=each.value,
                limit=each.limit,
                message=each.message,
                advice=each.advice,
                source=each.source,
                causes=each.causes,
            )
    for since in range(start, end + 1, DAY):
        yield from (entry.event for entry in store.log.between(since, min(since + DAY, end + 1)))


def report_workers(monitor: Monitor) -> list[Worker]:
    if monitor.plant.settings.report is None:
        return []
    if not any(target.report for target in monitor.plant.settings.notify):
        monitor.health.warn("report", "goes to nobody; add report: true to a target under notify")
        return []
    return [Worker("report", lambda: mail_when_due(monitor), monitor.health)]


def mail_when_due(monitor: Monitor) -> float:
    """Each report covers the time since the last. Those that fell due while the daemon was down go as one.

    Returns the seconds until it should be called again.
    """
    plant, store, now = monitor.plant, monitor.store, monitor.now()
    if plant.settings.report is None:
        return LOOK_AGAIN
    last = store.get(LAST_SENT)
    if last is None or last > now + DAY:  # a new schedule, or a clock that was far ahead
        store.put(LAST_SENT, last := now)
    wait = plant.settings.report.next_after(local_time(last, plant.site.zone)).timestamp() - now / SECOND
    if wait > 0:
        return min(wait, LOOK_AGAIN)
    from pumpwarden.delivery.notify.report_mail import mail_report

    monitor.save_unfinished_days()
    subject = f"{plant.site.name}: pump report, {show_date(now, plant.site.zone)}"
    if not mail_report(plant, subject, report_of_store(plant, store, last, now)):
        monitor.health.warn("report", "could not be mailed, and will be tried again; see the log")
        return RETRY
    store.put(LAST_SENT, now)
    monitor.health.warn("report", None)
    return LOOK_AGAIN
