"""An MQTT client whose plain TCP socket is buffered.

paho reads each message in three or four calls and sends each acknowledgement in one, and those system calls are a
quarter of the daemon's work. It has no public way to be given a socket.
"""

import contextlib
import io
import socket
from typing import Any

from pumpwarden.sources.mqtt.bounded import BoundedClient

_READ_SIZE = 1 << 16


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
    """Leaves a TLS or WebSocket link as it is."""

    def _create_socket(self) -> Any:
        link = super()._create_socket()
        return BufferedSocket(link) if type(link) is socket.socket else link
