"""Turns MQTT messages into readings, whatever their format."""

import logging
import math
import struct
from array import array
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import orjson
from numpy.typing import NDArray
from paho.mqtt.client import topic_matches_sub

from pumpwarden.plant.settings.mqtt import Mapping, Mqtt
from pumpwarden.plant.tags import Tag
from pumpwarden.telemetry.payloads import documents, keys, limits, mappings, telegraf
from pumpwarden.telemetry.payloads.collector import UNTIMED, Collector
from pumpwarden.telemetry.payloads.gateways import Gateways
from pumpwarden.telemetry.payloads.limits import PARTS, PAYLOAD_BYTES, BadPayload
from pumpwarden.telemetry.payloads.message import Message
from pumpwarden.telemetry.payloads.sparkplug import Sparkplug
from pumpwarden.telemetry.payloads.times import AHEAD, Clock
from pumpwarden.telemetry.payloads.values import is_good
from pumpwarden.telemetry.readings import GOOD, Readings

log = logging.getLogger(__name__)

_SNAPSHOT_VERSION = 1
_SPARKPLUG = ("spBv1.0/", "$sparkplug/certificates/spBv1.0/")
_UNWANTED = -1
_TOPIC_BYTES = 400  # what remembering a topic costs, beside its name and layout


class _Layout:
    """Where the wanted values are in a flat object. Most topics send the same keys every time."""

    __slots__ = ("keys", "pack", "partial", "pick", "quality", "sender", "tags", "time")

    def __init__(self, topic: str, document: keys.Object, index: dict[str, int]) -> None:
        roles, wanted = keys.roles_of(document), {}
        self.sender = None if keys.SENDER_KEYS.isdisjoint(document) else keys.sender_of(document)
        for key, name in keys.signals_of(document, roles, topic):
            full_name = f"{topic}/{self.sender}/{key}" if self.sender else name
            if (tag := index.get(full_name, index.get(name))) is not None:
                wanted[key] = tag
        self.keys, self.time, self.quality = list(document), roles.time, roles.quality
        self.partial = len(wanted) + bool(roles.time) + bool(roles.quality) < len(document)
        self.tags = array("i", wanted.values())
        self.pack = struct.Struct(f"{len(wanted)}d").pack
        self.pick = itemgetter(*wanted) if wanted else None


class _Topic:
    """What is remembered of a topic, and the short cut that it last allowed: one bare value, or a layout."""

    __slots__ = ("bare", "clock", "doubts", "layout", "mappings", "size")

    def __init__(self, zone: ZoneInfo, applying: Sequence[Mapping]) -> None:
        self.clock, self.mappings = Clock(zone), applying
        self.doubts: dict[int, int] = {}
        self.bare: int | None = None
        self.layout: _Layout | None = None
        self.size = 0  # of the largest payload that gave it a layout


