"""Writes the fixture for the present store format. An earlier format's is never written again."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.database import MIGRATIONS
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import START, make_plant, on_curve, readings
from tests.store.test_store import FIXTURES, INFLUX

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder))) as store:
        plant = make_plant(Path(folder), ["P-1"], influxdb=INFLUX)
        monitor = Monitor(plant, store, lambda: START + 30 * SECOND)
        monitor.process(readings(plant, [(30, on_curve(60))]))
        monitor.act(Action("acknowledged", "P-1", "min_flow", "operator", "On my way"))
        monitor.checkpoint()
        monitor.process(readings(plant, [(20, on_curve(60, vibration=6))], start=START + 30 * SECOND))
        monitor.save_unfinished_days()
        with closing(sqlite3.connect(store.path)) as source:
            source.execute("VACUUM INTO ?", (str(FIXTURES / f"{len(MIGRATIONS)}.db"),))
