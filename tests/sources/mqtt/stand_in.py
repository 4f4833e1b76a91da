"""A Session, and the broker's end of its socket, on which a test says exactly what a broker might."""

import contextlib
import socket

from pumpwarden.monitor.health import Health
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.session import Session
from tests.system.relay import packets
from tests.system.servers import wait_until
from tests.telemetry.payloads.feeding import varint

PUBACK, PUBREC, PUBCOMP, SUBSCRIBE, UNSUBSCRIBE = 4, 5, 7, 8, 10


def packet(first, body):
    return bytes([first]) + varint(len(body)) + body


def text(words):
    return len(words).to_bytes(2) + words.encode()


def body_of(whole):
    return whole[next(place for place in range(1, 5) if whole[place] < 128) + 1 :]


class StandIn:
    def __init__(self, topics=("plant/#",), wider=None, version="3.1.1"):
        self._server, self._link, self._unread = socket.create_server(("127.0.0.1", 0)), None, bytearray()
        self._no_properties = b"\0" * (version == "5")
        self.health, self.messages, self.losses = Health(), [], []
        settings = Mqtt(url=f"mqtt://127.0.0.1:{self._server.getsockname()[1]}", version=version)
        self.session = Session(
            settings,
            "id",
            self.health,
            lambda *message: self.messages.append(message),
            lambda: self.losses.append(1),
            int,
        )
        self.session.subscribe(topics, (), wider or topics)

    def __enter__(self):
        self.session.read(1, 0)
        self._link = self._server.accept()[0]
        self._link.setblocking(False)
        (self.connect,) = self.heard()
        return self

    def __exit__(self, *_):
        self.session.close()
        self._link.close()
        self._server.close()

    def say(self, *sent):
        self._link.sendall(b"".join(sent))

    def accept(self, *, resumed=False, properties=b"", code=0):
        self.say(packet(0x20, bytes([resumed, code]) + (self._no_properties and varint(len(properties)) + properties)))

    def until(self, condition):
        """Runs the session until then."""
        return wait_until(lambda: (self.session.read(0.01, float("inf")), self.session.keep_alive(), condition())[-1])

    def heard(self, count=1):
        """The next packets from the session, at least so many."""
        found = []

        def enough():
            with contextlib.suppress(BlockingIOError):
                self._unread += self._link.recv(1 << 16)
            found.extend(packets(self._unread))
            return len(found) >= count

        self.until(enough)
        return found

    def filters_in(self, whole):
        rest, filters = body_of(whole)[2 + len(self._no_properties) :], []
        while rest:
            end = 2 + int.from_bytes(rest[:2])
            filters.append(rest[2:end].decode())
            rest = rest[end + (whole[0] >> 4 == SUBSCRIBE) :]
        return filters

    def grant(self, subscribe, code=1):
        self.say(
            packet(0x90, body_of(subscribe)[:2] + self._no_properties + bytes([code]) * len(self.filters_in(subscribe)))
        )

    def subscribed(self, **terms):
        self.accept(**terms)
        self.grant(*self.heard())
        self.until(lambda: self.session.subscribed)
