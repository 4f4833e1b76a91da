"""The released code's part in a fault run, and what must hold when today's code has gone on from its store."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pumpwarden.store.database import FILE, read_only
from tests.system.servers import wait_until

RELEASE = "7abb979"
_LOG = "SELECT id, time, recorded, pump, data FROM log ORDER BY id"


class Inheritance(NamedTuple):
    """What the release has left in its store."""

    log: list[tuple]
    journal_entries: int
    outbox_points: int


def unpack_release(folder):
    """Takes the release out of git, and returns the environment in which Python imports that."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[2])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    env = {"PYTHONPATH": str(folder / "service")}
    where = [sys.executable, "-c", "import pumpwarden; print(pumpwarden.__file__)"]
    assert subprocess.check_output(where, env=os.environ | env, text=True).startswith(str(folder))
    return env


def hand_over(daemon, data, influx, hook):
    """Kills the release while points and a new alarm wait to go out, and starts today's code on its store."""
    wait_until(daemon.status, 90)
    influx.stop()
    hook.stop()
    with closing(read_only(data / FILE)) as db:
        told = len(db.execute(_LOG).fetchall())
        wait_until(lambda: any(b'"raised"' in row[-1] for row in db.execute(_LOG).fetchall()[told:]), 90)
        wait_until(lambda: all(_backlog(db)), 90)
    daemon.kill()
    copy = shutil.copytree(data, data.with_name("inherited"))  # to open the store itself would tidy up after the kill
    with closing(sqlite3.connect(copy / FILE)) as db:
        left = Inheritance(db.execute(_LOG).fetchall(), *_backlog(db))
    assert all(left), "the release was killed just as it emptied its journal; run this again"
    daemon.env = dict(os.environ)
    influx.start()
    hook.start()
    daemon.start(healthy=False)
    return left


def check_continued(left, store, replayed):
    """Returns figures. The release had other rules and learned other things, so the log need not equal a replay's.

    But all that the release logged must stand unchanged, and each alarm must go on from the state that it was left in.
    """
    assert store.rows(_LOG)[: len(left.log)] == left.log
    events, active = [entry.event for entry in store.log.after(0, -1)], set()
    for event in events:
        alarm = event.pump, event.rule
        assert (event.event == "raised") != (alarm in active), f"{event} does not follow from the alarm's last event"
        (active.discard if event.event == "cleared" else active.add)(alarm)

    def keys(events):
        return {(each.time, each.pump, each.rule, each.event, each.severity) for each in events}

    last = max(event.time for event in replayed)
    later = keys(event for event in events[len(left.log) :] if event.time <= last)
    assert later, "today's code has logged nothing"
    return {
        "inherited journal entries": left.journal_entries,
        "inherited outbox points": left.outbox_points,
        "inherited alarm events": len(left.log),
        "later events": len(later),
        "later events as in a replay": len(later & keys(replayed)),
    }


def _backlog(db):
    return db.execute("SELECT (SELECT count(*) FROM journal), (SELECT coalesce(sum(count), 0) FROM outbox)").fetchone()
