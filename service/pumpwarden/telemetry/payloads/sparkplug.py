"""Sparkplug B's sessions: births, data by exception, sequence gaps and deaths."""

import math
from collections.abc import Container, Iterable
from typing import Any

from paho.mqtt.client import topic_matches_sub

from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.telemetry.payloads import limits
from pumpwarden.telemetry.payloads.collector import UNTIMED, Collector, Row
from pumpwarden.telemetry.payloads.sparkplug_nodes import Device, Gap, Metric, Node, is_control, tag_name, tag_of
from pumpwarden.telemetry.payloads.sparkplug_plain import read_plain_data
from pumpwarden.telemetry.payloads.sparkplug_wire import (
    LEVELS,
    TEMPLATE,
    Named,
    address_of,
    decode,
    named_metrics,
    rebirth_request,
    session_of,
    value_of,
)
from pumpwarden.telemetry.payloads.times import AHEAD, UNREADABLE, from_epoch
from pumpwarden.telemetry.readings import GOOD, HELD
from pumpwarden.times import SECOND

_INTEGERS = ("int_value", "long_value")
_EARLIER_SESSIONS = 16  # how far back a late will is recognised; bdSeq wraps at 256
_REORDERED = 64  # the most messages that one can overtake; a longer leap in the sequence is a loss at once

_MISSED = "messages may have been missed, so silent metrics become unknown"


