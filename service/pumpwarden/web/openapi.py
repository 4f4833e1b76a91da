"""The OpenAPI description of every route but the pages. A test holds it equal to the routes and their answers."""

from importlib.metadata import version
from typing import Any, get_args

from pumpwarden.engine.alarms.events import Kind
from pumpwarden.engine.alarms.states import State
from pumpwarden.monitor.actions import LONGEST_COMMENT
from pumpwarden.plant.fields import POINT
from pumpwarden.plant.settings.fields import SEVERITIES

Schema = dict[str, Any]

LONGEST_PERIOD = 1100  # days
MOST_ENTRIES = 10_000

# The last word of the route: the event that it causes, and what it is for.
ALARM_ACTIONS = {
    "acknowledge": ("acknowledged", "Say that the alarm has been seen"),
    "close": ("closed", "After a repair, end an alarm whose fault does not show at present"),
    "shelve": ("shelved", "Silence the alarm for a time"),
    "unshelve": ("unshelved", "End the shelving now"),
    "out-of-service": ("out_of_service", "Silence the rule on this pump until further notice"),
    "in-service": ("in_service", "Return the rule to service"),
}
PUMP_ACTIONS = {
    "out-of-service": ("out_of_service", "Silence every alarm of the pump until further notice"),
    "in-service": ("in_service", "Return the pump and all its alarms to service"),
    "reset-baseline": ("baseline_reset", "Learn the pump's normal anew, as after an overhaul"),
}

_TEXT, _COUNT, _NUMBER, _FLAG = (Schema(type=kind) for kind in ("string", "integer", "number", "boolean"))
_TIME = _TEXT | {"format": "date-time"}


