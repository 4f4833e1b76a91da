"""Processor time for one request of each page, with 5,000 pumps: when all is well, and when every pump is in alarm.

Run from the checkout: python -m benchmarks.pages
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.telemetry.readings import GOOD, Readings
from pumpwarden.times import DAY, HOUR, SECOND
from pumpwarden.web.app import make_app
from tests.plants import START, make_plant, on_curve, readings

PUMPS = 5000
PATHS = "/", "/?q=P-49", "/pumps/P-0", "/stations/east", "/alarms", "/alarms?tab=history", "/alarms?tab=statistics"
TRENDS = "/trends/P-0?span=1+h", "/trends/P-0?span=30+d", "/api/v1/pumps/P-0/points?start=2025-12-01&format=csv"


def main():
    with tempfile.TemporaryDirectory() as name:
        stations = {"east": {"arrangement": "parallel", "pumps": ["P-0", "P-1"]}}
        plant = make_plant(Path(name), [f"P-{number}" for number in range(PUMPS)], stations=stations)
        now = START
        monitor = Monitor(plant, Store(Path(name) / "data"), lambda: now)
        client, tags = make_app(monitor).test_client(), np.arange(len(plant.tags))
        monitor.process(readings(plant, [(3600, on_curve())], pump="P-0", start=START - 3600 * SECOND))
        for title, signals in (("All well", on_curve()), ("Every pump in alarm", on_curve(80))):
            values = [signals[tag.name.rpartition("/")[2]] for tag in plant.tags]
            for _ in range(8):
                now += 10 * SECOND
                monitor.process(Readings.of(tags, np.full(len(tags), now), values, np.full(len(tags), GOOD)))
            print(f"{title}: {len(monitor.alarms()):,} alarms")
            measure(client, PATHS)
        monitor.store.close()


def trends():
    """One pump with all the points that the store keeps by default."""
    with tempfile.TemporaryDirectory() as name:
        plant = make_plant(Path(name), ["P-0"], site={"stale_after": "10 min"})
        monitor = Monitor(plant, Store(Path(name) / "data"), lambda: START)
        monitor.process(
            readings(plant, [(30 * 86400, on_curve())], pump="P-0", start=START - 30 * DAY - 6 * HOUR, every=300)
        )
        monitor.process(readings(plant, [(6 * 3600, on_curve())], pump="P-0", start=START - 6 * HOUR, every=5))
        print("One pump with a month of points")
        measure(make_app(monitor).test_client(), TRENDS)
        monitor.store.close()


def measure(client, paths):
    for path in paths:
        times = []
        for _ in range(15):
            start = time.process_time()
            answer = client.get(path)
            size = len(answer.data) / 1e3
            times.append(1e3 * (time.process_time() - start))
        assert answer.status_code == 200
        print(f"  {path:24} median {statistics.median(times):4.0f} ms, first {times[0]:4.0f} ms, {size:4.0f} kB")


if __name__ == "__main__":
    main()
    trends()
