"""Calls an address while the daemon is healthy, so that whoever listens there notices when it is not."""

from pumpwarden.delivery.notify.http import post
from pumpwarden.delivery.notify.retry import Retry
from pumpwarden.delivery.notify.roster import Recipient
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.plant import Plant


def beat(plant: Plant, recipient: Recipient, now: int) -> None:
    """Raises Undelivered."""
    body = {"site": plant.site.name, "share": plant.share or None, "time": iso_time(now, plant.site.zone)}
    post(recipient.address, body, recipient.target.token)


class Heartbeat:
    """Makes one call at each step, unless the daemon is failing."""

    def __init__(self, monitor: Monitor, recipient: Recipient) -> None:
        self._monitor, self._recipient, self._retry = monitor, recipient, Retry(recipient.label, monitor.health)

    def step(self) -> float:
        monitor, every = self._monitor, self._recipient.target.every
        if monitor.health.failures():
            return 1.0
        if not self._retry.attempt(lambda: beat(monitor.plant, self._recipient, monitor.now())):
            return min(self._retry.wait, every)
        monitor.health.counts["heartbeats_sent"] += 1
        return every
