"""How fast the pump dashboard answers with a year in InfluxDB, and what a server that answers once a second takes.

Run from the checkout: python -m benchmarks.influx_years. Loading the year takes most of the time, and 3 GB of disk.
"""

import argparse
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.dashboards import dashboards
from pumpwarden.delivery.influx.history import HistoryLoader
from pumpwarden.engine.engine import Engine
from pumpwarden.engine.points import Points
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import DAY, SECOND
from tests.plants import AT_REST, START, make_plant, on_curve, readings
from tests.system.grafana import View, preview
from tests.system.influx import delivering
from tests.system.influx_front import Front
from tests.system.servers import InfluxDB, wait_until

A_DAY = [(30_000, on_curve()), (1800, on_curve(90)), (30_600, on_curve(260)), (24_000, AT_REST)]  # s and signals


def load(plant, folder, days):
    """A reading each second, with noise, through the engine and into InfluxDB as a replay does it."""
    engine, loader, events = Engine(plant), HistoryLoader(plant, folder), []
    day, chance = readings(plant, A_DAY), np.random.default_rng(1)
    for number in range(days):
        noisy = day.value * np.where(day.value == 1, 1, 1 + 0.004 * chance.standard_normal(len(day)))
        results = engine.feed(Readings.of(day.tag, day.time + number * DAY, noisy, day.quality))
        loader.add(results.points)
        events += results.events
    print(*loader.finish(events), flush=True)


def seconds_for(view):
    """All its queries, one after another, where Grafana would run them side by side."""
    began = time.perf_counter()
    for panel in view.dashboard["panels"]:
        for target in panel["targets"]:
            view.series(panel, target)
    view.annotations()
    return time.perf_counter() - began


def dashboard_figures(folder, days, picture):
    with InfluxDB(folder) as influx:
        plant = make_plant(folder, ["P-1"], influxdb={"url": influx.url, "version": 1, "archive": "archive"})
        load(plant, folder, days)
        influx.restart()  # so that no answer comes from what the writing has left in memory
        board, end = dashboards(Context.of(plant))["pump"], (START + days * DAY) // 1000
        for span in ("1h", "1d", "62h", "30d", f"{days}d"):
            first, *later = (seconds_for(View(influx, board, end, span, {"pump": "P-1"})) for _ in range(6))
            print(f"The pump dashboard over {span}: {first:.2f} s at first, then {statistics.median(later):.2f} s")
        if picture:
            with preview(folder) as draw:
                draw(View(influx, board, end, f"{days}d", {"pump": "P-1"}), picture=picture)


class OnceASecond(Front):
    """Takes everything, and answers when the next second begins, as version 3 does when it flushes its log."""

    def answer(self, target, headers, body):
        time.sleep(1 - time.monotonic() % 1)
        return 204, "", {}


def slow_server_figures(folder, pumps=1000, seconds=300):
    with OnceASecond(3) as front, closing(Store(folder / "data")) as store:
        plant = make_plant(folder, [f"P-{number}" for number in range(pumps)], influxdb=front.settings())
        one = Engine(plant).feed(readings(plant, [(2, on_curve())])).points.take(slice(0, 1))
        for second in range(seconds):
            times, values = np.full(pumps, START + second * SECOND), np.repeat(one.values, pumps, axis=1)
            store.outbox.append(Points(one.names, np.arange(pumps, dtype=np.int32), times, one.fields, values), 1e12)
        with delivering(Monitor(plant, store)):
            began = time.perf_counter()
            wait_until(lambda: store.outbox.totals()["points"] == 0, 600)
            rate = pumps * seconds / (time.perf_counter() - began)
    print(f"A server that answers once a second takes {rate:,.0f} points a second", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--picture", type=Path, help="a PNG file for the dashboard over all the days")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        slow_server_figures(Path(name))
        dashboard_figures(Path(name), options.days, options.picture)


if __name__ == "__main__":
    main()
