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
from pumpwarden.times import SECOND
from pumpwarden.web.app import make_app
from tests.plants import START, make_plant, on_curve, readings

PUMPS = 5000
PATHS = "/", "/?q=P-49", "/pumps/P-0", "/stations/east", "/alarms", "/alarms?tab=history", "/alarms?tab=statistics"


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
            for path in PATHS:
                times = []
                for _ in range(15):
                    start = time.process_time()
                    answer = client.get(path)
                    times.append(1e3 * (time.process_time() - start))
                assert answer.status_code == 200
                size = len(answer.data) / 1e3
                print(
                    f"  {path:24} median {statistics.median(times):4.0f} ms, first {times[0]:4.0f} ms, {size:4.0f} kB"
                )
        monitor.store.close()


if __name__ == "__main__":
    main()
