"""What the keys of a JSON object stand for: its value, time, quality, name and sender."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from pumpwarden.telemetry.payloads.times import looks_like_time
from pumpwarden.telemetry.payloads.values import number

Object = dict[str, Any]


def _spellings(*keys: str) -> tuple[str, ...]:
    """Each key, given in camel case, in the other cases in which it is sent."""
    snakes = (re.sub("(?<=[a-z])(?=[A-Z])", "_", key).lower() for key in keys)
    return tuple(
        form
        for key, snake in zip(keys, snakes, strict=True)
        for form in (key, key.lower(), key.upper(), key[0].upper() + key[1:], snake, re.sub("Id$", "ID", key))
    )


# In order of preference. The short ones count only beside a value: on its own, q is a flow and t a temperature.
_VALUES = _spellings("value", "val", "v")
_TIMES = _spellings("sourceTimestamp", "timestamp", "timeStamp", "timestamp_ms", "ts", "time", "dateTime")
_SAMPLE_TIMES = _TIMES + _spellings("t", "serverTimestamp")
_QUALITIES = _spellings("quality")
_SAMPLE_QUALITIES = _QUALITIES + _spellings("q", "qc", "statusCode", "status")
SAMPLE_KEYS = frozenset(_VALUES + _SAMPLE_TIMES + _SAMPLE_QUALITIES)

# These count only in an object that has one value.
_RARER_QUALITIES = _spellings("dataQuality", "tagQuality", "qualityCode", "qual", "valid", "isValid", "isGood")
_NAMES = _spellings("tag", "tagName", "name", "id", "displayName", "nodeId")
_RARER_NAMES = _spellings("tagId", "pointName", "variableName", "variable", "metric", "key")
_RARER_VALUES = _spellings("tagValue", "dataValue", "pointValue", "data")
_LABELS = _spellings("unit", "units", "uom", "type", "dataType", "description", "seq")
KEYS = SAMPLE_KEYS.union(_RARER_QUALITIES, _NAMES, _LABELS)
_ENTRY_KEYS = KEYS.union(_RARER_NAMES, _RARER_VALUES)

_THINGS = ("device", "dev", "sensor", "pump", "asset", "station", "site", "slave", "server", "src", "machine", "meter")
_NUMBERED_SENDERS = frozenset(
    _spellings(*(thing + part for thing in (*_THINGS, "equipment", "unit") for part in ("Id", "Name", "No")))
)
_DEVICE_KEYS = _NUMBERED_SENDERS.union(
    _spellings(*_THINGS, "equipment", "serial", "serialNumber", "mac", "imei", "devEui", "devEUI")
)
SENDER_KEYS = _DEVICE_KEYS.union(_NAMES, _RARER_NAMES)
_NO_SENDER = re.compile("stat|mode|alarm|err|fault|msg|message|time|date|uuid|^id$|unit|type", re.IGNORECASE)
_MESSAGE_ID = re.compile(r"[0-9a-f]{8}-[0-9a-f-]{27}|[0-9a-f]{24,}", re.IGNORECASE)
_QUALITY_OF = re.compile(r"(.+?)[_. ]?(?:quality|Quality|QUALITY)")


class Roles(NamedTuple):
    """Which of an object's keys holds what."""

    value: str | None
    time: str | None
    quality: str | None
    name: str | None


@lru_cache(maxsize=1024)
def _roles(keys: frozenset[str], one_value: bool) -> Roles:
    choices: Sequence[Sequence[str]] = ((), _TIMES, _QUALITIES, ())
    if one_value:
        choices = (_VALUES + _RARER_VALUES, _SAMPLE_TIMES, _SAMPLE_QUALITIES + _RARER_QUALITIES, _NAMES + _RARER_NAMES)
    return Roles(*(next((key for key in choice if key in keys), None) for choice in choices))


def roles_of(item: Object) -> Roles:
    """`value` is set only for an object with just a value, a time and a quality."""
    if is_from_an_io_module(item):
        return Roles(None, "t" if looks_like_time(item["t"]) else None, "q", None)
    keys = frozenset(KEYS.intersection(item))
    roles = _roles(keys, len(keys) == len(item) and len(keys.intersection(_VALUES)) == 1)
    return roles._replace(value=None) if roles.value and not keys <= SAMPLE_KEYS else roles


def roles_in_a_list(item: Object) -> Roles:
    """Of what may be an entry in a gateway's list of named values."""
    return _roles(frozenset(_ENTRY_KEYS.intersection(item)), True)


def is_from_an_io_module(item: Object) -> bool:
    """Advantech's ADAM and WISE modules head their channels with a sequence number, time, quality and index."""
    return "q" in item and "t" in item and "s" in item and "c" in item


def signals_of(item: Object, roles: Roles, name: str) -> Iterator[tuple[str, str]]:
    """The keys that hold signals, each with its tag."""
    if roles.value:
        return iter([(roles.value, name)])
    return ((key, f"{name}/{key}") for key in item if key != roles.time and key != roles.quality)


def qualities_beside(item: Object) -> dict[str, str]:
    """For each key that has one, the key of its own quality, as `flow_quality` is for `flow`."""
    flags = (_QUALITY_OF.fullmatch(key) for key in item if key.endswith(("uality", "UALITY")) and len(key) < 200)
    return {flag[1]: flag[0] for flag in flags if flag and flag[1] in item}


def sender_of(item: Object, also: Sequence[str] = (), *, beside_a_name: bool = False) -> str:
    """What tells this object from those of other devices on its topic, such as the value of its `deviceId`."""
    usual = _DEVICE_KEYS if beside_a_name else SENDER_KEYS
    if not also and usual.isdisjoint(item):
        return ""
    keys = sorted(usual.intersection(item).union(also))
    return "/".join(str(item[key]) for key in keys if _names_something(key, item.get(key)))


def _names_something(key: str, value: object) -> bool:
    if type(value) is not str:
        return type(value) is int and key in _NUMBERED_SENDERS
    is_text = key in _NUMBERED_SENDERS or number(value) is None
    return 0 < len(value) <= 100 and is_text and not (key.lower() == "id" and _MESSAGE_ID.fullmatch(value))


def keys_that_tell_apart(records: Sequence[Any]) -> list[str]:
    """Keys of any name under which the records of a list differ in a text, as the samples of one series would not."""
    if len(records) < 2 or type(first := records[0]) is not dict:
        return []
    texts = (
        key
        for key, value in first.items()
        if key not in SAMPLE_KEYS and _names_something(key, value) and not looks_like_time(value)
    )
    others = [record for record in records[1:50] if type(record) is dict]
    return [
        key
        for key in islice(texts, 20)
        if not _NO_SENDER.search(key)
        and all(_names_something(key, record.get(key)) for record in others)
        and any(record[key] != first[key] for record in others)
    ]
