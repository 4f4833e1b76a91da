"""An MQTT client that no message can make run out of memory, and that keeps to the limits which its broker states.

It overrides private methods of paho, so pyproject.toml bounds paho's version.
"""

import struct
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.properties import VariableByteIntegers

from pumpwarden.telemetry.payloads.limits import PAYLOAD_BYTES
from pumpwarden.telemetry.waveforms import MOST_BYTES

# Of a larger packet only so much is kept, which is enough for its reader to refuse it for its size.
KEPT_BYTES = max(PAYLOAD_BYTES, MOST_BYTES) + 2**18
_PIECE = 2**16
_CLOSE, _PING, _PONG = 8, 9, 10  # WebSocket frames; lower numbers carry data


def parts_of_publish(flags: int, body: bytes, version_5: bool) -> tuple[bytes, bytes, int, int, bool]:
    """The topic, payload, QoS, message id and retain flag of a PUBLISH packet. Raises ValueError if it is malformed.

    MQTT 5's properties are passed over unread, since they are not used and may be of any size.
    """
    if (qos := flags >> 1 & 3) == 3:
        raise ValueError("there is no QoS 3")
    try:
        end = 2 + (body[0] << 8 | body[1])
        topic, number = body[2:end], body[end] << 8 | body[end + 1] if qos else 0
        end += 2 if qos else 0
        if version_5:
            length, digits = VariableByteIntegers.decode(body[end : end + 4]) if body[end] else (0, 1)
            end += digits + length
    except IndexError:
        raise ValueError("the packet is cut off") from None
    return topic, body[end:], qos, number, flags & 1 == 1


class BoundedClient(Client):
    """Hands every message over as soon as it has come, whatever its QoS. `ack` then answers PUBACK or PUBREC.

    paho would answer PUBREC at once and keep the message only in memory, where a kill loses it.
    """

    _most_qos, _may_retain = 2, True

    def _handle_connack(self) -> MQTTErrorCode:
        """Takes up the limits on publishing, and then lets the client's user hear of the connection."""
        listener: Any = self._on_connect

        def connected(client: Client, data: Any, flags: Any, reason: Any, granted: Any) -> None:
            self._keep_to(granted)
            if listener:
                listener(client, data, flags, reason, granted)

        self._on_connect = connected
        try:
            return super()._handle_connack()
        finally:
            self._on_connect = listener

    def _keep_to(self, granted: Any) -> None:
        self._most_qos = getattr(granted, "MaximumQoS", 2)
        self._may_retain = bool(getattr(granted, "RetainAvailable", True))
        self._max_inflight_messages = min(self._max_inflight_messages, getattr(granted, "ReceiveMaximum", 65535))

    def publish(
        self, topic: str, payload: Any = None, qos: int = 0, retain: bool = False, properties: Any = None
    ) -> MQTTMessageInfo:
        return super().publish(topic, payload, min(qos, self._most_qos), retain and self._may_retain, properties)

    def ack(self, mid: int, qos: int) -> MQTTErrorCode:
        return self._send_pubrec(mid) if qos == 2 else self._send_puback(mid)

    def _create_socket(self) -> Any:
        link: Any = super()._create_socket()
        if self._transport == "websockets":
            link.recv = _Frames(link).recv
        return link

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._in_packet["remaining_length"] > KEPT_BYTES:
            del self._in_packet["packet"][KEPT_BYTES:]
            bufsize = min(bufsize, _PIECE)
        return Client._sock_recv(self, bufsize)

    def _handle_publish(self) -> MQTTErrorCode:
        flags, version_5 = self._in_packet["command"], self._protocol == MQTTProtocolVersion.MQTTv5
        try:
            parts = parts_of_publish(flags, bytes(self._in_packet["packet"]), version_5)
        except ValueError:
            return MQTTErrorCode.MQTT_ERR_PROTOCOL
        return self._hand_over(*parts)

    def _hand_over(self, topic: bytes, payload: bytes, qos: int, number: int, retained: bool) -> MQTTErrorCode:
        message = MQTTMessage(number, topic)
        message.qos, message.retain, message.payload = qos, retained, payload
        self._handle_on_message(message)
        return self.ack(number, qos) if qos and not self._manual_ack else MQTTErrorCode.MQTT_ERR_SUCCESS

    def _handle_pubrel(self) -> MQTTErrorCode:
        return self._send_pubcomp(int.from_bytes(self._in_packet["packet"][:2]))


class _Frames:
    """Reads a WebSocket's frames piece by piece. paho's reader holds a whole frame, and copies it at every read."""

    def __init__(self, link: Any) -> None:
        self._link = link
        self._start = b""  # of the next frame: its header, and all of it if it carries no data
        self._left = 0  # bytes of data in this frame

    def recv(self, size: int) -> bytes:
        try:
            while not self._left:
                self._begin_frame()
            data = self._read(min(size, self._left))
        except ConnectionError:
            return b""
        self._left -= len(data)
        return data

    def _begin_frame(self) -> None:
        kind, length = self._peek(2)[0] & 15, self._start[1] & 127  # a server does not mask its frames
        if kind < _CLOSE:
            if form := {126: ">2xH", 127: ">2xQ"}.get(length):
                (length,) = struct.unpack(form, self._peek(struct.calcsize(form)))
            self._left = length
        elif kind == _CLOSE:
            raise ConnectionAbortedError
        else:
            body = bytearray(self._peek(2 + length)[2:])
            if kind == _PING:
                self._link._socket.send(self._link._create_frame(_PONG, body))
        self._start = b""

    def _peek(self, size: int) -> bytes:
        while len(self._start) < size:
            self._start += self._read(size - len(self._start))
        return self._start

    def _read(self, size: int) -> bytes:
        if not (data := self._link._socket.recv(size)):
            raise ConnectionAbortedError
        return data
