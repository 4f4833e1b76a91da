"""Alarm events put in order on disk, so that a long history takes no more memory than a short one."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator

from pumpwarden.engine.alarms.events import AlarmEvent


class EventFile:
    """Gives its events by time, then by pump, then as they were added, as often as it is asked."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")  # private and temporary; it goes to disk once it outgrows its cache
        self._database.execute("CREATE TABLE event (time INTEGER, pump TEXT, data BLOB)")
        self._database.execute("CREATE INDEX in_order ON event (time, pump)")

    def add(self, events: Iterable[AlarmEvent]) -> None:
        rows = ((int(event.time), event.pump, pickle.dumps(event)) for event in events)
        self._database.executemany("INSERT INTO event VALUES (?, ?, ?)", rows)

    def __iter__(self) -> Iterator[AlarmEvent]:
        for (data,) in self._database.execute("SELECT data FROM event ORDER BY time, pump, rowid"):
            yield pickle.loads(data)

    def close(self) -> None:
        self._database.close()
