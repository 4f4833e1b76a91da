"""What lets InfluxDB hold years: summaries, the archive, thinning, compression, and history loaded by a replay."""

import threading
from contextlib import closing
from datetime import UTC
from types import SimpleNamespace

import pytest

from pumpwarden.cli.main import main
from pumpwarden.condition.day import Day
from pumpwarden.delivery.influx import endpoint, records
from pumpwarden.monitor.monitor import Monitor, wall_clock
from pumpwarden.plant.display import iso_time
from pumpwarden.store.store import Store
from pumpwarden.times import DAY, HOUR, MINUTE, SECOND
from tests.plants import AT_REST, START, UNITS, make_plant, on_curve, readings, wired, write_plant
from tests.system.influx import delivering, drain, turns
from tests.system.influx_front import Front
from tests.system.servers import InfluxDB, free_port, wait_until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as running:
        yield running


@pytest.fixture
def influx(server):
    server.query("DROP DATABASE pumps; DROP DATABASE archive; CREATE DATABASE pumps")
    return server


@pytest.fixture
def monitor_with(influx, tmp_path):
    def monitor(now=wall_clock, **settings):
        return Monitor(make_plant(tmp_path, influxdb={"url": influx.url, "version": 1} | settings), store, now)

    with closing(Store(tmp_path / "data")) as store:
        yield monitor


def measurements(influx, database):
    return {row["name"] for row in influx.query("SHOW MEASUREMENTS", database)}


def test_a_summary_is_whole_across_a_restart_and_of_all_points_though_they_are_thinned(influx, monitor_with):
    steps = [(200, on_curve(300)), (1, on_curve(300, vibration=9)), (99, on_curve(300)), (301, on_curve(240))]
    for part, start in ((steps[:3], START), (steps[3:], START + 300 * SECOND)):
        monitor = monitor_with(every="1 min")
        monitor.process(readings(monitor.plant, part, start=start))
        drain(monitor)
    [row] = influx.query("SELECT * FROM pump_10m")
    expected = {"flow_m3h": 270, "lowest_flow_m3h": 240, "highest_vibration_mms": 9, "running_pct": 100}
    assert row.items() >= (expected | {"time": "2026-01-01T00:00:00Z", "state": "running"}).items()
    assert [row["time"][14:19] for row in influx.query("SELECT state FROM pump")] == [f"{n:02}:00" for n in range(11)]


def test_thinning_keeps_each_change_of_state_and_only_the_chosen_fields(influx, monitor_with):
    monitor = monitor_with(every="1 h", fields=["flow_m3h"])
    for start, signals in ((0, on_curve()), (50, on_curve()), (100, AT_REST)):
        monitor.process(readings(monitor.plant, [(50 if start < 100 else 200, signals)], start=START + start * SECOND))
    drain(monitor)
    rows = influx.query("SELECT * FROM pump")
    assert [row["state"] for row in rows] == ["running", "stopped"]
    assert rows[0].keys() == {"time", "pump", "state", "flow_m3h"}


@pytest.mark.parametrize("chosen", [[], ["seal_level"]])
def test_a_further_signal_is_written_and_summed_up(influx, tmp_path, chosen):
    signals = wired(*UNITS) | {"other": {"seal_level": {"tag": "plant/{pump}/seal", "unit": "%"}}}
    settings = {"url": influx.url, "version": 1, "fields": chosen}
    plant = make_plant(tmp_path, ["P-1"], defaults={"signals": signals}, influxdb=settings)
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store)
        monitor.process(readings(plant, [(300, on_curve(seal=80)), (301, on_curve(seal=60))]))
        drain(monitor)
    assert influx.query("SELECT seal_level FROM pump LIMIT 1")[0]["seal_level"] == 80
    assert influx.query("SELECT * FROM pump_10m")[0].items() >= {"seal_level": 70, "lowest_seal_level": 60}.items()


@pytest.mark.parametrize("version", [1, 3])
def test_the_archive_has_all_that_is_to_outlive_the_points(influx, monitor_with, version):
    with Front(version, upstream=influx.url) as front:
        if version == 3:
            influx.query("CREATE DATABASE archive")
        monitor = monitor_with(archive="archive", **(front.settings() if version == 3 else {}))
        monitor.store.history.put_days([Day("P-1", START - DAY, {"run_h": 24})])
        monitor.process(readings(monitor.plant, [(601, on_curve(90))]))
        turns(monitor)()
        drain(monitor)
    assert measurements(influx, "archive") == {"pump_10m", "pump_status_10m", "pump_1d", "pump_alarm"}
    assert measurements(influx, "pumps") >= {"pump", "pump_status", "pump_day", "pump_alarm"}


def test_a_day_that_changes_never_replaces_a_row_that_dashboards_read(influx, monitor_with):
    clock = SimpleNamespace(now=START)
    monitor = monitor_with(lambda: clock.now)
    for hours, watched in ((6, 6), (12, 12), (24.1, 23), (25, 24), (26, 24)):  # the last hour comes late
        clock.now = START + round(hours * HOUR)
        monitor.store.history.put_days([Day("P-1", START, {"watched_h": watched})])
        monitor.process(readings(monitor.plant, [(2, on_curve())], pump="P-2", start=clock.now))
        drain(monitor)
    for measurement, expected in {"pump_today": [6, 12], "pump_1d": [23, 24], "pump_day": [24]}.items():
        rows = influx.query(f"SELECT watched_h FROM {measurement} WHERE pump = 'P-1'")
        assert [row["watched_h"] for row in rows] == expected


