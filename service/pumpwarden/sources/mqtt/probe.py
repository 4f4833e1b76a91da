"""A short connection to a broker, for a command that a person waits for."""

import queue
import secrets
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, WebsocketConnectionError

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.client import connect, in_packets, make_client

ANSWER_WITHIN = 10.0  # s
_WRONG_PROTOCOL = "check the port, whether it needs mqtts:// or ws://, and whether it asks for a client certificate"


@contextmanager
def probing(settings: Mqtt, purpose: str, hear: Callable[[MQTTMessage], None] | None = None) -> Iterator[Client]:
    """A connected client, subscribed if there is a `hear`. Raises InputError. Once connected, it reconnects by itself.

    It has a clean session under an id of its own, since the daemon's id would throw the daemon off and end its session.
    """
    client = make_client(settings, f"pumpwarden-{purpose}-{secrets.token_hex(3)}", persistent=False, manual_ack=False)
    problems = queue.SimpleQueue[str]()  # the first tells how connecting went
    awaited: dict[int, list[str]] = {}  # subscriptions, by message id

    def on_connect(client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            login = "check the user and password" if settings.login[0] else "give a user and password"
            cure = "set mqtt.version in a plant file" if "version" in str(reason) else login
            problems.put(f"refused the connection ({reason}); {cure}")
        elif hear:
            for group in in_packets(settings.topics):
                awaited[client.subscribe([(topic, 0) for topic in group])[1] or 0] = group
        else:
            problems.put("")

    def on_subscribe(client: Client, _: Any, message_id: int, reasons: Any, properties: Any) -> None:
        answers = zip(awaited.pop(message_id, ()), reasons, strict=False)
        refused = [topic for topic, reason in answers if reason.is_failure]
        cure = "list the topics that this user may read under mqtt.topics in a plant file"
        if refused or not awaited:
            problems.put(f"refused the subscription to {', '.join(refused)}; {cure}" if refused else "")

    client.on_connect, client.on_subscribe = on_connect, on_subscribe
    client.on_disconnect = lambda *_: problems.put(f"closed the connection; {_WRONG_PROTOCOL}")
    if hear:
        client.on_message = lambda _, __, message: hear(message)
    try:
        connect(client, settings, persistent=False)
    except OSError as error:
        raise InputError(f"the broker at {settings.address} {_explained(error)}") from None
    client.loop_start()
    try:
        try:
            problem = problems.get(timeout=ANSWER_WITHIN)
        except queue.Empty:
            problem = f"gave no MQTT answer in {ANSWER_WITHIN:g} s; {_WRONG_PROTOCOL}"
        if problem:
            raise InputError(f"the broker at {settings.address} {problem}")
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def _explained(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "use the host name that it is made out to, and give a private CA as mqtt.tls.ca in a plant file"
        return f"has a certificate that cannot be trusted ({error.verify_message}); {cure}"
    if isinstance(error, ssl.SSLError | WebsocketConnectionError | ConnectionResetError):
        return f"does not speak this protocol ({error.strerror or error}); {_WRONG_PROTOCOL}"
    return f"cannot be reached ({error.strerror or error}); check the host and port, and that the broker runs"
