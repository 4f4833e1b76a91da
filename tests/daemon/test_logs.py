import logging

from pumpwarden.daemon import logs
from pumpwarden.monitor.health import Health
from pumpwarden.monitor.worker import Worker
from pumpwarden.plant import secrets
from pumpwarden.plant.settings.mqtt import Mqtt
from tests.system.servers import wait_until


def record(message, line=1):
    return logging.LogRecord("test", logging.WARNING, "place.py", line, message, (), None)


def test_a_flood_of_one_kind_is_cut_short_and_counted(monkeypatch):
    limit, now = logs.RateLimit(), [0.0]
    monkeypatch.setattr(logs.time, "monotonic", lambda: now[0])
    assert sum(limit.filter(record(f"bad payload {number}")) for number in range(1000)) == 20
    assert limit.filter(record("another kind", line=2))
    now[0] = 61.0
    assert limit.filter(later := record("bad payload"))
    assert later.getMessage() == "bad payload (980 like it were left out)"


def test_a_line_holds_no_secret_and_cannot_forge_another():
    secrets.hide_secrets(Mqtt.model_validate({"username": "pumps", "password": "correct-horse"}))
    line = logs.Lines(as_json=False).format(record("sent correct-horse\nto https://me:pw@example.org/"))
    assert line.endswith("WARNING sent *** to https://***@example.org/")


def test_a_crashed_worker_fails_health_until_it_runs_again(monkeypatch):
    monkeypatch.setattr("pumpwarden.monitor.worker.AFTER_CRASH", 0.01)
    health, divisor = Health(), [0]
    worker = Worker("example", lambda: 1 / divisor[0], health)
    worker.start()
    assert "ZeroDivisionError" in wait_until(health.failures)["worker example"]
    divisor[0] = 1
    wait_until(lambda: not health.failures())
    worker.stop()
    assert worker.join(5)


def test_a_main_loop_that_stalls_fails_health(monkeypatch):
    health = Health()
    monkeypatch.setattr("pumpwarden.monitor.health.STALLED_AFTER", -1)
    assert "stalled" in health.failures()["engine"]
