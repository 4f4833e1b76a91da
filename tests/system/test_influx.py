"""From a real Monitor into a real InfluxDB 1, directly and through the front for versions 2 and 3."""

import itertools
import random
from contextlib import closing

import pytest

from pumpwarden.condition.day import Day
from pumpwarden.delivery.grafana.queries import OF_PUMP, Column, curve, newest
from pumpwarden.delivery.influx import curves, records, status, writer
from pumpwarden.delivery.influx.endpoint import Endpoint
from pumpwarden.delivery.influx.workers import influx_workers
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.attention import ATTENTION
from pumpwarden.monitor.monitor import Monitor, wall_clock
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import AT_REST, MODEL, START, head_at, in_time_order, make_plant, on_curve, readings, wired
from tests.system.grafana import filled
from tests.system.influx import delivering, drain, turns
from tests.system.influx_front import Front
from tests.system.servers import InfluxDB, wait_until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as running:
        yield running


@pytest.fixture
def influx(server):
    server.query("DROP DATABASE pumps; CREATE DATABASE pumps")
    return server


@pytest.fixture
def plant_with(influx, tmp_path):
    settings = {"url": influx.url, "version": 1}
    return lambda *pumps, **sections: make_plant(tmp_path, *pumps, **{"influxdb": settings} | sections)


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "data")) as opened:
        yield opened


def count(influx, measurement="pump", field="state", database="pumps"):
    return sum(row["count"] for row in influx.query(f'SELECT count("{field}") FROM {measurement}', database))


def shown(influx, query, pump="P-1"):
    return influx.query(filled(query.text("metric"), {"pump": pump}, "5m"))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_points_alarms_days_and_health_land(influx, plant_with, store, version):
    with Front(version, upstream=influx.url) as front:
        plant = plant_with() if version == 1 else plant_with(influxdb=front.settings())
        monitor = Monitor(plant, store)
        store.history.put_days([Day("P-1", START, {"run_h": 24})])
        with delivering(monitor):
            monitor.process(readings(plant, [(60, on_curve(90))]))
            wait_until(
                lambda: count(influx) == 60 and count(influx, "pump_alarm") and count(influx, "pump_curve", "about")
            )
    point = influx.query("SELECT * FROM pump LIMIT 1")[0]
    assert point.items() >= {"time": "2026-01-01T00:00:00Z", "pump": "P-1", "state": "running", "flow_m3h": 90}.items()
    assert point["head_m"] == pytest.approx(head_at(90), abs=0.01)
    [alarm] = influx.query("SELECT * FROM pump_alarm")
    assert alarm.items() >= {"rule": "min_flow", "event": "raised", "severity": "critical", "limit": 105}.items()
    assert influx.query("SELECT * FROM pump_day") == [{"time": "2026-01-01T00:00:00Z", "pump": "P-1", "run_h": 24}]
    assert influx.query("SELECT * FROM pumpwarden")[0].items() >= {"healthy": 1, "pumps": 2}.items()
    assert monitor.health.counts["influxdb_lines_refused"] == 0


def test_a_backlog_goes_pump_by_pump_and_resumes_where_it_failed(plant_with, store, monkeypatch):
    monkeypatch.setattr(records, "BATCH", 10)
    monkeypatch.setattr(writer, "LONGEST_PAUSE", 0.001)
    with Front() as front:
        monitor = Monitor(plant := plant_with(influxdb=front.settings()), store)
        for second in range(20):
            parts = (
                readings(plant, [(1, on_curve())], pump=name, start=START + second * SECOND) for name in plant.by_name
            )
            monitor.process(in_time_order(*parts))
        fails = itertools.cycle([True, False])
        front.interfere = lambda lines: lines[0].startswith("pump,") and next(fails) and (503, "busy", {})
        drain(monitor)
    pumps = [line.split()[0] for line in front.stored if line.startswith("pump,")]
    assert sorted(pumps) == ["pump,pump=P-1"] * 20 + ["pump,pump=P-2"] * 20
    assert {len({line.split()[0] for line in lines}) for *_, lines in front.requests if lines[0][:5] == "pump,"} == {1}


def test_no_section_means_no_workers(tmp_path, store):
    assert influx_workers(Monitor(make_plant(tmp_path), store)) == []


