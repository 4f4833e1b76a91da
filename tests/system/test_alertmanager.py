"""Alerts in a real Alertmanager, from one instance and from a redundant pair."""

import time

import pytest

from pumpwarden.delivery.notify.alertmanager import Alertmanager as Sender
from pumpwarden.delivery.notify.roster import recipients_of
from pumpwarden.plant.load import load_plant
from pumpwarden.times import SECOND
from tests.delivery.notify.rig import ROUGH, SOUND, VIOLENT, Rig
from tests.plants import in_time_order, readings, write_plant
from tests.system.alertmanager import Alertmanager
from tests.system.daemon import Daemon, messages_of, publish
from tests.system.servers import Webhook, free_port, wait_until


@pytest.fixture
def manager(tmp_path):
    with Webhook() as hook, Alertmanager(tmp_path, hook) as manager:
        yield manager


def test_alerts_follow_the_alarm_and_outlast_an_outage_of_alertmanager(tmp_path, manager):
    rig = Rig(tmp_path, {"alertmanager": manager.url}, stations={"east": {"pumps": ["P-1"]}})
    rig.monitor.now = lambda: time.time_ns() // 1000  # Alertmanager judges endsAt by the real clock
    sender = Sender(rig.monitor, *recipients_of(rig.plant.settings.notify), rig.keys[0], lambda: rig.steady)

    def settle(seconds=5):
        sender.step()
        rig.advance(seconds)
        sender.step()

    def firing():
        settle()
        return [(each["labels"]["pump"], each["labels"]["severity"]) for each in manager.alerts()]

    rig.feed(ROUGH)
    assert firing() == [("P-1", "warning")]
    labels = {"alertname": "vibration", "severity": "warning", "site": "Test works", "pump": "P-1", "station": "east"}
    assert manager.alerts()[0]["labels"] == labels | {"service": "pumpwarden"}
    rig.feed(VIOLENT)
    rig.act("acknowledged")
    assert firing() == [("P-1", "critical")]
    assert manager.alerts()[0]["annotations"]["acknowledged_by"] == "ann"
    rig.act("shelved", duration=3600)
    assert firing() == []
    rig.act("unshelved")
    assert firing() == [("P-1", "critical")]

    manager.stop()
    for signals in (ROUGH, SOUND):
        rig.feed(signals, "P-2")
        settle()
    manager.start()
    rig.advance(30)
    assert sorted(firing()) == [("P-1", "critical"), ("P-2", "warning")]
    assert [each["labels"]["pump"] for each in manager.alerts() if "late" in each["annotations"]] == ["P-2"]
    manager.restart()  # unnoticed, and it forgets its alerts
    rig.advance(60)
    assert firing() == [("P-1", "critical")]


def test_redundant_pair_loses_and_doubles_nothing_when_one_is_killed(tmp_path, manager, broker):
    daemons = []
    for name in "ab":
        (tmp_path / name).mkdir()
        path = write_plant(
            tmp_path / name,
            ["P-1", "P-2", "P-3"],
            mqtt={"url": broker.url, "topics": "plant/#", "client_id": name},
            web={"listen": f"127.0.0.1:{free_port()}"},
            notify=[{"alertmanager": manager.url, "rules": "vibration"}],
        )
        daemons.append(Daemon(path, tmp_path / name / "data"))
    plant, starts = load_plant(path), iter(range(int(time.time()) - 300, 2**40, 50))

    def send(*signals):
        start = next(starts) * SECOND
        parts = [readings(plant, [(50, each)], pump=f"P-{n}", start=start) for n, each in enumerate(signals, 1)]
        publish(broker, messages_of(plant, in_time_order(*parts)))

    def passed_on(count):
        wait_until(lambda: len(manager.passed_on()) >= count)

    with daemons[0] as first, daemons[1] as second:
        send(VIOLENT, SOUND, SOUND)
        wait_until(lambda: all(each.metric("alerts_sent_total") for each in daemons))
        passed_on(1)
        send(VIOLENT, VIOLENT, SOUND)
        first.kill()
        passed_on(2)
        send(SOUND, VIOLENT, SOUND)
        passed_on(3)
        first.start()  # its store still holds P-1's alarm, and the broker holds what ended it
        wait_until(lambda: first.metric("alerts_sent_total"))
        second.kill()
        send(SOUND, VIOLENT, VIOLENT)
        passed_on(4)
        send(SOUND, SOUND, VIOLENT)
        passed_on(5)
    expected = ("P-1", "firing"), ("P-2", "firing"), ("P-1", "resolved"), ("P-3", "firing"), ("P-2", "resolved")
    assert manager.passed_on() == [(pump, "vibration", status) for pump, status in expected]
