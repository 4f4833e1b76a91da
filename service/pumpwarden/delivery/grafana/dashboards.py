"""Puts the dashboards together, and writes them with their provisioning."""

import json
import shutil
from pathlib import Path

import yaml

from pumpwarden.delivery.grafana.alarms import alarms
from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.daily import condition
from pumpwarden.delivery.grafana.health import health
from pumpwarden.delivery.grafana.panels import BLUE, CRITICAL, GREY, WARNING, data_source, laid_out
from pumpwarden.delivery.grafana.present import fleet
from pumpwarden.delivery.grafana.pump import pump
from pumpwarden.delivery.grafana.queries import OF_PUMP, Json
from pumpwarden.delivery.grafana.station import station
from pumpwarden.delivery.grafana.well import well
from pumpwarden.delivery.influx.summaries import PERIOD
from pumpwarden.shipped import shipped
from pumpwarden.times import DAY

_MARKED_DAYS = 32

# Title, panels, time range and variables.
_DASHBOARDS = {
    "fleet": ("Fleet", fleet, "1h", ["stations", "severity"]),
    "pump": ("Pump", pump, "1h", ["pump", "detail"]),
    "station": ("Station", station, "6h", ["station", "detail"]),
    "well": ("Wet well", well, "6h", ["station", "detail"]),
    "alarms": ("Alarms", alarms, "24h", ["stations", "severity"]),
    "condition": ("Condition and energy", condition, "30d", ["stations", "pump"]),
    "health": ("Daemon health", health, "3h", ["instance"]),
}


def _variables(context: Context) -> dict[str, Json]:
    def tag(name: str, key: str, measurement: str, *, several: bool = False) -> Json:
        query = f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{key}"'
        source = data_source(context, archive=measurement.endswith("_10m"))
        variable = {"type": "query", "name": name, "label": name.title(), "datasource": source, "query": query}
        choice = {"multi": True, "includeAll": True, "allValue": ".*", "current": {"text": "All", "value": "$__all"}}
        return variable | {"refresh": 1, "sort": 7} | (choice if several else {})  # at each load, in natural order

    def menu(name: str, choices: dict[str, int], about: str) -> Json:
        options = [{"text": text, "value": str(value), "selected": False} for text, value in choices.items()]
        options[0]["selected"], query = True, ",".join(f"{text} : {value}" for text, value in choices.items())
        variable = {"type": "custom", "name": name, "label": name.title(), "description": about, "query": query}
        return variable | {"options": options, "current": options[0]}

    details = {"Automatic": PERIOD // 1000, "Every point": 10**12, "Ten-minute summaries": 0}
    listed = [
        tag("pump", "pump", "pump_status_10m"),
        tag("station", "station", "pump_status_10m"),
        tag("stations", "station", "pump_status_10m", several=True),
        tag("instance", "instance", "pumpwarden", several=True),
        menu("severity", {"All": 1, "Warning and critical": 2, "Critical": 3}, "Which alarms to list."),
        menu("detail", details, "Choose the summaries for a time whose points InfluxDB no longer keeps."),
    ]
    return {variable["name"]: variable for variable in listed}


def _annotations(context: Context) -> list[Json]:
    def annotation(name: str, colour: str, where: str) -> Json:
        rows = f'"pump_alarm" WHERE {OF_PUMP} AND {where} AND $timeFilter ORDER BY time DESC LIMIT 500'
        query = f'SELECT "title", "text", "event" AS "tags" FROM {rows}'
        columns = {"titleColumn": "title", "textColumn": "text", "tagsColumn": "tags"}
        target = {"refId": "Anno", "fromAnnotations": True, "query": query, **columns}
        source = data_source(context, archive=True)
        return {"name": name, "enable": colour != GREY, "iconColor": colour, "datasource": source, "target": target}

    # Over a longer range, the marks of alarms would hide the trends. The timeline still has them.
    short = f"${{__to}} - ${{__from}} <= {_MARKED_DAYS * DAY // 1000}"
    raised = f"""{short} AND ("event" = 'raised' OR "event" = 'changed')"""
    by_people = " AND ".join(f""""event" != '{event}'""" for event in ("raised", "changed", "cleared", "history_ended"))
    return [
        annotation("Critical", CRITICAL, f'{raised} AND "level" = 3'),
        annotation("Warnings", WARNING, f'{raised} AND "level" < 3'),
        annotation("People's actions", BLUE, by_people),
        annotation("Cleared", GREY, f"""{short} AND "event" = 'cleared'"""),
    ]


def _links(context: Context, own: str) -> list[Json]:
    """Links to the other dashboards and to the built-in pages.

    The time range is kept, except on the way to the daily figures, since a short range holds no whole day.
    """
    links: list[Json] = [
        {"title": title, "url": f"/d/pumpwarden-{name}", "includeVars": True, "keepTime": name != "condition"}
        for name, (title, *_) in _DASHBOARDS.items()
        if name != own
    ]
    if own == "pump":
        page = "/pumps/${pump:percentencode}?start=${__from:date:iso}&end=${__to:date:iso}"
        links.append({"title": "The pump's page", "url": context.link + page, "targetBlank": True})
    else:
        links.append({"title": "Acknowledge alarms", "url": f"{context.link}/alarms", "targetBlank": True})
    return [
        {"type": "link", "icon": "external link" if "targetBlank" in each else "dashboard"} | each for each in links
    ]


def dashboards(context: Context) -> dict[str, Json]:
    """Returns the JSON of each dashboard, by its name."""
    variables = _variables(context)
    return {
        name: {
            "uid": f"pumpwarden-{name}",
            "title": title,
            "tags": ["pumpwarden"],
            "schemaVersion": 41,
            "timezone": context.zone,
            "graphTooltip": 1,
            "refresh": "5m" if name == "condition" else "10s",
            "time": {"from": f"now-{span}", "to": "now"},
            "links": _links(context, name),
            "templating": {"list": [variables[each] for each in wanted]},
            "annotations": {"list": _annotations(context) if name == "pump" else []},
            "panels": laid_out(panels(context), context),
        }
        for name, (title, panels, span, wanted) in _DASHBOARDS.items()
    }


def write_grafana(folder: Path, context: Context) -> None:
    """Fills `dashboards` and `provisioning` in the folder. Other files there stay."""
    (folder / "dashboards").mkdir(parents=True, exist_ok=True)
    for name, dashboard in dashboards(context).items():
        text = json.dumps(dashboard, ensure_ascii=False, indent=2)
        (folder / "dashboards" / f"{name}.json").write_text(f"{text}\n", encoding="utf-8")
    source = shipped("grafana") / "provisioning"
    if folder.resolve() != shipped("grafana"):
        shutil.copytree(source, folder / "provisioning", copy_function=shutil.copyfile, dirs_exist_ok=True)
    if context.archive:
        document = yaml.safe_load((source / "datasources" / "pumpwarden.yaml").read_text(encoding="utf-8"))
        archive = document["datasources"][0]
        archive |= {"name": "pumpwarden archive", "uid": data_source(context, archive=True)["uid"]}
        archive["jsonData"]["dbName"] = context.archive.replace("$", "$$")  # Grafana would read a variable
        path = folder / "provisioning" / "datasources" / "pumpwarden-archive.yaml"
        path.write_text(yaml.safe_dump(document, sort_keys=False), encoding="utf-8")
