import json
import re
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest

from pumpwarden.cli.brokers import broker_named
from tests.system.listening import subscribed
from tests.system.servers import Mosquitto, free_port, wait_until

direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextmanager
def demo(*options):
    command = [sys.executable, "-m", "pumpwarden", "demo", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_demo_shows_its_pumps_and_ends_without_noise(ending):
    address = f"127.0.0.1:{free_port()}"

    def states():
        with direct.open(f"http://{address}/api/v1/pumps", timeout=20) as answer:
            return [point["state"] for point in json.load(answer)]

    with demo("--listen", address) as process:
        assert f"http://{address}/" in process.stdout.readline()
        plant = Path(re.search(r"plant file is (.*\.yaml),", process.stdout.readline())[1])
        wait_until(lambda: states() == ["running"] * 6 + ["stopped"] * 2)
        process.send_signal(ending)
        log = process.communicate(timeout=30)[1]
    assert process.returncode == 0
    assert [line for line in log.splitlines() if " INFO " not in line] == []
    assert not plant.parent.exists()


def test_simulated_plant_alone_goes_to_a_given_broker(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        subscribed(broker_named(broker.url)) as (_, heard),
        demo("--publish", broker.url) as process,
    ):
        first = {message.topic: json.loads(message.payload) for message in (heard.get(timeout=60) for _ in range(10))}
        process.terminate()
        assert process.wait(30) == 0
    assert len(first) == 10  # eight pumps, a header and a well
    assert first["plant/Cooling-1"]["speed"] == pytest.approx(1480, abs=3)


def test_a_port_in_use_is_refused_before_an_address_is_shown():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        demo("--listen", f"127.0.0.1:{taken.getsockname()[1]}") as run,
    ):
        shown, error = run.communicate(timeout=60)
    assert (run.returncode, shown) == (2, "")
    assert "choose another address with --listen" in error
