"""Stored points as JSON or CSV, written a part at a time so that a long period takes little memory."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

import orjson

from pumpwarden.engine.points import Points
from pumpwarden.plant.display import iso_time
from pumpwarden.tables.writing import csv_lines

_PART = 500  # points


def json_parts(points: Points, fields: Sequence[str], zone: tzinfo) -> Iterator[bytes]:
    yield b"["
    for number, records in enumerate(_records(points, fields, zone)):
        yield b"," * bool(number) + orjson.dumps(records)[1:-1]
    yield b"]\n"


def csv_parts(points: Points, fields: Sequence[str], zone: tzinfo) -> Iterator[str]:
    yield csv_lines([("time", "pump", *fields)])
    for records in _records(points, fields, zone):
        yield csv_lines(record.values() for record in records)


def _records(points: Points, fields: Sequence[str], zone: tzinfo) -> Iterator[list[dict[str, Any]]]:
    for first in range(0, len(points), _PART):
        records = points.take(slice(first, first + _PART)).records(fields)
        yield [record | {"time": iso_time(record["time"], zone)} for record in records]
