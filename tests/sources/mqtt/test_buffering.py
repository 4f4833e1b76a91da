import socket

import pytest
from paho.mqtt.enums import CallbackAPIVersion

from pumpwarden.sources.mqtt.buffering import BufferedClient, BufferedSocket


def test_a_buffered_socket_tells_what_it_holds_and_sends_on_flush_or_close():
    ours, theirs = socket.socketpair()
    with theirs:
        ours.setblocking(False)
        ours = BufferedSocket(ours)
        assert not ours.pending()
        with pytest.raises(BlockingIOError):
            ours.recv(1)
        theirs.send(b"abc")
        assert (ours.recv(1), ours.pending(), ours.recv(10), ours.pending()) == (b"a", True, b"bc", False)
        ours.send(b"x" * 5_000_000)
        received = 0
        while ours.unsent or received < 5_000_000:
            ours.flush()
            received += len(theirs.recv(1 << 20))
        ours.send(b"last")
        ours.close()
        assert (received, theirs.recv(10)) == (5_000_000, b"last")


def test_the_installed_paho_takes_the_buffered_socket():
    with socket.create_server(("127.0.0.1", 0)) as server:
        client = BufferedClient(CallbackAPIVersion.VERSION2)
        client.connect(*server.getsockname())
        assert isinstance(client.socket(), BufferedSocket)
        client.socket().flush()
        with server.accept()[0] as link:
            assert b"MQTT" in link.recv(100)  # the protocol's name in CONNECT
        client.socket().close()
