"""The JSON of gateways that the general rules would misread. Kepware's needs nothing more than those rules."""

from collections.abc import Iterator
from typing import Any

from pumpwarden.telemetry.payloads import documents, limits, telegraf
from pumpwarden.telemetry.payloads.keys import Object
from pumpwarden.telemetry.payloads.message import Message
from pumpwarden.telemetry.payloads.values import is_good

_OPC_UA_HEADERS = frozenset(("DataSetWriterId", "DataSetWriterName", "MetaDataVersion", "MessageType"))


class Gateways:
    """Recognises a document's shape and reads it. It keeps Siemens metadata, which gives later ids their names."""

    def __init__(self) -> None:
        self.siemens: dict[str, dict[str, str]] = {}  # by data topic, then by id
        self.changed = False

    def read(self, message: Message, document: Any) -> None:
        if type(document) is list and document and all(_is_opc_ua(item) or _is_telegraf(item) for item in document):
            for item in document:
                self.read(message, item)
        elif type(document) is not dict or not self._read_vendor(message, document):
            documents.read(message, message.topic, document)

    def _read_vendor(self, message: Message, document: Object) -> bool:
        if _is_opc_ua(document) or _is_opc_ua(document.get("body")):
            _read_opc_ua(message, document if _is_opc_ua(document) else document["body"])
        elif _is_telegraf(document) or any(map(_is_telegraf, _objects(document, "metrics"))):
            for metric in filter(_is_telegraf, (document, *_objects(document, "metrics"))):
                tags = metric["tags"] if type(metric["tags"]) is dict else {}
                telegraf.read_metric(
                    message, "fields/", metric["name"], tags, metric["fields"], metric.get("timestamp")
                )
        elif "node" in document and "group" in document and "timestamp" in document:
            return _read_neuron(message, document)
        elif any("tag" in item for item in _objects(document, "d")):
            for item in _objects(document, "d"):  # Advantech's quality is an error code: 0 is good
                if item.get("quality") in (0, 1) and type(item["quality"]) is int:
                    item["quality"] = not item["quality"]
            return False
        elif any("dataPoints" in connection for connection in _objects(document, "connections")):
            self._learn_siemens(document)
        elif any("id" in item for record in _siemens_records(document) for item in _objects(record, "vals")):
            self._read_siemens(message, document)
        else:
            return False
        return True

    def _learn_siemens(self, metadata: Object) -> None:
        topics = {
            collection["topic"]: {
                str(point["id"]): str(point["name"])
                for point in _objects(collection, "dataPointDefinitions")
                if "id" in point and "name" in point
            }
            for connection in _objects(metadata, "connections")
            for collection in _objects(connection, "dataPoints")
            if type(collection.get("topic")) is str
        }
        for topic, names in topics.items():
            limits.check_place(max((topic, *names, *names.values()), key=len))
        merged = self.siemens | topics
        if sum(1 + len(names) for names in merged.values()) > limits.DEFINITIONS:
            raise limits.BadPayload(f"it would define more than {limits.DEFINITIONS} data points; narrow the topics")
        self.changed |= merged != self.siemens
        self.siemens = merged

    def _read_siemens(self, message: Message, document: Object) -> None:
        if "/dp/w/" in message.topic:  # what someone asks the PLC to write is no measurement
            return
        names = self.siemens.get(message.topic, {})
        for record in _siemens_records(document):
            for item in _objects(record, "vals"):
                if name := names.get(str(item.get("id"))):
                    stamp, good = item.get("ts", record.get("ts")), is_good("qc", item.get("qc"))
                    documents.read(message, message.named(name, message.topic), item.get("val"), stamp, good)
                else:
                    problem = f"no Siemens metadata names the id {item.get('id')!r:.40}; add ie/m/# to mqtt.topics"
                    message.complain("undefined_values", problem)


def _objects(holder: Object, key: str) -> Iterator[Object]:
    items = holder.get(key)
    return (item for item in items if type(item) is dict) if type(items) is list else iter(())


def _siemens_records(document: Object) -> tuple[Object, ...]:
    return (document, *_objects(document, "records"))


def _is_telegraf(item: Any) -> bool:
    return type(item) is dict and type(item.get("fields")) is dict and type(item.get("name")) is str and "tags" in item


def _is_opc_ua(item: Any) -> bool:
    return type(item) is dict and (
        ("Payload" in item and not _OPC_UA_HEADERS.isdisjoint(item))
        or str(item.get("MessageType")).startswith("ua-")
        or any("Payload" in data_set for data_set in _objects(item, "Messages"))
    )


def _read_opc_ua(message: Message, document: Object) -> None:
    """A network message or a single data set message (OPC 10000-14), in any of the encodings of a field."""
    for data_set in (document, document.get("Messages"), *_objects(document, "Messages")):
        if type(data_set) is not dict or type(data_set.get("Payload")) is not dict:
            continue
        writer = data_set.get("DataSetWriterName", data_set.get("DataSetWriterId"))
        scope = message.topic if writer is None else f"{message.topic}/{writer}"
        limits.check_place(scope)
        # A data set is uncertain as soon as one field is bad, so its status counts only for fields without their own.
        set_good = is_good("status", data_set.get("Status"))
        for key, value in data_set["Payload"].items():
            stamp, good = data_set.get("Timestamp"), set_good
            if type(value) is dict and not value.keys().isdisjoint(
                ("Value", "Status", "StatusCode", "SourceTimestamp")
            ):
                stamp = value.get("SourceTimestamp") or value.get("ServerTimestamp") or stamp
                good = is_good("status", value.get("StatusCode", value.get("Status")))
                value = value.get("Value")
            if type(value) is dict and "Type" in value:  # a variant; type 19 is a status in place of the value
                value = None if value["Type"] == 19 else value.get("Body")
            elif type(value) is dict and "Code" in value and value.keys() <= {"Code", "Symbol"}:
                value = None
            documents.read(message, message.named(key, scope), value, stamp, good)


def _read_neuron(message: Message, document: Object) -> bool:
    """Several devices may share a topic, and a tag that could not be read is listed apart, with an error code."""
    scope, stamp = f"{message.topic}/{document['node']}/{document['group']}", document["timestamp"]
    limits.check_place(scope)
    values, errors = document.get("values"), document.get("errors")
    if type(values) is dict and type(errors) is dict:
        for key, value in (values | dict.fromkeys(errors)).items():
            documents.read(message, message.named(key, scope, f"{message.topic}/values/{key}"), value, stamp)
        return True
    entries = [item for key in document for item in _objects(document, key)]
    return sum(documents.read_named(message, item, scope, stamp) for item in entries) > 0
