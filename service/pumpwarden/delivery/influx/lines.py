"""InfluxDB's line protocol. Times are in ns, every number is a float, and what is unknown is left out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import orjson
from numpy.typing import NDArray

from pumpwarden.engine.points import Points, six_digits
from pumpwarden.plant.fields import FIELDS

Value = float | str | None

LONGEST_TEXT = 10_000  # characters; InfluxDB takes 64 kB in a field
_CHUNK = 2000  # lines at a time, so that the MQTT loop never waits long for the GIL
_CODED = tuple(name for name, field in FIELDS.items() if field.choices)
_IN_NAMES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ ", "\n": r"\n", "\r": r"\r", "\t": r"\t"})
_IN_TEXT = str.maketrans({'"': r"\"", "\\": r"\\", "\n": " ", "\r": " "})


@dataclass(frozen=True)
class Request:
    """Lines to write together, and whether they belong in the archive."""

    lines: bytes
    archive: bool = False


def _name(name: str) -> str:
    """The protocol cannot spell a backslash at the end of a name, so a space follows it, as InfluxDB's clients do."""
    return (f"{name} " if name.endswith("\\") else name).translate(_IN_NAMES)


def series(measurement: str, **tags: str | None) -> bytes:
    r"""The start of a line. Empty tags are left out.

    >>> print(series("pump", pump="P 1, east", station=None).decode())
    pump,pump=P\ 1\,\ east
    """
    named = (f",{key}={_name(value)}" for key, value in sorted(tags.items()) if value)
    return "".join([measurement, *named]).encode(errors="replace")


def field_set(fields: Mapping[str, Value]) -> bytes:
    """
    >>> field_set({"count": 2, "head_m": math.nan, "state": "running", "on": True})
    b'count=2,state="running",on=1'
    """
    spelt = []
    for key, value in fields.items():
        if isinstance(value, str):
            spelt.append(f'{_name(key)}="{value[:LONGEST_TEXT].translate(_IN_TEXT)}"')
        elif value is not None and math.isfinite(value):
            spelt.append(f"{_name(key)}={float(value):.15g}")
    return ",".join(spelt).encode(errors="replace")


def line(start: bytes, fields: Mapping[str, Value], time: int, nanoseconds: int = 0) -> bytes:
    """`time` is in µs. Empty if no field is known."""
    spelt = field_set(fields)
    return b"%b %b %d\n" % (start, spelt, time * 1000 + nanoseconds) if spelt else b""


def point_lines(points: Points, starts: Sequence[bytes]) -> bytes:
    """A line for each point, with six digits. `starts` has each pump's series and a space, then any `field=value,`."""
    known = np.flatnonzero(~np.isnan(points.values).all(axis=1))
    fields = tuple(points.fields[index] for index in known)
    points = Points(points.names, points.pump, points.time, fields, points.values[known])
    table = np.array(starts, object)
    chunks = (points.take(slice(first, first + _CHUNK)) for first in range(0, len(points), _CHUNK))
    return b"".join(_lines(chunk, table) for chunk in chunks)


def _lines(points: Points, starts: NDArray[np.object_]) -> bytes:
    """orjson spells all the numbers in one call, and one `%` puts the text between them: no Python runs for a number.

    A line is a row of cells, each a text and then a number. A cell that is only text has NaN, whose `null` is removed.
    """
    numeric = [index for index, name in enumerate(points.fields) if name not in _CODED]
    numbers = np.full((len(points), len(numeric) + 4), np.nan, np.float32)
    numbers[:, 2:-2] = six_digits(points.values[numeric]).T
    texts = np.empty(numbers.shape, object)
    texts[:] = np.array(
        [b"", b"", *(b",%b=" % points.fields[each].encode() for each in numeric), b"", b"000\n"], object
    )
    texts[:, 0], texts[:, 1] = starts[points.pump], _words(points)
    texts[:, -2] = (b" " + _spelt(np.ascontiguousarray(points.time))).replace(b",", b", ").split(b",")
    kept = np.isfinite(numbers)
    kept[:, [0, 1, -2, -1]] = True
    template = b"%b" + _spelt(numbers[kept]).replace(b"null", b"").replace(b",", b"%b")
    return template % tuple(texts[kept].tolist())


def _spelt(numbers: NDArray[np.generic]) -> bytes:
    return orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _words(points: Points) -> NDArray[np.object_]:
    """The coded fields of each point. A point always has a state, so no line is left without a field."""
    coded = [name for name in _CODED if name == "state" or name in points.fields]
    choices = [(*FIELDS[name].choices, "unknown" if name == "state" else "") for name in coded]
    sizes = [len(words) for words in choices]
    codes = [np.nan_to_num(points[name], nan=size - 1).astype(np.intp) for name, size in zip(coded, sizes, strict=True)]
    combinations, which = np.unique(np.ravel_multi_index(codes, sizes, mode="clip"), return_inverse=True)
    spelt = [
        field_set({name: words[code] or None for name, words, code in zip(coded, choices, each, strict=True)})
        for each in zip(*np.unravel_index(combinations, sizes), strict=True)
    ]
    return np.array(spelt, object)[which]
