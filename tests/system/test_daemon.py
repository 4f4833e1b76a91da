"""The real daemon against real Mosquitto, InfluxDB and a webhook."""

import json
import resource
import socket
import subprocess
import sys
import time
from contextlib import closing

import pytest

from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import START, in_time_order, make_plant, on_curve, readings
from tests.runs import eventful, mixed_plant, run
from tests.system.daemon import Daemon, messages_of, publish
from tests.system.fault_run import fault_run
from tests.system.servers import InfluxDB, Mosquitto, free_port, wait_until


@pytest.fixture
def influx(tmp_path):
    with InfluxDB(tmp_path) as server:
        yield server


def live(broker, influx=None, *, listen=None, **mqtt):
    sections = {
        "mqtt": {"url": broker.url, "topics": ["plant/#"]} | mqtt,
        "web": {"listen": listen or f"127.0.0.1:{free_port()}"},
    }
    return sections | ({"influxdb": {"url": influx.url, "version": 1, "bucket": "pumps"}} if influx else {})


def send(broker, plant, steps, *, pump="P-1", after=0):
    publish(broker, messages_of(plant, readings(plant, steps, pump=pump, start=START + after * SECOND)))


def flow_of(daemon, pump="P-1"):
    return next(point["flow_m3h"] for point in daemon.get("/api/v1/pumps") if point["pump"] == pump)


def stored(influx):
    return sum(row["count"] for row in influx.query("SELECT count(state) FROM pump"))


def logged(folder):
    with closing(Store(folder, owner=False)) as store:
        return [entry.event for entry in store.log.between()]


def in_order(events):
    return sorted(events, key=lambda event: (event.time, event.pump, event.rule))


def test_live_gives_the_events_of_replay_with_points_in_influxdb_and_notifications(tmp_path, broker, influx, hook):
    notify = [{"url": f"json://127.0.0.1:{hook.port}/hook", "min_severity": "warning"}]
    plant = make_plant(tmp_path, ["P-1"], **live(broker, influx), notify=notify)
    given = readings(plant, [(100, on_curve(60)), (100, on_curve(vibration=6)), (100, on_curve(300.5))])
    with Daemon(plant.path, tmp_path / "data") as daemon:
        publish(broker, [("plant/P-1", bad) for bad in (b'{"flow": 1', b"\xff\xfe", b"[]", b"null", b"")])
        publish(broker, messages_of(plant, given))
        wait_until(lambda: stored(influx) == 300)
        wait_until(lambda: all(text in str(hook.received) for text in ("below its minimum flow", "vibrates too much")))
        assert daemon.metric("bad_payloads_total") >= 3
        assert daemon.stop() == 0
    assert logged(tmp_path / "data") == run(plant, given).events
    assert influx.query("SELECT last(flow_m3h) FROM pump")[0]["last"] == 300.5
    assert "Traceback" not in daemon.output()


def test_bare_values_work_with_a_broker_alone_and_an_old_retained_one_is_not_fresh(tmp_path, broker):
    plant = make_plant(tmp_path, **live(broker))
    publish(broker, [("plant/P-2/flow", "55")], retain=True)
    with Daemon(plant.path, tmp_path / "data") as daemon:
        publish(broker, [(f"plant/P-1/{key}", str(value)) for key, value in on_curve(240).items()])
        wait_until(lambda: daemon.get("/api/v1/pumps")[0]["vibration_mms"] == 2)
        assert (flow_of(daemon), flow_of(daemon, "P-2")) == (240, None)


@pytest.mark.parametrize(("scheme", "version"), [("mqtt", "3.1.1"), ("mqtt", "5"), ("ws", "5")])
def test_what_is_acknowledged_is_not_sent_again(tmp_path, scheme, version):
    port = free_port()
    listener = f"listener {port} 127.0.0.1\n" + ("protocol websockets\nsocket_domain ipv4" if scheme == "ws" else "")
    with Mosquitto(tmp_path, listener) as broker:
        plant = make_plant(tmp_path, **live(broker, url=f"{scheme}://127.0.0.1:{port}", version=version))
        with Daemon(plant.path, tmp_path / "data") as daemon:
            send(broker, plant, [(700, on_curve())])
            wait_until(lambda: daemon.metric("points_total") == 700)
            daemon.stop()
            daemon.start()
            send(broker, plant, [(1, on_curve(240))], after=700)
            wait_until(lambda: flow_of(daemon) == 240 and daemon.metric("messages_total"))
            assert daemon.metric("messages_total") == 1