def test_the_real_server_takes_what_is_compressed_for_a_remote_one(influx, monitor_with, monkeypatch):
    sizes, compress = [], endpoint.gzip.compress
    monkeypatch.setattr(endpoint, "_is_remote", lambda url: True)
    monkeypatch.setattr(endpoint.gzip, "compress", lambda *given: sizes.append(len(given[0])) or compress(*given))
    monitor = monitor_with()
    monitor.process(readings(monitor.plant, [(100, on_curve())]))
    drain(monitor)
    assert influx.query("SELECT count(state) FROM pump")[0]["count"] == 100
    assert max(sizes) > 100 * 200


def test_requests_do_not_wait_for_each_other(monitor_with, monkeypatch):
    """The server answers none of three until it has them all, as version 3 answers only when it flushes."""
    monkeypatch.setattr(records, "BATCH", 10)
    together = threading.Barrier(3, timeout=10)
    with Front(3) as front:
        front.interfere = lambda lines: lines[0].startswith("pump,") and together.wait() and None
        monitor = monitor_with(**front.settings())
        monitor.process(readings(monitor.plant, [(30, on_curve())]))
        drain(monitor)
    assert sum(line.startswith("pump,") for line in front.stored) == 30
    assert monitor.health.counts["influxdb_failures"] == 0


def test_a_missing_archive_is_named_and_loses_nothing(monitor_with):
    with Front() as front:
        monitor = monitor_with(**front.settings(archive="absent"))
        monitor.process(readings(monitor.plant, [(601, on_curve())]))
        with delivering(monitor):
            assert '"absent" not found; create the bucket' in wait_until(monitor.health.warnings)["influxdb"]
        drain(monitor_with(**front.settings(archive="archive")))
    assert sum(line.startswith("pump_10m,") for line in front.stored) == 1


def replay(folder, start, **settings):
    """Two days at a reading a minute: sound, and under the minimum flow for the last twelve hours."""
    plant = write_plant(folder, ["P-1"], site={"stale_after": "5 min"}, **({"influxdb": settings} if settings else {}))
    rows = [",".join(["time", *(f"plant/P-1/{x}" for x in on_curve())])]
    for minute in range(2 * 1440):
        values = on_curve(300 if minute < 2160 else 90, vibration=2 + minute % 3 / 20).values()  # not frozen
        rows.append(",".join([iso_time(start + minute * MINUTE, UTC), *map(str, values)]))
    (folder / "history.csv").write_text("\n".join(rows))
    return main(["replay", str(plant), str(folder / "history.csv"), "--out", str(folder / "out"), "--influxdb"])


def test_replay_loads_history_and_a_second_time_changes_nothing(influx, tmp_path, capsys):
    for _ in range(2):
        assert replay(tmp_path, START, url=influx.url, version=1) == 0
        counts = {name: influx.query(f"SELECT count(state) FROM {name}")[0]["count"] for name in ("pump", "pump_10m")}
        assert counts == {"pump": 2880, "pump_10m": 288}
    assert f"rows into {influx.url}." in capsys.readouterr().out
    # 12 h at 300 m³/h, and then 90 m³/h until the last reading at 23:59.
    volumes = [row["volume_m3"] for row in influx.query("SELECT volume_m3 FROM pump_1d")]
    assert volumes == pytest.approx([24 * 300, 12 * 300 + 90 * 719 / 60])
    alarms = influx.query("SELECT * FROM pump_alarm WHERE rule = 'min_flow'")
    assert [(row["event"], row["active"]) for row in alarms] == [("raised", 1), ("history_ended", 0)]
    samples = influx.query("SELECT * FROM pump_status_10m")
    assert (len(samples), samples[0]["min_flow_critical_m3h"], samples[-1]["scaled_flow_m3h"]) == (288, 105, 90)
    assert samples[0]["vibration_warning_mms"] == pytest.approx(5.1)  # ISO 10816-7, category 2, up to 200 kW


def test_history_older_than_the_bucket_keeps_still_reaches_the_archive(influx, tmp_path, capsys):
    influx.query("ALTER RETENTION POLICY autogen ON pumps DURATION 1d SHARD DURATION 1h")
    assert replay(tmp_path, wall_clock() // DAY * DAY - 30 * DAY, url=influx.url, version=1, archive="archive") == 0
    assert "older than the bucket keeps" in capsys.readouterr().out
    assert influx.query("SELECT count(state) FROM pump_10m", "archive")[0]["count"] == 288


def test_replay_says_at_once_why_it_cannot_load(tmp_path, capsys):
    assert replay(tmp_path, START) == 2
    assert "influxdb: --influxdb needs this section" in capsys.readouterr().err
    assert replay(tmp_path, START, url=f"http://127.0.0.1:{free_port()}") == 2
    assert "cannot be reached: Connection refused" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
