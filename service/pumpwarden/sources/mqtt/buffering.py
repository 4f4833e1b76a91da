"""An MQTT client whose plain TCP socket is buffered.

paho reads each message in three or four calls, makes several objects for it, and sends each acknowledgement in a call
of its own. That would be half of the daemon's work. It has no public way to be given a socket.
"""

import contextlib
import io
import socket
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion

from pumpwarden.sources.mqtt.bounded import BoundedClient, parts_of_publish

_READ_SIZE = 1 << 16
_PUBLISH = 3  # the type of a packet, in the upper half of its first byte


class BufferedSocket:
    """Wraps a socket. It may hold bytes that select cannot see, which `pending` tells. Sent bytes wait for `flush`."""

    def __init__(self, link: socket.socket) -> None:
        self._link, self.unsent = link, bytearray()
        self._reader = io.BufferedReader(socket.SocketIO(link, "rb"), _READ_SIZE)
        self.fileno, self.setblocking, self.setsockopt = link.fileno, link.setblocking, link.setsockopt

    def recv(self, size: int) -> bytes:
        if (data := self._reader.read(size)) is None:
            raise BlockingIOError
        return data

    def peek(self) -> bytes:
        """Some of the bytes that `recv` would give next, which may be none."""
        try:
            return self._reader.peek(1)
        except OSError:
            return b""

    def pending(self) -> bool:
        try:
            return bool(self._reader.peek(1))
        except OSError:
            return True  # the next read finds the link closed

    def send(self, data: Any) -> int:
        self.unsent.extend(data)
        return len(data)

    def flush(self) -> None:
        if self.unsent:
            with contextlib.suppress(OSError):  # it is full, or broken, which reading will tell
                del self.unsent[: self._link.send(self.unsent)]

    def close(self) -> None:
        self.flush()
        self._reader.close()
        self._link.close()


class BufferedClient(BoundedClient):
    """Hands each message to `receive`, in the parts of `parts_of_publish`. TLS and WebSockets stay unbuffered."""

    receive: Callable[[bytes, bytes, int, int, bool], None]

    def read_some(self) -> None:
        """Takes the small messages that lie whole in the buffer, or else lets paho read whatever comes next."""
        link = self.socket()
        between_packets = not self._in_packet["command"]
        if between_packets and isinstance(link, BufferedSocket) and (taken := self._take_messages(link.peek())):
            link.recv(taken)
            self._last_bytes_received = time.monotonic()
        else:
            self.loop_read()

    def _take_messages(self, data: bytes) -> int:
        """Returns how many bytes they filled."""
        taken, receive, version_5 = 0, self.receive, self._protocol == MQTTProtocolVersion.MQTTv5
        while taken + 3 <= len(data) and data[taken] >> 4 == _PUBLISH:
            length, start = data[taken + 1], taken + 2
            if length > 127:  # seven bits to a byte, the lowest first
                if data[start] > 127:
                    break
                length, start = length - 128 + (data[start] << 7), start + 1
            if start + length > len(data):
                break
            try:
                parts = parts_of_publish(data[taken], data[start : start + length], version_5)
            except ValueError:
                break
            receive(*parts)
            taken = start + length
        return taken

    def _hand_over(self, topic: bytes, payload: bytes, qos: int, number: int, retained: bool) -> MQTTErrorCode:
        self.receive(topic, payload, qos, number, retained)
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _create_socket(self) -> Any:
        link = super()._create_socket()
        return BufferedSocket(link) if type(link) is socket.socket else link