def test_a_restart_keeps_every_alarm_and_tells_only_of_the_fault_that_ended(tmp_path, broker, hook):
    plant = make_plant(tmp_path, ["P-1", "P-2", "P-3", "P-4"], **live(broker), notify=[{"webhook": hook.url}])

    def told():
        return sorted(
            (notice["pump"], notice["event"])
            for body in hook.received
            for notice in body
            if notice["event"] in ("raised", "cleared")
        )

    with Daemon(plant.path, tmp_path / "data") as daemon:
        for pump in plant.by_name:
            send(broker, plant, [(30, on_curve(60))], pump=pump)
        wait_until(lambda: len(told()) == 4)
        assert daemon.request("/api/v1/alarms/P-2/min_flow/acknowledge", {})[0] == 200
        assert daemon.request("/api/v1/alarms/P-3/min_flow/shelve", {"for": "2 h", "comment": "test"})[0] == 200
        before = [alarm for alarm in daemon.get("/api/v1/alarms") if alarm["pump"] != "P-4"]
        time.sleep(0.5)
        daemon.kill()
        for pump in plant.by_name:
            send(broker, plant, [(60, on_curve(300 if pump == "P-4" else 60))], pump=pump, after=30)
        daemon.start()
        wait_until(lambda: ("P-4", "cleared") in told())
        assert [alarm for alarm in daemon.get("/api/v1/alarms") if alarm["pump"] != "P-4"] == before
    assert told() == sorted([*((pump, "raised") for pump in plant.by_name), ("P-4", "cleared")])


def test_it_subscribes_again_when_the_broker_forgets_and_health_follows_the_data(tmp_path, broker):
    plant = make_plant(tmp_path, **live(broker), site={"stale_after": "3 s"})
    with Daemon(plant.path, tmp_path / "data") as daemon:
        broker.stop()
        wait_until(lambda: "127.0.0.1" in (answer := daemon.request("/healthz"))[1] and answer[0] == 503)
        broker.forget()
        broker.start()
        wait_until(lambda: "no reading" in daemon.request("/healthz")[1])
        send(broker, plant, [(1, on_curve())])
        wait_until(lambda: daemon.status() == 200 and flow_of(daemon) == 300)


def test_a_topic_that_is_added_is_subscribed_and_one_that_is_removed_is_dropped(tmp_path, broker):
    plant = make_plant(tmp_path, **live(broker, topics=["plant/P-1"]))
    with Daemon(plant.path, tmp_path / "data") as daemon:
        daemon.stop()
    make_plant(tmp_path, **live(broker, topics=["plant/P-2"]))
    with Daemon(plant.path, tmp_path / "data") as daemon:
        send(broker, plant, [(1, on_curve())])
        send(broker, plant, [(1, on_curve())], pump="P-2")
        wait_until(lambda: flow_of(daemon, "P-2"))
        assert flow_of(daemon) is None


def test_two_daemons_with_one_client_id_back_off_and_name_the_cause(tmp_path, broker):
    paths = []
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        paths.append(make_plant(tmp_path / name, **live(broker, client_id="twin")).path)
    with Daemon(paths[0], tmp_path / "a/data") as first, Unhealthy(paths[1], tmp_path / "b/data"):
        wait_until(lambda: "another client probably uses the id twin" in first.output())
        time.sleep(3)
        assert first.metric("connections_total") <= 7


class Unhealthy(Daemon):
    """Is not waited for until it is healthy."""

    def __enter__(self):
        return self.start(healthy=False)


def test_a_refused_subscription_is_unhealthy_with_the_reason(tmp_path):
    access = {
        "clients": [],
        "groups": [],
        "roles": [],
        "defaultACLAccess": {"subscribe": False, "publishClientSend": True},
    }
    (tmp_path / "access.json").write_text(json.dumps(access))
    plugin = subprocess.run("ls /usr/lib/*/mosquitto_dynamic_security.so", shell=True, capture_output=True, text=True)
    with Mosquitto(
        tmp_path, f"plugin {plugin.stdout.strip()}\nplugin_opt_config_file {tmp_path}/access.json"
    ) as broker:
        plant = make_plant(tmp_path, **live(broker))
        with Unhealthy(plant.path, tmp_path / "data") as daemon:
            wait_until(lambda: "refuses the subscription to plant/#" in daemon.request("/healthz")[1])
            assert daemon.status() == 503


