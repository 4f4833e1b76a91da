"""Makes a worker for each target."""

import threading
from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

from pumpwarden.delivery.notify.alertmanager import Alertmanager
from pumpwarden.delivery.notify.courier import Channel, Courier
from pumpwarden.delivery.notify.heartbeat import Heartbeat
from pumpwarden.delivery.notify.picture import curve_picture
from pumpwarden.delivery.notify.roster import Recipient, enrol, recipients_of
from pumpwarden.delivery.notify.webhook import Webhook
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker
from pumpwarden.plant.plant import Plant
from pumpwarden.store.store import Store

# After a reload, a target's old worker may still be sending. The new one reads the store only once that is recorded.
_TURNS: WeakKeyDictionary[Store, dict[str, threading.Lock]] = WeakKeyDictionary()


def channel_of(plant: Plant, recipient: Recipient, picture: Callable[[str], bytes | None]) -> Channel:
    """For a url or a webhook. Raises InputError."""
    if recipient.target.webhook:
        return Webhook(plant, recipient.target)
    from pumpwarden.delivery.notify.service import Service

    return Service(plant, recipient, picture)


def check_targets(plant: Plant) -> None:
    """Raises InputError for what only Apprise can judge. It sends nothing."""
    for recipient in recipients_of(plant.settings.notify):
        if recipient.target.url:
            channel_of(plant, recipient, lambda _: None)


def notify_workers(monitor: Monitor) -> list[Worker]:
    """Returns a worker for each recipient. Raises InputError.

    Call it even without targets, so that one added later is known to be new.
    """
    check_targets(monitor.plant)
    recipients = recipients_of(monitor.plant.settings.notify)
    return [_worker(monitor, *each) for each in zip(recipients, enrol(monitor.store, recipients), strict=True)]


def _worker(monitor: Monitor, recipient: Recipient, key: str) -> Worker:
    if recipient.target.heartbeat:
        return Worker(recipient.label, Heartbeat(monitor, recipient).step, monitor.health)
    plant, turn = monitor.plant, _TURNS.setdefault(monitor.store, {}).setdefault(key, threading.Lock())
    sender: Alertmanager | Courier | None = None

    def step() -> float:
        nonlocal sender
        with turn:
            if worker.stopping.is_set():
                return 0.0
            if not sender and recipient.target.alertmanager:
                sender = Alertmanager(monitor, recipient, key)
            elif not sender:
                channel = channel_of(plant, recipient, partial(curve_picture, plant, monitor=monitor))
                sender = Courier(monitor, recipient.target, channel, key, recipient.label)
            return sender.step()

    worker = Worker(recipient.label, step, monitor.health)
    monitor.on_events.append(worker.wake)
    return worker
