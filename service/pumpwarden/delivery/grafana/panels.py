"""Panels in Grafana's JSON. They are grey while all is normal; colour is for trouble, and a word goes with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.queries import PRESENCE, Column, Json, Query

PLUGIN_VERSION = "12.4.0"  # under 11.1, Grafana would take an xychart's options for the old format
NOW = "5m"  # the span of panels that show the present; status is written at least every two minutes
MOST_INTERVALS = 500  # in a range. It is fixed, so that all panels turn to summaries at once, at about 2.6 days
GREY, BLUE, WARNING, CRITICAL = "#8e8e8e", "blue", "orange", "red"
WRAPPED = {"custom.wrapText": True}
HIDDEN = {"custom.hideFrom": {"legend": True, "tooltip": True, "viz": False}}

_OVER_TIME = "timeseries", "state-timeline"
_OF_TABLES = "custom.width", "custom.minWidth"
_LEGEND = {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []}
_DASHED = {"lineStyle": {"fill": "dash", "dash": [10, 10]}}
_LOOKS: dict[str, Json] = {
    "line": {"show": "lines"},
    "dashed": {"show": "lines", **_DASHED},
    "thick": {"show": "lines", "lineWidth": 6},
    "dots": {"show": "points", "pointSize.fixed": 4},
    "dot": {"show": "points", "pointSize.fixed": 14, "fillOpacity": 100},
    "ring": {"show": "points", "pointSize.fixed": 22, "fillOpacity": 0, "pointStrokeWidth": 3},
}


def data_source(context: Context, archive: bool = False) -> Json:
    return {"type": "influxdb", "uid": "pumpwarden-archive" if archive and context.archive else "pumpwarden-influxdb"}


def override(matcher: str, options: object, settings: Json) -> Json:
    properties = [{"id": key, "value": value} for key, value in settings.items()]
    return {"matcher": {"id": matcher, "options": options}, "properties": properties}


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
    overrides: Sequence[Json] = ()  # before those of its queries and columns

    def json(self, context: Context) -> Json:
        columns = {each.label: each for query in self.queries for each in (*query.tags, *query.columns)}
        settings = {label: self._settings(column, context) for label, column in columns.items()}
        defaults = dict(self.defaults)
        if self.kind == "timeseries":  # one axis; a line for each pump has no fixed name to match either
            for each in reversed(settings.values()):
                defaults |= {"unit": each.pop("unit")} if "unit" in each else {}
        by_id = {chr(ord("A") + index): query for index, query in enumerate(self.queries)}
        of_queries = {id: _gap_settings(query, context) | (query.settings or {}) for id, query in by_id.items()}
        overrides = [
            *self.overrides,
            *(override("byFrameRefID", id, each) for id, each in of_queries.items() if each),
            *(override("byName", label, each) for label, each in settings.items() if each),
        ]
        sources = [data_source(context, query.archive) for query in self.queries]
        mixed = any(source != sources[0] for source in sources)
        return {
            "type": self.kind,
            "title": self.title,
            "pluginVersion": PLUGIN_VERSION,
            "datasource": {"type": "datasource", "uid": "-- Mixed --"} if mixed else sources[0],
            "targets": [
                self._target(id, query, context) | ({"datasource": source} if mixed else {})
                for (id, query), source in zip(by_id.items(), sources, strict=True)
            ],
            "options": self.options,
            "fieldConfig": {"defaults": defaults, "overrides": overrides},
            **{key: value for key, value in self.more.items() if value},
        }

    def _target(self, id: str, query: Query, context: Context) -> Json:
        form = {"resultFormat": "time_series", "alias": query.alias} if self.kind in _OVER_TIME else {}
        return {"refId": id, "rawQuery": True, "resultFormat": "table", "query": query.text(context.units)} | form

    def _settings(self, column: Column, context: Context) -> Json:
        shown, settings = column.shown(context.units), Json()
        if column.unit:
            settings["unit"] = column.unit
        elif shown.unit and self.kind != "state-timeline":  # Grafana's own units would turn 0.5 m into 500 mm
            settings["unit"] = "percent" if shown.unit == "%" else f"suffix:{shown.unit}"
            if self.kind in ("stat", "table"):  # an axis chooses its own
                settings["decimals"] = shown.decimals
        if column.field.endswith("_cost") and context.currency:
            settings["displayName"] = f"{column.label} ({context.currency})"
        if column.colour:
            settings["color"] = {"mode": "fixed", "fixedColor": column.colour}
        if column.look:
            look = _LOOKS[column.look] if self.kind == "xychart" else _DASHED | {"showPoints": "never"}
            settings |= {f"custom.{key}": value for key, value in look.items()}
        settings |= column.settings or {}
        if self.kind == "table" and "mappings" in settings:
            settings |= {"custom.cellOptions": {"type": "color-text"}, "custom.align": "left"}
        elif self.kind != "table":  # a column may serve both a table and other panels
            settings = {key: value for key, value in settings.items() if key not in _OF_TABLES}
        return settings


def _gap_settings(query: Query, context: Context) -> Json:
    """Joins slow readings by a line, and breaks it at a silence."""
    option = {"skipped": "custom.insertNulls", "null": "custom.spanNulls"}.get(query.gaps)
    return {option: context.gap} if option else {}


def words(mapping: Mapping[Any, tuple[str, str]]) -> Json:
    """Field options that show a value as a word and a colour. A key is a value, or the two ends of a range."""
    results = {key: {"text": text, "color": colour} for key, (text, colour) in mapping.items()}
    values = {str(key): result for key, result in results.items() if not isinstance(key, tuple)}
    ranges = [
        {"type": "range", "options": {"from": key[0], "to": key[1], "result": result}}
        for key, result in results.items()
        if isinstance(key, tuple)
    ]
    return {"mappings": [{"type": "value", "options": values}, *ranges]}


def steps(*levels: tuple[float, str], base: str = "text") -> Json:
    """Field options that colour a value from each level up."""
    listed = [{"value": value, "color": colour} for value, colour in [(None, base), *levels]]
    return {"thresholds": {"mode": "absolute", "steps": listed}}


def _recent(span: str) -> Json:
    """Limits a panel to the last `span` before now.

    With a fixed time range, Grafana passes this over, and the panel shows the end of the range.
    """
    return {"timeFrom": span, "hideTimeOverride": bool(span)}


def _over_time(about: str) -> Json:
    return {"description": about, "interval": "1s", "maxDataPoints": MOST_INTERVALS}


def _without(pattern: str) -> Json:
    return {"id": "filterFieldsByName", "options": {"exclude": {"pattern": f"/{pattern}/"}}}


def numbers(title: str, *queries: Query, width: int = 24, empty: str = "", about: str = "") -> Panel:
    """Makes a panel of large numbers.

    It shows the present, and a red SILENT if there is no row. If `empty` is given, it shows the whole time range
    instead, and that text if there is no row.
    """
    options = {
        "reduceOptions": {"calcs": ["last"], "fields": "/^(?!Time$)/"},
        "textMode": "value_and_name",
        "colorMode": "value",
        "graphMode": "none",
        "wideLayout": False,
    }
    more = {"description": about} | _recent("" if empty else NOW)
    if empty:
        return Panel("stat", title, queries, (width, 4), options, {"noValue": empty} | steps(), more)
    silent = {"type": "special", "options": {"match": "null", "result": {"text": "SILENT", "color": CRITICAL}}}
    defaults = {"noValue": "unknown", "mappings": [silent]} | steps()
    in_a_row = override("byRegexp", "/.*/", {"mappings": []})  # there, a missing value is only unknown
    return Panel("stat", title, queries, (width, 4), options, defaults, more, [in_a_row])


def table(
    title: str, *queries: Query, size: tuple[int, int], top: str = "", most: int = 0, span: str = "",
    timed: bool = False, about: str = "", empty: str = "None",
) -> Panel:  # fmt: skip
    """Sorted with the highest `top` first, and cut to `most` rows. Several queries are joined on the column Pump."""
    changes: list[Json] = [] if timed else [_without("^Time")]
    if len(queries) > 1:
        order = dict.fromkeys(column.label for query in queries for column in query.columns)
        changes.append({"id": "joinByField", "options": {"byField": "Pump", "mode": "outerTabular"}})
        changes.append({"id": "organize", "options": {"indexByName": {name: at for at, name in enumerate(order)}}})
    if top:
        changes.append({"id": "sortBy", "options": {"sort": [{"field": top, "desc": True}]}})
    if most:
        changes.append({"id": "limit", "options": {"limitField": most}})
    more = {"transformations": changes, "description": about} | _recent(span)
    defaults = {"noValue": empty, "custom": {"minWidth": 105, "wrapHeaderText": True}} | steps()
    overrides = [override("byRegexp", "/.*/", {"noValue": " "})]  # the default is for a table without rows
    if timed:
        overrides.append(override("byName", "Time", {"custom.width": 165}))
    return Panel("table", title, queries, size, {"showHeader": True, "cellHeight": "sm"}, defaults, more, overrides)


def graph(
    title: str, *queries: Query, width: int = 12, style: Json | None = None, defaults: Json | None = None,
    about: str = "",
) -> Panel:  # fmt: skip
    options = {"legend": _LEGEND, "tooltip": {"mode": "multi", "sort": "none"}}
    defaults = {"color": {"mode": "palette-classic"}, "custom": {"pointSize": 3} | (style or {})} | (defaults or {})
    changes = []
    for query in [each for each in queries if PRESENCE in each.columns][:1]:
        changes.append(_without(f"(^|: ){PRESENCE.label}$"))
        if query.alias != "$col" and len(query.columns) == 2:  # the pump's name is all that tells its lines apart
            changes.append({"id": "renameByRegex", "options": {"regex": "(.*): [^:]*$", "renamePattern": "$1"}})
    never_known = override("byValue", {"reducer": "allIsNull", "op": "gte", "value": 0}, HIDDEN)
    more = _over_time(about) | {"transformations": changes}
    return Panel("timeseries", title, queries, (width, 8), options, defaults, more, [never_known])


def timeline(title: str, *queries: Query, height: int, names: Mapping[str, str] | None = None, about: str) -> Panel:
    """`names` gives what to call a row that has a tag's value for its name."""
    options = {
        "mergeValues": True,
        "showValue": "auto",
        "rowHeight": 0.8,
        "legend": _LEGEND | {"showLegend": False},
        "tooltip": {"mode": "single", "sort": "none"},
    }
    defaults = {"color": {"mode": "fixed", "fixedColor": GREY}, "custom": {"fillOpacity": 80, "lineWidth": 1}}
    renamed = [override("byName", name, {"displayName": shown}) for name, shown in (names or {}).items()]
    return Panel("state-timeline", title, queries, (24, height), options, defaults, _over_time(about), renamed)


