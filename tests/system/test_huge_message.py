import base64
import hashlib
import re
import socket
import threading
import time
import tracemalloc

import pytest

from pumpwarden.monitor.health import Health
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.session import Session
from pumpwarden.telemetry.payloads.limits import PAYLOAD_BYTES
from tests.sources.mqtt.stand_in import packet, text
from tests.system.daemon import publish
from tests.system.servers import Mosquitto, wait_until

HUGE = 60 * 2**20


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_huge_message_is_never_held_whole_or_sent_again_and_the_next_is_read(tmp_path, version):
    sizes = []
    with Mosquitto(tmp_path) as broker:
        settings = Mqtt(url=broker.url, version=version)
        session = Session(settings, "id", Health(), lambda _, payload, __: sizes.append(len(payload)), int, int)
        session.subscribe(["#"], (), ["#"])

        def read_until(condition):
            wait_until(lambda: (session.read(0.01, time.monotonic() + 1), session.acknowledge(), condition())[-1], 60)

        read_until(lambda: session.subscribed)
        publish(broker, [("firmware", bytes(HUGE)), ("flow", b"12")])
        tracemalloc.start()
        try:
            read_until(lambda: 2 in sizes)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        session.close()
        publish(broker, [("flow", b"123")])
        read_until(lambda: 3 in sizes)
        session.close()
    refused = [size for size in sizes if size > PAYLOAD_BYTES]  # an MQTT 5 broker keeps it away
    assert (len(refused), peak < HUGE / 2) == (version != "5", True)


def test_one_huge_websocket_frame_is_read_piece_by_piece_and_a_ping_is_answered():
    """Against a stand-in, since Mosquitto 2.0.11 takes many minutes to send so much over a WebSocket."""
    huge, small, answers, sizes = (
        packet(0x30, text("firmware") + bytes(HUGE)),
        packet(0x30, text("flow") + b"12"),
        [],
        [],
    )

    def serve(server):
        with server.accept()[0] as link:
            key = re.search(rb"(?i)Sec-WebSocket-Key: (\S+)", link.recv(4096))[1]
            proof = base64.b64encode(hashlib.sha1(key + b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11").digest())  # RFC 6455
            link.sendall(b"HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: %b\r\n\r\n" % proof)
            link.recv(4096)
            link.sendall(b"\x82\x04\x20\2\0\0")  # CONNACK
            link.recv(4096)
            link.sendall(b"\x89\x02hi" + b"\x82\x7f" + len(huge).to_bytes(8))
            link.sendall(huge)
            link.sendall(b"\x02\x03" + small[:3] + b"\x80\x7e" + (len(small) - 3).to_bytes(2) + small[3:])
            answers.append(link.recv(4096))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=(server,), daemon=True).start()
        settings = Mqtt(url=f"ws://127.0.0.1:{server.getsockname()[1]}")
        session = Session(settings, "id", Health(), lambda _, payload, __: sizes.append(len(payload)), int, int)
        session.subscribe(["#"], (), ["#"])
        tracemalloc.start()
        try:
            wait_until(lambda: session.read(0.01, time.monotonic() + 1) and 2 in sizes and answers)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        session.close()
    assert (sizes[0] > PAYLOAD_BYTES, peak < HUGE / 2, answers[0][0]) == (True, True, 0x8A)
