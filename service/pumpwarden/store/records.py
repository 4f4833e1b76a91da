"""Tells whether the store's records can be read. SQLite's own check sees only the structure that holds them."""

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from pydantic import ConfigDict, TypeAdapter

from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.store.database import Damage
from pumpwarden.store.encoding import check_seal, field_bits, fields_of, is_sealed, unpack, unpack_points
from pumpwarden.store.journal import decoded_input

_EXACT = ConfigDict(extra="forbid")
_ALARMS = TypeAdapter(tuple[Alarm], config=_EXACT)
_ENTRY = TypeAdapter(tuple[AlarmEvent, Alarm], config=_EXACT)
_FIGURES = TypeAdapter(dict[str, float | None])
_ANY_TAG = np.broadcast_to(np.intp(0), 2**31 - 1)  # as long as any list of tags, and takes no memory


def _read_state(key: str, value: Any) -> None:
    if key.startswith("json."):
        orjson.loads(value)
    elif key == "evaluated" or key.startswith("outbox."):
        range(value)
    elif isinstance(value, bytes) and is_sealed(value):
        check_seal(value)
    elif key == "checkpoint":  # as the first release wrote it
        (pumps, names, _), (values,) = unpack(value, "f8")
        values.reshape(len(names), len(pumps))


def _read_input(kind: str, data: bytes) -> None:
    check_seal(data)
    decoded_input(kind, data, _ANY_TAG)


def _read_points(count: int, data: bytes) -> None:
    check_seal(data)
    if len(unpack_points(data)) != count:
        raise ValueError("the count is not that of the points")


def _read_sample(start: bytes, length: int) -> None:
    bits = int.from_bytes(start, "little")
    if field_bits(fields_of(bits)) != bits or length != len(start) + 4 * bits.bit_count():
        raise ValueError("the fields are not those of the values")


@dataclass(frozen=True)
class Records:
    """The rows of one table."""

    title: str  # what a user knows them as
    columns: str  # SQL for the arguments of `read`
    read: Callable[..., object]  # raises if the row is damaged
    alike: bool = False  # whether most rows give the same arguments, so that each need be read only once

    def is_sound(self, row: Any) -> bool:
        try:
            self.read(*row)
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
            return False
        return True


TABLES = {
    "state": Records("baselines, delays and outputs' positions", "key, value", _read_state),
    "journal": Records("readings since the last checkpoint", "kind, data", _read_input),
    "outbox": Records("points that wait for InfluxDB", "count, data", _read_points),
    "alarm": Records("standing alarms", "data", lambda data: _ALARMS.validate_json(b"[" + data + b"]")),
    "log": Records("alarm log", "data", _ENTRY.validate_json),
    "history": Records("sampled points", "substr(data, 1, 8), length(data)", _read_sample, alike=True),
    "day": Records("daily figures", "data", _FIGURES.validate_json),
}


def check_records(connection: sqlite3.Connection) -> None:
    """Raises Damage."""
    for table, records in TABLES.items():
        rows = connection.execute(f"SELECT {'DISTINCT' if records.alike else ''} {records.columns} FROM {table}")
        if not all(map(records.is_sound, rows)):
            raise Damage(f"a record of the {records.title} cannot be read")
