"""OPC UA, against npm's node-opcua. The tests share one server, which takes long to start."""

import asyncio
import csv
import subprocess
import time

import pytest
from asyncua import ua

from pumpwarden.cli.main import main
from pumpwarden.plant.settings.servers import OpcUa
from pumpwarden.sources.opcua import link as link_module
from pumpwarden.sources.opcua import session as session_module
from pumpwarden.sources.opcua.link import OpcUaLink
from pumpwarden.sources.opcua.session import session
from pumpwarden.times import SECOND
from tests.plants import write_plant
from tests.system.daemon import Daemon
from tests.system.plcs import ModbusDevice, OpcUaServer, Watched
from tests.system.servers import free_port, need, wait_until

FLOW, SPEED, RUNNING, NAME = (f"ns=2;s=P1.{name}" for name in ("Flow", "Speed", "Running", "Name"))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with OpcUaServer(tmp_path_factory.mktemp("opcua")) as running:
        yield running


@pytest.fixture
def plc(server, monkeypatch):
    monkeypatch.setattr(link_module, "FIRST_CHANGE_WITHIN", 0.6)
    server.do(name="Flow", value=300, time="2020-01-01")
    return server


def watching(plc, data, *items, **keys):
    settings = OpcUa(name="plc", url=plc.url, every="0.1 s", **keys)
    return Watched(OpcUaLink(settings, {item: tag for tag, item in enumerate(items or [FLOW])}, data))


def fingerprint(plc):
    command = [need("openssl"), "x509", "-noout", "-fingerprint", "-sha256", "-in", plc.certificate]
    return subprocess.check_output(command, text=True).partition("=")[2].strip()


def test_changes_keep_their_source_times_and_status(plc, tmp_path):
    by_uri = "nsu=urn:works;s=P1.Running"
    with watching(plc, tmp_path, FLOW, SPEED, by_uri, NAME, "ns=2;s=Gone", security="none") as watched:
        first = watched.wait_for(FLOW, 300)
        assert first / SECOND == pytest.approx(time.time(), abs=30)  # not 2020, when it last changed
        assert watched.wait_for(SPEED, 1480) == watched.wait_for(by_uri, 1) == first
        moment = first // 1000 + 123
        plc.do(name="Flow", value=250, time=moment)
        assert watched.wait_for(FLOW, 250) == moment * 1000
        for status, expected in (
            ("BadSensorFailure", None),
            ("GoodLocalOverride", 250),
            ("UncertainLastUsableValue", None),
        ):
            plc.do(name="Flow", value=250, status=status, time=moment)
            watched.wait_for(FLOW, expected)
        times = [time for time, _ in watched.of(FLOW)]
        assert times == sorted(set(times))
        assert "is not on the server" in watched.link.faults["ns=2;s=Gone"]
        assert "holds a text" in watched.link.faults[NAME]


def test_each_side_must_trust_the_other_before_anything_is_read(plc, tmp_path):
    sessions = plc.requests().count("CreateSessionRequest")
    for keys, words in (({}, "an unknown certificate"), ({"fingerprint": "ab" * 32}, "another certificate")):
        with watching(plc, tmp_path, username="reader", password="right-word", **keys) as watched:
            trouble = wait_until(lambda: watched.link.trouble)
        assert words in trouble
        assert f'fingerprint: "{fingerprint(plc).replace(":", "").lower()}"' in trouble
    assert plc.requests().count("CreateSessionRequest") == sessions

    with watching(plc, tmp_path, fingerprint=fingerprint(plc), username="reader", password="right-word") as watched:
        assert "refuses pumpwarden's certificate" in wait_until(lambda: watched.link.trouble)
        plc.do(trust=str(tmp_path / "opcua-certificate.der"))
        watched.wait_for(FLOW, 300)
    assert (tmp_path / "opcua-key.pem").stat().st_mode & 0o077 == 0
    with watching(plc, tmp_path, trust=plc.certificate, security="sign") as watched:
        watched.wait_for(FLOW, 300)
    with watching(plc, tmp_path, trust=plc.certificate, username="reader", password="wrong-word") as watched:
        assert "check username and password" in wait_until(lambda: watched.link.trouble)


