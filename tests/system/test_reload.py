"""pumpwarden reload, against a running daemon."""

from pumpwarden.cli.main import main
from pumpwarden.daemon import reloading
from tests.plants import wired, write_plant
from tests.system.daemon import Daemon, publish
from tests.system.servers import free_port, wait_until


def test_reload_refuses_a_bad_edit_and_takes_up_a_broker_in_place_of_a_dead_device(tmp_path, broker, capsys):
    data, common = tmp_path / "data", {"web": {"listen": f"127.0.0.1:{free_port()}"}}
    device = {"name": "plant", "url": f"tcp://127.0.0.1:{free_port()}", "registers": {"P-1/flow": {"address": 0}}}
    common["defaults"] = {"signals": wired("flow")}
    daemon = Daemon(write_plant(tmp_path, ["P-1"], modbus=device, **common), data).start(healthy=False)
    try:
        wait_until(lambda: "cannot be reached" in daemon.request("/healthz")[1])
        assert daemon.status() == 503

        write_plant(tmp_path, {"P-1": {"modle": "duty"}}, **common)
        assert main(["reload", "--data", str(data)]) == 2
        assert 'pumps.P-1.modle: unknown key; did you mean "model"?' in capsys.readouterr().err

        write_plant(tmp_path, ["P-1"], mqtt={"url": broker.url}, **common)
        assert main(["reload", "--data", str(data)]) == 0
        wait_until(lambda: daemon.status() == 200)
        publish(broker, [("plant/P-1/flow", "300")])
        wait_until(lambda: daemon.get("/api/v1/pumps")[0]["flow_m3h"] == 300)
    finally:
        daemon.kill()
    assert list(data.glob("reload-*")) == []


def test_reload_says_when_no_daemon_runs(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reloading, "NOTICED_WITHIN", 0.1)
    assert main(["reload", "--data", str(tmp_path)]) == 1
    assert "no daemon answers" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
