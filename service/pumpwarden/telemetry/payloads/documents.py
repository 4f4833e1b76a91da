"""JSON of no particular vendor: single values, flat and nested objects, timed samples, lists of named values."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any

import orjson

from pumpwarden.telemetry.payloads import keys
from pumpwarden.telemetry.payloads.keys import KEYS, SAMPLE_KEYS, Object, Roles
from pumpwarden.telemetry.payloads.limits import ARRAY_LENGTH, PARTS, BadPayload, check_place
from pumpwarden.telemetry.payloads.message import Message
from pumpwarden.telemetry.payloads.times import looks_like_time
from pumpwarden.telemetry.payloads.values import is_good

# Strings are matched so as to be passed over. The closing quote is optional, or a cut-off one takes quadratic time.
_STRING_OR_NAN = re.compile(rb'("(?:[^"\\]|\\.)*+"?)|[-+]?\b(?:nan|inf|infinity)\b', re.IGNORECASE | re.DOTALL)
_NAN = re.compile(rb"nan|inf", re.IGNORECASE)
_NUMBERS_IN_TEXT = re.compile(r"\[[-\d.,eE+ ]{1,2000}\]")


def parse(payload: bytes) -> Any:
    """JSON, in which a bare NaN or Infinity counts as null."""
    if payload.count(b"{") + payload.count(b"[") > PARTS:
        raise BadPayload(f"it holds more than {PARTS} objects and lists")
    try:
        try:
            return orjson.loads(payload)
        except orjson.JSONDecodeError:
            if not _NAN.search(payload):
                raise
            return orjson.loads(_with_nulls(payload))
    except orjson.JSONDecodeError as error:
        raise BadPayload(f"it is not valid JSON ({error.msg})") from None


def _with_nulls(payload: bytes) -> bytearray:
    """Built piece by piece, since re.sub would hold an object for each of a million pieces."""
    mended, done = bytearray(), 0
    for match in _STRING_OR_NAN.finditer(payload):
        if not match[1]:
            mended += payload[done : match.start()] + b"null"
            done = match.end()
    return mended + payload[done:]


def unwrapped(item: Any) -> Any:
    """The list in a text such as "[412,315]", as some routers send registers. Anything else stays as it is."""
    if type(item) is str and _NUMBERS_IN_TEXT.fullmatch(item):
        with contextlib.suppress(orjson.JSONDecodeError):
            return orjson.loads(item)
    return item


def read(message: Message, name: str, item: Any, stamp: Any = None, good: bool = True, depth: int = 0) -> None:
    """Adds every value in `item`. What has no time or quality of its own takes those of what holds it."""
    if type(item) is str and type(numbers := unwrapped(item)) is list:
        item = numbers[0] if len(numbers) == 1 and f"{name}/0" not in message.collector.index else numbers
    if type(item) is dict:
        check_place(name, depth + 1)
        _read_object(message, name, item, keys.roles_of(item), stamp, good, depth + 1)
    elif type(item) is list:
        check_place(name, depth + 1)
        _read_list(message, name, item, stamp, good, depth + 1)
    else:
        message.add(name, item, stamp, good)


def _read_object(
    message: Message,
    name: str,
    item: Object,
    roles: Roles,
    stamp: Any,
    good: bool,
    depth: int,
    telling: Sequence[str] = (),
) -> None:
    if roles.time and item[roles.time] is not None:
        stamp = item[roles.time]
    if roles.quality:
        good = good and is_good(roles.quality, item[roles.quality])
    if not good and item.keys() <= SAMPLE_KEYS and not roles.value:
        message.add(name, None, stamp, good)  # a bad sample often comes without its value
    outer, flags = message.sender, {}
    if not roles.value:  # else it has no further keys
        message.sent_by(keys.sender_of(item, telling))
        flags = keys.qualities_beside(item)
    for key, tag in keys.signals_of(item, roles, name):
        value, sound = item[key], good and (key not in flags or is_good("quality", item[flags[key]]))
        if type(value) is list and type(stamp) is list and len(value) == len(stamp):  # a column beside its times
            check_place(tag)
            for cell, time in zip(value, stamp, strict=True):
                read(message, tag, cell, time, sound, depth)
        else:
            read(message, tag, value, stamp, sound, depth)
    message.sender = outer


def _read_list(message: Message, name: str, items: list[Any], stamp: Any, good: bool, depth: int) -> None:
    if len(items) == 1 and type(items[0]) not in (dict, list) and name in message.collector.index:
        message.add(name, items[0], stamp, good)  # some panels wrap every value in a list
    telling = None
    for position, item in enumerate(items):
        if type(item) is dict:
            if read_named(message, item, message.topic, stamp, good, depth, (name, f"{name}/{position}")):
                continue
            roles = keys.roles_of(item)
            if not roles.time and looks_like_time(item.get("t")):
                roles = roles._replace(time="t")
            if roles.time:
                telling = keys.keys_that_tell_apart(items) if telling is None else telling
                _read_object(message, name, item, roles, stamp, good, depth + 1, telling)
            else:
                _read_object(message, f"{name}/{position}", item, roles, stamp, good, depth + 1)
        elif type(item) is list and len(item) == 2 and looks_like_time(item[0]):
            read(message, name, item[1], item[0], good, depth)
        elif type(item) is list or len(items) <= ARRAY_LENGTH:
            read(message, f"{name}/{position}", item, stamp, good, depth)


def read_named(
    message: Message, item: Object, scope: str, stamp: Any, good: bool = True, depth: int = 0, paths: Sequence[str] = ()
) -> bool:
    """Adds an entry of a gateway's list of named values, and says whether it was one.

    An entry with rarer keys is none if the plant reads its value by one of the `paths` that lead to it.
    """
    roles = keys.roles_in_a_list(item)
    if not roles.name or type(item[roles.name]) not in (str, int):
        return False
    if roles.value and not (roles.value in KEYS and roles.name in KEYS):
        by_path = (f"{path}/{roles.value}" in message.collector.index for path in paths)
        if type(item[roles.value]) is dict or any(by_path):
            return False
    good = good and not item.get("error") and (not roles.quality or is_good(roles.quality, item[roles.quality]))
    if not roles.value and (good or not item.keys() - KEYS <= {"error"}):
        return False
    outer = message.sender
    message.sent_by(keys.sender_of(item, beside_a_name=True))
    name = message.named(str(item[roles.name]), scope)
    own_stamp = item[roles.time] if roles.time else None
    read(message, name, item[roles.value] if roles.value else None, own_stamp or stamp, good, depth + 1)
    message.sender = outer
    return True
