"""Publishes each pump's state and alarms as retained topics under our own prefix, on a connection of its own."""

import math
import time
from collections.abc import Iterator
from itertools import islice
from urllib.parse import quote

import numpy as np
import orjson
from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker
from pumpwarden.plant.display import iso_time
from pumpwarden.sources.mqtt.client import connect, make_client

PART = "mqtt.publish"
TURN = 1.0  # s
PER_TURN = 250  # messages about pumps, and as many about alarms
FLOW_EVERY, FLOW_STEP = 5.0, 0.01  # a flow is sent again no sooner than this in s, once it has moved by this share
REFRESH = 300.0  # s after which a pump is sent though nothing has moved
HEARTBEAT = 10.0  # s
ANSWER_WITHIN = 30.0  # s
LONGEST_WAIT = 15.0  # s between attempts to connect
FIELDS = ("state", "flow_m3h", "flow_source", "flow_low_m3h", "flow_high_m3h", "bep_pct")
_TOPICS = "mqtt.published"  # in the store: every topic that may hold a retained message of ours


def level(name: str) -> str:
    """A name as one level of a topic.

    >>> level("Süd/P#1+ 50%")
    'Süd%2FP%231%2B 50%25'
    """
    return "".join(quote(each, safe="") if each in "/+#%" or not each.isprintable() else each for each in name)


def mqtt_workers(monitor: Monitor) -> list[Worker]:
    return [_Publisher(monitor).worker] if monitor.plant.settings.mqtt.publish else []


class _Topics:
    """Works out what differs from what was sent on this connection. A new one starts afresh, as the broker may have."""

    def __init__(self, monitor: Monitor, prefix: str) -> None:
        self._monitor, self._plant, self._prefix = monitor, monitor.plant, prefix
        self._pumps = [f"{prefix}/pumps/{level(pump.name)}" for pump in self._plant.pumps]
        self._state, self._flow = np.full((2, len(self._pumps)), np.nan)
        self._sent_at = np.full(len(self._pumps), -np.inf)
        self._recorded = {topic for topic in monitor.store.get(_TOPICS, []) if topic.startswith(f"{prefix}/")}
        self._sent: dict[str, bytes | None] = dict.fromkeys(self._recorded - set(self._pumps))  # None: not known
        self._queue: dict[str, bytes] = {}
        self._looked: tuple[int, float] = (-1, -math.inf)

    def changes(self) -> list[tuple[str, bytes]]:
        """Call it only when the broker has confirmed the last ones."""
        last_id, now = self._monitor.store.log.last_id(), time.monotonic()
        if last_id != self._looked[0] or now - self._looked[1] >= HEARTBEAT:  # turning stale is no event
            self._looked, alarms = (last_id, now), dict(self._alarms())
            wanted = alarms | dict.fromkeys(self._sent.keys() - alarms.keys(), b"")
            self._queue = {topic: payload for topic, payload in wanted.items() if self._sent.get(topic) != payload}
        changes = list(islice(self._queue.items(), PER_TURN))
        # Recorded before they are sent, and forgotten only once their removal is confirmed.
        if (topics := {*self._pumps, *self._sent, *self._queue}) != self._recorded:
            self._monitor.store.put(_TOPICS, sorted(topics))
            self._recorded = topics
        for topic, payload in changes:
            del self._queue[topic]
            self._sent[topic] = payload
            if not payload:
                del self._sent[topic]
        return changes + list(self._points(now))

    def _alarms(self) -> Iterator[tuple[str, bytes]]:
        zone = self._plant.site.zone
        for alarm in self._monitor.alarms():
            if alarm.active:
                record = {key: getattr(alarm, key) for key in ("pump", "rule", "severity", "state", "stale", "message")}
                topic = f"{self._prefix}/alarms/{level(alarm.pump)}/{level(alarm.rule)}"
                yield topic, orjson.dumps(record | {"since": iso_time(alarm.since, zone)})

    def _points(self, now: float) -> Iterator[tuple[str, bytes]]:
        latest = self._monitor.latest()
        if self._monitor.plant is not self._plant:  # reloaded; this worker is about to be replaced
            return
        state, flow, age = latest["state"], latest["flow_m3h"], now - self._sent_at
        urgent = (state != self._state) | (np.isnan(flow) != np.isnan(self._flow))
        moved = (np.abs(flow - self._flow) > FLOW_STEP * np.abs(self._flow)) & (age >= FLOW_EVERY)
        due = np.flatnonzero(urgent | moved | (age >= REFRESH))
        due = due[np.lexsort((self._sent_at[due], ~urgent[due]))[:PER_TURN]]
        self._state[due], self._flow[due], self._sent_at[due] = state[due], flow[due], now
        for index, record in zip(due.tolist(), latest.take(due).records(FIELDS), strict=True):
            record["time"] = iso_time(record["time"], self._plant.site.zone) if record["time"] else None
            yield self._pumps[index], orjson.dumps(record)


