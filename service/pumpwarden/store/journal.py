"""What the engine has been given since its last checkpoint. Running it again restores the engine exactly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import orjson

from pumpwarden.engine.columns.memory import Snapshot
from pumpwarden.engine.columns.rows import Index
from pumpwarden.hydraulics import Array
from pumpwarden.store.database import Database
from pumpwarden.store.encoding import header_of, pack, unpack
from pumpwarden.telemetry.readings import Readings


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed. Engine.tick explains the parts."""

    elapsed: int
    now: int
    settle: bool = True


@dataclass(frozen=True, slots=True)
class ClockStep:
    """The machine's clock has stepped. Timeline.step_clock explains the parts."""

    step: int
    tags: Index


Input = Readings | Tick | ClockStep


class Journal:
    """Keeps the last checkpoint and the inputs since."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def append(self, inputs: Sequence[Input]) -> None:
        with self._database.transaction() as db:
            db.executemany("INSERT INTO journal (kind, data) VALUES (?, ?)", map(_encoded, inputs))

    def mark_evaluated(self) -> None:
        """All that the inputs so far have caused is in the same transaction."""
        with self._database.transaction() as db:
            db.execute("REPLACE INTO state SELECT 'evaluated', coalesce(max(id), 0) FROM journal")

    def checkpoint(self, snapshot: Snapshot, tags: Sequence[str]) -> None:
        """Over half of the memory's rows repeat another, so each is stored once. Alarms wait while it is written."""
        numbers: dict[bytes, int] = {}
        rows = [numbers.setdefault(row.tobytes(), len(numbers)) for row in snapshot.values]
        data = pack((snapshot.pumps, snapshot.names, tags, rows), (np.frombuffer(b"".join(numbers)),), "f8")
        shapes = {name: table.shape for name, table in snapshot.queues.items()}
        queues = pack(shapes, list(snapshot.queues.values()), "f8 " * len(shapes))
        with self._database.transaction() as db:
            db.executemany("REPLACE INTO state VALUES (?, ?)", [("checkpoint", data), ("queues", queues)])
            db.execute("DELETE FROM journal")

    def restore(self, tags: Sequence[str]) -> tuple[Snapshot | None, Iterator[tuple[Input, bool]]]:
        """The checkpoint, and each later input with whether its results are stored. `tags` are today's."""
        query = "SELECT key, value FROM state WHERE key IN ('checkpoint', 'queues', 'evaluated')"
        saved = dict(self._database.rows(query))
        if "checkpoint" not in saved:
            return None, iter(())
        (pumps, names, old_tags, *stored), (values,) = unpack(saved["checkpoint"], "f8")
        rows = stored[0] if stored else list(range(len(names)))  # format 1 stored every row
        values = values.reshape(len(set(rows)), len(pumps))[rows]
        position = {tag: index for index, tag in enumerate(tags)}
        today = np.array([position.get(tag, -1) for tag in old_tags], np.intp)
        queues = _queues(saved["queues"]) if "queues" in saved else {}
        snapshot = Snapshot(tuple(pumps), tuple(names), values, queues)
        return snapshot, self._inputs(today, saved.get("evaluated", 0))

    def _inputs(self, today: Index, evaluated: int) -> Iterator[tuple[Input, bool]]:
        number = 0
        while rows := self._database.rows("SELECT * FROM journal WHERE id > ? ORDER BY id LIMIT 100", (number,)):
            for number, kind, data in rows:
                yield decoded_input(kind, data, today), number <= evaluated


def _queues(data: bytes) -> dict[str, Array]:
    shapes = header_of(data)
    tables = unpack(data, "f8 " * len(shapes))[1]
    return {name: table.reshape(shape) for (name, shape), table in zip(shapes.items(), tables, strict=True)}


def _encoded(given: Input) -> tuple[str, bytes]:
    if isinstance(given, Readings):
        return "readings", pack(None, (given.tag, given.time, given.value, given.quality), "i4 i8 f8 i1")
    if isinstance(given, Tick):
        return "tick", orjson.dumps([given.elapsed, given.now, given.settle])
    return "step", orjson.dumps([given.step, given.tags.tolist()])


def decoded_input(kind: str, data: bytes, today: Index) -> Input:
    if kind == "readings":
        tag, *rest = unpack(data, "i4 i8 f8 i1")[1]
        return Readings.of(today[tag], *rest)[today[tag] >= 0]
    if kind == "tick":
        return Tick(*orjson.loads(data))
    step, old = orjson.loads(data)
    tags = today[np.array(old, np.intp)]
    return ClockStep(step, tags[tags >= 0])
