"""The persistent MQTT session. It is driven from the main loop, so a loop that is behind simply reads no more."""

import contextlib
import logging
import select
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from pumpwarden.monitor.health import Health
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.buffering import BufferedClient, BufferedSocket
from pumpwarden.sources.mqtt.client import connect, make_client

log = logging.getLogger(__name__)

FIRST_WAIT, LONGEST_WAIT = 0.25, 8.0  # s between attempts to connect
RIVAL_DROPS, RIVAL_SPAN = 3, 120.0  # so many drops by a broker that stays up point to a second client with our id
_SUBSCRIBE_CHUNK = 500
_PUBACK = 0x4002_0000  # its type and length, and room for the message id; the same in MQTT 3.1.1 and 5
_TAKEN_OVER = 142  # MQTT 5's reason code


class Session:
    """Connects, subscribes, reads and acknowledges, and connects again after any failure."""

    def __init__(
        self,
        settings: Mqtt,
        client_id: str,
        health: Health,
        on_message: Callable[[MQTTMessage], None],
        on_lost: Callable[[], None],
        on_subscribed: Callable[[], None],
    ) -> None:
        """Raises InputError for unusable certificates."""
        self.settings, self.client_id, self._health = settings, client_id, health
        self._on_message, self._on_lost, self._on_subscribed = on_message, on_lost, on_subscribed
        self.subscribed = False
        self._topics: Sequence[str] = ()
        self._unwanted: Sequence[str] = ()
        self._client: Client | None = None
        self._connecting: Future[Client] | None = None
        self._accepted = False
        self._unacknowledged: list[int] = []
        self._awaited: dict[int, Sequence[str]] = {}  # subscriptions, by message id
        self._refused: list[str] = []
        self.received = 0
        self._next_attempt, self._wait = 0.0, FIRST_WAIT
        self._drops: deque[float] = deque(maxlen=RIVAL_DROPS)
        self._new_client()

    @property
    def owes_acknowledgements(self) -> bool:
        return bool(self._unacknowledged)

    def subscribe(self, topics: Sequence[str], unwanted: Sequence[str]) -> None:
        """Now, and at every connection: a broker may have forgotten the session, or hold an older list."""
        self._topics, self._unwanted = topics, unwanted
        if self._client and self._accepted:
            self._subscribe(self._client)

    def read(self, patience: float, deadline: float) -> bool:
        """Waits up to `patience` s for a message, then reads what is there. True if that was all before `deadline`."""
        client = self._client
        link: Any = client.socket() if client else None
        if client is None or link is None:
            self._connect(patience)
            return True
        self._write(client)
        if client.socket() is None:
            return True
        if not getattr(link, "pending", int)():  # bytes that select cannot see
            blocked = client.want_write() or getattr(link, "unsent", None)
            if not select.select([link], [link] if blocked else [], [], patience)[0]:
                return True
        read, now = client.loop_read, time.monotonic
        while now() < deadline:
            before = self.received
            read()
            if self.received == before:
                return True
        return False

    def acknowledge(self) -> None:
        """Call it when all that was read is on disk."""
        client, numbers, self._unacknowledged = self._client, self._unacknowledged, []
        if not client:
            return
        if isinstance(link := client.socket(), BufferedSocket):  # paho's own way costs a tenth of the daemon's work
            link.send(struct.pack(f">{len(numbers)}I", *(_PUBACK | number for number in numbers)))
        else:
            for number in numbers:
                client.ack(number, 1)
        self._write(client)

    @staticmethod
    def _write(client: Client) -> None:
        if client.want_write():
            client.loop_write()
        if isinstance(link := client.socket(), BufferedSocket):
            link.flush()

    def keep_alive(self) -> None:
        if self._client:
            self._client.loop_misc()
        if self._drops and time.monotonic() - self._drops[-1] > RIVAL_SPAN:
            self._drops.clear()
            self._health.warn("mqtt session", None)

    def publish(self, topic: str, payload: bytes) -> None:
        if self._client:
            self._client.publish(topic, payload)

    def close(self) -> None:
        """What is not acknowledged stays with the broker. A later `read` connects again."""
        client, self._client = self._client, None
        self._accepted = self.subscribed = False
        self._unacknowledged = []
        if client:
            client.on_disconnect = None
            client.disconnect()
            client.loop_write()

    def _new_client(self) -> Client:
        client = make_client(self.settings, self.client_id, persistent=True, manual_ack=True, kind=BufferedClient)
        client.on_connect, client.on_subscribe = self._connected, self._granted
        client.on_message, client.on_disconnect = self._message, self._disconnected
        client.on_socket_register_write = lambda *_: None  # with this set, paho leaves writing to our loop
        return client

    def _connect(self, patience: float) -> None:
        """Name look-up and handshakes may block for long, so they get a thread while signals go on ageing here."""
        if self._connecting is None and time.monotonic() >= self._next_attempt:
            self._connecting = Future()
            threading.Thread(target=self._open, args=(self._connecting,), name="connect", daemon=True).start()
        if self._connecting is None:
            time.sleep(patience)
            return
        with contextlib.suppress(TimeoutError):
            error = self._connecting.exception(patience)
            connecting, self._connecting = self._connecting, None
            if error:
                self._drops.clear()
                self._retry(
                    f"cannot reach the broker at {self.settings.address}: {getattr(error, 'strerror', '') or error}"
                )
            else:
                self._client = connecting.result()

    def _open(self, result: Future[Client]) -> None:
        try:
            client = self._new_client()
            connect(client, self.settings, persistent=True)
        except Exception as error:
            result.set_exception(error)
        else:
            with contextlib.suppress(OSError, AttributeError):
                client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
            result.set_result(client)

    def _retry(self, reason: str) -> None:
        self.close()
        self._health.fail("mqtt", reason)
        self._next_attempt, self._wait = time.monotonic() + self._wait, min(2 * self._wait, LONGEST_WAIT)

    def _connected(self, client: Client, _data: Any, flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            client.on_disconnect = None
            self._client = None
            self._retry(f"the broker at {self.settings.address} refuses us: {reason}; check mqtt.username and password")
            return
        self._accepted = True
        self._health.counts["connections"] += 1
        kept = "kept our session" if flags.session_present else "has no earlier session of ours"
        log.info("Connected to %s as %s; the broker %s", self.settings.address, self.client_id, kept)
        self._subscribe(client)

    def _subscribe(self, client: Client) -> None:
        self._awaited, self._refused = {}, []
        for start in range(0, len(self._unwanted), _SUBSCRIBE_CHUNK):
            client.unsubscribe(list(self._unwanted[start : start + _SUBSCRIBE_CHUNK]))
        for start in range(0, len(self._topics), _SUBSCRIBE_CHUNK):
            chunk = self._topics[start : start + _SUBSCRIBE_CHUNK]
            self._awaited[client.subscribe([(topic, 1) for topic in chunk])[1] or 0] = chunk

    def _granted(self, _client: Client, _data: Any, number: int, reasons: Any, _properties: Any) -> None:
        answers = list(zip(self._awaited.pop(number, ()), reasons, strict=False))
        self._refused += [topic for topic, reason in answers if reason.is_failure]
        if any(reason.value == 0 for _, reason in answers):
            self._health.warn("mqtt quality", "the broker grants only QoS 0, so messages are lost during an outage")
        if self._awaited:
            return
        self.subscribed = True
        refusal = f"the broker refuses the subscription to {', '.join(self._refused[:5])}; check its ACL for our user"
        self._health.fail("mqtt", refusal if self._refused else None)
        self._on_subscribed()

    def _message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self.received += 1
        if message.qos:
            self._unacknowledged.append(message.mid)
        self._on_message(message)

    def _disconnected(self, _client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self._client, now = None, time.monotonic()
        problem = f"the connection to {self.settings.address} is lost"
        if self._accepted:
            self._on_lost()
            self._drops.append(now)
            again = len(self._drops) == RIVAL_DROPS and now - self._drops[0] < RIVAL_SPAN
            if again or reason.value == _TAKEN_OVER:
                rival = f"another client probably uses the id {self.client_id}; give each its own mqtt.client_id"
                self._health.warn("mqtt session", f"the broker keeps dropping us. If the network is sound, {rival}")
            else:
                self._wait = FIRST_WAIT
        else:
            problem = (
                f"{self.settings.address} hangs up without an answer; check the port, the scheme and any certificate"
            )
        self._retry(problem)
