"""The periodic jobs."""

import ctypes
import logging
import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.database import StoreError

log = logging.getLogger(__name__)

CHECKPOINT = 30  # s; a restart after a kill runs this much of the journal again


def release_memory() -> None:
    """glibc keeps what each thread has freed, so the process would creep up to the sum of their peaks."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Jobs:
    """Runs each job whenever it is due."""

    def __init__(self, monitor: Monitor) -> None:
        self._health = monitor.health
        self._jobs = {
            monitor.end_shelvings: 1,
            monitor.checkpoint: CHECKPOINT,
            monitor.save_unfinished_days: 300,
            monitor.expire: 900,
            release_memory: 10,
        }
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})

    def start(self) -> None:
        self.restart_timers()
        self._scheduler.start()

    def restart_timers(self) -> None:
        """APScheduler goes by the wall clock, so after a step back it would wait for the lost time."""
        for job, seconds in self._jobs.items():
            first = datetime.now(UTC) + timedelta(seconds=min(seconds, 45))
            name = job.__name__
            self._scheduler.add_job(
                self._run, "interval", [job], seconds=seconds, next_run_time=first, id=name, replace_existing=True
            )

    def stop(self) -> None:
        self._scheduler.shutdown()

    def _run(self, job: Callable[[], None]) -> None:
        part = f"job {job.__name__}"
        try:
            job()
        except StoreError as error:
            self._health.warn(part, str(error))
        except Exception as error:
            log.exception("%s failed", part)
            self._health.fail(part, f"failed with {type(error).__name__}; see the log")
        else:
            self._health.warn(part, None)
            self._health.fail(part, None)
