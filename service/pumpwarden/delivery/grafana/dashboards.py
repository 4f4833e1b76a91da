"""Puts the dashboards together, and writes them with their provisioning."""

import json
import shutil
from pathlib import Path

from pumpwarden.delivery.grafana.alarms import alarms
from pumpwarden.delivery.grafana.daily import condition
from pumpwarden.delivery.grafana.health import health
from pumpwarden.delivery.grafana.live import fleet, pump, station
from pumpwarden.delivery.grafana.panels import CRITICAL, GREY, WARNING, laid_out
from pumpwarden.delivery.grafana.queries import DATA_SOURCE, OF_PUMP, Json
from pumpwarden.plant.display import UnitSystem
from pumpwarden.shipped import shipped


def _variable(tag: str, measurement: str, *, every: bool = False) -> Json:
    query = f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}"'
    variable = {"type": "query", "name": tag, "label": tag.title(), "datasource": DATA_SOURCE, "query": query}
    choice = {"includeAll": True, "allValue": ".*", "current": {"text": "All", "value": "$__all"}} if every else {}
    return variable | {"refresh": 1, "sort": 7} | choice  # at each load, in natural order


def _annotation(name: str, colour: str, where: str) -> Json:
    columns = '"event" AS "title", "message" AS "text", "rule" AS "tags"'
    query = (
        f'SELECT {columns} FROM "pump_alarm" WHERE {OF_PUMP} AND {where} AND $timeFilter ORDER BY time DESC LIMIT 500'
    )
    target = {"refId": "Anno", "fromAnnotations": True, "query": query, "textColumn": "text", "tagsColumn": "tags"}
    return {"name": name, "enable": True, "iconColor": colour, "datasource": DATA_SOURCE, "target": target}


_RAISED = """("event" = 'raised' OR "event" = 'changed')"""
_ANNOTATIONS = [
    _annotation("Critical", CRITICAL, f'{_RAISED} AND "level" = 3'),
    _annotation("Warnings", WARNING, f'{_RAISED} AND "level" < 3'),
    _annotation("Cleared, and people's actions", GREY, """"event" != 'raised' AND "event" != 'changed'"""),
]

# Title, panels, time range and variables.
_DASHBOARDS = {
    "fleet": ("Fleet", fleet, "1h", []),
    "pump": ("Pump", pump, "1h", [_variable("pump", "pump_status")]),
    "station": ("Station", station, "6h", [_variable("station", "station_curve")]),
    "alarms": ("Alarms", alarms, "24h", []),
    "condition": ("Condition and energy", condition, "30d", [_variable("pump", "pump_status")]),
    "health": ("Daemon health", health, "3h", [_variable("instance", "pumpwarden", every=True)]),
}


def dashboards(units: UnitSystem, link: str, zone: str = "browser") -> dict[str, Json]:
    """By name. `link` is the address of the built-in pages."""
    links = [
        {"type": "dashboards", "title": "Dashboards", "tags": ["pumpwarden"], "includeVars": True},
        {"type": "link", "title": "Acknowledge alarms", "url": f"{link}/alarms", "targetBlank": True},
    ]
    return {
        name: {
            "uid": f"pumpwarden-{name}",
            "title": title,
            "tags": ["pumpwarden"],
            "schemaVersion": 41,
            "timezone": zone,
            "graphTooltip": 1,
            "refresh": "5m" if name == "condition" else "10s",
            "time": {"from": f"now-{span}", "to": "now"},
            "links": links,
            "templating": {"list": variables},
            "annotations": {"list": _ANNOTATIONS if name == "pump" else []},
            "panels": laid_out(panels(link), units),
        }
        for name, (title, panels, span, variables) in _DASHBOARDS.items()
    }


def write_grafana(folder: Path, units: UnitSystem, link: str, zone: str = "browser") -> None:
    """Fills `dashboards` and `provisioning` in the folder. Other files there stay."""
    (folder / "dashboards").mkdir(parents=True, exist_ok=True)
    for name, dashboard in dashboards(units, link, zone).items():
        text = json.dumps(dashboard, ensure_ascii=False, indent=2)
        (folder / "dashboards" / f"{name}.json").write_text(f"{text}\n", encoding="utf-8")
    if folder.resolve() != shipped("grafana"):
        source = shipped("grafana") / "provisioning"
        shutil.copytree(source, folder / "provisioning", copy_function=shutil.copyfile, dirs_exist_ok=True)
