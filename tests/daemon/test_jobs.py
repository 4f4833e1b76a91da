from types import SimpleNamespace

from pumpwarden.daemon import jobs
from pumpwarden.monitor.health import Health
from pumpwarden.store.database import StoreError


def test_a_job_runs_once_however_long_it_was_overdue_and_a_full_disk_is_a_warning_until_it_works(monkeypatch):
    now, runs, health = [0.0], [], Health()
    monkeypatch.setattr(jobs, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def expire():
        runs.append(now[0])
        if len(runs) == 1:
            raise StoreError("the disk is full")

    job = jobs._Job(expire, 900, health)
    assert (job.step(), runs) == (45, [])
    now[0] = 45
    assert (job.step(), health.warnings()) == (900, {"job expire": "the disk is full"})
    now[0] = 1e9
    assert (job.step(), job.step(), runs, health.warnings()) == (900, 900, [45, 1e9], {})