class Decoder:
    """Feed it messages and take their readings. It reads no clock and does no I/O but log; use it from one thread.

    With `tags`, readings of other tags are dropped. With None, it learns every tag that it sees.
    """

    def __init__(self, settings: Mqtt, zone: ZoneInfo, tags: Sequence[Tag] | None) -> None:
        self._settings, self._zone = settings, settings.zone(zone)
        self._own = settings.prefix + "/"
        self._collector = Collector(tags, settings.words())
        self._tags, self._values, self._runs = self._collector.tags, self._collector.values, self._collector.runs
        self._gateways = Gateways()
        self._sparkplug = Sparkplug(settings, self._collector)
        self._topics: dict[str, _Topic] = {}
        self._remembered = 0  # bytes
        self._messages = self._received = 0

    @property
    def names(self) -> list[str]:
        """By tag index. While learning, a name becomes its full form when a second source turns out to send it."""
        return self._collector.names

    @property
    def counts(self) -> Counter[str]:
        """Messages, the readings taken, and each kind of trouble."""
        self._collector.counts["messages"] = self._messages
        return self._collector.counts

    @property
    def untimed(self) -> NDArray[np.bool_]:
        """By tag index: whether the latest reading taken got the time of receipt."""
        return self._collector.untimed

    def feed(self, topic: str, payload: bytes, received: int, retained: bool = False) -> None:
        """Reads a message, received at that many µs since 1970. A bad one is counted and logged, and never raises."""
        self._messages += 1
        self._received = received
        known = self._topics.get(topic)
        if known is not None and not retained and len(payload) <= PARTS:
            # The short cuts give just what the general path would, and leave all that is unusual or large to it.
            try:
                if known.bare is not None:
                    value = float(payload.replace(b"_", b"?"))  # Python would take 1_000 for a number
                    if known.bare != _UNWANTED:
                        self._values.append(value)
                        self._tags.append(known.bare)
                        self._runs += (received, GOOD + UNTIMED, 1)
                    return
                layout = known.layout
                if layout is not None and self._read_as_before(known, layout, payload, received):
                    return
            except (ValueError, struct.error):
                pass
        try:
            self._read(topic, payload, received, retained)
        except Exception as error:  # one message must never stop the rest, even through a fault of our own
            cause = str(error) if isinstance(error, BadPayload) else f"reading it failed ({error!r:.200})"
            problem = f"the payload is dropped, since {cause}: {payload[:60]!r}{'...' * (len(payload) > 60)}"
            self._collector.complain("bad_payloads", topic, problem, received)

    def take(self) -> Readings:
        """What was fed since the last call, in order of arrival; within a message, in order of time."""
        return self._collector.take(self._received)

    def take_requests(self) -> list[tuple[str, bytes]]:
        """The topic and payload of each Sparkplug rebirth request that is due. Publish at QoS 0, not retained."""
        requests = list(self._sparkplug.requests.items())
        self._sparkplug.requests.clear()
        return requests

    def tend(self, now: int) -> None:
        """Lets time pass without a message."""
        self._sparkplug.tend(now)

    def mixing(self, now: int) -> str | None:
        """The warning, if unlike values have come under one tag in the last hour."""
        return self._collector.mixing(now)

    def connection_lost(self, received: int) -> None:
        """Makes every held value unknown, since its source's death may be missed from now on."""
        self._sparkplug.connection_lost(received)

    def snapshot(self, *, full: bool = False) -> bytes | None:
        """Sparkplug births and Siemens metadata, or None if they have not changed since the last call.

        A `full` one is never None, and adds the held values. It is for when no more messages will be fed.
        """
        if not (full or self._sparkplug.changed or self._gateways.changed):
            return None
        self._sparkplug.changed = self._gateways.changed = False
        state = {"sparkplug": self._sparkplug.dump(full), "siemens": self._gateways.siemens}
        return orjson.dumps({"version": _SNAPSHOT_VERSION} | state)

    def restore(self, data: bytes) -> None:
        """Takes up a snapshot, before any message is fed. One that cannot be read is logged and passed over."""
        try:
            state = orjson.loads(data)
            if state["version"] != _SNAPSHOT_VERSION:
                raise ValueError(f"version {state['version']}")
            siemens = {topic: dict(names) for topic, names in state["siemens"].items()}
            self._sparkplug.load(state["sparkplug"])
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            log.warning("the stored Sparkplug births and Siemens metadata are unreadable (%r); awaiting new", error)
            return
        self._gateways.siemens = siemens
        # The values of a full snapshot must not be restored a second time, when they are out of date.
        self._sparkplug.changed = any(node["sequence"] is not None for node in state["sparkplug"].values())

    def _read_as_before(self, known: _Topic, layout: _Layout, payload: bytes, received: int) -> bool:
        document = orjson.loads(payload)
        if type(document) is not dict or list(document) != layout.keys:
            return False
        if layout.sender is not None and layout.sender != keys.sender_of(document):
            return False
        if layout.partial and not _is_flat(payload):
            return False
        if layout.quality and not is_good(layout.quality, document[layout.quality]):
            return False
        if layout.pick is None:
            return True
        count = len(layout.tags)
        values = layout.pack(*layout.pick(document)) if count > 1 else layout.pack(layout.pick(document))
        time, quality = received, GOOD + UNTIMED
        if layout.time:
            time, quality = known.clock.read(document[layout.time], received), GOOD
            if time > received + AHEAD:
                return False
        self._values.frombytes(values)
        self._tags += layout.tags
        self._runs += (time, quality, count)
        return True

    def _read(self, topic: str, payload: bytes, received: int, retained: bool) -> None:
        if topic.startswith(self._own):
            return
        if len(payload) > PAYLOAD_BYTES:
            raise BadPayload(f"it is larger than the limit of {PAYLOAD_BYTES >> 20} MiB")
        if topic.startswith(_SPARKPLUG):
            limits.check_place(topic)
            self._sparkplug.feed(topic, payload, received, retained)
            return
        known = self._topics.get(topic) or self._meet(topic)
        message = Message(self._collector, topic, received, retained, known.clock, known.doubts)
        # PLCs pad their buffers with zeros, and Windows programs start with a byte-order mark.
        payload = payload.removeprefix(b"\xef\xbb\xbf").strip(b" \t\r\n\0")
        document: Any = None
        if not payload:
            raise BadPayload("it is empty")
        if known.mappings:
            mappings.read(message, known.mappings, documents.parse(payload))
        elif payload[0] in b"{[":
            if not (document := documents.parse(payload)):
                raise BadPayload("it holds nothing")
            self._gateways.read(message, document)
        else:
            _read_text(message, payload)
        message.finish()

        layout, known.bare, known.layout = known.layout, None, None
        if known.mappings or known.doubts or self._collector.learning:
            return
        if document is None:
            known.bare = self._collector.index.get(topic, _UNWANTED)
        elif len(payload) <= PARTS and _is_flat(payload) and not _has_odd_qualities(document):
            same = layout is not None and layout.keys == list(document) and layout.sender is None
            known.layout = layout if same else _Layout(topic, document, self._collector.index)
            if len(payload) > known.size:
                self._remember(len(payload) - known.size)
                known.size = len(payload)

    def _remember(self, size: int) -> None:
        self._remembered += size
        if self._remembered > limits.REMEMBERED_BYTES:
            self._topics.clear()
            self._remembered = 0

    def _meet(self, topic: str) -> _Topic:
        limits.check_place(topic)
        self._remember(_TOPIC_BYTES + len(topic))
        applying = tuple(mapping for mapping in self._settings.mappings if topic_matches_sub(mapping.topic, topic))
        known = self._topics[topic] = _Topic(self._zone, applying)
        return known


def _is_flat(payload: bytes) -> bool:
    return payload.count(b"{") == 1 and b"[" not in payload


def _has_odd_qualities(document: keys.Object) -> bool:
    return keys.is_from_an_io_module(document) or bool(keys.qualities_beside(document))


def _read_text(message: Message, payload: bytes) -> None:
    """A bare value, or line protocol."""
    try:
        text = documents.parse(payload) if payload[0] == ord('"') else payload.decode()
    except UnicodeDecodeError:
        raise BadPayload("it is not UTF-8 text") from None
    value = message.collector.number(text, message.collector.index.get(message.topic))
    if value is None and telegraf.is_line_protocol(text):
        telegraf.read_lines(message, text)
        return
    if value is None or text == "null":
        message.complain("bad_payloads", f"{text!r:.60} is not a number, JSON or line protocol")
    if value is not None or message.topic in message.collector.index:
        message.add(message.topic, math.nan if value is None else value)
