"""No container engine is at hand in CI, so the stack's own files and commands are tried on local programs."""

import getpass
import grp
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from werkzeug.security import check_password_hash

from pumpwarden.cli.brokers import broker_named
from pumpwarden.cli.main import main
from pumpwarden.errors import InputError
from pumpwarden.plant.load import load_plant
from pumpwarden.sources.mqtt.probe import probing
from tests.system.listening import subscribed
from tests.system.servers import free_port, listening, need, wait_until

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]


def make_env(folder):
    return subprocess.run([sys.executable, ROOT / "deploy" / "make_env.py"], cwd=folder, capture_output=True).returncode


@pytest.fixture
def secrets(tmp_path):
    assert make_env(tmp_path) == 0
    return dict(re.findall(r"(\w+)='(.*)'", (tmp_path / ".env").read_text()))


def mount(service, root):
    """Lays out under `root` what the service's container has mounted from the checkout."""
    for volume in SERVICES[service].get("volumes", ()):
        source, target = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", volume).split(":")[:2]
        if source.startswith("."):
            shutil.copytree(ROOT / source, f"{root}{target}")
        else:
            os.makedirs(f"{root}{target}", exist_ok=True)


def test_every_secret_is_made_and_none_has_a_default(secrets, tmp_path):
    wanted = re.findall(r"(?<!\$)\$\{(\w*(?:PASSWORD|TOKEN)\w*)(..)", (ROOT / "compose.yaml").read_text())
    assert {name for name, _ in wanted} == secrets.keys() - {"PUMPWARDEN_PASSWORD"}
    assert {otherwise for _, otherwise in wanted} == {":?"}
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
    assert make_env(tmp_path) == 1


@pytest.mark.parametrize("name", SERVICES)
def test_service_is_pinned_on_loopback_and_mounts_what_exists(name, tmp_path):
    service = SERVICES[name]
    assert service.get("build") == "." or re.search(r":\d+\.\d+\.\d+$", service["image"])
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    mount(name, tmp_path)


def test_plant_file_loads_in_its_container_and_knows_the_admins_password(secrets, tmp_path, monkeypatch):
    mount("pumpwarden", tmp_path)
    for name in SERVICES["pumpwarden"]["environment"]:
        monkeypatch.setenv(name, secrets[name])
    plant = load_plant(tmp_path / "etc/pumpwarden/plant.yaml")
    settings, influx = plant.settings, SERVICES["influxdb"]["environment"]
    assert len(plant.pumps) == 8
    assert settings.influxdb.org == influx["DOCKER_INFLUXDB_INIT_ORG"]
    assert settings.influxdb.bucket == influx["DOCKER_INFLUXDB_INIT_BUCKET"]
    assert settings.influxdb.bucket == SERVICES["grafana"]["environment"]["INFLUX_BUCKET"]
    hashed = settings.web.operators["admin"].password.get_secret_value()
    assert check_password_hash(hashed, secrets["PUMPWARDEN_PASSWORD"])


def test_grafana_finds_the_dashboards_that_are_written_for_the_plant(secrets, tmp_path, monkeypatch):
    mount("dashboards", tmp_path)
    for name in SERVICES["dashboards"]["environment"]:
        monkeypatch.setenv(name, secrets[name])
    assert main([re.sub("^/", f"{tmp_path}/", word) for word in SERVICES["dashboards"]["command"]]) == 0
    grafana = SERVICES["grafana"]
    inside = grafana["volumes"][0].split(":")[1]
    home, provisioning = (
        Path(grafana["environment"][name].replace(inside, f"{tmp_path}/grafana"))
        for name in ("GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH", "GF_PATHS_PROVISIONING")
    )
    assert json.loads(home.read_text())["title"] == "Fleet"
    assert "(EUR)" in home.with_name("condition.json").read_text()
    assert f"path: {inside}\n" in (provisioning / "dashboards/pumpwarden.yaml").read_text()
    [archive] = yaml.safe_load((provisioning / "datasources/pumpwarden-archive.yaml").read_text())["datasources"]
    assert SERVICES["archive"]["entrypoint"][-1].endswith(f"create --name {archive['jsonData']['dbName']}")
    drawn_with = json.loads((ROOT / "tests/system/preview/package.json").read_text())["dependencies"]["@grafana/ui"]
    assert grafana["image"].endswith(f":{drawn_with}")


def test_broker_wants_its_password_and_keeps_a_long_queue_of_qos_0_and_1_across_a_restart(secrets, tmp_path):
    mount("mosquitto", tmp_path)
    port, user, service = free_port(), getpass.getuser(), SERVICES["mosquitto"]

    def local(text):
        text = text.replace("/mosquitto/", f"{tmp_path}/mosquitto/").replace(
            "listener 1883", f"listener {port} 127.0.0.1"
        )
        return text.replace("mosquitto:mosquitto", f"{user}:{grp.getgrgid(os.getgid()).gr_name}").replace("$$", "$")

    config = tmp_path / "mosquitto/config/mosquitto.conf"
    config.write_text(f"user {user}\n{local(config.read_text())}")
    environment = secrets | {"PATH": f"{Path(need('mosquitto')).parent}:{os.environ['PATH']}"}
    settings = broker_named(f"mqtt://plant:{secrets['MQTT_PASSWORD']}@127.0.0.1:{port}")

    @contextmanager
    def broker():
        with subprocess.Popen([*service["entrypoint"], local(service["command"][0])], env=environment) as process:
            try:
                wait_until(lambda: listening(port))
                yield
            finally:
                process.terminate()

    with broker():
        with (
            pytest.raises(InputError, match="Not authorized"),
            probing(broker_named(f"mqtt://127.0.0.1:{port}"), "test"),
        ):
            pass
        with subscribed(settings, persistent=True):
            pass
        with probing(settings, "test") as gateway:
            for number in range(3000):
                gateway.publish("plant/flow", number, qos=0)
            gateway.publish("plant/flow", 3000, qos=1).wait_for_publish(20)
    with broker(), subscribed(settings, persistent=True) as (_, heard):
        assert sorted(int(heard.get(timeout=20).payload) for _ in range(3001)) == list(range(3001))
