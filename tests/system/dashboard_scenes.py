"""Fills InfluxDB from the demo's plant, for the dashboards to show.

`python -m tests.system.dashboard_scenes FOLDER` draws every dashboard in each scene, at desktop and phone size.
"""

import itertools
import json
import math
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import yaml

from pumpwarden.condition.day import Day
from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.dashboards import dashboards
from pumpwarden.demo.plant import WORKS
from pumpwarden.demo.simulator import CYCLE, messages
from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.monitor import Monitor, wall_clock
from pumpwarden.plant.load import load_plant
from pumpwarden.store.store import Store
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.times import DAY, SECOND
from tests.plants import make_plant, wired
from tests.system.grafana import DESKTOP, PHONE, View, preview
from tests.system.influx import drain, turns
from tests.system.servers import InfluxDB

LENGTH = int(CYCLE) + 170  # s; it ends with Transfer-1 under its minimum flow, and an alarm in the station
FLICKER = {"value": "vibration_mms", "above": {"advisory": 1.7}, "for": "0 s", "clear_after": "0 s"}
CHOSEN = {"pump": "Intake-1", "station": "Highlift"}


class Scene:
    """The demo's plant with a reading each `every` seconds. A slow scene's faults last as many times longer."""

    def __init__(self, folder, influx, *, every=1, stretch=1, flicker=False):
        works = yaml.safe_load(WORKS.read_text())
        works["influxdb"] = {"url": influx.url, "version": 1, "archive": "archive"}
        works["site"]["stale_after"] = f"{max(60, 3 * every)} s"
        if flicker:  # the demo has no alarm that chatters
            works["pumps"]["Cooling-1"]["rules"] = {"flicker": FLICKER}
        (folder / "plant.yaml").write_text(yaml.safe_dump(works))
        self.influx, self.plant = influx, load_plant(folder / "plant.yaml")
        self.boards, self.span = dashboards(Context.of(self.plant)), f"{LENGTH * stretch + 30}s"
        with closing(Store(folder / "data")) as store:
            self.end = self._run(store, every, stretch) // 1000 + 1

    def view(self, name, *, later=0, span="", boards=None, **chosen):
        """`later` is the seconds since the daemon last wrote."""
        span = span or ("14d" if name == "condition" else self.span)
        return View(self.influx, (boards or self.boards)[name], self.end + 1000 * later, span, CHOSEN | chosen)

    def _run(self, store, every, stretch):
        start = wall_clock() // DAY * DAY - DAY // 2
        clock = SimpleNamespace(now=start)
        monitor = Monitor(self.plant, store, lambda: clock.now)
        decoder, turn = Decoder(self.plant.settings.mqtt, self.plant.site.zone, self.plant.tags), turns(monitor)
        for second in range(1, LENGTH * stretch + 1):
            clock.now = start + second * SECOND
            if second % every == 0:
                for topic, payload in messages(second / stretch):
                    decoder.feed(topic, json.dumps(payload).encode(), clock.now)
            if second % (10 if stretch == 1 else 30) == 0:
                monitor.process(decoder.take())
                turn()
            if second == (LENGTH - 100) * stretch:
                for alarm in monitor.alarms("Intake-1")[:1]:
                    monitor.act(Action("acknowledged", alarm.pump, alarm.rule, "ann", "Seen."))
                monitor.act(Action("baseline_reset", "Intake-1", by="ann", comment="New impeller."))
        monitor.save_unfinished_days()
        for pump in self.plant.by_name:  # the same figures serve for the days before
            [today] = store.history.days(pump)
            store.history.put_days(Day(pump, today.start - back * DAY, today.figures) for back in range(1, 11))
        turns(monitor)()
        drain(monitor)
        assert monitor.health.counts["influxdb_lines_refused"] == 0
        return clock.now


class LiftScene(Scene):
    """Six hours of a wet well, read each 10 s. Its two pumps take turns, and the second rags up."""

    def __init__(self, folder, influx):
        well = {"pumps": ["L-1", "L-2"], "well": {"area": "3.1 m2", "spill_level": "2.5 m"}}
        stations = {"Lift": well | {"signals": {"suction_level": {"tag": "level", "unit": "m"}}}}
        sections = {"defaults": {"signals": wired("running")}, "site": {"baseline": "20 min"}, "stations": stations}
        settings = {"url": influx.url, "version": 1, "archive": "archive"}
        self.influx, self.plant = influx, make_plant(folder, well["pumps"], influxdb=settings, **sections)
        self.boards, self.span = dashboards(Context.of(self.plant)), "6h"
        with closing(Store(folder / "data")) as store:
            self.end = self._fill(store) // 1000 + 1

    def view(self, name, **chosen):
        return super().view(name, **{"station": "Lift"} | chosen)

    def _fill(self, store):
        clock = SimpleNamespace(now=wall_clock() // DAY * DAY - DAY // 2)
        monitor, level, running, starts = Monitor(self.plant, store, lambda: clock.now), 1.0, None, 0
        decoder, turn = Decoder(self.plant.settings.mqtt, self.plant.site.zone, self.plant.tags), turns(monitor)
        for step in itertools.count(1):
            flows = {None: 0, "L-1": 120, "L-2": 120 if step < 1200 else 75}  # m³/h
            level += (40 + 10 * math.sin(step / 300) - flows[running]) / 360 / 3.1
            if level > 1.8 and not running:
                running, starts = f"L-{starts % 2 + 1}", starts + 1
            running = running if level > 0.6 else None
            clock.now += 10 * SECOND
            values = {"level": level} | {f"plant/{name}/running": int(name == running) for name in ("L-1", "L-2")}
            for topic, value in values.items():
                decoder.feed(topic, b"%.3f" % value, clock.now)
            ends = step > 2160 and not running and level > 1.4  # while the level rises
            if ends or step % 30 == 0:
                monitor.process(decoder.take())
                turn()
            if ends:
                break
        drain(monitor)
        return clock.now


def main(out):
    out.mkdir(parents=True, exist_ok=True)
    for pace, settings in {"fast": {}, "slow": {"every": 60, "stretch": 12}}.items():
        with tempfile.TemporaryDirectory() as name, InfluxDB(folder := Path(name)) as influx, preview(folder) as draw:
            scene = Scene(folder, influx, **settings)
            views = {name: scene.view(name) for name in scene.boards if name != "well"}
            views |= {"pump-cavitating": scene.view("pump", pump="Condensate-1")}
            views |= {"fleet-silent": scene.view("fleet", later=3600), "pump-summaries": scene.view("pump", detail=0)}
            for name, view in views.items():
                for size, width in {"desktop": DESKTOP, "phone": PHONE}.items():
                    draw(view, width, out / f"{name}-{pace}-{size}.png")
    with tempfile.TemporaryDirectory() as name, InfluxDB(folder := Path(name)) as influx, preview(folder) as draw:
        view = LiftScene(folder, influx).view("well")
        for size, width in {"desktop": DESKTOP, "phone": PHONE}.items():
            draw(view, width, out / f"well-{size}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
