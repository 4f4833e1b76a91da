"""Reads what a request asks, and writes JSON answers."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import Any

import orjson
from flask import Response, current_app, request
from werkzeug.exceptions import RequestEntityTooLarge

from pumpwarden.errors import InputError, suggestion
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.times import DAY, SECOND
from pumpwarden.web.openapi import LONGEST_PERIOD


def the_monitor() -> Monitor:
    return current_app.config["monitor"]


def is_page() -> bool:
    """Whether a person, not a program, reads the answer."""
    return not request.path.startswith(("/api/", "/metrics", "/healthz"))


def as_json(value: object, code: int = 200) -> Response:
    return Response(orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE), code, mimetype="application/json")


def as_download(parts: Iterator[str], name: str) -> Response:
    """A CSV file. Its byte order mark makes Excel read it as UTF-8."""
    plain_name = re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)
    headers = {"Content-Disposition": f'attachment; filename="{plain_name}.csv"'}
    return Response(chain(["\ufeff"], filter(None, parts)), mimetype="text/csv", headers=headers)


def body(*keys: str) -> dict[str, str]:
    """The JSON object that was sent, whose values are text. No body is an empty object."""
    data = request.get_data()
    if len(data) >= (request.max_content_length or 0):  # a chunked body is cut off there without a word
        raise RequestEntityTooLarge
    if len(data) < (request.content_length or 0):
        raise InputError("the body was cut short; send it again")
    try:
        given = orjson.loads(data) if data.strip() else {}
    except orjson.JSONDecodeError as error:
        raise InputError(f'the body is not JSON (at character {error.pos + 1}); send {{"comment": "..."}}') from None
    if not isinstance(given, dict):
        raise InputError('the body must be a JSON object, such as {"comment": "..."}')
    _refuse_unknown(given, keys, "key")
    for key, value in given.items():
        if not isinstance(value, str | None):
            raise InputError(f'"{key}" must be text in quotes' + (', such as "2 h"' if key == "for" else ""))
    return {key: value for key, value in given.items() if value is not None}


def query(*keys: str) -> dict[str, str]:
    """A misspelt filter would give a wrong answer that looks right, so it is refused."""
    _refuse_unknown(request.args, keys, "parameter")
    return request.args.to_dict()


def flag(name: str, *, default: bool) -> bool:
    given = request.args.get(name, str(default)).lower()
    if given not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false")
    return given in ("true", "1")


def number(name: str, default: float, most: float) -> float:
    """A query parameter above zero."""
    try:
        value = float(request.args.get(name, default))
    except ValueError:
        value = 0
    if not 0 < value <= most:
        raise InputError(f"{name} must be a number above 0 and at most {most:g}")
    return value


def parsed_time(name: str, text: str) -> int:
    """In µs. A time without an offset is in the site's zone."""
    try:
        time = datetime.fromisoformat(text)
        return round(time.replace(tzinfo=time.tzinfo or the_monitor().plant.site.zone).timestamp() * SECOND)
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be a time such as 2026-03-01T06:00:00Z; in a URL, write + as %2B") from None


def last_days() -> tuple[int, int]:
    """The start and end of the period that `days` asks for."""
    query("days")
    end = the_monitor().now()
    return end - round(number("days", 7, LONGEST_PERIOD) * DAY), end


def _refuse_unknown(given: Any, keys: tuple[str, ...], kind: str) -> None:
    for key in given:
        if key not in keys:
            raise InputError(f'unknown {kind} "{key[:50]}"; {suggestion(key[:50], keys)}')
