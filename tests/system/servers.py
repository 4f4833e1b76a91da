"""Real servers for tests, each on a free loopback port."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
import urllib.parse
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

_DEBIAN_PACKAGES = {"influxd": "influxdb", "mosquitto_passwd": "mosquitto", "node": "nodejs"}
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout=20.0):
    """The first truthy result of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            code = getattr(condition, "__code__", None)
            place = f"{code.co_filename}:{code.co_firstlineno}" if code else repr(condition)
            raise AssertionError(f"after {timeout:g} s, the condition at {place} still gives {result!r}")
        time.sleep(0.02)
    return result


def missing(reason):
    """Skips the test, except in CI, where a skip would hide that it never runs."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def need(program):
    """The path of a program that the test cannot do without."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if not path:
        missing(f"{program} is not installed; on Debian: apt-get install {_DEBIAN_PACKAGES.get(program, program)}")
    return path


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class _Server:
    """Runs inside a `with`. Stopped and started again, it has the same port and data."""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def restart(self):
        self.stop()
        self.start()


class _Program(_Server):
    def __init__(self, folder, name):
        self.folder = Path(folder) / name
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = self.folder / "server.conf"
        self.log = self.folder / "server.log"
        self.port = free_port()
        self.process = None

    def _launch(self, *command):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            wait_until(lambda: self.process.poll() is not None or listening(self.port), timeout=60)
            assert self.process.poll() is None, f"{command[0]} ended:\n{self.log.read_text()[-2000:]}"
            self._prepare()
        except BaseException:
            self.stop()
            raise

    def _prepare(self):
        """What is left to do once the port is open."""

    def stop(self):
        if self.process:
            self.process.terminate()
            try:
                self.process.wait(10)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
            self.process = None


class Mosquitto(_Program):
    """A broker that keeps sessions across a restart. `extra_config` follows the listener on `port`."""

    def __init__(self, folder, extra_config=""):
        super().__init__(folder, "mosquitto")
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [
            f"user {getpass.getuser()}",  # as root it would become "mosquitto", who cannot read the test's folder
            "persistence true",
            f"persistence_location {self.folder}/",
            "max_queued_messages 1000000",
            "allow_anonymous true",
        ]
        replaced = {line.split()[0] for line in extra_config.splitlines() if line.strip()}
        lines = [line for line in lines if line.split()[0] not in replaced]
        self.config.write_text("\n".join([*lines, f"listener {self.port} 127.0.0.1", extra_config, ""]))

    def start(self):
        self._launch(need("mosquitto"), "-c", self.config)

    def forget(self):
        """Loses sessions and retained messages. Call it while stopped."""
        (self.folder / "mosquitto.db").unlink(missing_ok=True)


class Nats(_Program):
    """A broker of another make, which keeps MQTT sessions in its JetStream store.

    It sends an unacknowledged message again only after `ack_wait`, behind newer ones, unless its window is one message.
    """

    def __init__(self, folder):
        super().__init__(folder, "nats")
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self):
        self.config.write_text(f"""
            server_name: test
            listen: "127.0.0.1:{free_port()}"
            jetstream {{store_dir: "{self.folder}"}}
            mqtt {{listen: "127.0.0.1:{self.port}", max_ack_pending: 1, ack_wait: "1s"}}
        """)
        self._launch(need("nats-server"), "-c", self.config)


class InfluxDB(_Program):
    """InfluxDB 1.x with the database "pumps"."""

    def __init__(self, folder):
        super().__init__(folder, "influxdb")
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        self.config.write_text(f"""
            reporting-enabled = false
            reporting-disabled = true  # the same switch outside Debian
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
        """)
        self._launch(need("influxd"), "run", "-config", self.config)

    def _prepare(self):
        self.query("CREATE DATABASE pumps")

    def query(self, influxql, database="pumps"):
        """Rows as dictionaries of columns and tags. Times are RFC 3339 text."""
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in self.series(influxql, database)
            for row in series.get("values", [])
        ]

    def series(self, influxql, database="pumps"):
        form = urllib.parse.urlencode({"db": database, "q": influxql}).encode()
        with _direct.open(f"{self.url}/query", form, timeout=30) as answer:
            results = json.load(answer)["results"]
        errors = [result["error"] for result in results if "error" in result]
        assert not errors, f"{influxql}: {errors}"
        return [series for result in results for series in result.get("series", [])]


class Webhook(_Server):
    """Keeps each JSON body in `received`. It answers with `status`, and not at all while `hang` is set."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.received = []
        self.hang = False
        self.status = 200
        self._server = None

    def start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                status = hook.status
                hook.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                while hook.hang and hook._server is self.server:
                    time.sleep(0.02)
                if hook._server is self.server:
                    self.send_response(status)
                    self.send_header("Content-Length", "0")
                    self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        server, self._server = self._server, None
        if server:
            server.shutdown()
            server.server_close()
