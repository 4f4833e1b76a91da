"""A real monitor behind a real server on loopback, with a clock that the test moves."""

import http.client
import json
import ssl
import subprocess
from dataclasses import dataclass
from functools import cache
from urllib.parse import urlencode

from werkzeug.security import generate_password_hash

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from pumpwarden.web.server import WebServer, _Server
from tests.plants import START, make_plant, on_curve, readings
from tests.system.servers import free_port, need

PASSWORD = "correct horse ä"
READER, WRITER = "reader-0123456789abcdef", "writer-0123456789abcdef"
TOKENS = {"prometheus": {"token": READER}, "scada": {"token": WRITER, "role": "operator"}}

SOUND = on_curve()
LEFT = on_curve(150)  # half of the best flow, and over the minimum of 105 m³/h
STARVED = on_curve(80)


@cache
def hashed(password=PASSWORD):
    return generate_password_hash(password)


def operators():
    return {"anna": {"password": hashed()}, "wall": {"password": hashed(), "role": "viewer"}}


def certificate(folder, name="server"):
    files = {"certificate": str(folder / f"{name}.pem"), "key": str(folder / f"{name}.key")}
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1"
    where = ["-subj", f"/CN={name}", "-out", files["certificate"], "-keyout", files["key"]]
    subprocess.run([need("openssl"), *command.split(), *where], check=True, capture_output=True)
    return files


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        assert self.headers["Content-Type"] == "application/json", self.text
        return json.loads(self.text)


class Served:
    def __init__(self, folder, pumps=("P-1", "P-2"), web=None, **sections):
        self.folder, self.port, self.time = folder, free_port(), START
        self._pumps, self._sections = pumps, sections
        self.plant = self._plant(web or {})
        self.trusted = self.plant.settings.web.tls and self.plant.settings.web.tls.certificate

    def _plant(self, web):
        return make_plant(self.folder, self._pumps, web={"listen": f"127.0.0.1:{self.port}"} | web, **self._sections)

    def __enter__(self):
        self.monitor = Monitor(self.plant, Store(self.folder / "data"), lambda: self.time)
        self.server = WebServer(self.monitor)
        usual, _Server.expiration_interval = _Server.expiration_interval, 0.01  # else each stop takes half a second
        self._restore = lambda: setattr(_Server, "expiration_interval", usual)
        try:
            self.server.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.server.stop()
        self.monitor.store.close()
        self._restore()

    def restart(self):
        self.__exit__()
        self.__enter__()

    def reload(self, web=None, pumps=None):
        self._pumps = pumps or self._pumps
        self.plant = self._plant(web or {})
        self.monitor.reload(self.plant)

    def run(self, signals, seconds=130, pump="P-1"):
        """Long enough, by default, for any steady fault to be raised or cleared."""
        batch = readings(self.plant, [(seconds, signals)], pump=pump, start=self.time)
        self.time += seconds * SECOND
        self.monitor.process(batch)

    def ask(self, method, path, body=None, token=None, **headers):
        headers = {key.replace("_", "-"): value for key, value in headers.items()}
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        if self.trusted:
            context = ssl.create_default_context(cafile=self.trusted)
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, timeout=5, context=context)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=5)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

    def get(self, path, **headers):
        return self.ask("GET", path, **headers)

    def post(self, path, body=None, **headers):
        return self.ask("POST", path, json.dumps(body or {}), **{"Content_Type": "application/json"} | headers)

    def act(self, path, **body):
        answer = self.post(f"/api/v1/{path}", {key.strip("_"): value for key, value in body.items()})
        assert answer.status == 200, answer.text
        return answer.json

    def states(self, query="?all=true", **headers):
        return {
            (each["pump"], each["rule"]): each["state"] for each in self.get(f"/api/v1/alarms{query}", **headers).json
        }

    def log_in(self, name="anna", password=PASSWORD, path="/login", **headers):
        form = urlencode({"name": name, "password": password})
        return self.ask("POST", path, form, Content_Type="application/x-www-form-urlencoded", **headers)

    def cookie(self, name="anna", password=PASSWORD):
        return self.log_in(name, password).headers["Set-Cookie"].partition(";")[0]