class Sparkplug:
    """Turns each node's messages into readings that stay good until the node says otherwise."""

    def __init__(self, settings: Mqtt, collector: Collector) -> None:
        self.requests: dict[str, bytes] = {}
        self.changed = False
        self._settings, self._collector = settings, collector
        self._wanted = {"/".join(name.split("/")[:2]) for name in collector.names}
        self._nodes: dict[str, Node] = {}  # by group/node
        self._sizes = {True: 0, False: 0}  # of the nodes that are wanted, and of the others
        self._with_gaps: set[str] = set()
        self._received = 0
        self._rows: list[Row] = []

    def feed(self, topic: str, data: bytes, received: int, retained: bool) -> None:
        if not (address := address_of(topic)):
            return
        retained |= topic[0] == "$"  # a broker's copy of a birth
        path, kind, title = address
        wanted = self._collector.learning or path in self._wanted
        if not wanted and (kind == "DATA" or (path not in self._nodes and not self._has_room(False, 1))):
            return
        if not data and kind != "DEATH":
            raise limits.BadPayload("it is empty")
        payload = decode(data)
        if path not in self._nodes:
            self._grow(new := self._new_node(path), 1)
            self._nodes[path] = new
        self.tend(received)
        node = self._nodes[path]
        try:
            if retained:
                self._retained(node, path, title, kind, payload)
            elif kind == "DEATH" and not title:
                self._node_death(node, payload)
            else:
                self._live(node, path, title, kind, payload)
        except limits.BadPayload:
            if wanted:
                raise
            self._sizes[False] -= self._nodes.pop(path).size()
        finally:
            self._flush()

    def tend(self, now: int) -> None:
        """Gives up the messages that have been awaited for the reorder timeout."""
        self._received = now
        for path in list(self._with_gaps):
            gap = self._nodes[path].gap
            if not gap or abs(now - gap.since) >= self._settings.reorder_timeout * SECOND:
                self._give_up(path)
                self._flush()

    def _give_up(self, path: str) -> None:
        node = self._nodes[path]
        self._with_gaps.remove(path)
        if gap := node.gap:
            node.gap, fresh = None, gap.sent_after_all_that_is_missing()
            self._miss(node, path, "sequence_gaps", _MISSED)
            self._release(node, (metric for metric in node.metrics() if metric not in fresh))
            self._ask_for_birth(node, path)

    def connection_lost(self, received: int) -> None:
        self._received = received
        for node in self._nodes.values():
            self._suspend(node)
        for path in list(self._with_gaps):
            self._give_up(path)
        self._flush()

    def dump(self, with_values: bool) -> dict[str, Any]:
        return {path: node.dump(with_values) for path, node in self._nodes.items() if node.devices}

    def load(self, saved: dict[str, Any]) -> None:
        nodes = {path: self._new_node(path) for path in saved}
        for path, node in nodes.items():
            node.load(saved[path], path, self._collector.index)
        for path, node in nodes.items():
            if node.wanted or self._has_room(False, node.size()):
                self._nodes[path] = node
                self._sizes[node.wanted] += node.size()

    def _new_node(self, path: str) -> Node:
        group, name = path.split("/")
        topics = (f"spBv1.0/{group}/{kind}/{name}" + "/\0" * (levels - 4) for kind, levels in LEVELS.items())
        complete = all(any(topic_matches_sub(wanted, topic) for wanted in self._settings.topics) for topic in topics)
        return Node(self._collector.learning or path in self._wanted, complete)

    def _live(self, node: Node, path: str, title: str, kind: str, payload: Any) -> None:
        sent = self._time(payload.timestamp)
        node.lag = None if sent is None else self._received - sent
        if payload.timestamp and sent is None and node.wanted:
            problem = "its clock is wrong; the time of receipt is used instead. Check its clock and this machine's"
            self._collector.complain("wrong_clocks", path, problem, self._received)
        known, sequence = node.devices.get(title), payload.seq % 256 if payload.HasField("seq") else None
        is_usual = kind == "DATA" and node.expects(sequence) and not self._collector.learning
        if is_usual and known is not None and read_plain_data(payload, known, self._collector, self._received):
            node.sequence = sequence
            self._ask_for_birth(node, path)
            return
        named = named_metrics(payload, {} if kind == "BIRTH" or known is None else known.aliases)
        node_birth = kind == "BIRTH" and not title
        if node.gap and sequence is not None and sequence in node.gap.missing and not node_birth:
            node.gap.note(self._apply(node, path, title, kind, named, sent, node.gap.fill(sequence)), sequence)
            node.gap = node.gap if node.gap.missing else None
            return
        if node_birth:
            node.session, node.needs_birth, node.gap = session_of(payload), False, None
            doubted = [other for other in node.devices if other]  # each is due to be born again
        else:
            doubted = [] if self._follows_on(node, path, sequence) else list(node.devices)
        fresh = self._apply(node, path, title, kind, named, sent)
        if node.gap and sequence is not None:
            node.gap.note(fresh, sequence)
        for other in doubted:
            self._release(node, (metric for metric in node.devices[other].metrics.values() if metric not in fresh))
        if node.suspended:
            for metric in node.metrics():
                if metric not in fresh and not math.isnan(metric.value):
                    self._emit(node, metric, metric.value, HELD)
        node.sequence, node.suspended = sequence, False
        self._ask_for_birth(node, path)

    def _apply(
        self,
        node: Node,
        path: str,
        title: str,
        kind: str,
        named: Named,
        sent: int | None,
        overtaken: Container[Metric] = (),
    ) -> set[Metric]:
        if kind == "DEATH":
            self._bury(node, [title])
            return set()
        if kind == "BIRTH":
            self._define(node, path, title, named)
        return self._read(node, path, title, named, sent, kind == "BIRTH", overtaken)

    def _ask_for_birth(self, node: Node, path: str) -> None:
        if node.needs_birth and node.wanted and self._settings.rebirth and node.may_ask(self._received):
            self.requests["spBv1.0/{}/NCMD/{}".format(*path.split("/"))] = rebirth_request(self._received)
            self._collector.counts["rebirth_requests"] += 1

    def _follows_on(self, node: Node, path: str, sequence: int | None) -> bool:
        if not node.wanted:
            return True
        if node.gap and sequence is not None and not node.gap.can_wait_past(sequence):
            self._give_up(path)
        if not node.complete or sequence is None or node.sequence is None:
            if not node.suspended:
                return True  # there is no telling, and no reason for doubt
        elif (step := (sequence - node.sequence) % 256) == 1 or (step == 0 and not node.suspended):
            return True
        elif 1 < step <= _REORDERED and not node.suspended and self._settings.reorder_timeout:
            gap = node.gap = node.gap or Gap(self._received)
            gap.missing.update((sequence - back) % 256 for back in range(1, step))
            self._with_gaps.add(path)
            return True
        node.gap = None
        self._miss(node, path, "sequence_gaps", _MISSED)
        return False

    def _miss(self, node: Node, path: str, kind: str, problem: str) -> None:
        node.needs_birth = True
        cure = "a birth will be requested" if self._settings.rebirth else "restart the node, or set mqtt.rebirth"
        self._collector.complain(kind, path, f"{problem}; {cure}", self._received)

    def _retained(self, node: Node, path: str, title: str, kind: str, payload: Any) -> None:
        """A retained birth still says what the aliases mean, but its values may have changed many times since."""
        self._collector.counts["old_retained"] += 1
        if kind != "BIRTH":
            return
        named = named_metrics(payload, {})
        self._define(node, path, title, named)
        if not title and node.session != session_of(payload):
            node.session, node.sequence = session_of(payload), None
        if self._collector.learning:
            self._read(node, path, title, named, self._time(payload.timestamp), True)

    def _node_death(self, node: Node, payload: Any) -> None:
        session = session_of(payload)
        if session is None or node.session is None or session == node.session:
            self._bury(node, list(node.devices))
            node.sequence, node.suspended, node.needs_birth, node.gap = None, False, True, None
        elif (node.session - session) % 256 > _EARLIER_SESSIONS:
            self._suspend(node)  # of a session that we never saw begin; the node's next message will tell

    def _release(self, node: Node, metrics: Iterable[Metric]) -> None:
        """What may have changed unseen is no longer held: it goes stale unless the node sends it again."""
        for metric in metrics:
            if metric.held:
                self._emit(node, metric, metric.value, GOOD)
            metric.value = math.nan

    def _suspend(self, node: Node) -> None:
        node.suspended = True
        for metric in node.metrics():
            if metric.held:
                self._emit(node, metric, math.nan, GOOD)

    def _bury(self, node: Node, titles: list[str]) -> None:
        for title in titles:
            if title in node.devices:
                device = node.devices[title]
                self._grow(node, -len(device.aliases))
                device.aliases, self.changed = {}, True
                for metric in device.metrics.values():
                    metric.value = math.nan
                    self._emit(node, metric, math.nan, GOOD)

    def _define(self, node: Node, path: str, title: str, named: Named) -> None:
        old, new = node.devices.get(title), Device()
        for name, sent in named:
            if name and sent.HasField("alias"):
                new.aliases[sent.alias] = name
            if name and sent.datatype != TEMPLATE:
                new.metrics[name] = Metric(sent.datatype, tag_of(self._collector.index, path, title, name))
        self._grow(node, len(new) - len(old or ()))
        for name, metric in old.metrics.items() if old else ():
            if name in new.metrics:
                metric.datatype, new.metrics[name] = new.metrics[name].datatype, metric
            else:
                self._emit(node, metric, math.nan, GOOD)
        node.devices[title], self.changed = new, True

    def _read(
        self,
        node: Node,
        path: str,
        title: str,
        named: Named,
        sent: int | None,
        birth: bool,
        overtaken: Container[Metric] = (),
    ) -> set[Metric]:
        """Emits the values, and returns the metrics whose present value is now known.

        A metric is `overtaken` if a later message, which came earlier, has already brought a newer value.
        """
        if title not in node.devices:
            self._grow(node, 1)
            node.devices[title], node.needs_birth = Device(), True
        metrics, collector = node.devices[title].metrics, self._collector
        found = []
        for name, wire in named:
            metric = metrics.get(name)
            if not name or (metric is None and not wire.datatype and wire.WhichOneof("value") in _INTEGERS):
                self._miss(node, path, "undefined_values", "data without the birth that explains it is dropped")
                continue
            if wire.HasField("template_value") or is_control(name):
                continue
            if metric is None:
                self._grow(node, 1)
                metric = metrics[name] = Metric(wire.datatype, tag_of(collector.index, path, title, name))
                self.changed = True
            if metric.tag is None and not collector.learning:
                continue
            value = value_of(wire, wire.datatype or metric.datatype)
            if wire.string_value and (value is None or not math.isnan(value)):
                value = collector.number(wire.string_value.decode(errors="replace"), metric.tag)
            if metric.tag is None and value is not None:
                metric.tag = collector.learn(tag_name(path, title, name), self._received)
            time = self._time(wire.timestamp)
            if not wire.is_historical and (time is None or (birth and sent is not None)):
                time = max(time or 0, sent or 0) or None  # a birth's values hold when it is sent, however old
            if time is not None or not wire.is_historical:
                found.append((time, metric, math.nan if value is None else value, wire.is_historical))
        fresh = set()
        for time, metric, value, historical in sorted(found, key=lambda entry: entry[0] or UNREADABLE):
            late = metric in overtaken
            if (historical or late) and time is not None and time <= metric.time - late and metric.tag is not None:
                self._rows.append((time, metric.tag, value, GOOD))
            elif not late:
                metric.value = value
                self._emit(node, metric, value, HELD, time)
                fresh.add(metric)
        return fresh

    def _emit(self, node: Node, metric: Metric, value: float, quality: int, time: int | None = None) -> None:
        """Adds a reading that supersedes the metric's last. Without a time, it gets the present by the node's clock."""
        if metric.tag is None:
            return
        metric.held = quality == HELD and not math.isnan(value)
        if time is None:
            time = self._received - (node.lag or 0)
            quality += UNTIMED if node.lag is None else 0
        if time <= metric.time <= self._received + 2 * AHEAD:  # further ahead only if our own clock was set back
            time = metric.time + 1
        metric.time = time
        self._rows.append((time, metric.tag, value, quality))

    def _time(self, stamp: int) -> int | None:
        time = from_epoch(stamp)
        if time <= self._received + AHEAD:
            return time
        if stamp:
            self._collector.counts["bad_times" if time == UNREADABLE else "future_times"] += 1
        return None

    def _has_room(self, wanted: bool, entries: int) -> bool:
        """Nodes that the plant does not read have a small room of their own, and so crowd out no other."""
        return self._sizes[wanted] + entries <= (limits.DEFINITIONS if wanted else limits.OTHERS_DEFINITIONS)

    def _grow(self, node: Node, entries: int) -> None:
        if entries > 0 and not self._has_room(node.wanted, entries):
            raise limits.BadPayload(f"it would define more than {limits.DEFINITIONS} metrics and aliases")
        self._sizes[node.wanted] += entries

    def _flush(self) -> None:
        if self._rows:
            self._collector.add(self._rows)
            self._rows = []