def test_a_whole_number_does_not_fix_a_field_as_an_integer(influx, plant_with, store):
    monitor = Monitor(plant := plant_with(), store)
    for second, vibration in enumerate([0, 0.5]):
        monitor.process(readings(plant, [(1, on_curve(vibration=vibration))], start=START + second * SECOND))
        drain(monitor)
    assert [row["vibration_mms"] for row in influx.query("SELECT vibration_mms FROM pump")] == [0, 0.5]
    assert {row["fieldType"] for row in influx.query("SHOW FIELD KEYS")} == {"float", "string"}


def test_the_database_is_created(influx, plant_with, store):
    name = 'north "works"'
    monitor = Monitor(plant := plant_with(influxdb={"url": influx.url, "version": 1, "bucket": name}), store)
    monitor.process(readings(plant, [(5, on_curve())]))
    drain(monitor)
    assert count(influx, database=name) == 5


def test_version_1_takes_a_password_and_a_writer_may_not_create_the_database(influx, plant_with, store, monkeypatch):
    influx.query("CREATE USER root WITH PASSWORD 'r' WITH ALL PRIVILEGES; CREATE USER ann WITH PASSWORD 'p:ä ss'")
    influx.query("GRANT WRITE ON pumps TO ann")
    settings = {"url": influx.url, "version": 1, "username": "ann", "password": "p:ä ss"}
    monitor = Monitor(plant := plant_with(), store)
    monitor.process(readings(plant, [(5, on_curve())]))
    try:
        with monkeypatch.context() as patch:
            patch.setenv("INFLUXDB_HTTP_AUTH_ENABLED", "true")
            patch.setattr(influx, "_prepare", lambda: None)
            influx.restart()
        for change, words in [({"password": "wrong"}, "answers 401"), ({"bucket": "new"}, "create the bucket")]:
            monitor.reload(plant_with(influxdb=settings | change))
            monitor.health.forget_warnings()
            with delivering(monitor):
                assert words in wait_until(monitor.health.warnings)["influxdb"]
        monitor.reload(plant_with(influxdb=settings))
        drain(monitor)
    finally:
        influx.restart()
    assert count(influx) == 5


def test_an_outage_and_a_restart_in_it_leave_no_gap(influx, plant_with, tmp_path):
    plant = plant_with()
    influx.stop()
    try:
        with closing(Store(tmp_path / "data")) as store, delivering(monitor := Monitor(plant, store)):
            monitor.process(readings(plant, [(100, on_curve(90))]))
            assert "Connection refused" in wait_until(monitor.health.warnings)["influxdb"]
            assert [alarm.rule for alarm in monitor.alarms()] == ["min_flow"]
    finally:
        influx.start()
    with closing(Store(tmp_path / "data")) as store:
        drain(Monitor(plant, store))
    assert (count(influx), count(influx, "pump_alarm")) == (100, 1)


def test_points_past_retention_do_not_hold_up_the_rest(influx, plant_with, store):
    influx.query("ALTER RETENTION POLICY autogen ON pumps DURATION 1d SHARD DURATION 1h")
    monitor, now = Monitor(plant := plant_with(), store), wall_clock()
    monitor.process(readings(plant, [(7, on_curve())], start=now - 3 * 86400 * SECOND))
    monitor.process(readings(plant, [(9, on_curve())], start=now - 20 * SECOND))
    drain(monitor)
    refused = (store.path.parent / "influxdb-refused.txt").read_text()
    assert (count(influx), refused.count("\npump,")) == (9, 7)
    assert "beyond retention policy" in refused
    influx.query("ALTER RETENTION POLICY autogen ON pumps DURATION INF")
    assert Endpoint(plant.settings.influxdb).write(refused.encode()).accepted
    assert count(influx) == 16


def test_events_of_one_instant_are_all_kept_and_a_repeat_adds_none(influx, plant_with, store):
    plant = plant_with()
    monitor = Monitor(plant, store, lambda: START + 100 * SECOND)
    monitor.process(readings(plant, [(60, on_curve(90))]))
    comment = 'said "no",\nC:\\logs\\'
    for kind in ("acknowledged", "shelved", "unshelved", "acknowledged"):
        monitor.act(Action(kind, "P-1", "min_flow", "ann", comment, 60))
    monitor.act(Action("baseline_reset", "P-1"))
    drain(monitor)
    first = influx.query("SELECT * FROM pump_alarm WHERE rule = 'min_flow'")
    assert [row["event"] for row in first] == ["raised", "acknowledged", "shelved", "unshelved", "acknowledged"]
    assert (first[1]["by"], first[1]["comment"]) == ("ann", comment.replace("\n", " "))
    written = monitor.health.counts["influxdb_lines"]
    monitor.reload(plant_with(influxdb={"url": influx.url, "version": 1, "bucket": "pumps/autogen"}))
    with delivering(monitor):  # a destination with a new name gets the whole log
        wait_until(lambda: len([key for (key,) in store.rows("SELECT key FROM state") if key.endswith(".log")]) == 2)
    assert monitor.health.counts["influxdb_lines"] >= written + 6
    assert influx.query("SELECT * FROM pump_alarm WHERE rule = 'min_flow'") == first
    assert count(influx, "pump_alarm") == 6


