"""Runs a dashboard's queries as Grafana's InfluxQL data source would, and draws the results with Grafana's packages."""

import json
import re
import subprocess
import time
import urllib.error
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

from playwright.sync_api import sync_playwright

from tests.system.servers import missing, need

PREVIEW = Path(__file__).parent / "preview"
DESKTOP, PHONE = 1600, 390  # px
_MS = {"s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}
_STEPS = {"s": (1, 2, 5, 10, 15, 20, 30), "m": (1, 2, 5, 10, 15, 20, 30), "h": (1, 2, 3, 6, 12), "d": (1, 7)}
_INTERVALS = [count * _MS[unit] for unit, counts in _STEPS.items() for count in counts]  # that Grafana rounds to
_DATABASES = {"pumpwarden-influxdb": "pumps", "pumpwarden-archive": "archive"}


def ms(duration):
    return int(duration[:-1]) * _MS[duration[-1]]


def filled(query, variables, span="5m", end=None, interval=10_000):
    """The query with Grafana's macros and variables filled in. Times are in ms."""

    def escaped(match):
        value = variables[match[1]]
        return value if value == ".*" else re.sub(r"[\\^$*+?.()|\[\]{}/]", r"\\\g<0>", value)

    end = end or time.time_ns() // 10**6 + 1
    start = end - ms(span)
    known = variables | {"__from": start, "__to": end}
    query = query.replace("$timeFilter", f"time >= {start}ms and time <= {end}ms").replace("now()", f"{end}ms")
    query = query.replace("$__interval_ms", str(interval)).replace("$__interval", f"{interval}ms")
    query = re.sub(r"\$\{(\w+)\}", lambda match: str(known[match[1]]), query)
    return re.sub(r"\$\{(\w+):regex\}", escaped, query)


@dataclass
class View:
    """A dashboard as somebody has it open. Variables that are not chosen have their defaults."""

    influx: object
    dashboard: dict
    end: int  # ms
    span: str = ""
    chosen: dict = field(default_factory=dict)

    @property
    def variables(self):
        listed = self.dashboard["templating"]["list"]
        return {
            each["name"]: each.get("allValue", each.get("current", {}).get("value", "")) for each in listed
        } | self.chosen

    def series(self, panel, target):
        """InfluxDB's answer to one query of a panel, an annotation or a variable."""
        span = self._span(panel)
        wanted = ms(span) / panel.get("maxDataPoints", DESKTOP)
        nearest = min(_INTERVALS, key=lambda each: abs(each - wanted))
        query = filled(target["query"], self.variables, span, self.end, max(nearest, ms(panel.get("interval", "10s"))))
        return self.influx.series(query, _DATABASES[target.get("datasource", panel["datasource"])["uid"]])

    def result(self, panel):
        frames = [frame for target in panel["targets"] for frame in _frames(target, self.series(panel, target))]
        return {"frames": frames, "from": self.end - ms(self._span(panel)), "to": self.end}

    def annotations(self):
        """Grafana drops a row that lacks a column."""
        return [
            {"name": each["name"], "colour": each["iconColor"], "enabled": each["enable"], "time": _time(row[0])}
            | dict(zip(series["columns"][1:], row[1:], strict=True))
            for each in self.dashboard["annotations"]["list"]
            for series in self.series(each, each["target"])
            for row in series["values"]
            if None not in row
        ]

    def _span(self, panel):
        return panel.get("timeFrom") or self.span or self.dashboard["time"]["from"].removeprefix("now-")


def _time(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


def _frames(target, answer):
    """One frame for a table, and one for each line of a graph."""

    def column(name, values, shown=None):
        kind = "string" if any(isinstance(value, str) for value in values) else "number"
        return {"name": name, "type": kind, "values": values, "config": {"displayNameFromDS": shown or name}}

    def frame(rows, columns):
        times = {"name": "Time", "type": "time", "values": [_time(row[0]) for row in rows], "config": {}}
        return {"refId": target["refId"], "name": answer[0]["name"], "fields": [times, *columns]}

    if target["resultFormat"] == "table":
        if not answer:
            return []
        rows = [[row[0], *each.get("tags", {}).values(), *row[1:]] for each in answer for row in each["values"]]
        names = [*answer[0].get("tags", {}), *answer[0]["columns"][1:]]
        return [frame(rows, [column(name, [row[at] for row in rows]) for at, name in enumerate(names, 1)])]
    return [
        frame(each["values"], [column("Value", [row[at] for row in each["values"]], shown)])
        for each in answer
        for at, name in enumerate(each["columns"][1:], 1)
        for shown in [
            re.sub(r"\$tag_(\w+)", lambda tag, each=each: each["tags"][tag[1]], target["alias"]).replace("$col", name)
        ]
    ]


def query_problems(views):
    """Of views of one dashboard. Each query must be accepted, and each of its columns have a value in one at least."""
    dashboard, problems = views[0].dashboard, []
    notes = [each | {"title": each["name"], "targets": [each["target"]]} for each in dashboard["annotations"]["list"]]
    lists = [each | {"title": each["name"], "targets": [each]} for each in dashboard["templating"]["list"]]
    for panel in dashboard["panels"] + notes + [each for each in lists if each["type"] == "query"]:
        for target in panel["targets"]:
            try:
                answers = [series for view in views for series in view.series(panel, target)]
            except (AssertionError, urllib.error.HTTPError) as error:
                problems.append(f"{panel['title']}: refused: {error}")
                continue
            rows = [dict(zip(each["columns"], row, strict=True)) for each in answers for row in each["values"]]
            empty = [name for name in (rows or [{}])[0] if all(row[name] is None for row in rows)]
            problems += [f"{panel['title']}: no rows"] * (not rows) + [
                f"{panel['title']}: no value of {x}" for x in empty
            ]
    return problems


def _node(*command, given=None):
    node = need("node")
    if not (PREVIEW / "node_modules" / "@grafana" / "ui").is_dir():
        missing("@grafana/ui is not installed; run npm install --no-package-lock in tests/system/preview")
    done = subprocess.run([node, *command], cwd=PREVIEW, input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def type_problems(dashboards):
    return json.loads(_node("check_types.js", given=json.dumps(dashboards)))


@contextmanager
def preview(folder):
    """Gives a function that draws a view in Chromium, and returns what each panel shows, by its title."""
    _node("build.js", folder)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"))
        page = browser.new_page(locale="en-GB", timezone_id="UTC")
        errors = []
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.goto((folder / "index.html").as_uri())

        def draw(view, width=DESKTOP, picture=None):
            places = [panel["gridPos"] for panel in view.dashboard["panels"]]
            rows = max(each["y"] + each["h"] for each in places) if width > PHONE else sum(each["h"] for each in places)
            page.set_viewport_size({"width": width, "height": 38 * rows + 24})  # a table is drawn only while in view
            page.clock.set_fixed_time(view.end / 1000)
            panels, marks = view.dashboard["panels"], [each for each in view.annotations() if each["enabled"]]
            given = {"dashboard": view.dashboard, "results": list(map(view.result, panels)), "marks": marks}
            shown = page.evaluate("text => draw(JSON.parse(text))", json.dumps(given | {"variables": view.variables}))
            assert not errors
            if picture:
                page.screenshot(path=picture)
            return {panel["title"]: SimpleNamespace(**each) for panel, each in zip(panels, shown, strict=True)}

        yield draw
