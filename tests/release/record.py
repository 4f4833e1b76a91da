"""Records what a release offers, and a store on which it was killed. A release's records are never made again.

python -m tests.release.record CHECKOUT COMMIT
"""

import json
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.release.surface import SOUND, THROTTLED, Program, messages, plant_file, surface_of
from tests.system.daemon import publish
from tests.system.servers import Mosquitto, free_port, wait_until

HERE = Path(__file__).parent
START = 1_767_225_600  # 2026-01-01T00:00:00Z
PUMPS = ("standing", "acknowledged", "shelved", "journal")
CHECKPOINTED, JOURNALLED = 400, 30  # seconds of readings


def killed_plant(folder, broker, influx_url, **sections):
    return plant_file(
        folder,
        PUMPS,
        mqtt={"url": broker.url, "topics": ["plant/#"]},
        web={"listen": f"127.0.0.1:{free_port()}"},
        influxdb={"url": influx_url, "version": 1, "bucket": "pumps"},
        store={"outbox_limit": "100 kB"},
        **sections,
    )


def record_store(program, folder, out):
    """While InfluxDB is away, three pumps fall under their minimum flow. The fourth shakes just before the kill."""
    with Mosquitto(folder) as broker:
        plant = killed_plant(folder, broker, f"http://127.0.0.1:{free_port()}")
        with program.daemon(plant, folder / "data") as daemon:
            for number, pump in enumerate(PUMPS, 1):
                last = SOUND if pump == "journal" else THROTTLED
                publish(broker, messages(pump, START, [(CHECKPOINTED - 50, SOUND), (50, last)]))
                wait_until(lambda number=number: daemon.metric("points_total") == number * CHECKPOINTED)
            daemon.request("/api/v1/alarms/acknowledged/min_flow/acknowledge", {"comment": "On my way"})
            daemon.request("/api/v1/alarms/shelved/min_flow/shelve", {"for": "7 d", "comment": "Bypass test"})
            daemon.stop()
            daemon.start()
            publish(broker, messages("journal", START + CHECKPOINTED, [(JOURNALLED, SOUND | {"vibration": 4.5})]))
            wait_until(lambda: daemon.metric("points_total") == JOURNALLED)
            told = {name: daemon.get(f"/api/v1/{name}") for name in ("alarms", "alarms/log", "pumps")}
            told["outbox_points"] = daemon.metric("outbox_points")
    (out / "before_the_kill.json").write_text(json.dumps(told, indent=1) + "\n")
    with tarfile.open(out / "killed_store.tar.xz", "w:xz") as archive:
        for file in sorted((folder / "data").glob("pumpwarden.db*")):
            archive.add(file, file.name)


if __name__ == "__main__":
    released, records = Program(sys.argv[1]), HERE / sys.argv[2]
    records.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        (records / "surface.json").write_text(json.dumps(surface_of(released, Path(first)), indent=1) + "\n")
        record_store(released, Path(second), records)