def test_points_outlive_sigterm_a_restart_and_an_outage_of_influxdb(tmp_path, broker, influx):
    plant = make_plant(tmp_path, **live(broker, influx))
    influx.stop()
    with Daemon(plant.path, tmp_path / "data") as daemon:
        send(broker, plant, [(30, on_curve(60))])
        assert wait_until(lambda: daemon.get("/api/v1/alarms"))[0]["rule"] == "min_flow"
        send(broker, plant, [(1, on_curve(60))], after=30)
        assert daemon.stop() == 0
        daemon.start()
        influx.start()
        wait_until(lambda: stored(influx) == 31, 60)


def test_sighup_reloads_and_a_bad_edit_changes_nothing(tmp_path, broker):
    sections = live(broker)
    plant = make_plant(tmp_path, ["P-1"], **sections)
    with Daemon(plant.path, tmp_path / "data") as daemon:
        send(broker, plant, [(30, on_curve(60))])
        alarms = wait_until(lambda: daemon.get("/api/v1/alarms"))
        plant.path.write_text(plant.path.read_text().replace("55 kW", "55 kg"))
        daemon.reload()
        wait_until(
            lambda: "the old one stays in force. " in daemon.output() and '"kg" is not a unit' in daemon.output()
        )
        assert daemon.status() == 200
        plant = make_plant(tmp_path, ["P-0", "P-1"], **sections, rules={"vibration": {"above": {"warning": 1}}})
        daemon.reload()
        wait_until(lambda: "Reloaded" in daemon.output())
        assert daemon.get("/api/v1/alarms") == alarms
        send(broker, plant, [(70, on_curve())], pump="P-0")
        wait_until(
            lambda: (
                {(each["pump"], each["rule"]) for each in daemon.get("/api/v1/alarms")}
                == {("P-1", "min_flow"), ("P-0", "vibration")}
            )
        )
        assert "not reloaded" not in daemon.request("/healthz")[1]


STEPPING_CLOCK = """
import os, sys, time
from pumpwarden.cli.main import main
true_ns = time.time_ns
time.time_ns = lambda: true_ns() + int(os.readlink(os.environ["CLOCK_STEP"])) * 10**9
time.time = lambda: time.time_ns() / 1e9
sys.exit(main())
"""


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_machine_s_clock_changes_no_delay(tmp_path, broker, step):
    plant = make_plant(tmp_path, ["P-1"], **live(broker), rules={"min_flow": {"for": "4 s"}})
    messages, link = [("plant/P-1", json.dumps(on_curve(60)))], tmp_path / "step"
    link.symlink_to("0")
    with Daemon(
        plant.path, tmp_path / "data", env={"CLOCK_STEP": str(link)}, launcher=(sys.executable, "-c", STEPPING_CLOCK)
    ) as daemon:
        start = time.monotonic()
        publish(broker, messages)
        wait_until(lambda: flow_of(daemon))
        (tmp_path / "next").symlink_to(str(step))
        (tmp_path / "next").replace(link)
        alarms = wait_until(lambda: publish(broker, messages) or time.sleep(0.2) or daemon.get("/api/v1/alarms"))
        assert time.monotonic() - start >= 4
        assert [alarm["rule"] for alarm in alarms] == ["min_flow"] and "clock has stepped" in daemon.output()


def test_a_disk_that_refuses_is_unhealthy_and_loses_nothing(tmp_path, broker, influx):
    plant = make_plant(tmp_path, ["P-1"], **live(broker, influx))
    with Daemon(plant.path, tmp_path / "data") as daemon:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
        send(broker, plant, [(500, on_curve(60))])
        wait_until(lambda: "messages wait at the broker" in daemon.request("/healthz")[1])
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_until(lambda: daemon.status() == 200 and stored(influx) == 500, 60)
    assert [event.rule for event in logged(tmp_path / "data")] == ["min_flow"]


def test_a_long_outage_under_load_keeps_disk_and_log_bounded(tmp_path, broker):
    influx = {"url": f"http://127.0.0.1:{free_port()}", "version": 1, "bucket": "pumps"}
    plant = make_plant(tmp_path, ["P-1"], **live(broker), influxdb=influx, store={"outbox_limit": "200 kB"})
    with Daemon(plant.path, tmp_path / "data") as daemon:
        publish(broker, [("plant/P-1", "{cut")] * 2000)
        send(broker, plant, [(10_000, on_curve())])
        wait_until(lambda: daemon.metric("points_total") == 10_000)
        assert daemon.metric("outbox_bytes") <= 200_000
        assert daemon.metric("outbox_points") + daemon.metric("points_dropped_total") == 10_000
        assert wait_until(lambda: daemon.get("/api/v1/alarms"))[0]["rule"] == "outbox_full"
        assert daemon.status() == 200 and len(daemon.output().splitlines()) < 40


