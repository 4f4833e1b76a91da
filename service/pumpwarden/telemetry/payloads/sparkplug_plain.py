"""A short cut for Sparkplug's usual message: new numbers, in order of time, for metrics that a birth has defined.

It gives just what the general path would, and leaves all that is unusual to it.
"""

import math
from typing import Any

from pumpwarden.telemetry.payloads.collector import Collector
from pumpwarden.telemetry.payloads.limits import PARTS
from pumpwarden.telemetry.payloads.sparkplug_nodes import Device, Metric
from pumpwarden.telemetry.payloads.sparkplug_wire import NUMBERS, value_of
from pumpwarden.telemetry.payloads.times import AHEAD, from_epoch
from pumpwarden.telemetry.readings import HELD


def read_plain_data(payload: Any, device: Device, collector: Collector, received: int) -> bool:
    """Adds the message's readings, or if it is not plain, changes nothing and returns False."""
    found: dict[Metric, tuple[int, float]] = {}
    aliases, metrics, last_stamp, time = device.aliases, device.metrics, 0, 0
    if len(sent := payload.metrics) > PARTS:
        return False
    for wire in sent[:]:  # a list is quicker to go through
        if name := wire.name:
            metric = metrics.get(name.decode(errors="replace"))
        else:
            metric = metrics.get(aliases.get(alias, "")) if (alias := wire.alias) or wire.HasField("alias") else None
        field = wire.WhichOneof("value")
        if metric is None or field in ("string_value", "template_value"):
            return False
        if metric.tag is None:
            continue
        if (stamp := wire.timestamp) != last_stamp:
            before, last_stamp, time = time, stamp, from_epoch(stamp)
            if not before <= time <= received + AHEAD:
                return False
        if field in NUMBERS and not (wire.is_null or wire.HasField("properties")):
            value = getattr(wire, field) + 0.0
        elif (value := value_of(wire, wire.datatype or metric.datatype)) is None:
            return False
        if time <= metric.time or metric in found or wire.is_historical:
            return False
        found[metric] = time, value
    tags, values, runs = collector.tags, collector.values, collector.runs
    for metric, (time, value) in found.items():
        metric.time, metric.value, metric.held = time, value, not math.isnan(value)
        tags.append(metric.tag)  # type: ignore[arg-type]
        values.append(value)
        runs += (time, HELD, 1)
    return True
