"""npm's node-opcua and modbus-serial as servers on loopback, and a way to watch one link to them."""

import json
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.system.servers import free_port, missing, need, wait_until

FOLDER = Path(__file__).parent / "plc"


class _Plc:
    """Runs inside a `with`. Started again, it has the same port."""

    def __init__(self, folder):
        self.folder, self.port, self.process = Path(folder), free_port(), None
        self.log = self.folder / f"{self.script}-{self.port}.log"
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        node = need("node")
        if not (FOLDER / "node_modules" / "node-opcua").is_dir():
            missing("node-opcua is not installed; run npm install --no-package-lock in tests/system/plc")
        with self.log.open("w") as log:
            command = [node, FOLDER / self.script, str(self.port), self.folder]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, text=True)
        try:
            wait_until(lambda: "ready" in self.said() or self.process.poll() is not None, 120)
            assert self.process.poll() is None, self.log.read_text()
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        self.process.kill()
        self.process.communicate()

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def said(self):
        return [line[2:] for line in self.log.read_text().splitlines() if line.startswith("> ")]

    def requests(self):
        return [line for line in self.said() if line not in ("ready", "done")]

    def do(self, **command):
        before = self.said().count("done")
        print(json.dumps(command), file=self.process.stdin, flush=True)
        wait_until(lambda: self.said().count("done") > before)


class OpcUaServer(_Plc):
    """Has P1.Flow (300), P1.Speed (1480), P1.Running and P1.Name in namespace 2, all last changed in 2020."""

    script, scheme = "opcua_server.js", "opc.tcp"

    @property
    def certificate(self):
        return self.folder / "pki/own/certs/certificate.pem"


class ModbusDevice(_Plc):
    script, scheme = "modbus_device.js", "tcp"


class Watched:
    """A running link, and what it has read."""

    def __init__(self, link):
        self.link, self._rows = link, []

    def __enter__(self):
        self.link.start(lambda: None)
        return self

    def __exit__(self, *_):
        self.link.stop()
        self.link.join(10)

    def of(self, item):
        """Its readings as (time, value), with None for a bad value."""
        for each in self.link.take():
            self._rows += zip(each.tag.tolist(), each.time.tolist(), each.value.tolist(), strict=True)
        tag = self.link.items[item]
        return [(time, value if value == value else None) for own, time, value in self._rows if own == tag]

    def wait_for(self, item, value, timeout=40):
        """The time of its latest reading, once that has this value."""
        wait_until(lambda: [latest for _, latest in self.of(item)[-1:]] == [value], timeout)
        return self.of(item)[-1][0]