def test_a_second_daemon_on_one_store_is_refused(tmp_path, broker):
    plant = make_plant(tmp_path, **live(broker))
    with Daemon(plant.path, tmp_path / "data") as daemon:
        second = subprocess.run(daemon.command, capture_output=True, text=True, timeout=60)
        assert (
            second.returncode == 2 and f"in use by another pumpwarden (process {daemon.process.pid})" in second.stderr
        )
        assert daemon.status() == 200


def test_it_tells_systemd_logs_json_and_shows_no_secret(tmp_path, broker):
    dead = f"127.0.0.1:{free_port()}"
    sections = live(broker, username="pumps", password="${SECRET}") | {
        "influxdb": {"url": f"http://{dead}", "org": "works", "bucket": "pumps", "token": "${SECRET}"},
        "notify": [{"url": f"json://user:${{SECRET}}@{dead}/hook"}, {"webhook": f"http://{dead}/${{SECRET}}"}],
    }
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, pytest.MonkeyPatch.context() as patch:
        systemd.bind(f"\0pumpwarden-test-{dead}")
        systemd.settimeout(20)
        patch.setenv("SECRET", "correct-horse")
        plant = make_plant(tmp_path, **sections)
        with Daemon(
            plant.path, tmp_path / "data", "--log-json", env={"NOTIFY_SOCKET": f"@pumpwarden-test-{dead}"}
        ) as daemon:
            assert [systemd.recv(100) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
            send(broker, plant, [(30, on_curve(60))])
            wait_until(lambda: all(part in daemon.output() for part in ("influxdb", "notify[1]", "notify[2]")))
            shown = [
                daemon.request(path)[1] for path in ("/", "/healthz", "/metrics", "/alarms", "/pumps/P-1", "/report")
            ]
            daemon.stop()
    assert {json.loads(line)["level"] for line in daemon.output().splitlines()} >= {"info", "warning"}
    assert "correct-horse" not in "".join(
        [*shown, daemon.output(), (tmp_path / "data/pumpwarden.db").read_text("latin-1")]
    )


def test_two_shares_together_give_the_points_and_alarms_of_one_whole(tmp_path, broker, influx):
    daemons = []
    for name, share in (("a", "east,M"), ("b", "E")):
        (tmp_path / name).mkdir()
        plant = mixed_plant(tmp_path / name, **live(broker, influx), site={"baseline": "2 min"})
        daemons.append(Daemon(plant.path, tmp_path / name / "data", "--share", share))
    given = eventful(plant, 5, 400)
    given = given[given.time < START + 400 * SECOND]
    last = on_curve() | {"plant/east/flow": 600, "plant/east/ps": 0.4}
    given = in_time_order(
        given, *(readings(plant, [(1, last)], pump=name, start=START + 400 * SECOND) for name in plant.by_name)
    )
    messages, whole = messages_of(plant, given), run(plant, given)
    for daemon in daemons:  # the sessions are made first, so that each share finds its messages waiting, unbroken
        with daemon:
            daemon.stop()
    publish(broker, messages)
    with daemons[0], daemons[1]:
        wait_until(
            lambda: (
                stored(influx) == len(whole.points)
                and sum(d.metric("messages_total") for d in daemons) == len(messages)
            )
        )
        counts = [daemon.metric("messages_total") for daemon in daemons]
    assert counts[1] == sum(topic == "plant/E" for topic, _ in messages)
    assert in_order(logged(tmp_path / "a/data") + logged(tmp_path / "b/data")) == in_order(whole.events)
    for pump in plant.pumps:
        flows = whole.points["flow_m3h"][whole.points.pump == pump.index]
        rows = influx.query(f"SELECT flow_m3h FROM pump WHERE pump = '{pump.name}'")
        assert [row["flow_m3h"] for row in rows] == pytest.approx(flows[flows == flows].tolist(), rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("unordered", [False, True])
def test_a_short_fault_run_loses_nothing(tmp_path, unordered):
    assert fault_run(tmp_path, seed=7, kills=6, pumps=10, unordered=unordered)["alarm events"] > 20
