"""A real monitor and store on clocks that the test moves, and a mailbox."""

import email
import email.policy
import io
import logging
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from pumpwarden.delivery.notify.courier import Courier
from pumpwarden.delivery.notify.http import Undelivered
from pumpwarden.delivery.notify.roster import enrol, recipients_of
from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import START, in_time_order, make_plant, on_curve, readings
from tests.system.servers import free_port

SOUND = on_curve()
ROUGH = on_curve(vibration=7.0)  # zone C of ISO 10816-7, category 2: a warning
VIOLENT = on_curve(vibration=14.0)  # zone D: critical
HOOK = {"webhook": "http://127.0.0.1:9/hook"}  # never called: the rig has its own channel


@contextmanager
def root_log():
    """What the daemon's log would show at its most verbose. caplog also taps loggers that do not propagate."""
    root, handler = logging.getLogger(), logging.StreamHandler(io.StringIO())
    level = root.level
    root.addHandler(handler)
    root.setLevel("DEBUG")
    try:
        yield handler.stream
    finally:
        root.removeHandler(handler)
        root.setLevel(level)


class Killed(BaseException):
    pass


class Inbox:
    def __init__(self):
        self.messages, self.down, self.kill = [], False, False

    def send(self, notices, now):
        if self.down:
            raise Undelivered("cannot be reached")
        self.messages.append(list(notices))
        if self.kill:
            raise Killed

    def take(self):
        messages, self.messages = self.messages, []
        return [[(each.pump, each.rule, each.event, each.severity) for each in message] for message in messages]


class Rig:
    """It starts at midnight UTC. `inboxes` has one for each target, in the order of the plant file."""

    def __init__(self, folder, *targets, **sections):
        self.folder, self.sections, self.monitor = folder, {"rules": {"stale_data": "off"}} | sections, None
        self.wall, self.steady = START, 1000.0
        self.restart(*(targets or [HOOK]))

    def restart(self, *targets):
        if self.monitor:
            self.monitor.store.close()
        self.targets, self.steady = targets or self.targets, self.steady / 2  # as after a reboot
        self.plant = make_plant(self.folder, notify=list(self.targets), **self.sections)
        self.monitor = Monitor(self.plant, Store(self.folder / "data"), lambda: self.wall)
        recipients = recipients_of(self.plant.settings.notify)
        self.keys, self.inboxes = enrol(self.monitor.store, recipients), [Inbox() for _ in recipients]
        self.inbox = self.inboxes[0]
        self.couriers = [
            Courier(self.monitor, each.target, inbox, key, each.label, lambda: self.steady)
            for each, inbox, key in zip(recipients, self.inboxes, self.keys, strict=True)
            if not each.target.alertmanager
        ]

    def advance(self, seconds):
        self.wall, self.steady = self.wall + round(seconds * SECOND), self.steady + seconds

    def wait(self, seconds, every=1):
        for _ in range(round(seconds / every)):
            self.step()
            self.advance(every)
        self.step()

    def step(self):
        for courier in self.couriers:
            while courier.step() == 0:
                pass

    def feed(self, signals, *pumps, seconds=300):
        """Feeds the pumps until the log grows, or for `seconds`. No courier runs meanwhile."""
        last = self.monitor.store.log.last_id()
        for _ in range(seconds // 10):
            parts = [readings(self.plant, [(10, signals)], pump=pump, start=self.wall) for pump in pumps or ["P-1"]]
            self.advance(10)
            self.monitor.process(in_time_order(*parts))
            if self.monitor.store.log.last_id() != last:
                break

    def run(self, signals, *pumps):
        self.feed(signals, *pumps)
        self.wait(5)

    def note(self, events):
        """Logs events as the engine would, for more pumps than a quick test can evaluate."""
        self.monitor._note(events)
        self.monitor.commit()

    def act(self, kind, rule="vibration", pump="P-1", **keys):
        self.monitor.act(Action(kind, pump, rule, "ann", **keys))
        self.wait(5)


class Mailbox:
    """A real SMTP server, which refuses the address nobody@example.com."""

    def __init__(self):
        self.mails, self._server = [], Controller(self, hostname="127.0.0.1", port=free_port(), ready_timeout=30)
        self.url = f"mailto://127.0.0.1:{self._server.port}?from=pumpwarden@example.com&to=shift@example.com"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address == "nobody@example.com":
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()
