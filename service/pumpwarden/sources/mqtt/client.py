"""Makes the MQTT client and connects it."""

import ssl

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.mqtt import Mqtt, Tls

KEEPALIVE = 20  # s; a dead link is noticed within twice this, inside the usual staleness of a minute
SESSION_EXPIRY = 7 * 86400  # s for which an MQTT 5 broker keeps messages while we are away
RECEIVE_MAXIMUM = 65535  # unacknowledged messages; a small window would cap the rate at one window per commit


def make_client(
    settings: Mqtt, client_id: str, *, persistent: bool, manual_ack: bool, kind: type[Client] = Client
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
    properties.SessionExpiryInterval = SESSION_EXPIRY if persistent else 0
    client.connect(settings.host, settings.port, KEEPALIVE, clean_start=not persistent, properties=properties)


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