def test_any_name_is_written_and_found_by_a_dashboard(influx, plant_with, store):
    chance = random.Random(1)
    names = {"O'Brien's 1", "a/b (east) [2]", "泵-1 ü", "100%b", "null", ".*x", "a\\ b", 'say "x', "tail\\"}
    names |= {"".join(["p", *chance.choices(" ,=\"'/.*#%\\", k=5), str(number)]) for number in range(60)}
    signals = {name: {"signals": {"flow": {"tag": f"t/{n}", "unit": "m3/h"}}} for n, name in enumerate(sorted(names))}
    monitor = Monitor(plant := plant_with(signals, defaults={}), store)
    monitor.process(readings(plant, [(1, {f"t/{number}": number for number in range(len(names))})]))
    drain(monitor)
    for number, name in enumerate(sorted(names)):
        stored = "tail\\ " if name == "tail\\" else name
        rows = influx.query(filled(f"SELECT * FROM pump WHERE {OF_PUMP}", {"pump": stored}))
        assert [(row["pump"], row["flow_m3h"]) for row in rows] == [(stored, number)]


def test_an_edited_curve_leaves_nothing_of_the_old_one(influx, plant_with, store):
    columns = (Column(name, name) for name in ("flow_m3h", "head_m", "npshr_m"))
    query = curve("pump_curve", OF_PUMP, *columns, time="time > now() - 1d")
    turns(monitor := Monitor(plant_with(), store))()
    before = shown(influx, query)
    assert [row["head_m"] for row in before] == pytest.approx([head_at(row["flow_m3h"]) for row in before], abs=0.05)
    assert (before[0]["flow_m3h"], before[0]["npshr_m"]) == pytest.approx((420, 6.8), abs=0.05)
    smaller = {"flow (m3/h)": [0, 100, 200, 300], "head (m)": [30, 29, 26, 21], "efficiency (%)": [0, 60, 78, 70]}
    monitor.reload(plant_with(models={"duty": MODEL | {"curve": smaller}}))
    turns(monitor)()
    after = shown(influx, query)
    assert max(row["head_m"] for row in after) == pytest.approx(30, abs=0.1)
    assert {row["npshr_m"] for row in after} == {None}
    monitor.reload(plant_with(defaults={"signals": wired("flow")}))
    turns(monitor)()
    assert {(row["flow_m3h"], row["About"]) for row in shown(influx, query)} == {(None, "no curve")}


def test_status_follows_speed_overrides_and_what_turns_unknown(influx, plant_with, store):
    plant = plant_with({"P-1": {"rules": {"vibration": {"above": {"warning": 3.3}}}}, "P-2": {}})
    turn, now = turns(monitor := Monitor(plant, store)), wall_clock()
    fields = "scaled_flow_m3h", "scaled_head_m", "min_flow_critical_m3h", "vibration_warning_mms", "vibration_mms"
    query = newest(
        "pump_status", OF_PUMP, "attention", '"pump"', *(Column(name, name) for name in (*fields, "attention"))
    )
    monitor.process(readings(plant, [(5, on_curve(210, 0.7 * 1480))], start=now - 10 * SECOND))
    turn()
    [row] = shown(influx, query)
    assert [row[name] for name in fields] == pytest.approx([300, 40, 0.7 * 105, 3.3, 2], abs=0.05)
    assert ATTENTION[row["attention"]] == "normal"
    assert ATTENTION[shown(influx, query, "P-2")[0]["attention"]] == "stale"
    monitor.process(readings(plant, [(2, on_curve(vibration=float("nan")))], start=now - 5 * SECOND))
    turn()
    assert shown(influx, query)[0]["vibration_mms"] is None


