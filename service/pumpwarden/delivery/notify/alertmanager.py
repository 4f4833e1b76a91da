"""Keeps one Prometheus Alertmanager's alerts equal to the alarms that are active.

It sends the state and not the log, so that the member of a redundant pair that catches up repeats nothing.
"""

import math
import time
from collections.abc import Callable
from datetime import UTC
from typing import Any
from urllib.parse import urlsplit

from pumpwarden.delivery.names import station_of
from pumpwarden.delivery.notify.http import post
from pumpwarden.delivery.notify.notice import link_to, rank
from pumpwarden.delivery.notify.retry import Retry
from pumpwarden.delivery.notify.roster import Recipient
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.plant import Plant
from pumpwarden.times import HOUR, SECOND

RESEND = 60.0  # s; Alertmanager forgets its alerts when it restarts
LIFETIME = HOUR  # so long that a restart of the daemon resolves nothing
BRIEFLY = 120 * SECOND  # longer than Alertmanager's usual group_wait, so that it is passed on
SETTLE, SETTLE_AT_START = 0.5, 3.0  # s; at the start, the broker's backlog may yet end what the store holds
_PATH, _CHUNK = "/api/v2/alerts", 1000

Alert = dict[str, Any]


def alert_of(plant: Plant, alarm: Alarm) -> Alert:
    """Describes an alarm as an alert. No label names the instance, so a redundant pair's alerts merge."""
    labels = {"alertname": alarm.rule, "severity": alarm.severity, "site": plant.site.name, "pump": alarm.pump}
    labels |= {"station": station_of(plant, alarm.pump) or "", "service": "pumpwarden"}
    likely = [cause.sentence for cause in alarm.causes[:1]]
    annotations = {"summary": alarm.message, "description": " ".join([*likely, alarm.advice]), "source": alarm.source}
    if alarm.held:
        annotations["held"] = "It was seen in the pump's last run."
    if alarm.acknowledged:
        annotations |= {"acknowledged_by": alarm.by or "unknown", "comment": alarm.comment}
    return {
        "labels": {name: text for name, text in labels.items() if text},
        "annotations": {name: text for name, text in annotations.items() if text},
        "generatorURL": link_to(plant, alarm.pump),
        "startsAt": alarm.since,
    }


def post_alerts(recipient: Recipient, alerts: list[tuple[Alert, int]], now: int) -> None:
    """Each alert comes with the time at which it ends. Raises Undelivered."""
    parts = urlsplit(recipient.address)
    url = parts._replace(path=parts.path.rstrip("/").removesuffix(_PATH) + _PATH).geturl()
    body = [
        alert | {"startsAt": iso_time(min(alert["startsAt"], now - SECOND), UTC), "endsAt": iso_time(end, UTC)}
        for alert, end in alerts
    ]
    for start in range(0, len(body), _CHUNK):
        post(url, body[start : start + _CHUNK], recipient.target.token)


class Alertmanager:
    """Sends the active alarms, and the ends of those that have cleared."""

    def __init__(
        self, monitor: Monitor, recipient: Recipient, key: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._monitor, self._plant, self._recipient, self._clock = monitor, monitor.plant, recipient, clock
        self._key, self._retry = f"{key}.memory", Retry(recipient.label, monitor.health, clock)
        saved = monitor.store.get(self._key, {})
        self._firing: dict[str, Alert] = saved.get("firing", {})  # as Alertmanager has them
        self._owed: dict[str, Alert] = saved.get("owed", {})  # that it has missed; they are sent even if they end
        self._seen, self._resend_at, self._due = monitor.store.log.last_id(), -math.inf, clock() + SETTLE_AT_START
        self._owe(self._active())

    def step(self) -> float:
        last = self._monitor.store.log.last_id()
        if last != self._seen:
            self._seen, self._due = last, min(self._due, self._clock() + SETTLE)
        if self._clock() >= self._due:
            active = self._active()
            if self._retry.wait or not self._retry.attempt(lambda: self._send(active)):
                self._owe(active)
                self._resend_at = -math.inf  # it may come back empty
            self._due = self._clock() + self._retry.wait if self._retry.failing else self._resend_at
        return max(self._due - self._clock(), 0.0)

    def _active(self) -> dict[str, Alert]:
        target, plant = self._recipient.target, self._plant
        alerts = (
            alert_of(plant, alarm)
            for alarm in self._monitor.alarms()
            if alarm.active
            and not alarm.silenced
            and rank(alarm.severity) >= rank(target.min_severity)
            and target.covers(station_of(plant, alarm.pump), alarm.pump, alarm.rule)
        )
        return {"\n".join(alert["labels"].values()): alert for alert in alerts}

    def _owe(self, active: dict[str, Alert]) -> None:
        self._keep(self._firing, self._owed | {key: alert for key, alert in active.items() if key not in self._firing})

    def _send(self, active: dict[str, Alert]) -> None:
        now, resend = self._monitor.now(), self._clock() >= self._resend_at
        alerts = [(alert, now + LIFETIME) for key, alert in active.items() if resend or self._firing.get(key) != alert]
        alerts += [(alert, now) for key, alert in self._firing.items() if key not in active]
        for key, alert in self._owed.items():
            if key not in active:
                late = {"late": "It has already ended. Alertmanager could not be told while it stood."}
                alerts.append((alert | {"annotations": alert["annotations"] | late}, now + BRIEFLY))
        post_alerts(self._recipient, alerts, now)
        self._monitor.health.counts["alerts_sent"] += len(alerts)
        self._resend_at = self._clock() + RESEND if resend else self._resend_at
        self._keep(active, {})

    def _keep(self, firing: dict[str, Alert], owed: dict[str, Alert]) -> None:
        if (firing, owed) != (self._firing, self._owed):
            self._monitor.store.put(self._key, {"firing": firing, "owed": owed})
            self._firing, self._owed = firing, owed
