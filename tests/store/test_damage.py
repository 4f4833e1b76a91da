"""A damaged store is refused untouched by every command, and `repair` saves what is left of it."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from pumpwarden.cli.main import main
from pumpwarden.errors import InputError
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.database import FILE
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import START, make_plant, on_curve, readings
from tests.store.test_store import INFLUX

TRIES = 50


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A plant, and the bytes of its store, in which every table has records."""
    folder = tmp_path_factory.mktemp("sound")
    plant = make_plant(folder, ["P-1"], influxdb=INFLUX)
    with closing(Store(folder)) as store:
        monitor = Monitor(plant, store)
        monitor.process(readings(plant, [(40, on_curve(60))]))
        monitor.checkpoint()
        monitor.process(readings(plant, [(10, on_curve(60))], start=START + 40 * SECOND))
        monitor.save_unfinished_days()
    return plant, (folder / FILE).read_bytes()


def saved(folder, data):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / FILE).write_bytes(data)
    return folder


def spoil(folder, table, column, where="1", place=20):
    """Changes one bit inside a record, and none of the structure around it."""
    with closing(sqlite3.connect(folder / FILE)) as db, db:
        (old,) = db.execute(f"SELECT {column} FROM {table} WHERE {where}").fetchone()
        new = old[:place] + bytes([old[place] ^ 1]) + old[place + 1 :]
        db.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", (new, old))


def assert_refused_untouched(folder, capsys):
    before = (folder / FILE).read_bytes()
    with pytest.raises(InputError, match=r"is damaged .*restore a backup, or .* pumpwarden repair"):
        Store(folder)
    assert main(["backup", "--data", str(folder), "--out", str(folder.parent / "backup.db")]) == 2
    assert "is damaged" in capsys.readouterr().err
    assert ((folder / FILE).read_bytes(), (folder.parent / "backup.db").exists()) == (before, False)


def repaired(folder, capsys):
    assert main(["repair", "--data", str(folder)]) == 0
    return capsys.readouterr().out


def test_a_store_cut_to_nothing_is_refused_with_its_log_kept_and_repair_starts_afresh(tmp_path, capsys):
    folder = saved(tmp_path / "data", b"")
    (folder / f"{FILE}-wal").write_bytes(b"the last commits")
    assert_refused_untouched(folder, capsys)
    assert "standing alarms: 0, others may be lost" in repaired(folder, capsys)
    assert next(folder.glob(f"replaced-*/{FILE}-wal")).read_bytes() == b"the last commits"
    with closing(Store(folder)) as store:
        assert store.log.alarms() == []


def test_a_log_without_its_store_is_not_taken_for_a_new_folder(tmp_path):
    (tmp_path / f"{FILE}-wal").write_bytes(b"the last commits")
    with pytest.raises(InputError, match="only its write-ahead log is there"):
        Store(tmp_path)


@pytest.mark.parametrize(
    ("record", "title"),
    [
        (("state", "value", "key = 'checkpoint'", 2), "positions"),
        (("state", "value", "key = 'checkpoint'", -30), "positions"),  # a number, which only the checksum guards
        (("journal", "data", "1", -30), "checkpoint"),
        (("outbox", "data", "1", -30), "InfluxDB"),
        (("log", "data", "1", 4), "alarm log"),
        (("history", "data", "1", 7), "sampled points"),
        (("day", "data", "1", 0), "daily figures"),
    ],
    ids=str,
)
def test_one_bad_bit_is_refused_and_repair_loses_only_that_record(sound, tmp_path, capsys, record, title):
    plant, data = sound
    folder = saved(tmp_path / "data", data)
    spoil(folder, *record)
    assert_refused_untouched(folder, capsys)
    (line,) = [line for line in repaired(folder, capsys).splitlines() if "spoilt" in line]
    assert title in line
    with closing(Store(folder)) as store:
        assert [alarm.rule for alarm in Monitor(plant, store).alarms()] == ["min_flow"]
        assert store.outbox.totals()["points"] == len(store.outbox.oldest(1000)[1])


def test_repair_reads_on_behind_a_broken_page(tmp_path, capsys):
    with closing(Store(tmp_path / "data")) as store, store.transaction() as db:
        db.executemany("INSERT INTO day VALUES (?1, 'P-1', ?1, ?2)", [(n, b'{"day_%d": 1}' % n) for n in range(2000)])
    data = (tmp_path / "data" / FILE).read_bytes()
    page = data.index(b'"day_1000"') // 4096 * 4096
    folder = saved(tmp_path / "data", data[:page] + bytes(4096) + data[page + 4096 :])
    assert "others may be lost" in repaired(folder, capsys)
    with closing(Store(folder)) as store:
        days = {day.start for day in store.history.days("P-1")}
    assert {0, 1999} <= days and 1000 not in days and len(days) > 1800


def test_repair_leaves_a_sound_store_alone(sound, tmp_path, capsys):
    folder = saved(tmp_path / "data", sound[1])
    assert "is not damaged" in repaired(folder, capsys)
    assert (folder / FILE).read_bytes() == sound[1]


def test_any_bad_byte_is_either_harmless_or_refused_and_repaired(sound, tmp_path, capsys):
    plant, data = sound
    chance, refused = random.Random(15), 0
    for place in chance.sample([place for place in range(100, len(data)) if data[place]], TRIES):
        bad = data[:place] + bytes([data[place] ^ chance.randrange(1, 256)]) + data[place + 1 :]
        folder = saved(tmp_path / "data", bad)
        try:
            store = Store(folder)
        except InputError:
            assert (folder / FILE).read_bytes() == bad
            assert "Records saved" in repaired(folder, capsys)
            store, refused = Store(folder), refused + 1
        with closing(store):
            Monitor(plant, store).checkpoint()
            store.log.after(0), store.outbox.oldest(1000), store.history.points("P-1"), store.history.days("P-1")
    assert refused > TRIES / 2
