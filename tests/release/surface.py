"""Lists every name that a pumpwarden offers to its users, by running it as they would.

It imports nothing from the program under test, so it can describe an older release too.
"""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import yaml
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.system.daemon import Daemon, publish
from tests.system.servers import InfluxDB, Mosquitto, Webhook, free_port, wait_until

MODEL = {
    "speed": "1480 rpm",
    "min_flow": "105 m3/h",
    "max_reverse_speed": "3000 rpm",
    "curve": {
        "flow (m3/h)": [0, 120, 240, 300, 360, 420],
        "head (m)": [50, 48.4, 43.6, 40, 35.6, 30.4],
        "power (kW)": [17.13, 27.38, 36.58, 40.79, 44.74, 48.42],
        "npshr (m)": [2.4, 2.5, 3.2, 4.0, 5.2, 6.8],
    },
}
UNITS = {"flow": "m3/h", "suction_pressure": "barg", "discharge_pressure": "barg", "speed": "rpm", "power": "kW"}
UNITS |= {"suction_level": "m", "vibration": "mm/s", "bearing_temperature": "degC"}
SOUND = {"flow": 300, "suction_pressure": 0.4, "discharge_pressure": 4.315, "speed": 1480, "power": 43.4}
SOUND |= {"suction_level": 4, "vibration": 2, "bearing_temperature": 50, "motor": 1}
THROTTLED = SOUND | {"flow": 60, "discharge_pressure": 5.255, "power": 24}
PAGES = ["/", "/alarms", "/pumps/P-1", "/stations/east", "/report", "/healthz", "/metrics", "/api/v1/openapi.json"]


def plant_file(folder, pumps=("P-1", "P-2"), **sections):
    """Pumps with every kind of signal that gives a field of a point."""
    signals = {name: {"tag": f"plant/{{pump}}/{name}", "unit": unit} for name, unit in UNITS.items()}
    signals["vibration"] = [signals["vibration"], {"tag": "plant/{pump}/motor", "unit": "mm/s", "part": "motor"}]
    motor = {"power": "55 kW", "efficiency": "94 %"}
    plant = {
        "site": {"baseline": "2 min", "stale_after": "1 h", "energy_price": 0.1},
        "models": {"duty": MODEL},
        "defaults": {"model": "duty", "motor": motor, "suction": {"bell_diameter": "0.3 m"}, "signals": signals},
        "pumps": {name: {"backflow_protection": "none"} if name == "P-2" else {} for name in pumps},
        "stations": {"east": {"pumps": list(pumps)}},
    }
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump(plant | sections, sort_keys=False))
    return path


def messages(pump, start, steps):
    """One message a second from `start`; `steps` is (seconds, signals) in turn."""
    rows = [signals for seconds, signals in steps for _ in range(seconds)]
    return [(f"plant/{pump}", json.dumps({"ts": start + second} | row)) for second, row in enumerate(rows)]


def key_paths(value, path=""):
    """Every key in a JSON value, by its path."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if not isinstance(value, dict):
        return set()
    return {found for key, item in value.items() for found in (f"{path}{key}", *key_paths(item, f"{path}{key}."))}


class Program:
    """A checkout of pumpwarden, run in this environment."""

    def __init__(self, checkout):
        self.checkout = Path(checkout)
        self.env = {"PYTHONPATH": str(self.checkout / "service")}

    def run(self, *arguments):
        command = [sys.executable, "-m", "pumpwarden", *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, check=True).stdout

    def daemon(self, plant, data):
        return Daemon(plant, data, env=self.env)


def surface_of(program, folder):
    """Sorted names by their kind, and under "columns" the CSV files' headers in their order."""
    names = {
        "commands": _commands(program),
        "plant keys": _plant_keys(json.loads(program.run("schema"))),
        "rules": {name for file in program.checkout.glob("rules/*.yaml") for name in yaml.safe_load(file.read_text())},
        "rule fields": set(
            re.findall(r"^\| `(\w+)` \|", (program.checkout / "docs/rule-reference.md").read_text(), re.M)
        ),
        **_live(program, folder),
    }
    return {kind: sorted(each) for kind, each in names.items()} | {"columns": _columns(program, folder)}


def _commands(program, *command):
    text = program.run(*command, "--help")
    found = {" ".join([*command, option]) for option in re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)}
    listed = re.search(r"^  \[?(?:COMMAND|ACTION)]?\n((?:    .*\n)+)", text, re.M)
    for name in re.findall(r"^    ([a-z-]+)", listed[1] if listed else "", re.M):
        found |= _commands(program, *command, *["PLANT"] * bool(command), name)
    return found


