"""Runs the demo: the simulator alone, or with a broker and the daemon."""

import os
import secrets
import socket
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import orjson

from pumpwarden.demo.plant import write_demo_plant
from pumpwarden.demo.simulator import CYCLE, STORY, messages
from pumpwarden.errors import InputError
from pumpwarden.plant.document import Misplaced, checked
from pumpwarden.plant.load import load_plant
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.plant.settings.web import Web
from pumpwarden.sources.mqtt.probe import probing


def story() -> str:
    lines = [f"  {when}  {pump:<13} {what}" for when, pump, what in STORY]
    heading = f"Alarms come at about these times. All faults but the last return every {CYCLE / 60:g} minutes:"
    return "\n".join([heading, *lines])


def publish(broker: Mqtt, stop: threading.Event) -> None:
    """Sends the plant's readings once a second. While the broker is away they are lost, as a gateway's would be."""
    with probing(broker, "demo") as client:
        start = time.monotonic()
        while not stop.is_set():
            stamp = {"timestamp": time.time_ns() // 1_000_000}
            for topic, signals in messages(round(time.monotonic() - start)) if client.is_connected() else ():
                client.publish(topic, orjson.dumps(stamp | signals), qos=1)
            stop.wait(1 - (time.monotonic() - start) % 1)


def run_demo(listen: str, stop: threading.Event) -> None:
    from werkzeug.security import generate_password_hash

    from pumpwarden.daemon.daemon import run_daemon
    from pumpwarden.demo.broker import embedded_broker

    web = _free_address(listen)
    password = "" if web.local else secrets.token_urlsafe(12)  # even simulated alarms are not open to the network
    with tempfile.TemporaryDirectory(prefix="pumpwarden-demo-") as folder, embedded_broker() as port:
        hashed = password and generate_password_hash(password)
        path = write_demo_plant(Path(folder), broker_port=port, listen=listen, password_hash=hashed)
        broker = load_plant(path).settings.mqtt
        # Off the main thread the daemon takes no signals, so that closing the terminal ends it and does not reload it.
        with ThreadPoolExecutor(1, "demo-daemon") as pool:
            daemon = pool.submit(run_daemon, path, Path(folder) / "data", stop=stop)
            daemon.add_done_callback(lambda _: stop.set())
            try:
                while not (stop.wait(0.1) or _answers(web)):
                    pass
                if not stop.is_set():
                    login = f" Log in as demo, with the password {password}" if password else ""
                    print(f"Open {web.link}/ to watch eight simulated pumps.{login}")
                    print(f"Their plant file is {path}, and their broker is mqtt://{broker.address}")
                    print(story(), "Ctrl-C ends the demo.", sep="\n", flush=True)
                    publish(broker, stop)
            finally:
                stop.set()
            daemon.result()


def _free_address(listen: str) -> Web:
    """The daemon's own messages would speak of a plant file, where the user gave an option."""
    try:
        web = checked(Web, {"listen": listen}, Path())
        socket.create_server(
            (web.host, web.port), family=socket.AF_INET6 if ":" in web.host else socket.AF_INET
        ).close()
    except Misplaced as error:
        raise InputError(f"--listen: {error}") from None
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise InputError(f"cannot listen on {listen} ({reason}); choose another address with --listen") from None
    return web


def _answers(web: Web) -> bool:
    try:
        socket.create_connection((urlsplit(web.own_address).hostname, web.port), 1).close()
    except OSError:
        return False
    return True
