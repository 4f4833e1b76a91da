"""What is known of each Sparkplug edge node, and the form in which it outlives a restart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pumpwarden.times import HOUR, SECOND

_FIRST_WAIT, _LONGEST_WAIT = 30 * SECOND, HOUR


@dataclass(slots=True, eq=False)
class Metric:
    """One metric's type, its tag and its last value."""

    datatype: int
    tag: int | None  # None if the plant does not read it
    value: float = math.nan  # the last one, while nothing says that it has changed
    time: int = 0  # of the last reading
    held: bool = False  # whether the engine may be holding a value for it


@dataclass(slots=True)
class Device:
    """The metrics of one device, by name and by alias."""

    metrics: dict[str, Metric] = field(default_factory=dict)
    aliases: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return 1 + len(self.metrics) + len(self.aliases)


@dataclass(slots=True)
class Gap:
    """Sequence numbers that were skipped. Their messages may still come, if the broker has only changed the order."""

    since: int
    missing: set[int] = field(default_factory=set)
    _last_sent: dict[Metric, int] = field(default_factory=dict)  # the number of the message that last set each

    def note(self, metrics: set[Metric], sequence: int) -> None:
        self._last_sent.update(dict.fromkeys(metrics, sequence))

    def can_wait_past(self, sequence: int) -> bool:
        """Whether the missing numbers can still be told from those of the next round, since they wrap at 256."""
        return all((sequence - each) % 256 < 128 for each in self.missing)

    def fill(self, sequence: int) -> set[Metric]:
        """A missing message has come. Returns the metrics that later ones have set."""
        self.missing.remove(sequence)
        return self._sent_after({sequence})

    def sent_after_all_that_is_missing(self) -> set[Metric]:
        return self._sent_after(self.missing)

    def _sent_after(self, numbers: set[int]) -> set[Metric]:
        later = {sent for sent in set(self._last_sent.values()) if all((sent - each) % 256 < 128 for each in numbers)}
        return {metric for metric, sent in self._last_sent.items() if sent in later}


@dataclass(slots=True)
class Node:
    """One edge node's session and devices."""

    wanted: bool  # whether the plant reads any of its metrics
    complete: bool  # whether the subscriptions cover all its messages, so that a gap in the sequence is a loss
    devices: dict[str, Device] = field(default_factory=dict)  # its own metrics are under ""
    session: int | None = None  # bdSeq
    sequence: int | None = None
    lag: int | None = None  # how far its clock is behind ours; None if it gives no usable time
    suspended: bool = False  # its values stand only if its next message follows on from the last
    gap: Gap | None = None
    needs_birth: bool = True
    asked: int = 0
    wait: int = 0

    def metrics(self) -> Iterator[Metric]:
        return (metric for device in self.devices.values() for metric in device.metrics.values())

    def size(self) -> int:
        return 1 + sum(map(len, self.devices.values()))

    def expects(self, sequence: int | None) -> bool:
        """Whether a message of this number simply carries on, with nothing missed and nothing awaited."""
        if self.gap or self.suspended:
            return False
        return not self.complete or sequence is None or self.sequence is None or sequence == (self.sequence + 1) % 256

    def may_ask(self, now: int) -> bool:
        """Whether a rebirth may be requested now. The wait doubles for as long as requests keep being needed."""
        since = abs(now - self.asked)
        if since < self.wait:
            return False
        self.wait = _FIRST_WAIT if since > 2 * _LONGEST_WAIT else min(2 * self.wait, _LONGEST_WAIT)
        self.asked = now
        return True

    def dump(self, with_values: bool) -> dict[str, Any]:
        devices = {
            title: {
                "types": {name: metric.datatype for name, metric in device.metrics.items()},
                "aliases": list(device.aliases.items()),
                "values": {
                    name: (metric.time, metric.value)
                    for name, metric in device.metrics.items()
                    if with_values and metric.time
                },
            }
            for title, device in self.devices.items()
        }
        sequence = self.sequence if with_values and not self.gap else None
        # Without the metrics' last times, only the present is sure to come after them.
        lag = self.lag if with_values or self.lag is None else min(self.lag, 0)
        return {"session": self.session, "sequence": sequence, "lag": lag, "devices": devices}

    def load(self, saved: dict[str, Any], path: str, index: dict[str, int]) -> None:
        self.session, self.sequence, self.lag = (
            None if saved[key] is None else int(saved[key]) for key in ("session", "sequence", "lag")
        )
        self.suspended, self.needs_birth = True, False
        for title, kept in saved["devices"].items():
            device = self.devices[title] = Device(aliases={int(alias): str(name) for alias, name in kept["aliases"]})
            for name, datatype in kept["types"].items():
                tag = tag_of(index, path, title, name)
                metric = device.metrics[name] = Metric(int(datatype), tag, held=tag is not None)
                if tag is not None and name in kept["values"]:
                    time, value = kept["values"][name]
                    metric.time, metric.value = int(time), math.nan if value is None else float(value)
                elif tag is not None:
                    self.needs_birth = True


def is_control(metric: str) -> bool:
    """Whether a metric belongs to the protocol itself, and measures nothing."""
    return metric == "bdSeq" or metric.startswith(("Node Control/", "Device Control/"))


def tag_of(index: dict[str, int], path: str, device: str, metric: str) -> int | None:
    """The tag that a metric feeds, if the plant reads it."""
    return None if is_control(metric) else index.get(tag_name(path, device, metric))


def tag_name(path: str, device: str, metric: str) -> str:
    return f"{path}/{device}/{metric}" if device else f"{path}/{metric}"
