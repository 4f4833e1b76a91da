"""A decoder whose readings come back as plain rows, and Sparkplug payloads written byte by byte."""

import json
import math
import struct
from zoneinfo import ZoneInfo

from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.plant.tags import Tag
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.telemetry.readings import BAD, GOOD, HELD
from pumpwarden.times import SECOND

NOW = 1_768_478_400  # 2026-01-15T12:00:00Z, by `date -u -d`
ISO = "2026-01-15T12:00:00Z"
_QUALITIES = {GOOD: "good", BAD: "bad", HELD: "held"}


class Feeder:
    def __init__(self, *tags, **settings):
        tags = [Tag(tag) if isinstance(tag, str) else tag for tag in tags] or None
        self.decoder = Decoder(Mqtt.model_validate(settings), ZoneInfo("Europe/Helsinki"), tags)

    def rows(self, topic, payload, at=0, retained=False):
        """Tag, seconds after NOW, value and quality of each reading in a message received `at` seconds after NOW."""
        if not isinstance(payload, bytes):
            payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        self.decoder.feed(topic, payload, (NOW + at) * SECOND, retained)
        return self.take()

    def values(self, *message, **options):
        """By tag; None where it is bad."""
        return {name: value for name, _, value, _ in self.rows(*message, **options)}

    def take(self):
        readings = self.decoder.take()
        columns = (column.tolist() for column in (readings.tag, readings.time, readings.value, readings.quality))
        rows = []
        for tag, time, value, quality in zip(*columns, strict=True):
            assert (quality == BAD) == (not math.isfinite(value))
            seconds = (time - NOW * SECOND) / SECOND
            rows.append((self.decoder.names[tag], seconds, None if quality == BAD else value, _QUALITIES[quality]))
        return rows

    def count(self, kind):
        return self.decoder.counts[kind]


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(position, content):
    if isinstance(content, int):
        return varint(position << 3) + varint(content)
    if isinstance(content, float):
        return varint(position << 3 | 1) + struct.pack("<d", content)
    content = content.encode() if isinstance(content, str) else content
    return varint(position << 3 | 2) + varint(len(content)) + content


_METRIC_FIELDS = {
    "name": 1, "alias": 2, "time": 3, "type": 4, "historical": 5, "null": 7, "properties": 9,
    "int": 10, "long": 11, "double": 13, "boolean": 14, "string": 15, "template": 18,
}  # fmt: skip


def metric(**fields):
    if "time" in fields:
        fields["time"] = (NOW + fields["time"]) * 1000
    return field(2, b"".join(field(_METRIC_FIELDS[key], content) for key, content in fields.items()))


def sparkplug(seq, at, *metrics):
    head = b"" if at is None else field(1, (NOW + at) * 1000)
    return head + b"".join(metrics) + (b"" if seq is None else field(3, seq))
