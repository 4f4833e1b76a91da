"""What a release offered is still offered, and what it stored still opens."""

import json
import tarfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.load import load_plant
from pumpwarden.store.store import Store
from tests.release.record import CHECKPOINTED, HERE, JOURNALLED, PUMPS, START, killed_plant
from tests.release.surface import SOUND, Program, messages, surface_of
from tests.system.daemon import Daemon, publish
from tests.system.servers import InfluxDB, Mosquitto, wait_until

RELEASES = [path.parent for path in sorted(HERE.glob("*/surface.json"))]


def test_no_name_that_a_release_offered_is_lost(tmp_path):
    today = surface_of(Program(Path(__file__).parents[2]), tmp_path)
    for release in RELEASES:
        offered = json.loads((release / "surface.json").read_text())
        for file, columns in offered.pop("columns").items():
            assert today["columns"][file][: len(columns)] == columns
        assert [f"{kind}: {name}" for kind, names in offered.items() for name in names if name not in today[kind]] == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_store_on_which_a_release_was_killed_opens_whole(tmp_path, release):
    before = json.loads((release / "before_the_kill.json").read_text())
    with tarfile.open(release / "killed_store.tar.xz") as archive:
        archive.extractall(tmp_path / "data", filter="data")
    with Mosquitto(tmp_path) as broker, InfluxDB(tmp_path) as influx:
        plant = killed_plant(tmp_path, broker, influx.url)
        assert_alarms_and_history_are_kept(load_plant(plant), tmp_path / "data", before)

        with Daemon(plant, tmp_path / "data") as daemon:
            log = daemon.get("/api/v1/alarms/log")
            for was, now in zip(
                before["alarms/log"] + before["pumps"],
                log[: len(before["alarms/log"])] + daemon.get("/api/v1/pumps"),
                strict=True,
            ):
                assert was.items() <= now.items()
            wait_until(lambda: daemon.metric("outbox_points") == 0)
            assert influx.query("SELECT count(state) FROM pump")[0]["count"] == before["outbox_points"]

            # Twice the learned vibration for 45 s raises an alarm. The first 30 s of that are only in the journal.
            publish(broker, messages("journal", START + CHECKPOINTED + JOURNALLED, [(30, SOUND | {"vibration": 4.5})]))
            (event,) = wait_until(lambda: daemon.get("/api/v1/alarms/log?pump=journal"))
            assert (event["rule"], event["value"]) == ("vibration_rise", pytest.approx(4.5 / 2))
            assert datetime.fromisoformat(event["time"]).timestamp() == START + CHECKPOINTED + 45


def assert_alarms_and_history_are_kept(plant, data, before):
    """Without the daemon, which would end the shelving once its time is up."""
    with closing(Store(data)) as store:
        alarms = Monitor(plant, store).alarms()
        assert {(alarm.pump, alarm.rule, alarm.state, alarm.comment) for alarm in alarms if alarm.active} == {
            ("standing", "min_flow", "unacknowledged", ""),
            ("acknowledged", "min_flow", "acknowledged", "On my way"),
            ("shelved", "min_flow", "shelved", "Bypass test"),
            ("pumpwarden", "outbox_full", "unacknowledged", ""),
        }
        assert store.outbox.totals()["points"] == before["outbox_points"]
        for pump in PUMPS:
            assert store.history.points(pump)["flow_m3h"][0] == SOUND["flow"]
            assert store.history.days(pump)[0].figures["run_h"] == pytest.approx(CHECKPOINTED / 3600, abs=0.001)
