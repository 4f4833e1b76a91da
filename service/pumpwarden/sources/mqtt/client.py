"""Makes the MQTT client and connects it."""

import math
import re
import ssl
from collections.abc import Iterator, Sequence
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.mqtt import Mqtt, Tls
from pumpwarden.sources.mqtt.bounded import KEPT_BYTES, BoundedClient

KEEPALIVE = 20  # s; a dead link is noticed within twice this, inside the usual staleness of a minute
SESSION_EXPIRY = 7 * 86400  # s for which an MQTT 5 broker keeps messages while we are away
RECEIVE_MAXIMUM = 65535  # unacknowledged messages; a small window would cap the rate at one window per commit
LARGEST_PACKET = 2 * KEPT_BYTES  # an MQTT 5 broker drops a larger one unsaid; up to here, our log can name the topic
FILTERS_AT_ONCE = 8  # in one SUBSCRIBE; AWS IoT Core takes no more


def make_client(
    settings: Mqtt, client_id: str, *, persistent: bool, manual_ack: bool, kind: type[Client] = BoundedClient
) -> Client:
    """A client that is not yet connected. With `persistent`, the broker keeps its session while it is away."""
    version_5 = settings.version == "5"
    client = kind(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if version_5 else not persistent,
        protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
        transport="websockets" if settings.websocket_path else "tcp",
        manual_ack=manual_ack,
    )
    if settings.websocket_path:
        client.ws_set_options(settings.websocket_path)
    if settings.encrypted:
        client.tls_set_context(_tls_context(settings.tls or Tls()))
    username, password = settings.login
    if username:
        client.username_pw_set(username, password or None)
    return client


def connect(client: Client, settings: Mqtt, *, persistent: bool) -> None:
    """Opens the socket and sends CONNECT, or raises OSError. The broker's answer comes to `on_connect`."""
    if settings.version != "5":
        client.connect(settings.host, settings.port, KEEPALIVE)
        return
    properties = Properties(PacketTypes.CONNECT)
    properties.ReceiveMaximum = RECEIVE_MAXIMUM
    properties.MaximumPacketSize = LARGEST_PACKET
    properties.SessionExpiryInterval = SESSION_EXPIRY if persistent else 0
    client.connect(settings.host, settings.port, KEEPALIVE, clean_start=not persistent, properties=properties)


def in_packets(topics: Sequence[str], largest: float = math.inf) -> Iterator[list[str]]:
    """Filters in groups that any broker takes, each in a packet of at most `largest` bytes if one filter fits that."""
    group: list[str] = []
    for topic in topics:
        size = 9 + sum(3 + len(each.encode()) for each in (*group, topic))  # as SUBSCRIBE lays them out
        if len(group) == FILTERS_AT_ONCE or (group and size > largest):
            yield group
            group = []
        group.append(topic)
    if group:
        yield group


def refusal(reason: Any, settings: Mqtt) -> str:
    """Why the broker has refused the connection, and the cure."""
    login = "check mqtt.username and password" if settings.login[0] else "give a user and password"
    cures = {
        "version": "change mqtt.version",
        "identifier": "give an mqtt.client_id that it accepts",
        "password|authori|authenti": login,
    }
    cure = next((cure for words, cure in cures.items() if re.search(words, str(reason))), "look in the broker's log")
    return f"{reason}; {cure}"


def _tls_context(tls: Tls) -> ssl.SSLContext:
    for key, path in (("ca", tls.ca), ("certificate", tls.certificate), ("key", tls.key)):
        try:
            if path:
                path.open("rb").close()
        except OSError as error:
            raise InputError(f"mqtt.tls.{key}: cannot read {path}: {error.strerror}; check the path") from None
    try:
        context = ssl.create_default_context(cafile=tls.ca)
    except ssl.SSLError:
        raise InputError(f"mqtt.tls.ca: {tls.ca} holds no certificate; give the CA's certificate as PEM") from None

    def refuse_passphrase() -> str:  # OpenSSL would otherwise wait for one on the terminal
        raise InputError(f"mqtt.tls.key: {tls.key or tls.certificate} has a passphrase; remove it with openssl pkey")

    if tls.certificate:
        try:
            context.load_cert_chain(tls.certificate, tls.key, refuse_passphrase)
        except ssl.SSLError:
            files = f"{tls.certificate} and {tls.key} are" if tls.key else f"{tls.certificate} is"
            raise InputError(
                f"mqtt.tls.certificate: {files} not a certificate with its own private key; give both as PEM"
            ) from None
    return context
