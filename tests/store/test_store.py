"""The store destroys nothing, and stays bounded."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from pumpwarden.condition.day import Day
from pumpwarden.errors import InputError
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store import database
from pumpwarden.store.database import FILE, MIGRATIONS, StoreError
from pumpwarden.store.store import Store
from pumpwarden.times import DAY, SECOND
from tests.plants import START, in_time_order, make_plant, on_curve, readings
from tests.runs import run, story

INFLUX = {"url": "http://127.0.0.1:1", "org": "works", "bucket": "pumps", "token": "unused"}
FIXTURES = Path(__file__).parent / "formats"


def changed_by(folder, statement):
    Store(folder).close()
    with closing(sqlite3.connect(folder / FILE)) as connection:
        connection.execute(statement)


def assert_refused_untouched(folder, message):
    before = (folder / FILE).read_bytes()
    with pytest.raises(InputError, match=message):
        Store(folder)
    assert (folder / FILE).read_bytes() == before


def test_a_newer_store_is_refused_untouched(tmp_path):
    changed_by(tmp_path, "PRAGMA user_version = 99")
    assert_refused_untouched(tmp_path, "has format 99.*upgrade pumpwarden")


def test_another_program_s_database_is_refused_untouched(tmp_path):
    changed_by(tmp_path, "PRAGMA application_id = 7")
    assert_refused_untouched(tmp_path, "another program's database")


@pytest.mark.parametrize("offset", [0, 8192])
def test_a_damaged_store_is_refused_untouched(tmp_path, offset):
    Store(tmp_path).close()
    with (tmp_path / FILE).open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 5000)
    assert_refused_untouched(tmp_path, "is damaged.*restore a backup")


def test_a_read_only_store_is_refused_untouched():
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        folder, user = Path(name), os.geteuid()
        Store(folder).close()
        (folder / "lock").chmod(0o666)
        (folder / FILE).chmod(0o444)
        folder.chmod(0o777)
        os.seteuid(user or 65534)  # root may write anything
        try:
            assert_refused_untouched(folder, "cannot be written.*make the folder writable")
        finally:
            os.seteuid(user)


def test_a_second_owner_is_refused_and_a_reader_is_not(tmp_path):
    with closing(Store(tmp_path)) as store:
        with pytest.raises(InputError, match=r"in use by another pumpwarden \(process \d+\)"):
            Store(tmp_path)
        with closing(Store(tmp_path, owner=False)) as reader:
            assert reader.id == store.id


def test_a_migration_that_fails_leaves_the_old_format(tmp_path, monkeypatch):
    with closing(Store(tmp_path)) as store:
        store.put("kept", 1)
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, "DELETE FROM state; DROP TABLE absent;"])
    with pytest.raises(InputError):
        Store(tmp_path)
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, "CREATE TABLE later (x);"])
    with closing(Store(tmp_path)) as store:
        assert (store.get("kept"), store.rows("PRAGMA user_version")) == (1, [(len(MIGRATIONS) + 1,)])


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_store_of_each_format_opens_whole(tmp_path, version):
    """Each is from `python -m tests.store.formats.make`, at the release that brought its format."""
    (tmp_path / "data").mkdir()
    shutil.copy(FIXTURES / f"{version}.db", tmp_path / "data" / FILE)
    plant = make_plant(tmp_path, ["P-1"], influxdb=INFLUX)
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store)
        (alarm,) = monitor.alarms()
        assert (alarm.rule, alarm.state, alarm.comment) == ("min_flow", "acknowledged", "On my way")
        assert [entry.event.event for entry in store.log.after(0)] == ["raised", "acknowledged"]
        points = store.outbox.oldest(1000)[1]
        assert (len(points), set(points["flow_m3h"].tolist())) == (50, {60})
        assert store.history.points("P-1")["head_m"].tolist() == pytest.approx([49.6] * 10, abs=0.01)
        assert store.history.days("P-1")[0].figures
        # Vibration went high at 30 s, which only the journal knows.
        monitor.process(readings(plant, [(50, on_curve(60, vibration=6))], start=START + 50 * SECOND))
        assert story(entry.event for entry in store.log.after(2)) == [(90, "vibration", "raised", "warning")]


def test_a_full_disk_loses_nothing(tmp_path):
    plant = make_plant(tmp_path, ["P-1"], influxdb=INFLUX)
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store)
        with store.transaction() as db:
            db.execute("PRAGMA max_page_count = 1")  # as low as it can go: no further page
        with pytest.raises(StoreError, match="the disk is full"):
            monitor.process(readings(plant, [(2000, on_curve(60))]))
        assert store.log.after(0) == []
        with store.transaction() as db:
            db.execute("PRAGMA max_page_count = 100000")
        monitor.commit()
        assert (len(store.log.after(0)), store.outbox.totals()["points"]) == (1, 2000)


def test_at_the_cap_the_oldest_points_go_counted_and_announced_and_no_alarm_does(tmp_path):
    plant = make_plant(tmp_path, ["P-1"], influxdb=INFLUX, store={"outbox_limit": "100 kB"})
    with closing(Store(tmp_path / "data")) as store:
        monitor, given = Monitor(plant, store), readings(plant, [(100, on_curve(60)), (2900, on_curve())])
        for start in range(0, len(given), 700):
            monitor.process(given[start : start + 700])
        totals, (mark, points) = store.outbox.totals(), store.outbox.oldest(10**6)
        assert totals["bytes"] <= 1e5 and totals["dropped"] + len(points) == 3000 and totals["points"] == len(points)
        assert ((points.time - START) // SECOND).tolist() == list(range(totals["dropped"], 3000))
        store.outbox.remove(mark)
        monitor.commit()
        monitor.commit()
        assert [(entry.event.rule, entry.event.event) for entry in store.log.after(0)] == [
            ("min_flow", "raised"), ("min_flow", "cleared"), ("outbox_full", "raised"), ("outbox_full", "cleared"),
        ]  # fmt: skip


def test_the_default_cap_holds_a_day_of_a_hundred_pumps(tmp_path):
    plant = make_plant(tmp_path, [f"P-{n}" for n in range(100)], influxdb=INFLUX)
    given = in_time_order(*(readings(plant, [(2, on_curve())], pump=pump.name) for pump in plant.pumps))
    points = run(plant, given).points
    with closing(Store(tmp_path / "data")) as store:
        for start in range(0, 200, 5):  # the smallest batches: twenty a second
            store.outbox.append(points.take(slice(start, start + 5)), 1e9)
        assert store.outbox.totals()["bytes"] / 200 * 100 * 86400 < plant.settings.store.outbox_limit


def test_old_history_is_thinned_and_then_expired(tmp_path):
    plant = make_plant(tmp_path, ["P-1"], store={"keep_history": "1 d"})
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store)
        monitor.process(readings(plant, [(2 * 86400, on_curve())], every=60))
        monitor.expire()
        hours = (store.history.points("P-1").time - START) / SECOND / 3600
    assert hours[0] == pytest.approx(24, abs=0.1)
    assert ((hours < 41).sum(), (hours >= 43).sum()) == (pytest.approx(17 * 12, abs=2), 5 * 60)


def test_the_days_of_a_removed_pump_expire_though_its_points_went_long_before(tmp_path):
    with closing(Store(tmp_path / "data")) as store:
        store.history.put_days(Day(pump, START + n * DAY, {"run_h": 1}) for pump in ("gone", "P-1") for n in (0, 50))
        store.history.expire(START + 120 * DAY, 35 * DAY, 100 * DAY, ["P-1"])
        assert [day.start for day in store.history.days("gone")] == [START + 50 * DAY]
        assert len(store.history.days("P-1")) == 2