def plot(title: str, *queries: Query, time: str, width: int = 12, about: str = "") -> Panel:
    """Makes a chart whose x is the column Flow.

    Columns are mapped by name, since their positions shift when a query has no rows. With no rows at all, Grafana would
    print "Err". So one more query gives a point at the origin, which is not drawn.
    """
    options = {
        "mapping": "auto",
        "series": [{"x": {"matcher": {"id": "byName", "options": "Flow"}}}],
        "legend": _LEGEND,
        "tooltip": {"mode": "single", "sort": "none"},
    }
    zero = 'last("pumps") * 0'
    flow, value = queries[0].columns[:2]
    at_zero = (
        Column(flow.field, "Flow", expression=zero),
        Column(value.field, "Origin", expression=zero, settings=HIDDEN),
    )
    origin = Query(at_zero, f'"pumpwarden" WHERE {time}')
    defaults = {"custom": {"show": "lines", "axisSoftMin": 0}}
    return Panel("xychart", title, [*queries, origin], (width, 12), options, defaults, _over_time(about))


def laid_out(panels: Sequence[Panel], context: Context) -> list[Json]:
    """Places the panels from left to right, in rows of 24 columns."""
    placed: list[Json] = []
    x = y = bottom = 0
    for number, panel in enumerate(panels, 1):
        width, height = panel.size
        if x + width > 24:
            x, y = 0, bottom
        placed.append({"id": number, "gridPos": {"x": x, "y": y, "w": width, "h": height}} | panel.json(context))
        x, bottom = x + width, max(bottom, y + height)
    return placed
