"""Sparkplug B's encoding: the fields of its protobuf schema that are needed, and what a metric's value means."""

import math
import zlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from pumpwarden.telemetry.payloads.limits import PARTS, PAYLOAD_BYTES, BadPayload, check_place
from pumpwarden.telemetry.payloads.values import is_good, number

Named = list[tuple[str, Any]]  # metrics as sent, each with its name

BOOLEAN, TEMPLATE = 11, 19
LEVELS = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}  # in the topic of each kind
NUMBERS = ("double_value", "float_value", "boolean_value")  # values that mean the same in any datatype
_STARTS_A_METRIC = b"\x12"
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED = (5, 6, 7, 8, BOOLEAN)

# A star marks a repeated field. Those named *_value are one choice, called "value".
_SCHEMA = {
    "Payload": "uint64 timestamp 1, *Metric metrics 2, uint64 seq 3, bytes uuid 4, bytes body 5",
    "Metric": "bytes name 1, uint64 alias 2, uint64 timestamp 3, uint32 datatype 4, bool is_historical 5, "
    "bool is_null 7, PropertySet properties 9, uint32 int_value 10, uint64 long_value 11, float float_value 12, "
    "double double_value 13, bool boolean_value 14, bytes string_value 15, Template template_value 18",
    "Template": "*Metric metrics 2, bool is_definition 5",
    "PropertySet": "*bytes keys 1, *PropertyValue values 2",
    "PropertyValue": "uint32 int_value 3, uint64 long_value 4, bool boolean_value 7, bytes string_value 8",
}


def _payload_class() -> Any:
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for title, fields in _SCHEMA.items():
        message = file.message_type.add(name=title)
        if "_value" in fields:
            message.oneof_decl.add(name="value")
        for kind, name, position in map(str.split, fields.split(",")):
            label = kinds.LABEL_REPEATED if kind.startswith("*") else kinds.LABEL_OPTIONAL
            field = message.field.add(name=name, number=int(position), label=label)
            if (kind := kind.lstrip("*")) in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
            if name.endswith("_value"):
                field.oneof_index = 0
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


@lru_cache(maxsize=2**14)
def address_of(topic: str) -> tuple[str, str, str] | None:
    """The node, the kind of message and the device. None for commands, and for the state of host applications.

    >>> address_of("spBv1.0/works/DDATA/rtu-1/P-101")
    ('works/rtu-1', 'DATA', 'P-101')
    """
    levels = topic.removeprefix("$sparkplug/certificates/").split("/")
    if len(levels) < 4 or LEVELS.get(levels[2]) != len(levels):
        return None
    return f"{levels[1]}/{levels[3]}", levels[2][1:], "".join(levels[4:])


def decode(data: bytes) -> Any:
    try:
        payload = _parsed(data)
        if payload.uuid != b"SPBV1.0_COMPRESSED":
            return payload
        stream = zlib.decompressobj(zlib.MAX_WBITS | 32)  # either DEFLATE or GZIP
        body = stream.decompress(payload.body, PAYLOAD_BYTES)
        if not stream.eof:
            raise BadPayload(f"it is cut off, or unpacks to more than {PAYLOAD_BYTES >> 20} MiB")
        inner = _parsed(body)
        if payload.HasField("seq") and not inner.HasField("seq"):
            inner.seq = payload.seq
        return inner
    except (DecodeError, zlib.error):
        raise BadPayload("it is not a Sparkplug B payload") from None


def _parsed(data: bytes) -> Any:
    """An empty metric is two bytes on the wire and a hundred in memory, so a flood of them is refused unparsed."""
    if data.count(_STARTS_A_METRIC) > 5 * PARTS:  # the same byte also starts a property, and stands in some values
        raise BadPayload(f"it holds more than {PARTS} metrics")
    return Payload.FromString(data)


def rebirth_request(time: int) -> bytes:
    payload = Payload(timestamp=time // 1000)
    payload.metrics.add(name=b"Node Control/Rebirth", timestamp=time // 1000, datatype=BOOLEAN, boolean_value=True)
    return payload.SerializeToString()


def value_of(metric: Any, datatype: int) -> float | None:
    """NaN for a null or a bad quality. None for what is no number, and for an integer whose type is unknown."""
    if metric.is_null or (metric.HasField("properties") and not _is_good(metric.properties)):
        return math.nan
    field = metric.WhichOneof("value")
    if field in NUMBERS:
        return float(getattr(metric, field))
    if field == "string_value":
        return number(metric.string_value.decode(errors="replace"))
    if field not in ("int_value", "long_value"):
        return None
    value = getattr(metric, field)
    if bits := _SIGNED_BITS.get(datatype):
        # Two's complement in an unsigned field. Some senders extend the sign to the field's width, and some do not.
        bits = min(bits, 32) if field == "int_value" else bits
        value &= (1 << bits) - 1
        return float(value - (1 << bits) if value >> bits - 1 else value)
    return float(value) if datatype in _UNSIGNED else None


def _is_good(properties: Any) -> bool:
    for key, flag in zip(properties.keys, properties.values, strict=False):
        if key.lower() == b"quality" and (field := flag.WhichOneof("value")):
            sent = getattr(flag, field)
            return is_good("quality", sent.decode(errors="replace") if isinstance(sent, bytes) else sent)
    return True


def session_of(payload: Any) -> int | None:
    """The bdSeq of a birth or a death."""
    metrics = islice(payload.metrics, PARTS)
    return next((metric.long_value or metric.int_value for metric in metrics if metric.name == b"bdSeq"), None)


def named_metrics(payload: Any, aliases: dict[int, str]) -> Named:
    named = list(islice(_flatten(payload.metrics, aliases), PARTS + 1))
    if len(named) > PARTS:
        raise BadPayload(f"it holds more than {PARTS} metrics")
    return named


def _flatten(
    metrics: Iterable[Any], aliases: dict[int, str], folder: str = "", depth: int = 0
) -> Iterator[tuple[str, Any]]:
    """Each metric, and each member of a template, with its name: empty if no birth has explained its alias."""
    for metric in metrics:
        if metric.name:
            name = folder + metric.name.decode(errors="replace")
        else:
            name = aliases.get(metric.alias, "") if metric.HasField("alias") else ""
        check_place(name, depth)
        if not metric.HasField("template_value"):
            yield name, metric
        elif not metric.template_value.is_definition:
            yield name, metric
            if name:
                yield from _flatten(metric.template_value.metrics, aliases, f"{name}/", depth + 1)