def test_no_write_or_method_call_can_leave(plc):
    async def attempts():
        async with session(OpcUa(name="plc", url=plc.url, security="none"), None) as client:
            flow = client.get_node(FLOW)
            for attempt in (
                flow.write_value(0.0),
                client.nodes.server.call_method(ua.NodeId(ua.ObjectIds.Server_GetMonitoredItems), 1),
                client.nodes.objects.add_folder(2, "new"),
                client.delete_nodes([flow]),
            ):
                with pytest.raises(PermissionError, match="only reads"):
                    await attempt
            return await flow.read_value()

    assert asyncio.run(attempts()) == 300
    assert "ReadRequest" in plc.requests()
    assert not {"WriteRequest", "CallRequest", "AddNodesRequest", "DeleteNodesRequest"} & set(plc.requests())


def test_tags_browses_the_server_and_takes_its_units(plc, tmp_path, capsys):
    assert main(["tags", plc.url, "--out", str(tmp_path / "pumps.csv")]) == 0
    listed = " ".join(capsys.readouterr().out.split())
    assert f"plc/{FLOW} 300 on change m³/h" in listed
    assert "P1.Name" not in listed and "ServerStatus" not in listed
    [row] = csv.DictReader((tmp_path / "pumps.csv").read_text("utf-8-sig").splitlines())
    assert (row["pump"], row["flow tag"], row["flow unit"]) == ("P1", f"plc/{FLOW}", "m³/h")


def test_a_pump_on_each_protocol_raises_its_alarm_with_no_broker_and_beside_a_dead_device(plc, tmp_path):
    registers = {"flow": {"address": 100, "type": "float32"}}
    with ModbusDevice(tmp_path) as drive, ModbusDevice(tmp_path) as dead, dead.frozen():
        drive.do(address=100, value=300, write="writeFloatBE")
        tags = {"UA": f"plc/{FLOW}", "MB": "drive/flow", "Dead": "dead/flow"}
        plant = write_plant(
            tmp_path,
            {pump: {"signals": {"flow": {"tag": tag, "unit": "m3/h"}}} for pump, tag in tags.items()},
            defaults={"model": "duty"},
            rules={rule: {"for": "2 s"} for rule in ("min_flow", "stale_data")},
            web={"listen": f"127.0.0.1:{free_port()}"},
            opcua=[{"name": "plc", "url": plc.url, "security": "none"}],
            modbus=[
                {"name": name, "url": at.url, "registers": registers} for name, at in (("dead", dead), ("drive", drive))
            ],
        )
        with Daemon(plant, tmp_path / "data") as daemon:

            def flows():
                return [point["flow_m3h"] for point in daemon.get("/api/v1/pumps")]

            def raised(rule):
                return {alarm["pump"] for alarm in daemon.get("/api/v1/alarms") if alarm["rule"] == rule}

            wait_until(lambda: flows() == [300, 300, None], 40)
            plc.do(name="Flow", value=60)
            drive.do(address=100, value=60, write="writeFloatBE")
            wait_until(lambda: raised("min_flow") == {"UA", "MB"}, 40)
            assert list(wait_until(lambda: daemon.get("/healthz")["warnings"])) == ["modbus dead"]
            assert "mqtt" not in daemon.output()

            plant.write_text(plant.read_text().replace("opcua:", "#").replace("- name: plc", "opcua:\n- name: gone"))
            assert main(["reload", "--data", str(tmp_path / "data")]) == 0
            wait_until(lambda: flows() == [None, 60, None], 40)
            wait_until(lambda: raised("stale_data") == {"UA", "Dead"}, 40)
            assert daemon.stop() == 0


def test_a_frozen_or_restarted_server_is_unknown_and_is_joined_again(plc, tmp_path, monkeypatch):
    for module in (link_module, session_module):
        monkeypatch.setattr(module, "ANSWER_WITHIN", 2.0)
    with watching(plc, tmp_path, security="none") as watched:
        watched.wait_for(FLOW, 300)
        with plc.frozen():
            watched.wait_for(FLOW, None)
        watched.wait_for(FLOW, 300)
        plc.kill()
        watched.wait_for(FLOW, None)
        plc.start()
        watched.wait_for(FLOW, 300)
        times = [time for time, _ in watched.of(FLOW)]
        assert times == sorted(set(times))
