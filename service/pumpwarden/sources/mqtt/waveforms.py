"""Analyses waveforms beside the main loop, and hands their results back to it as readings."""

import math
import threading
from dataclasses import replace

from pumpwarden.condition.spectrum import analyse, broadband_rise, spectrum_key
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker
from pumpwarden.plant.channels import DEFECT_SUFFIX
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Pump
from pumpwarden.telemetry.payloads.limits import BadPayload
from pumpwarden.telemetry.payloads.times import Clock
from pumpwarden.telemetry.readings import Readings
from pumpwarden.telemetry.waveforms import MOST_BYTES, read_message
from pumpwarden.times import SECOND

MOST_WAITING = 64 * 2**20  # bytes
SPEED_HOLDS = 120 * SECOND  # the pump's latest speed says nothing about a waveform that is older
_IDLE = 60.0  # s
_POSITION = "waveform.log_position"


def _baseline_key(topic: str) -> str:
    return f"waveform.baseline.{topic}"


class Waveforms:
    """The waveforms that wait for analysis, and the results that wait for the main loop."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._plant = monitor, monitor.plant
        self._sources = {each.tag: (pump, each) for pump in reversed(self._plant.pumps) for each in pump.waveforms}
        self.topics = set(self._sources)
        self._tags = {tag.name: index for index, tag in enumerate(self._plant.tags)} if self.topics else {}
        self._clock = Clock(self._plant.settings.mqtt.zone(self._plant.site.zone))
        self._lock = threading.Lock()
        self._waiting: dict[str, tuple[bytes, int]] = {}  # in turn, so that a busy topic starves no other
        self._waiting_bytes = 0
        self._results: list[tuple[int, int, float]] = []
        self._refused: dict[str, str] = {}
        self.workers = [Worker("waveforms", self.step, monitor.health)] if self.topics else []
        monitor.health.warn("waveforms", None)

    def offer(self, topic: str, payload: bytes, received: int) -> None:
        """Returns at once. Only the newest waveform of a topic waits."""
        payload = payload[: MOST_BYTES + 1]  # enough to be refused for its size
        with self._lock:
            older = self._waiting.get(topic)
            total = self._waiting_bytes + len(payload) - (len(older[0]) if older else 0)
            if older or total > MOST_WAITING:
                self._monitor.health.counts["waveforms_dropped"] += 1
            if total <= MOST_WAITING:
                self._waiting[topic], self._waiting_bytes = (payload, received), total
        for worker in self.workers:
            worker.wake()

    def take(self) -> Readings:
        """The results since the last call."""
        with self._lock:
            results, self._results = self._results, []
        return Readings.of(*zip(*results, strict=True))

    def step(self) -> float:
        """Analyses the waveform that has waited longest."""
        with self._lock:
            if (topic := next(iter(self._waiting), None)) is None:
                return _IDLE
            payload, received = self._waiting.pop(topic)
            self._waiting_bytes -= len(payload)
        health = self._monitor.health
        try:
            self._analyse(topic, payload, received)
        except BadPayload as error:
            health.counts["waveforms_refused"] += 1
            self._refused.setdefault(topic, f"a waveform on {topic} was refused: {error}")
        else:
            health.counts["waveforms"] += 1
            self._refused.pop(topic, None)
        health.warn("waveforms", next(iter(self._refused.values()), None))
        return 0

    def _analyse(self, topic: str, payload: bytes, received: int) -> None:
        pump, signal = self._sources[topic]
        store, model = self._monitor.store, pump.design.model
        recording = read_message(payload, received, self._clock, signal.unit, signal.sample_rate)
        if math.isnan(recording.speed):
            recording = replace(recording, speed=self._speed(pump, recording.time))
        analysis = analyse(recording, model.vanes if model else None, model.bearing_orders if model else {})
        # What cannot be told gives no reading: an earlier result stands until it is stale.
        results = {topic: analysis.velocity, topic + DEFECT_SUFFIX: analysis.defect_ratio}
        with self._lock:
            self._results += [(self._tags[tag], analysis.time, value) for tag, value in results.items() if value >= 0]
        self._forget_baselines()
        with store.transaction():
            if analysis.time > store.get(spectrum_key(topic), {"time": 0})["time"] or received == analysis.time:
                baselines = store.get(_baseline_key(topic), {})
                store.put(spectrum_key(topic), replace(analysis, broadband_rise=broadband_rise(analysis, baselines)))
                store.put(_baseline_key(topic), baselines)

    def _speed(self, pump: Pump, time: int) -> float:
        """The pump's own, or the curve's if it has no speed signal."""
        latest = self._monitor.latest()
        if pump.name not in latest.names:  # the plant has just been reloaded
            return math.nan
        row = latest.names.index(pump.name)
        recent = latest.time[row] - time < SPEED_HOLDS
        if recent and latest["state"][row] == STATES.index("stopped"):
            return 0.0
        if "speed" in pump.facts:
            return abs(float(latest["speed_rpm"][row])) if recent else math.nan
        return pump.design.speed

    def _forget_baselines(self) -> None:
        store = self._monitor.store
        if (position := store.get(_POSITION)) is None:
            store.put(_POSITION, store.log.last_id())
            return
        while entries := store.log.after(position, 500):
            position = entries[-1].id
            with store.transaction():
                for event in (entry.event for entry in entries):
                    if event.event == "baseline_reset" and event.pump in self._plant.by_name:
                        for signal in self._plant.by_name[event.pump].waveforms:
                            store.put(_baseline_key(signal.tag), None)
                store.put(_POSITION, position)
