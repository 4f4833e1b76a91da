"""Panels in Grafana's JSON. They are grey while all is normal; colour is for trouble, and a word goes with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pumpwarden.delivery.grafana.queries import DATA_SOURCE, Column, Json, Query
from pumpwarden.plant.display import UnitSystem

PLUGIN_VERSION = "11.6.0"  # under 11.1, Grafana would take an xychart's options for the old format
NOW = "5m"  # the span of panels that show the present; status is written at least every two minutes
GREY, BLUE, WARNING, CRITICAL = "#8e8e8e", "blue", "orange", "red"

_LEGEND = {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []}
_LOOKS: dict[str, Json] = {
    "line": {"show": "lines"},
    "dashed": {"show": "lines", "lineStyle": {"fill": "dash", "dash": [10, 10]}},
    "thick": {"show": "lines", "lineWidth": 6},
    "dots": {"show": "points", "pointSize": {"fixed": 4}},
    "dot": {"show": "points", "pointSize": {"fixed": 12}},
}
_LIMIT = {"lineStyle": {"fill": "dash", "dash": [10, 10]}, "spanNulls": 300_000}  # ms; limits are sampled


@dataclass(frozen=True)
class Panel:
    """One panel of a dashboard, with its queries and options."""

    kind: str
    title: str
    queries: Sequence[Query]
    size: tuple[int, int]
    options: Json
    defaults: Json = field(default_factory=dict)
    more: Json = field(default_factory=dict)

    def json(self, units: UnitSystem) -> Json:
        columns = {each.label: each for query in self.queries for each in (*query.tags, *query.columns)}
        settings = {label: self._settings(column, units) for label, column in columns.items()}
        defaults = dict(self.defaults)
        if self.kind == "timeseries":  # one axis; a line for each pump has no fixed name to match either
            for each in reversed(settings.values()):
                defaults |= {key: each.pop(key) for key in ("unit", "decimals") if key in each}
        overrides = [
            {
                "matcher": {"id": "byName", "options": label},
                "properties": [{"id": key, "value": value} for key, value in each.items()],
            }
            for label, each in settings.items()
            if each
        ]
        form = "time_series" if self.kind == "timeseries" else "table"
        targets = [
            {"refId": chr(ord("A") + index), "rawQuery": True, "resultFormat": form, "query": query.text(units)}
            | ({"alias": query.alias} if form == "time_series" else {})
            for index, query in enumerate(self.queries)
        ]
        return {
            "type": self.kind,
            "title": self.title,
            "pluginVersion": PLUGIN_VERSION,
            "datasource": DATA_SOURCE,
            "targets": targets,
            "options": self.options,
            "fieldConfig": {"defaults": defaults, "overrides": overrides},
            **{key: value for key, value in self.more.items() if value},
        }

    def _settings(self, column: Column, units: UnitSystem) -> Json:
        shown, settings = column.shown(units), Json()
        if column.unit:
            settings["unit"] = column.unit
        elif shown.unit:  # Grafana's own units would turn 0.5 m into 500 mm
            settings = {"unit": "percent" if shown.unit == "%" else f"suffix:{shown.unit}", "decimals": shown.decimals}
        if column.colour:
            settings["color"] = {"mode": "fixed", "fixedColor": column.colour}
        if column.look:
            look = _LOOKS[column.look] if self.kind == "xychart" else _LIMIT
            settings |= {f"custom.{key}": value for key, value in look.items()}
        settings |= column.settings or {}
        if self.kind == "table" and "mappings" in settings:
            settings["custom.cellOptions"] = {"type": "color-text"}
        return settings


def words(mapping: Mapping[Any, tuple[str, str]]) -> Json:
    """Field options that show each value as a word and a colour."""
    options = {str(value): {"text": text, "color": colour} for value, (text, colour) in mapping.items()}
    return {"mappings": [{"type": "value", "options": options}]}


def steps(*levels: tuple[float, str], base: str = "text") -> Json:
    """Field options that colour a value from each level up."""
    listed = [{"value": value, "color": colour} for value, colour in [(None, base), *levels]]
    return {"thresholds": {"mode": "absolute", "steps": listed}}


def _recent(span: str) -> Json:
    """With a fixed time range, Grafana passes this over, and the panel shows the end of the range."""
    return {"timeFrom": span, "hideTimeOverride": bool(span)}


def numbers(title: str, query: Query, width: int = 24, *, span: str = NOW, empty: str = "unknown") -> Panel:
    options = {
        "reduceOptions": {"calcs": ["last"], "fields": f"/^({'|'.join(each.label for each in query.columns)})$/"},
        "textMode": "value_and_name",
        "colorMode": "value",
        "graphMode": "none",
    }
    return Panel("stat", title, [query], (width, 4), options, {"noValue": empty} | steps(), _recent(span))


def table(
    title: str, query: Query, size: tuple[int, int], *, top: str = "", most: int = 0, span: str = "",
    timed: bool = False, about: str = "",
) -> Panel:  # fmt: skip
    """Sorted with the highest `top` first, and cut to `most` rows."""
    changes: list[Json] = [] if timed else [{"id": "organize", "options": {"excludeByName": {"Time": True}}}]
    if top:
        changes.append({"id": "sortBy", "options": {"sort": [{"field": top, "desc": True}]}})
    if most:
        changes.append({"id": "limit", "options": {"limitField": most}})
    more = {"transformations": changes, "description": about} | _recent(span)
    defaults = {"custom": {"filterable": True, "inspect": True, "minWidth": 90}} | steps()
    return Panel("table", title, [query], size, {"showHeader": True, "cellHeight": "sm"}, defaults, more)


def graph(
    title: str, *queries: Query, width: int = 12, style: Json | None = None, defaults: Json | None = None,
    about: str = "",
) -> Panel:  # fmt: skip
    options = {"legend": _LEGEND, "tooltip": {"mode": "multi", "sort": "none"}}
    defaults = {
        "color": {"mode": "palette-classic"},
        "custom": {"pointSize": 3, "spanNulls": 60_000} | (style or {}),
    } | (defaults or {})
    return Panel("timeseries", title, queries, (width, 8), options, defaults, {"description": about})


def plot(title: str, *queries: Query, width: int = 12, about: str = "") -> Panel:
    """Over the column Flow. Mapping by name survives a query without rows; mapping by position would shift."""
    options = {
        "mapping": "auto",
        "series": [{"x": {"matcher": {"id": "byName", "options": "Flow"}}}],
        "legend": _LEGEND,
        "tooltip": {"mode": "single", "sort": "none"},
    }
    defaults = {"custom": {"show": "lines", "axisSoftMin": 0}}
    return Panel("xychart", title, queries, (width, 13), options, defaults, {"description": about})


def laid_out(panels: Sequence[Panel], units: UnitSystem) -> list[Json]:
    """From left to right, in rows of 24 columns."""
    placed: list[Json] = []
    x = y = bottom = 0
    for number, panel in enumerate(panels, 1):
        width, height = panel.size
        if x + width > 24:
            x, y = 0, bottom
        placed.append({"id": number, "gridPos": {"x": x, "y": y, "w": width, "h": height}} | panel.json(units))
        x, bottom = x + width, max(bottom, y + height)
    return placed
