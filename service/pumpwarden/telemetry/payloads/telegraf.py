"""Telegraf's metrics, and the InfluxDB line protocol in which it sends them by default."""

import re
from typing import Any

from pumpwarden.telemetry.payloads import documents
from pumpwarden.telemetry.payloads.limits import BadPayload, check_place
from pumpwarden.telemetry.payloads.message import Message
from pumpwarden.telemetry.payloads.values import is_good

_KEY = r"(?:[^\\ ,=\n]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^ ,"\r\n]++'
_LINE = re.compile(
    rf"((?:[^\\ ,\n]|\\.)++)((?:,{_KEY}={_KEY})*+) ++({_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*+)"
    r"(?: ++(-?\d{1,20}))?[ \r]*+(?:\n|\Z)"
)
_TAG, _FIELD = re.compile(rf",({_KEY})=({_KEY})"), re.compile(rf"({_KEY})=({_VALUE})")
_FILLER = re.compile(r"(?:\s|#.*)*+")
_ESCAPE = re.compile(r'\\([ ,="\\])')
_BOOLEANS = {"t": True, "T": True, "f": False, "F": False}


def read_metric(
    message: Message, folder: str, measurement: str, tags: dict[str, Any], fields: dict[str, Any], stamp: Any
) -> None:
    """Each field is the tag `topic/<folder>field`, or in full `topic/measurement/<each tag's value>/field`."""
    flags = (holder.pop(key, None) for holder in (tags, fields) for key in ("Quality", "quality"))
    good = sum(not is_good("quality", flag) for flag in flags) == 0
    scope = "/".join((message.topic, measurement, *(str(tags[key]) for key in sorted(tags))))
    check_place(scope)
    for key, value in fields.items():
        documents.read(message, message.named(key, scope, f"{message.topic}/{folder}{key}"), value, stamp, good)


def is_line_protocol(text: str) -> bool:
    return _LINE.match(text, _next_line(text, 0)) is not None


def read_lines(message: Message, text: str) -> None:
    position = 0
    while (position := _next_line(text, position)) < len(text):
        line = _LINE.match(text, position)
        if not line:
            raise BadPayload(f"line {text.count(chr(10), 0, position) + 1} is not InfluxDB line protocol")
        tags = {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(line[2])}
        fields = {
            _unescaped(key): _field_value(value)
            for key, value in (field.groups() for field in _FIELD.finditer(line[3]))
        }
        read_metric(message, "", _unescaped(line[1]), tags, fields, line[4] and int(line[4]))
        position = line.end()


def _next_line(text: str, position: int) -> int:
    filler = _FILLER.match(text, position)
    return filler.end() if filler else position


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _field_value(text: str) -> str | bool:
    if text[0] == '"':
        return _unescaped(text[1:-1])
    return text[:-1] if text[-1] in "iu" and text[-2:-1].isdecimal() else _BOOLEANS.get(text, text)
