"""The JSON API, as openapi.py describes it."""

from dataclasses import asdict
from typing import Any

from flask import Blueprint, Response, g

from pumpwarden.condition.alarm_statistics import alarm_statistics
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.errors import InputError, suggestion
from pumpwarden.monitor.actions import Action, NotFound
from pumpwarden.monitor.monitor import SELF
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.fields import POINT
from pumpwarden.plant.settings.fields import SEVERITIES
from pumpwarden.plant.units import parse_quantity
from pumpwarden.store.database import StoreError
from pumpwarden.times import DAY
from pumpwarden.web.accounts import LOCAL
from pumpwarden.web.exchange import as_download, as_json, body, flag, last_days, number, parsed_time, query, the_monitor
from pumpwarden.web.openapi import ALARM_ACTIONS, MOST_ENTRIES, PUMP_ACTIONS, document
from pumpwarden.web.past_points import csv_parts, json_parts

blueprint = Blueprint("api", __name__, url_prefix="/api/v1")


@blueprint.get("/openapi.json")
def openapi() -> Response:
    return as_json(document(the_monitor().plant.settings.web.prefix))


@blueprint.get("/pumps")
def pumps() -> Response:
    records = list(the_monitor().latest().records(list(POINT)))
    times = {time: _time(time or None) for time in {record["time"] for record in records}}
    for record in records:
        record["time"] = times[record["time"]]
    return as_json(records)


@blueprint.get("/pumps/<path:pump>/points")
def points(pump: str) -> Response:
    given, monitor = query("start", "end", "fields", "format"), the_monitor()
    end = parsed_time("end", given["end"]) if "end" in given else monitor.now()
    start = parsed_time("start", given["start"]) if "start" in given else end - DAY
    if start >= end:
        raise InputError("start must lie before end, which is now unless it is given")
    known = [*POINT, *monitor.plant.other_signals]
    fields = list(dict.fromkeys(map(str.strip, given["fields"].split(",")))) if "fields" in given else known
    for name in fields:
        if name not in known:
            raise InputError(f'fields: "{name[:50]}" is not a field of a point; {suggestion(name[:50], known)}')
    if given.get("format", "json") not in ("json", "csv"):
        raise InputError("format must be json or csv")
    found, zone = monitor.store.history.points(pump, start, end), monitor.plant.site.zone
    if not len(found):
        _check_pump(pump)
    found = found.with_fields(fields)
    if given.get("format") == "csv":
        return as_download(csv_parts(found, fields, zone), f"{pump}-points")
    return Response(json_parts(found, fields, zone), mimetype="application/json")


@blueprint.get("/alarms")
def alarms() -> Response:
    given = query("all", "pump")
    listed = the_monitor().alarms(given.get("pump"))
    if not listed and "pump" in given:
        _check_pump(given["pump"])
    if not flag("all", default=False):
        listed = [alarm for alarm in listed if alarm.state not in ("suppressed", "out_of_service")]
    return as_json([_alarm(alarm) for alarm in sorted(listed, key=_urgency)])


@blueprint.get("/alarms/log")
def log() -> Response:
    given = query("pump", "start", "end", "limit")
    period = {key: parsed_time(key, given[key]) for key in ("start", "end") if key in given}
    limit = max(round(number("limit", 1000, MOST_ENTRIES)), 1)
    entries = the_monitor().store.log.between(**period, pump=given.get("pump"), limit=limit)
    if not entries and "pump" in given:
        _check_pump(given["pump"])
    return as_json(
        [
            {"id": entry.id, **_fields(entry.event, "time", "until"), "state": entry.alarm.state}
            | {"recorded": _time(entry.recorded)}
            for entry in entries
        ]
    )


@blueprint.get("/alarms/statistics")
def statistics() -> Response:
    monitor, (start, end) = the_monitor(), last_days()
    found = alarm_statistics(monitor.store.log.between(start, end), monitor.alarms(), start, end)
    return as_json(
        _fields(found, "start", "end")
        | {
            "rate": [{"start": _time(time), "count": count} for time, count in found.rate.items()],
            "floods": [_fields(flood, "start", "end") for flood in found.floods],
            "standing": [_alarm(alarm) for alarm in found.standing],
            "measures": [asdict(measure) | {"met": measure.met} for measure in found.measures],
        }
    )


def act(kind: Any, pump: str, rule: str = "") -> Response:
    """Answers with the alarms that it concerned and that are not normal now."""
    given, duration = body("comment", "by", *["for"] * (kind == "shelved")), 0.0
    if kind == "shelved":
        if "for" not in given:
            raise InputError('say how long to shelve it, as in {"for": "2 h"}')
        try:
            duration = parse_quantity(given["for"], "duration")[0]
        except ValueError as error:
            raise InputError(f"for: {error}") from None
    monitor = the_monitor()
    try:
        monitor.act(Action(kind, pump, rule, _who(given.get("by", "").strip()), given.get("comment", ""), duration))
    except StoreError as error:
        raise StoreError(f"this is not saved yet, and a restart may undo it: {error}") from error
    return as_json([_alarm(alarm) for alarm in monitor.alarms(pump) if rule in ("", alarm.rule)])


for _path, _actions in (("alarms/<path:pump>/<rule>", ALARM_ACTIONS), ("pumps/<path:pump>", PUMP_ACTIONS)):
    for _word, (_kind, _) in _actions.items():
        blueprint.add_url_rule(
            f"/{_path}/{_word}", f"{_path.partition('/')[0]}_{_kind}", act, methods=["POST"], defaults={"kind": _kind}
        )


def _who(claimed: str) -> str:
    """What a caller says of itself never hides the account that it used."""
    if len(claimed) > 100 or not claimed.isprintable():
        raise InputError('"by" must be a name of at most 100 characters, on one line')
    if not claimed or claimed == g.user.name:
        return g.user.name
    return claimed if g.user is LOCAL else f"{g.user.name} ({claimed})"


def _check_pump(name: str) -> None:
    known = the_monitor().plant.by_name
    if name not in known and name not in the_monitor().plant.stations and name != SELF:
        raise NotFound(f'no pump "{name}"; {suggestion(name, known)}')


def _urgency(alarm: Alarm) -> tuple[object, ...]:
    return alarm.silenced, not alarm.active, alarm.acknowledged, -SEVERITIES.index(alarm.severity), -alarm.since


def _alarm(alarm: Alarm) -> dict[str, Any]:
    return _fields(alarm, "since", "shelved_until") | {"state": alarm.state}


def _fields(record: Any, *times: str) -> dict[str, Any]:
    """Those of a dataclass, with these as ISO 8601."""
    fields = {name: getattr(record, name) for name in record.__dataclass_fields__}
    return fields | {name: _time(fields[name]) for name in times}


def _time(time: int | None) -> str | None:
    return None if time is None else iso_time(time, the_monitor().plant.site.zone)
