"""The commands and the accounts against a real daemon."""

import subprocess
import sys

from pumpwarden.monitor.monitor import wall_clock
from pumpwarden.plant.load import load_plant
from pumpwarden.times import SECOND
from tests.plants import readings, write_plant
from tests.system.daemon import Daemon, messages_of, publish
from tests.system.servers import free_port, wait_until
from tests.web.serving import STARVED, operators


def test_shelving_survives_a_kill_and_runs_out_and_a_reload_asks_for_a_login(tmp_path, broker):
    def command(name, *arguments):
        return subprocess.run(
            [sys.executable, "-m", "pumpwarden", name, path, *arguments], capture_output=True, text=True
        )

    def state():
        return next((each["state"] for each in daemon.get("/api/v1/alarms") if each["rule"] == "min_flow"), None)

    web, mqtt = {"listen": f"127.0.0.1:{free_port()}"}, {"url": broker.url}
    plant = load_plant(path := write_plant(tmp_path, ["P-1"], web=web, mqtt=mqtt))
    with Daemon(path, tmp_path / "data") as daemon:
        publish(broker, messages_of(plant, readings(plant, [(40, STARVED)], start=wall_clock() - 40 * SECOND)))
        wait_until(state)
        assert "shelved until" in command("alarms", "shelve", "P-1", "min_flow", "--for", "1 h").stdout
        daemon.kill()
        assert command("health").returncode == 1
        daemon.start()
        assert (command("health").returncode, state()) == (0, "shelved")
        daemon.request("/api/v1/alarms/P-1/min_flow/shelve", {"for": "0.1 s"})
        wait_until(lambda: state() == "unacknowledged")
        write_plant(tmp_path, ["P-1"], web=web | {"operators": operators()}, mqtt=mqtt)
        daemon.reload()
        wait_until(lambda: daemon.request("/api/v1/alarms")[0] == 401)
