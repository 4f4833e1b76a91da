"""`make soak`: feeds the real daemon 60 days in minutes, and fails if it grows, skips a job or loses anything."""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from email import message_from_bytes
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import Envelope

from benchmarks.load import Publisher
from benchmarks.soak import checks, growth, people
from benchmarks.soak.clock import SharedClock
from benchmarks.soak.plant import DAY, HOUR, KEEP_ALARMS, LEAP, RETIRES_ON, ROUND, Gateways, write_plant_of
from pumpwarden.daemon.reloading import ask_to_reload
from pumpwarden.engine.alarms.states import Entry
from pumpwarden.store.store import Store
from tests.plants import UNITS
from tests.system.daemon import Daemon
from tests.system.servers import InfluxDB, Mosquitto, Webhook, free_port, wait_until

SHORTEST_LEAP = 0.06  # real seconds, so that on a fast machine too, each timer is looked at every two hours or so
PATIENCE = 120  # real seconds for anything that the daemon must do


class Mailbox:
    """An SMTP server's handler that keeps the subjects of the reports."""

    def __init__(self) -> None:
        self.reports: set[str] = set()

    async def handle_DATA(self, _server: object, _session: object, envelope: Envelope) -> str:
        if "pump report" in (subject := message_from_bytes(envelope.content)["Subject"]):
            self.reports.add(subject)
        return "250 OK"


class Soak:
    """The daemon, its servers and its clock. The plant's time starts at a midnight and ends before today."""

    def __init__(self, folder: Path, days: int, stack: ExitStack) -> None:
        self._folder, self._data, self._days = folder, folder / "data", days
        self._start = (int(time.time()) // DAY - days - 1) * DAY
        broker = stack.enter_context(Mosquitto(folder, "set_tcp_nodelay true"))
        self._influx, self._hook = stack.enter_context(InfluxDB(folder)), stack.enter_context(Webhook())
        self._mailbox = Mailbox()
        mail = Controller(self._mailbox, hostname="127.0.0.1", port=free_port())
        mail.start()
        stack.callback(mail.stop)
        mailto = f"mailto://127.0.0.1:{mail.port}?from=pumps@example.com&to=shift@example.com"
        self._connections: dict[str, object] = {
            "mqtt": {"url": broker.url, "topics": ["plant/#"], "publish": True},
            "influxdb": {"url": self._influx.url, "version": 1, "bucket": "pumps"},
            "web": {"listen": f"127.0.0.1:{free_port()}"},
            "notify": [
                {"webhook": self._hook.url, "min_severity": "advisory", "remind_every": "1 h"},
                {"url": mailto, "report": True, "quiet_hours": {"from": "22:00", "to": "06:00"}},
            ],
        }
        self._clock = SharedClock.starting_at(folder / "clock", self._start)
        launcher = sys.executable, "-m", "benchmarks.soak.clock", str(folder / "clock")
        plant = write_plant_of(0, folder, self._connections)
        self._daemon = stack.enter_context(Daemon(plant, self._data, launcher=launcher))
        self._store = stack.enter_context(closing(Store(self._data, owner=False)))
        self._publisher, self._gateways = stack.enter_context(closing(Publisher(broker.port))), Gateways(self._start)
        self._entries: list[Entry] = []  # the whole alarm log, which the store forgets
        self.samples = growth.Samples(self._daemon.process.pid, self._data)

    def live_through(self, day: int) -> None:
        for second in range(LEAP, DAY + 1, LEAP):
            self._leap(day * DAY + second, self._gateways.messages(day * DAY + second))
            if second / HOUR in people.SHIFTS:
                self.samples.take(day, people.view_pages(self._daemon, self._clock))
                people.begin_shift(self._daemon, day, second // HOUR)
        wait_until(lambda: len(self._mailbox.reports) == day + 1, PATIENCE)
        write_plant_of(day + 1, self._folder, self._connections)
        ask_to_reload(self._data)
        wait_until(lambda: not self._store.outbox.totals()["points"], PATIENCE)
        self._read_log()

    def finish(self) -> tuple[dict[str, int], list[str]]:
        """Returns how much work was done, and what is wrong."""
        end, store, influx, hook = self._days * DAY, self._store, self._influx, self._hook
        self._leap(end, self._gateways.uploads(list(UNITS)))
        self._clock.leap_to(self._start + end + 3 * HOUR)  # the remote pump's last readings wait no longer

        def losses() -> list[str]:
            self._read_log()
            return list(checks.losses(self._gateways.points, self._entries, store, influx, hook))

        with suppress(AssertionError):
            wait_until(lambda: time.sleep(2) or not losses(), PATIENCE / 4)
        wrong = [*losses(), *checks.missed_faults(self._entries, self._start, self._days)]
        wrong += [*checks.missed_days(influx, self._days), *checks.complaints(self._daemon)]
        done = {"readings": self._gateways.readings, "points": self._gateways.points.total()}
        done |= {"alarm events": len(self._entries), "reports mailed": len(self._mailbox.reports)}
        done |= checks.work_done(self._entries, self._daemon, influx, hook)
        if self._days > RETIRES_ON + KEEP_ALARMS:
            wrong += checks.unexpired(store, self._start + end + 3 * HOUR)
            wrong += [f"there were no {name}" for name, count in done.items() if not count]
        return done, wrong

    def _leap(self, second: int, messages: Iterable[tuple[str, bytes]]) -> None:
        """Returns when the daemon has taken the messages, so a busy machine only makes the run longer."""
        start, data = time.monotonic(), self._publisher.packed(messages)
        self._clock.leap_to(self._start + second)
        self._publisher.send(data)
        time.sleep(max(start + SHORTEST_LEAP - time.monotonic(), 0))
        wait_until(lambda: self._clock.readings_taken == self._gateways.readings, PATIENCE)

    def _read_log(self) -> None:
        self._entries += self._store.log.after(self._entries[-1].id if self._entries else 0)


def soak(folder: Path, days: int) -> list[str]:
    """Prints the figures as they come, and returns what is wrong."""
    with ExitStack() as stack:
        run, start = Soak(folder, days, stack), time.monotonic()
        print(growth.heading())
        for day in range(days):
            run.live_through(day)
            if (day + 1) % ROUND == 0 or day + 1 == days:
                print(run.samples.line(day - day % ROUND, day + 1), flush=True)
        done, wrong = run.finish()
    done["seconds"] = round(time.monotonic() - start)
    print("", *(f"{name:28}{count:10,}" for name, count in done.items()), "", sep="\n")
    if days < growth.LEAST_DAYS:
        print(f"Growth is judged only in a run of {growth.LEAST_DAYS} days or more.")
        return wrong
    return wrong + run.samples.growth(days)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--keep", metavar="DIR", type=Path, help="a new folder in which the store and the logs stay")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        if options.keep:
            options.keep.mkdir(parents=True)
        failures = soak((options.keep or Path(temporary)).resolve(), options.days)
    print(*(f"FAILED: {failure}" for failure in failures) if failures else ["The soak has passed."], sep="\n")
    sys.exit(bool(failures))