def test_a_limit_is_written_only_where_its_rule_applies(influx, plant_with, store):
    plant = plant_with({"guarded": {}, "open": {"backflow_protection": "none"}, "stopped": {}})
    monitor, start = Monitor(plant, store), wall_clock() - 10 * SECOND
    signals = {"guarded": on_curve(), "open": on_curve(), "stopped": AT_REST}
    monitor.process(in_time_order(*(readings(plant, [(5, signals[name])], pump=name, start=start) for name in signals)))
    turns(monitor)()
    drawn = {
        row["pump"]: (row["runaway_risk_warning_rpm"] is not None, row["left_of_bep_warning_pct"] is not None)
        for row in influx.query("SELECT * FROM pump_status")
    }
    assert drawn == {"guarded": (False, True), "open": (True, True), "stopped": (False, False)}


def test_an_alarm_of_a_station_is_counted_once_and_found_by_its_station(influx, plant_with, store):
    monitor = Monitor(plant_with(stations={"east": {"pumps": ["P-1", "P-2"]}}), store)
    monitor._note([AlarmEvent(wall_clock(), "east", "high_level", "raised", "critical", message="east is full.")])
    monitor.commit()
    turns(monitor)()
    assert [
        row["critical_alarms"] for row in influx.query("SELECT critical_alarms FROM pump_status GROUP BY pump")
    ] == [1, 0]
    [row] = influx.query("SELECT * FROM pump_alarm_state WHERE station = 'east'")
    assert (row["pump"], row["title"], row["text"]) == ("east", "High level", "east is full.")


def test_a_waveform_that_may_come_seldom_does_not_keep_a_silent_pump_fresh(influx, plant_with, store):
    waveform = {"tag": "wave/{pump}", "unit": "m/s2", "sample_rate": "12 kHz", "stale_after": "1 d"}
    plant = plant_with(["P-1"], defaults={"model": "duty", "signals": wired("flow", "speed") | {"waveform": waveform}})
    monitor = Monitor(plant, store)
    monitor.process(readings(plant, [(5, on_curve())], start=wall_clock() - 3600 * SECOND))
    turns(monitor)()
    [row] = influx.query("SELECT attention, stale FROM pump_status")
    assert (row["attention"], row["stale"]) == (5, 1)


def test_a_large_plant_takes_turns_but_an_alarm_does_not_wait(influx, plant_with, store, monkeypatch):
    monkeypatch.setattr(status, "PUMPS_A_TURN", 2)
    monkeypatch.setattr(curves, "PUMPS_A_TURN", 2)
    plant = plant_with([f"P-{number}" for number in range(6)])
    turn = turns(monitor := Monitor(plant, store))
    monitor.process(readings(plant, [(30, on_curve(90))], pump="P-5"))
    turn()
    assert {row["pump"] for row in influx.query("SELECT * FROM pump_status")} == {"P-0", "P-3", "P-5"}
    for _ in range(4):
        turn()
    assert len(influx.query("SELECT last(attention) FROM pump_status GROUP BY pump")) == 6
    assert count(influx, "pump_curve", "about") == 6 * curves.ROWS


def test_an_alarm_leaves_the_list_once_it_has_cleared_and_is_acknowledged(influx, plant_with, store):
    plant, state = plant_with(), Column("state", "state")
    query = newest("pump_alarm_state", "", "attention", '"pump", "rule"', state, keep="\"state\" != 'normal'")
    turn, seen = turns(monitor := Monitor(plant, store)), []
    for step in (
        lambda: monitor.process(readings(plant, [(30, on_curve(90))])),
        lambda: monitor.process(readings(plant, [(120, on_curve())], start=START + 30 * SECOND)),
        lambda: monitor.act(Action("acknowledged", "P-1", "min_flow")),
    ):
        step()
        turn()
        seen.append([row["state"] for row in shown(influx, query)])
    assert seen == [["unacknowledged"], ["returned"], []]


@pytest.mark.parametrize(("arrangement", "duty", "end"), [("parallel", (600, 40), 840), ("series", (300, 80), 420)])
def test_a_station_has_its_combined_curve_and_duty(influx, plant_with, store, arrangement, duty, end):
    plant = plant_with(stations={"east": {"arrangement": arrangement, "pumps": ["P-1", "P-2"]}})
    monitor = Monitor(plant, store)
    monitor.process(in_time_order(*(readings(plant, [(5, on_curve())], pump=name) for name in plant.by_name)))
    turns(monitor)()
    last = influx.query("SELECT * FROM station_curve WHERE station = 'east'")[-1]
    assert (last["duty_flow_m3h"], last["duty_head_m"], last["flow_m3h"]) == pytest.approx((*duty, end), rel=0.002)
    assert last["about"].startswith("The system curve cannot be told")
