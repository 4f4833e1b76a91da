"""The periodic jobs. They go by the steady clock, so a step of the machine's neither fires nor delays one."""

import ctypes
import sys
import time
from collections.abc import Callable

from pumpwarden.monitor.health import Health
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker
from pumpwarden.store.database import StoreError

CHECKPOINT = 30  # s; a restart after a kill runs this much of the journal again
FIRST_WITHIN = 45  # s, so that a daemon which is often restarted still runs every job
PARTING = 30  # s for a job that is under way at a stop


def release_memory() -> None:
    """glibc keeps what each thread has freed, so the process would creep up to the sum of their peaks."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Jobs:
    """Runs each job on a thread of its own."""

    def __init__(self, monitor: Monitor) -> None:
        periods = {
            monitor.end_shelvings: 1,
            monitor.checkpoint: CHECKPOINT,
            monitor.save_unfinished_days: 300,
            monitor.expire: 900,
            release_memory: 10,
        }
        self._workers = [
            Worker(job.__name__, _Job(job, seconds, monitor.health).step, monitor.health)
            for job, seconds in periods.items()
        ]

    def start(self) -> None:
        for worker in self._workers:
            worker.start()

    def stop(self) -> None:
        for worker in self._workers:
            worker.stop()
        for worker in self._workers:
            worker.join(PARTING)


class _Job:
    """One job, and when it is next due."""

    def __init__(self, work: Callable[[], None], period: float, health: Health) -> None:
        self._work, self._period, self._health = work, period, health
        self._due = time.monotonic() + min(period, FIRST_WITHIN)

    def step(self) -> float:
        """Does the work if it is due. A full disk is only a warning here, since the main loop reports it."""
        if time.monotonic() >= self._due:
            part = f"job {self._work.__name__}"
            try:
                self._work()
            except StoreError as error:
                self._health.warn(part, str(error))
            else:
                self._health.warn(part, None)
            self._due = time.monotonic() + self._period
        return self._due - time.monotonic()
