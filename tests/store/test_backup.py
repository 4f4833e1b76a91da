import itertools
import sqlite3
import threading
from contextlib import closing

import pytest

from pumpwarden.cli.main import main
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.store.store import Store
from tests.system.servers import wait_until


def pumpwarden(*arguments):
    return main([str(argument) for argument in arguments])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "lock"}


def log_something(store):
    event = AlarmEvent(0, "P-1", "min_flow", "raised", "critical")
    store.log.append(event, [Alarm("P-1", "min_flow", "critical", 0)], 0)
    return store.log.last_id()


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def backup(tmp_path, data):
    """The store says "before" in the backup, and "after" in `data`."""
    with closing(Store(data)) as store:
        store.put("word", "before")
        for number in range(300):
            store.put(f"filler {number}", "x" * 100)
        assert pumpwarden("backup", "--data", data, "--out", tmp_path / "backup.db") == 0
        store.put("word", "after")
    return tmp_path / "backup.db"


def test_backups_of_a_store_under_writes_each_hold_one_commit(tmp_path, data):
    stop = threading.Event()
    with closing(Store(data)) as store:

        def write():
            for number in itertools.takewhile(lambda _: not stop.is_set(), itertools.count(1)):
                with store.transaction():
                    store.put("first", number)
                    store.put("bulk", str(number) * 50_000)
                    store.put("last", number)

        (writer := threading.Thread(target=write)).start()
        try:
            for number in range(5):
                committed = store.get("last")
                wait_until(lambda committed=committed: store.get("last") != committed)
                assert pumpwarden("backup", "--data", data, "--out", tmp_path / f"{number}.db") == 0
        finally:
            stop.set()
            writer.join()
    commits = set()
    for number in range(5):
        assert pumpwarden("restore", tmp_path / f"{number}.db", "--data", tmp_path / "new") == 0
        with closing(Store(tmp_path / "new")) as restored:
            assert (restored.get("first"), restored.id) == (restored.get("last"), store.id)
            commits.add(restored.get("last"))
    assert len(commits) == 5


def test_restore_keeps_the_store_that_it_replaces(backup, data):
    assert pumpwarden("restore", backup, "--data", data) == 0
    (aside,) = data.glob("replaced-*")
    with closing(Store(data)) as restored, closing(Store(aside)) as replaced:
        assert (restored.get("word"), replaced.get("word")) == ("before", "after")


def test_restore_replaces_a_damaged_store_and_its_write_ahead_log(backup, data):
    for name in ("pumpwarden.db", "pumpwarden.db-wal"):
        (data / name).write_bytes(b"rubble" * 1000)
    assert pumpwarden("restore", backup, "--data", data) == 0
    assert set(contents(next(data.glob("replaced-*")))) == {"pumpwarden.db", "pumpwarden.db-wal"}
    with closing(Store(data)) as store:
        assert store.get("word") == "before"


def test_event_ids_given_out_since_the_backup_are_not_used_again(backup, data):
    with closing(Store(data)) as store:
        used = log_something(store)
    assert pumpwarden("restore", backup, "--data", data) == 0
    with closing(Store(data)) as store:
        assert log_something(store) > used


def test_restore_refuses_a_store_in_use(backup, data, capsys):
    with closing(Store(data)) as store:
        assert pumpwarden("restore", backup, "--data", data) == 2
        assert store.get("word") == "after"
    assert "in use by another pumpwarden" in capsys.readouterr().err


def with_pragma(pragma):
    def change(path):
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(f"PRAGMA {pragma}")

    return change


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-9000]), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-8192] + bytes(8192)), "is damaged"),
        (lambda path: path.write_text("time,flow\n" * 100), "is no store"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.unlink(), "no such file"),
        (with_pragma("user_version = 99"), "has format 99"),
        (with_pragma("application_id = 1"), "another program's database"),
    ],
)
def test_a_bad_backup_is_refused_and_nothing_is_touched(backup, data, spoil, cause, capsys):
    spoil(backup)
    before = contents(data)
    assert pumpwarden("restore", backup, "--data", data) == 2
    assert cause in capsys.readouterr().err
    assert contents(data) == before


def test_backup_names_what_is_wrong_and_overwrites_nothing(backup, data, tmp_path, capsys):
    before = backup.read_bytes()
    for folder, out, cause in [
        (data, backup, "exists, and was left as it is"),
        (data, tmp_path / "absent" / "new.db", "cannot be written"),
        (tmp_path, tmp_path / "new.db", "holds no store"),
    ]:
        assert pumpwarden("backup", "--data", folder, "--out", out) == 2
        assert cause in capsys.readouterr().err
    assert backup.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.db", "data"]
