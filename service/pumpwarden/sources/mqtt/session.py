"""The persistent MQTT session. It is driven from the main loop, so a loop that is behind simply reads no more."""

import contextlib
import logging
import math
import re
import select
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from paho.mqtt.client import Client

from pumpwarden.monitor.health import Health
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.buffering import BufferedClient, BufferedSocket
from pumpwarden.sources.mqtt.client import SESSION_EXPIRY, connect, in_packets, make_client, refusal

log = logging.getLogger(__name__)

FIRST_WAIT, LONGEST_WAIT = 0.25, 8.0  # s between attempts to connect
RIVAL_DROPS, RIVAL_SPAN = 3, 120.0  # so many drops by a broker that stays up point to a second client with our id
# By QoS, PUBACK and PUBREC with their length and room for the message id; the same in MQTT 3.1.1 and 5.
_ANSWERS = (0, 0x4002_0000, 0x5002_0000)
_KEEP_ALIVE_TIMEOUT, _TAKEN_OVER = 141, 142  # MQTT 5's reason codes
_UNSPECIFIED = (0, 128)


class Session:
    """Connects, subscribes, reads and acknowledges, and connects again after any failure."""

    def __init__(
        self,
        settings: Mqtt,
        client_id: str,
        health: Health,
        on_message: Callable[[str, bytes, bool], None],
        on_lost: Callable[[], None],
        on_subscribed: Callable[[], None],
    ) -> None:
        """`on_message` gets a topic, a payload and the retain flag. Raises InputError for unusable certificates."""
        self.settings, self.client_id, self._health = settings, client_id, health
        self._on_message, self._on_lost, self._on_subscribed = on_message, on_lost, on_subscribed
        self.subscribed = False
        self.topics: Sequence[str] = ()
        self._wider: Sequence[str] = ()
        self._granted_terms: Any = None  # the properties of CONNACK
        self._resumed = False
        self._unwanted: Sequence[str] = ()
        self._client: BufferedClient | None = None
        self._connecting: Future[BufferedClient] | None = None
        self._accepted = False
        self._unacknowledged: list[int] = []  # the answers that are owed
        self._awaited: dict[int, Sequence[str]] = {}  # subscriptions, by message id
        self._refused: list[str] = []
        self.received = 0
        self._next_attempt, self._wait = 0.0, FIRST_WAIT
        self._drops: deque[float] = deque(maxlen=RIVAL_DROPS)
        self._new_client()

    @property
    def owed(self) -> int:
        """How many messages wait for their acknowledgement."""
        return len(self._unacknowledged)

    def subscribe(self, topics: Sequence[str], unwanted: Sequence[str], wider: Sequence[str]) -> None:
        """Now, and at every connection: a broker may have forgotten the session, or hold an older list.

        The `wider` filters take the place of `topics` if the broker refuses any of those, as when they are too many.
        """
        self.topics, self._unwanted, self._wider = topics, unwanted, wider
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
        read, now = client.read_some, time.monotonic
        while now() < deadline:
            before = self.received
            read()
            if self.received == before:
                return True
        return False

    def acknowledge(self) -> None:
        """Call it when all that was read is on disk."""
        client, answers, self._unacknowledged = self._client, self._unacknowledged, []
        if not client:
            return
        if isinstance(link := client.socket(), BufferedSocket):  # paho's own way costs a tenth of the daemon's work
            link.send(struct.pack(f">{len(answers)}I", *answers))
        else:
            for answer in answers:
                client.ack(answer & 0xFFFF, _ANSWERS.index(answer & ~0xFFFF))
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
        if self._accepted:
            self._on_lost()
        self._accepted = self.subscribed = False
        self._unacknowledged = []
        if client:
            client.on_disconnect = None
            client.disconnect()
            client.loop_write()

    def _new_client(self) -> BufferedClient:
        client = make_client(self.settings, self.client_id, persistent=True, manual_ack=True, kind=BufferedClient)
        assert isinstance(client, BufferedClient)
        client.on_connect, client.on_subscribe = self._connected, self._granted
        client.receive, client.on_disconnect = self._message, self._disconnected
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

    def _open(self, result: Future[BufferedClient]) -> None:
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

    def _connected(self, client: Client, _data: Any, flags: Any, reason: Any, properties: Any) -> None:
        broker = f"the broker at {self.settings.address}"
        if reason.is_failure:
            client.on_disconnect = None
            self._client = None
            self._retry(f"{broker} refuses us: {refusal(reason, self.settings)}")
            return
        self._accepted, self._resumed, self._granted_terms = True, flags.session_present, properties
        self._health.counts["connections"] += 1
        kept = "kept our session" if flags.session_present else "has no earlier session of ours"
        log.info("Connected to %s as %s; the broker %s", self.settings.address, self.client_id, kept)
        self._health.fail("mqtt", f"{broker} has not yet answered our subscription", quietly=True)
        self._subscribe(client)

    def _subscribe(self, client: Client) -> None:
        self._awaited, self._refused = {}, []
        self._warn_of_a_short_session()
        allowed = self.topics
        if not getattr(self._granted_terms, "WildcardSubscriptionAvailable", True):  # asking would end the connection
            allowed = [topic for topic in self.topics if not re.search("[+#]", topic)]
            self._refused = [topic for topic in self.topics if re.search("[+#]", topic)]
        for group in self._in_packets(allowed):
            self._awaited[client.subscribe([(topic, 1) for topic in group])[1] or 0] = group
        if not self._awaited:
            self._finish_subscribing(client)

    def _in_packets(self, topics: Sequence[str]) -> Iterator[list[str]]:
        return in_packets(topics, getattr(self._granted_terms, "MaximumPacketSize", math.inf))

    def _warn_of_a_short_session(self) -> None:
        seconds = getattr(self._granted_terms, "SessionExpiryInterval", SESSION_EXPIRY)
        granted = f"{seconds / 3600:.3g} h" if seconds >= 3600 else f"{seconds} s"
        warning = (
            f"the broker keeps our session for only {granted}, not the {SESSION_EXPIRY // 86400} days that we asked "
            "for, so messages are lost in a longer outage; raise its session expiry if you can"
        )
        self._health.warn("mqtt session expiry", warning if seconds < SESSION_EXPIRY else None)

    def _granted(self, client: Client, _data: Any, number: int, reasons: Any, _properties: Any) -> None:
        if number not in self._awaited:
            return
        answers = list(zip(self._awaited.pop(number), reasons, strict=False))
        self._refused += [topic for topic, reason in answers if reason.is_failure]
        if any(reason.value == 0 for _, reason in answers):
            self._health.warn("mqtt quality", "the broker grants only QoS 0, so messages are lost during an outage")
        if not self._awaited:
            self._finish_subscribing(client)

    def _finish_subscribing(self, client: Client) -> None:
        """The old filters go only now, so that no message falls between them and the new ones."""
        widens = bool(self._refused) and list(self.topics) != list(self._wider)
        if widens:
            log.warning("The broker refuses some of this share's own filters, so it reads all of mqtt.topics")
            self._unwanted, self.topics = sorted({*self._unwanted, *self.topics} - {*self._wider}), self._wider
        for group in self._in_packets(self._unwanted):
            client.unsubscribe(group)
        if widens:
            self._subscribe(client)
            return
        self.subscribed = True
        cure = "check its ACL for our user"
        if not getattr(self._granted_terms, "WildcardSubscriptionAvailable", True):
            cure = "it allows no + or #, so list each topic under mqtt.topics"
        problem = f"the broker refuses the subscription to {', '.join(self._refused[:5])}; {cure}"
        self._health.fail("mqtt", problem if self._refused else None)
        self._on_subscribed()

    def _message(self, topic: bytes, payload: bytes, qos: int, number: int, retained: bool) -> None:
        self.received += 1
        if qos:
            self._unacknowledged.append(_ANSWERS[qos] | number)
        if not self.subscribed and self._resumed:  # the answer to SUBSCRIBE may wait behind a long backlog
            self.subscribed = True
            self._health.fail("mqtt", None)
        try:
            name = topic.decode()
        except UnicodeDecodeError:
            self._health.counts["bad_topics"] += 1
        else:
            self._on_message(name, payload, retained)

    def _disconnected(self, client: Client, _data: Any, flags: Any, reason: Any, _properties: Any) -> None:
        client.on_disconnect = None  # paho reports a keep-alive timeout twice
        self._client, address = None, self.settings.address
        if reason.value == _KEEP_ALIVE_TIMEOUT and not flags.is_disconnect_packet_from_server:
            self._wait = FIRST_WAIT
            self._retry(f"the broker at {address} has stopped answering (keep-alive timeout); check it and the network")
        elif not self._accepted:
            self._retry(f"{address} hangs up without an answer; check the port, the scheme and any certificate")
        else:
            self._look_for_a_rival(reason.value)
            said = "" if reason.value in _UNSPECIFIED else f" ({reason})"
            self._retry(f"the connection to {address} is lost{said}")

    def _look_for_a_rival(self, reason: int) -> None:
        now = time.monotonic()
        self._drops.append(now)
        again = len(self._drops) == RIVAL_DROPS and now - self._drops[0] < RIVAL_SPAN
        if again or reason == _TAKEN_OVER:
            rival = f"another client probably uses the id {self.client_id}; give each its own mqtt.client_id"
            self._health.warn("mqtt session", f"the broker keeps dropping us. If the network is sound, {rival}")
        else:
            self._wait = FIRST_WAIT
