"""The alarms that stand, and the log of every event. Outputs read the log, each from its own position."""

from collections.abc import Iterator, Sequence
from typing import Any

import orjson

from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.engine.alarms.states import Alarm, Entry
from pumpwarden.store.database import FOREVER, Database


class AlarmLog:
    """Reads and writes the standing alarms and their events."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def append(self, event: AlarmEvent, changed: Sequence[Alarm], recorded: int) -> None:
        """`changed` is what AlarmStates.apply returned."""
        with self._database.transaction() as db:
            row = event.time, recorded, event.pump, orjson.dumps([event, changed[0]])
            db.execute("INSERT INTO log (time, recorded, pump, data) VALUES (?, ?, ?, ?)", row)
            for alarm in changed:
                if alarm.state == "normal":
                    db.execute("DELETE FROM alarm WHERE pump = ? AND rule = ?", (alarm.pump, alarm.rule))
                else:
                    db.execute("REPLACE INTO alarm VALUES (?, ?, ?)", (alarm.pump, alarm.rule, orjson.dumps(alarm)))

    def alarms(self) -> list[Alarm]:
        return [Alarm(**_with_causes(orjson.loads(data))) for (data,) in self._database.rows("SELECT data FROM alarm")]

    def last_id(self) -> int:
        return self._database.rows("SELECT coalesce(max(id), 0) FROM log")[0][0]

    def after(self, number: int, limit: int = 5000) -> list[Entry]:
        """In the order in which they were recorded."""
        return self._entries("id > ? ORDER BY id LIMIT ?", number, limit)

    def between(
        self, start: int = -FOREVER, end: int = FOREVER, pump: str | None = None, limit: int = -1
    ) -> list[Entry]:
        """By the events' own time, oldest first. A limit keeps the newest."""
        of_pump = ("pump = ? AND ", pump) if pump is not None else ("",)
        where = f"{of_pump[0]}time >= ? AND time < ? ORDER BY time DESC, id DESC LIMIT ?"
        return self._entries(where, *of_pump[1:], start, end, limit)[::-1]

    def in_parts(self, start: int, end: int, pump: str | None, size: int = 1000) -> Iterator[list[Entry]]:
        """What `between` gives, a part at a time."""
        of_pump, last = ("pump = ? AND ", pump) if pump is not None else ("",), (start, 0)
        where = f"{of_pump[0]}(time, id) > (?, ?) AND time < ? ORDER BY time, id LIMIT ?"
        while entries := self._entries(where, *of_pump[1:], *last, end, size):
            yield entries
            last = entries[-1].event.time, entries[-1].id

    def expire(self, before: int) -> None:
        with self._database.transaction() as db:
            query = "DELETE FROM log WHERE id < (SELECT id FROM log WHERE recorded >= ? ORDER BY id LIMIT 1)"
            db.execute(query, (before,))

    def _entries(self, where: str, *parameters: object) -> list[Entry]:
        entries = []
        for number, recorded, data in self._database.rows(
            f"SELECT id, recorded, data FROM log WHERE {where}", parameters
        ):
            event, alarm = map(_with_causes, orjson.loads(data))
            entries.append(Entry(number, recorded, AlarmEvent(**event), Alarm(**alarm)))
        return entries


def _with_causes(record: dict[str, Any]) -> dict[str, Any]:
    return record | {
        "causes": tuple(Cause(each["name"], tuple(each["evidence"]), each["action"]) for each in record["causes"])
    }
