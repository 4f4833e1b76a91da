"""Processor time of the API's answers at 5,000 pumps, and of the idle server: python -m benchmarks.api_limits"""

import statistics
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.telemetry.readings import GOOD, Readings
from pumpwarden.times import SECOND
from pumpwarden.web.server import WebServer
from tests.plants import START, make_plant, on_curve
from tests.system.servers import free_port

PUMPS = 5000


def measure(folder):
    plant = make_plant(folder, [f"P-{pump}" for pump in range(PUMPS)], web={"listen": f"127.0.0.1:{free_port()}"})
    tags, direct = {tag.name: index for index, tag in enumerate(plant.tags)}, urllib.request.ProxyHandler({})
    rows = [
        (tags[f"plant/P-{pump}/{signal}"], START + seconds * SECOND, value, GOOD)
        for seconds in range(0, 40, 10)
        for pump in range(PUMPS)
        for signal, value in on_curve(80.37 + pump % 300).items()
    ]
    with closing(Store(folder / "data")) as store:
        monitor = Monitor(plant, store)
        monitor.process(Readings.of(*zip(*rows, strict=True)))
        server = WebServer(monitor)
        server.start()
        print(f"{PUMPS:,} pumps, {len(monitor.alarms())} alarms")
        for path in ("/healthz", "/metrics", "/metrics?pumps=false", "/api/v1/pumps", "/api/v1/alarms"):
            times = []
            for _ in range(7):
                before = time.process_time()
                size = len(urllib.request.build_opener(direct).open(plant.settings.web.link + path).read())
                times.append(time.process_time() - before)
            print(f"{path}: {statistics.median(times) * 1000:.0f} ms, {size / 1e6:.2f} MB")
        before = time.process_time()
        time.sleep(5)
        print(f"idle: {(time.process_time() - before) / 5:.2%} of a core")
        server.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        measure(Path(temporary))