class _Publisher:
    """Keeps the connection, and publishes at each step what has changed."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._settings, self._pause = monitor, monitor.plant.settings.mqtt, 0.0
        share = f"/{level(monitor.plant.share)}" if monitor.plant.share else ""
        self._status, self._heartbeat = (f"{self._settings.prefix}/{name}{share}" for name in ("status", "heartbeat"))
        self._unconfirmed = 0
        self._refusal = ""
        self.worker = Worker(PART, self._step, monitor.health)

    def _step(self) -> float:
        """Lasts as long as one connection."""
        client_id = f"{self._settings.client_id or 'pumpwarden'}-out-{self._monitor.store.id}"
        client = make_client(self._settings, client_id, persistent=False, manual_ack=False)
        client.will_set(self._status, "offline", qos=1, retain=True)
        client.on_connect = lambda _, __, ___, reason, ____: self._answered(reason)
        client.on_publish = lambda _, __, ___, reason, ____: self._answered(reason)
        self._unconfirmed, self._refusal = 1, ""
        try:
            connect(client, self._settings, persistent=False)
            self._confirm(client)
            self._serve(client)
            self._publish(client, [(self._status, b"offline")])
            client.disconnect()
        except OSError as error:
            reason = self._refusal or error.strerror or error
            self._monitor.health.warn(PART, f"cannot publish to the broker at {self._settings.address}: {reason}")
        finally:
            if connection := client.socket():
                connection.close()  # without a DISCONNECT, so the broker sends the will
        self._pause = min(max(2 * self._pause, 1.0), LONGEST_WAIT)
        return self._pause

    def _answered(self, reason: object) -> None:
        self._unconfirmed -= 1
        if getattr(reason, "is_failure", False):
            self._refusal = f"it answered: {reason}"

    def _serve(self, client: Client) -> None:
        monitor, topics, next_beat = self._monitor, _Topics(self._monitor, self._settings.prefix), 0.0
        while not self.worker.stopping.is_set():
            messages, turn_ends = topics.changes(), time.monotonic() + TURN
            if time.monotonic() >= next_beat:
                beat = {
                    "time": iso_time(monitor.now(), monitor.plant.site.zone),
                    "healthy": not monitor.health.failures(),
                }
                messages = [(self._status, b"online"), (self._heartbeat, orjson.dumps(beat)), *messages]
                next_beat = time.monotonic() + HEARTBEAT
            self._publish(client, messages)
            self._pause = 0.0
            monitor.health.warn(PART, None)
            monitor.health.fail(f"worker {PART}", None)  # a crash of the last step is over, and this one may not end
            self.worker.stopping.wait(turn_ends - time.monotonic())
            self._loop(client, 0.0)

    def _publish(self, client: Client, messages: list[tuple[str, bytes]]) -> None:
        self._unconfirmed += len(messages)
        for topic, payload in messages:
            client.publish(topic, payload, qos=1, retain=True)
        self._confirm(client)
        self._monitor.health.counts["mqtt_published"] += len(messages)

    def _confirm(self, client: Client) -> None:
        deadline = time.monotonic() + ANSWER_WITHIN
        while self._unconfirmed > 0:
            if time.monotonic() > deadline:
                raise ConnectionError("it does not answer")
            self._loop(client, TURN)

    def _loop(self, client: Client, timeout: float) -> None:
        if client.loop(timeout) != MQTTErrorCode.MQTT_ERR_SUCCESS or self._refusal:
            raise ConnectionError("the connection was lost")