def _object(*optional: str, **properties: Schema) -> Schema:
    required = [key for key in properties if key not in optional]
    return {"type": "object", "properties": properties, "required": required}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _or_null(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _schemas() -> dict[str, Schema]:
    told: dict[str, Schema] = {
        "pump": _TEXT,
        "rule": _TEXT | {"description": "Empty for what concerns the whole pump"},
        "severity": {"enum": list(SEVERITIES)},
        "state": {"enum": list(get_args(State))},
        "value": _or_null(_NUMBER),
        "limit": _or_null(_NUMBER),
        "message": _TEXT,
        "advice": _TEXT,
        "source": _TEXT | {"description": "Of the limit"},
        "causes": _list(_object(name=_TEXT, evidence=_list(_TEXT), action=_TEXT)),
        "suppressed_by": _TEXT,
        "by": _TEXT,
        "comment": _TEXT,
    }
    point = {
        name: ({"enum": [*filter(None, field.choices), None]} if field.choices else _or_null(_NUMBER))
        | {"description": field.meaning}
        for name, field in POINT.items()
    }
    tallies, reasons = _list(_object(pump=_TEXT, rule=_TEXT, count=_COUNT)), {"additionalProperties": _TEXT}
    return {
        "Point": _object(time=_or_null(_TIME), pump=_TEXT, **point),
        "PastPoint": _object(*point, time=_TIME, pump=_TEXT, **point),
        "Alarm": _object(
            **told, since=_TIME, active=_FLAG, acknowledged=_FLAG, shelved_until=_or_null(_TIME),
            out_of_service=_FLAG, stale=_FLAG | {"description": "It stands only because its signals cannot tell"},
            held=_FLAG | {"description": "It was seen when it could last be judged, as in the pump's last run"},
            absent=_FLAG | {"description": "The fault does not show now, but keeps coming back"},
            times=_COUNT | {"description": "How often it has come"},
            shown_pct=_or_null(_NUMBER) | {"description": "The share of the running time in which it has shown"},
            worst_severity={"enum": list(SEVERITIES), "description": "The highest since it was last raised"},
            worst_value=_or_null(_NUMBER) | {"description": "The value at which it reached that severity"},
        ),
        "Entry": _object(
            **told, id=_COUNT, time=_TIME, recorded=_TIME, event={"enum": list(get_args(Kind))}, until=_or_null(_TIME)
        ),
        "Statistics": _object(
            start=_TIME, end=_TIME, total=_COUNT, by_severity=_object(**dict.fromkeys(SEVERITIES, _COUNT)),
            rate=_list(_object(start=_TIME, count=_COUNT)), floods=_list(_object(start=_TIME, end=_TIME, count=_COUNT)),
            chattering=tallies, standing=_list(_named("Alarm")), most_frequent=tallies,
            measures=_list(_object(name=_TEXT, label=_TEXT, value=_NUMBER, target=_NUMBER, met=_FLAG)),
        ),
        "Health": _object(
            "failures", "warnings", status={"enum": ["ok", "failing"]}, failures=reasons, warnings=reasons
        ),
        "Error": _object(error=_TEXT),
    }  # fmt: skip


def _content(description: str, schema: Schema, media: str = "application/json") -> Schema:
    return {"description": description, "content": {media: {"schema": schema}}}


def _operation(name: str, summary: str, answer: Schema, place: str, parameters: dict[str, Schema]) -> Schema:
    return {
        "operationId": name,
        "summary": summary,
        "parameters": [
            {"name": key, "in": place, "required": place == "path", "schema": schema}
            for key, schema in parameters.items()
        ],
        "responses": {"200": answer, "default": _content("What is wrong, and the cure", _named("Error"))},
    }


def _get(name: str, summary: str, schema: Schema, media: str = "application/json", **parameters: Schema) -> Schema:
    return {"get": _operation(name, summary, _content(summary, schema, media), "query", parameters)}


def _post(word: str, summary: str, *names: str) -> Schema:
    keys: dict[str, Schema] = {"comment": _TEXT | {"maxLength": LONGEST_COMMENT}, "by": _TEXT | {"maxLength": 100}}
    if word == "shelve":
        keys["for"] = _TEXT | {"examples": ["2 h"]}
    answer = _content("The alarms that it concerned and that are not normal now", _list(_named("Alarm")))
    name = f"{word.replace('-', '_')}_{'alarm' if 'rule' in names else 'pump'}"
    body = _content("Why, and who", _object("comment", "by", **keys)) | {"required": word == "shelve"}
    return {"post": _operation(name, summary, answer, "path", dict.fromkeys(names, _TEXT)) | {"requestBody": body}}


def _past_points() -> Schema:
    operation = _get(
        "points", "A pump's stored points, oldest first", _list(_named("PastPoint")),
        start=_TIME | {"description": "A day before the end, unless it is given"}, end=_TIME,
        fields=_TEXT | {"description": "Their names, parted by commas", "examples": ["flow_m3h,head_m"]},
        format={"enum": ["json", "csv"], "default": "json"},
    )["get"]  # fmt: skip
    operation["parameters"].insert(0, {"name": "pump", "in": "path", "required": True, "schema": _TEXT})
    operation["responses"]["200"]["content"]["text/csv"] = {"schema": _TEXT}
    return {"get": operation}


def document(prefix: str = "") -> Schema:
    days = _NUMBER | {"exclusiveMinimum": 0, "maximum": LONGEST_PERIOD, "default": 7}
    limit = _COUNT | {"minimum": 1, "maximum": MOST_ENTRIES, "default": 1000}
    health = _get("health", "Whether it is subscribed and evaluating", _named("Health"))
    health["get"]["responses"]["503"] = _content("It is not", _named("Health"))
    health["get"]["security"] = []
    paths = {
        "/healthz": health,
        "/metrics": _get("metrics", "Prometheus text", _TEXT, "text/plain", pumps=_FLAG | {"default": True}),
        "/report": _get("report", "The condition report", _TEXT, "text/html", days=days),
        "/api/v1/openapi.json": _get("openapi", "This document", {"type": "object"}),
        "/api/v1/pumps": _get("pumps", "Each pump's latest point", _list(_named("Point"))),
        "/api/v1/alarms": _get(
            "alarms", "Alarms that are active, unacknowledged or shelved, most urgent first", _list(_named("Alarm")),
            pump=_TEXT, all=_FLAG | {"default": False, "description": "Also those suppressed or out of service"},
        ),
        "/api/v1/alarms/log": _get(
            "log", "The newest alarm events, oldest first", _list(_named("Entry")),
            pump=_TEXT, start=_TIME, end=_TIME, limit=limit,
        ),
        "/api/v1/alarms/statistics": _get("statistics", "Alarm statistics", _named("Statistics"), days=days),
    }  # fmt: skip
    paths["/api/v1/pumps/{pump}/points"] = _past_points()
    for word, (_, summary) in ALARM_ACTIONS.items():
        paths[f"/api/v1/alarms/{{pump}}/{{rule}}/{word}"] = _post(word, summary, "pump", "rule")
    for word, (_, summary) in PUMP_ACTIONS.items():
        paths[f"/api/v1/pumps/{{pump}}/{word}"] = _post(word, summary, "pump")
    return {
        "openapi": "3.1.0",
        "info": {"title": "pumpwarden", "version": version("pumpwarden")},
        "servers": [{"url": prefix or "/"}],
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {"schemas": _schemas(), "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }
