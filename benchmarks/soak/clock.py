"""Runs pumpwarden on a clock that another process moves forward: `python -m benchmarks.soak.clock FILE run ...`.

The clock leaps, and runs at its usual rate in between. One that ran thousands of times faster would end every network
timeout at once. The wall clock and the steady clock leap together, so the daemon sees time pass and no step.
"""

import mmap
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

LONGEST_WAIT = 0.5  # real seconds, after which a waiting thread looks at the clock again
_ORIGIN, _LEAPT, _TAKEN, _SERVING = range(4)
_wall_ns, _steady_ns = time.time_ns, time.monotonic_ns


class SharedClock:
    """A file that both processes map. It holds the clock's offsets in ns, and two counts of the daemon's work."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._cells = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")

    @classmethod
    def starting_at(cls, path: Path, seconds: int) -> "SharedClock":
        path.write_bytes(bytes(32))
        clock = cls(path)
        clock._cells[_ORIGIN] = seconds * 10**9 - _wall_ns()
        return clock

    def wall_ns(self) -> int:
        return _wall_ns() + self._cells[_ORIGIN] + self._cells[_LEAPT]

    def steady_ns(self) -> int:
        return _steady_ns() + self._cells[_LEAPT]

    def leap_to(self, seconds: int) -> None:
        self._cells[_LEAPT] += max(seconds * 10**9 - self.wall_ns(), 0)

    @property
    def readings_taken(self) -> int:
        return self._cells[_TAKEN]

    def count_readings(self, number: int) -> None:
        self._cells[_TAKEN] += number

    @property
    def serving_seconds(self) -> float:
        """The processor time that the daemon has spent on requests."""
        return self._cells[_SERVING] / 1e9

    def count_serving(self, nanoseconds: int) -> None:
        self._cells[_SERVING] += nanoseconds


def _replace_clocks(clock: SharedClock) -> None:
    """Call it before pumpwarden is imported. The clients that wait for a real server keep real time."""
    import paho.mqtt.client  # noqa: F401  (it takes its clock when it is imported)
    from urllib3.util import timeout

    real = SimpleNamespace(monotonic=time.monotonic)
    time.time_ns, time.time = clock.wall_ns, lambda: clock.wall_ns() / 1e9
    time.monotonic_ns, time.monotonic = clock.steady_ns, lambda: clock.steady_ns() / 1e9

    from pumpwarden.delivery import mqtt

    mqtt.time = timeout.time = real


def _shorten_waits() -> None:
    wait = threading.Event.wait
    threading.Event.wait = lambda event, timeout=None: wait(event, timeout and min(timeout, LONGEST_WAIT))


def _follow_inputs(clock: SharedClock) -> None:
    """Counts the readings, and tells the engine of each whole leap. The daemon would take one for a suspension."""
    from pumpwarden.monitor.monitor import Monitor
    from pumpwarden.store.journal import Input, Tick
    from pumpwarden.telemetry.readings import Readings

    add, last_tick = Monitor.add, clock.wall_ns() // 1000

    def add_and_count(monitor: Monitor, given: Input) -> None:
        nonlocal last_tick
        if isinstance(given, Tick):
            given, last_tick = replace(given, elapsed=given.now - last_tick), given.now
        add(monitor, given)
        if isinstance(given, Readings):
            clock.count_readings(len(given))

    Monitor.add = add_and_count


def _time_requests(clock: SharedClock) -> None:
    """The time that a client waits says more about the machine's other work than about the daemon."""
    from cheroot.wsgi import Gateway

    respond = Gateway.respond

    def respond_and_count(gateway: Gateway) -> None:
        start = time.thread_time_ns()
        respond(gateway)
        clock.count_serving(time.thread_time_ns() - start)

    Gateway.respond = respond_and_count


if __name__ == "__main__":
    shared = SharedClock(Path(sys.argv[1]))
    _replace_clocks(shared)
    _shorten_waits()
    _follow_inputs(shared)
    _time_requests(shared)
    from pumpwarden.cli.main import main

    sys.exit(main(sys.argv[2:]))