def _plant_keys(schema):
    """Each key by its path, with * for a name that the user chooses, and each word that a key accepts."""

    def walk(node, path):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        yield from (f"{path}={word}" for word in node.get("enum", ()))
        for key, inner in node.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from walk(inner, f"{path}.{key}")
        for inner in [*node.get("anyOf", ()), node.get("items", {})]:
            yield from walk(inner, path) if inner else ()
        for inner in [node.get("additionalProperties"), *node.get("patternProperties", {}).values()]:
            yield from walk(inner, f"{path}.*") if isinstance(inner, dict) else ()

    return {path[1:] for path in walk(schema, "")}


def _columns(program, folder):
    (folder / "history.csv").write_text("time,plant/P-1/flow\n2026-01-01 00:00:00,300\n2026-01-01 00:00:01,300\n")
    program.run("replay", plant_file(folder), folder / "history.csv", "--out", folder / "out")
    return {
        name: (folder / "out" / name).read_text().splitlines()[0].split(",") for name in ("points.csv", "alarms.csv")
    }


def _live(program, folder):
    with Mosquitto(folder) as broker, InfluxDB(folder) as influx, Webhook() as hook:
        plant = plant_file(
            folder,
            mqtt={"url": broker.url, "topics": ["plant/#"], "publish": True},
            web={"listen": f"127.0.0.1:{free_port()}"},
            influxdb={"url": influx.url, "version": 1, "bucket": "pumps"},
            notify=[{"webhook": f"{hook.url}/hook"}],
        )
        with program.daemon(plant, folder / "data") as daemon:
            start = int(time.time()) - 400
            publish(broker, messages("P-1", start, [(300, SOUND), (100, THROTTLED)]))
            publish(broker, messages("P-2", start, [(400, SOUND)]))
            wait_until(lambda: hook.received)
            daemon.request("/api/v1/alarms/P-1/min_flow/shelve", {"for": "1 h", "comment": "Test"})
            names = _http(daemon) | {"mqtt": _published(broker)}
            # Starting again writes the curves and the day's figures at once, and with the points that it now has.
            daemon.stop()
            daemon.start()
            for measurement in ("pump", "pump_day", "pump_status", "pump_alarm_state", "pump_curve", "station_curve"):
                wait_until(lambda name=measurement: influx.query(f"SELECT * FROM {name} LIMIT 1"))
            wait_until(lambda: influx.query("SELECT duty_flow_m3h FROM station_curve"), 90)
            wait_until(lambda: len(influx.query("SELECT * FROM pump_alarm")) > 1)
        return names | {"influxdb": _influx_keys(influx), "webhook": key_paths(hook.received)}


def _http(daemon):
    paths = daemon.get("/api/v1/openapi.json")["paths"]
    routes = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    routes |= {f"GET {page}" for page in PAGES if daemon.request(page)[0] == 200}
    asked = ["/api/v1/pumps", "/api/v1/alarms", "/api/v1/alarms/log", "/api/v1/alarms/statistics", "/healthz"]
    return {
        "routes": routes,
        "api keys": {key for path in asked for key in key_paths(daemon.get(path), f"{path} ")},
        "metrics": set(re.findall(r"^# TYPE (\w+)", daemon.request("/metrics")[1], re.M)),
    }


def _published(broker):
    heard, client = {}, Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: heard.update({message.topic: message.payload})
    client.connect("127.0.0.1", broker.port)
    client.subscribe("pumpwarden/#")
    client.loop_start()
    try:
        wanted = {f"pumpwarden/{topic}" for topic in ("status", "heartbeat", "pumps/P-1", "alarms/P-1/min_flow")}
        wait_until(lambda: wanted <= set(heard))
    finally:
        client.disconnect()
        client.loop_stop()
    documents = {topic: json.loads(heard[topic]) for topic in wanted if heard[topic].startswith(b"{")}
    return wanted | {key for topic, document in documents.items() for key in key_paths(document, f"{topic} ")}


def _influx_keys(influx):
    found = set()
    for name in (row["name"] for row in influx.query("SHOW MEASUREMENTS")):
        found |= {f"{name} tag {row['tagKey']}" for row in influx.query(f'SHOW TAG KEYS FROM "{name}"')}
        fields = influx.query(f'SHOW FIELD KEYS FROM "{name}"')
        found |= {f"{name} {row['fieldType']} {row['fieldKey']}" for row in fields}
    return found
