"""Each way of connecting, against Mosquitto."""

import ssl
import subprocess

import pytest

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.client import make_client
from tests.system.listening import subscribed
from tests.system.servers import Mosquitto, free_port, listening, need, wait_until

VERSIONS = pytest.mark.parametrize("version", ["3.1.1", "5"])
CLIENT_FILES = {"ca": "ca.pem", "certificate": "client.pem", "key": "client.key"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("transports")

    def certify(name, options=""):
        command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} {options}"
        run("openssl", f"{command} -keyout {name}.key -out {name}.pem")

    def run(program, arguments):
        subprocess.run([need(program), *arguments.split()], cwd=folder, check=True, capture_output=True)

    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for authority in ("ca", "other-ca"):
        certify(authority, "-addext keyUsage=keyCertSign")
    certify("broker", f"{signed} -addext subjectAltName=IP:127.0.0.1")
    certify("client", signed)
    run("openssl", "pkey -in client.key -aes256 -passout pass:phrase -out locked.key")
    run("mosquitto_passwd", "-b -c passwords scada p/w")
    return folder


@pytest.fixture(scope="module")
def settings(folder):
    """Makes the settings for a scheme, on a broker that asks for a password, and on mqtts for a certificate too."""
    ports = {scheme: free_port() for scheme in ("mqtts", "ws", "wss")}
    tls = f"cafile {folder}/ca.pem\ncertfile {folder}/broker.pem\nkeyfile {folder}/broker.key"
    config = f"""allow_anonymous false
password_file {folder}/passwords
listener {ports["mqtts"]} 127.0.0.1
{tls}
require_certificate true
listener {ports["ws"]} 127.0.0.1
protocol websockets
socket_domain ipv4
listener {ports["wss"]} 127.0.0.1
protocol websockets
socket_domain ipv4
{tls}"""
    with Mosquitto(folder, config) as broker:
        wait_until(lambda: all(map(listening, ports.values())))

        def make(scheme, login="scada:p%2Fw", host="127.0.0.1", **keys):
            url = f"{scheme}://{login}@{host}:{ports.get(scheme, broker.port)}"
            return Mqtt.model_validate({"url": url, "topics": "plant/#"} | keys, context={"folder": folder})

        yield make


@VERSIONS
@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        ("mqtt", {"login": "", "username": "scada", "password": "p/w"}),
        ("mqtts", {"tls": CLIENT_FILES}),
        ("ws", {}),
        ("wss", {"tls": {"ca": "ca.pem"}}),
    ],
)
def test_message_makes_the_round_trip(settings, scheme, keys, version):
    with subscribed(settings(scheme, version=version, **keys)) as (client, messages):
        client.publish("plant/flow", scheme, qos=1)
        assert messages.get(timeout=20).payload == scheme.encode()


@VERSIONS
def test_wrong_password_is_refused(settings, version):
    with (
        pytest.raises(ConnectionError, match="Not authorized"),
        subscribed(settings("mqtt", "scada:x", version=version)),
    ):
        pass


@pytest.mark.parametrize(
    "keys", [{"tls": CLIENT_FILES | {"ca": "other-ca.pem"}}, {}, {"tls": CLIENT_FILES, "host": "localhost"}]
)
def test_broker_with_another_ca_or_name_is_refused(settings, keys):
    with pytest.raises(ssl.SSLCertVerificationError), subscribed(settings("mqtts", **keys)):
        pass


def test_client_without_its_certificate_is_refused(settings):
    with pytest.raises(OSError), subscribed(settings("mqtts", tls={"ca": "ca.pem"})):
        pass


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"ca": "absent.pem"}, "mqtt.tls.ca: cannot read .*absent.pem"),
        ({"ca": "passwords"}, "holds no certificate"),
        ({"key": "broker.key"}, "not a certificate with its own private key"),
        ({"key": "locked.key"}, "has a passphrase"),
    ],
)
def test_unusable_certificate_file_is_named(settings, files, message):
    with pytest.raises(InputError, match=message):
        make_client(settings("mqtts", tls=CLIENT_FILES | files), "id", persistent=False, manual_ack=False)


@VERSIONS
def test_unacknowledged_message_comes_again_even_after_the_broker_restarts(tmp_path, version):
    with Mosquitto(tmp_path) as broker:
        settings = Mqtt(url=broker.url, version=version)
        with subscribed(settings, persistent=True, manual_ack=True) as (client, messages):
            client.publish("plant/flow", "kept", qos=1).wait_for_publish(20)
            messages.get(timeout=20)
        broker.restart()
        with subscribed(settings, persistent=True) as (_, messages):
            assert messages.get(timeout=20).payload == b"kept"
