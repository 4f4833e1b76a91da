"""A broker as a Source."""

import time
from collections import Counter

import numpy as np

from pumpwarden.engine.columns.rows import Index
from pumpwarden.monitor.monitor import Monitor, wall_clock
from pumpwarden.sources.clock import ReceiptClock
from pumpwarden.sources.mqtt.session import Session
from pumpwarden.sources.mqtt.subscriptions import client_id, topics_of
from pumpwarden.sources.mqtt.waveforms import Waveforms
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.telemetry.readings import Readings

# In seconds.
LINGER = 0.001  # a broker that pauses this long may be waiting for acknowledgements
GATHER = 0.1  # the longest that a message waits for its commit
BACKLOG = 0.25  # the longest that one read works on a backlog
PARTING = 3.0  # for the waveform that is being analysed


class MqttSource:
    """Decodes the session's messages, and hands waveforms to their own thread. Source explains each method."""

    def __init__(self, monitor: Monitor, clock: ReceiptClock) -> None:
        """Raises InputError for unusable certificates."""
        self._monitor, self._health, self._clock = monitor, monitor.health, clock
        self._counted: Counter[str] = Counter()  # of the decoder's counts, those that health already has
        self._usual = 0  # messages in a gathering
        self._decoder = self._new_decoder(monitor.store.get("decoder"))
        self._decoder.connection_lost(wall_clock())
        self._session = self._new_session()
        self._subscribe()
        self._waveforms = self._started_waveforms()
        self._health.fail("mqtt", f"connecting to {monitor.plant.settings.mqtt.address}", quietly=True)

    @property
    def listening(self) -> bool:
        return self._session.subscribed

    @property
    def owes_acknowledgements(self) -> bool:
        return self._session.owed > 0

    def read(self, patience: float) -> bool:
        """Gathers messages for a while, since each commit waits for the disk.

        A broker may send only so many before it waits for their acknowledgements. So a pause ends the gathering once
        there are as many as the last whole one brought.
        """
        session, end = self._session, time.monotonic() + patience
        if not session.read(patience, time.monotonic() + BACKLOG):
            return False
        whole = time.monotonic() + GATHER
        while session.owed and (left := min(end, whole) - time.monotonic()) > 0:
            before, enough = session.received, session.owed >= self._usual
            if not session.read(min(left, LINGER) if enough else left, time.monotonic() + BACKLOG):
                return False
            if enough and session.received == before:
                break
        self._usual = session.owed if time.monotonic() >= whole else max(session.owed, self._usual)
        return True

    def take(self) -> Readings:
        decoded, analysed = self._decoder.take(), self._waveforms.take()
        if state := self._decoder_state():
            self._monitor.remember("decoder", state)
        return Readings.joined([decoded, analysed]) if len(analysed) else decoded

    def acknowledge(self) -> None:
        self._session.acknowledge()

    def stamped_on_receipt(self) -> Index:
        return np.flatnonzero(self._decoder.untimed)

    def tend(self) -> None:
        self._session.keep_alive()
        self._decoder.tend(now := self._clock.now())
        self._health.warn("mixed tags", self._decoder.mixing(now))
        for request in self._decoder.take_requests():
            self._session.publish(*request)
        self._hand_over_counts()

    def follow_plant(self) -> None:
        self._hand_over_counts()
        self._decoder = self._new_decoder(self._decoder_state(full=True))
        self._stop_waveforms()
        self._waveforms = self._started_waveforms()
        if self._monitor.plant.settings.mqtt != self._session.settings:
            self._session.close()
            self._session = self._new_session()
        self._subscribe()

    def disconnect(self) -> None:
        self._session.close()

    def save(self) -> None:
        self._monitor.remember("decoder", self._decoder_state(full=True))

    def close(self) -> None:
        self._session.close()
        self._stop_waveforms()

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic not in self._waveforms.topics:
            self._decoder.feed(topic, payload, self._clock.stamp(), retained)
        elif not retained:
            self._waveforms.offer(topic, payload, self._clock.stamp())

    def _on_lost(self) -> None:
        self._decoder.connection_lost(wall_clock())

    def _on_subscribed(self) -> None:
        self._monitor.remember("topics", self._session.topics)

    def _subscribe(self) -> None:
        topics, earlier = topics_of(self._monitor.plant), self._monitor.store.get("topics", [])
        self._session.subscribe(topics, sorted(set(earlier) - set(topics)), self._session.settings.topics)

    def _hand_over_counts(self) -> None:
        counts = self._decoder.counts
        self._health.counts.update(counts - self._counted)
        self._counted = counts.copy()

    def _new_decoder(self, state: str | None) -> Decoder:
        plant = self._monitor.plant
        decoder = Decoder(plant.settings.mqtt, plant.site.zone, plant.tags)
        if state:
            decoder.restore(state.encode())
        self._counted = decoder.counts.copy()
        return decoder

    def _decoder_state(self, *, full: bool = False) -> str | None:
        state = self._decoder.snapshot(full=full)
        return state.decode() if state else None

    def _new_session(self) -> Session:
        plant = self._monitor.plant
        name = client_id(plant, self._monitor.store.id)
        return Session(plant.settings.mqtt, name, self._health, self._on_message, self._on_lost, self._on_subscribed)

    def _started_waveforms(self) -> Waveforms:
        waveforms = Waveforms(self._monitor)
        for worker in waveforms.workers:
            worker.start()
        return waveforms

    def _stop_waveforms(self) -> None:
        for worker in self._waveforms.workers:
            worker.stop()
            worker.join(PARTING)
