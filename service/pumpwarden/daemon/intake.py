"""The main loop's work: read, journal, evaluate, acknowledge."""

import logging
import math
import time
from collections.abc import Sequence

import numpy as np

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.settings.signals import Reporting
from pumpwarden.plant.timing import Timing
from pumpwarden.sources.clock import ReceiptClock
from pumpwarden.sources.source import Source
from pumpwarden.store.database import StoreError
from pumpwarden.store.journal import ClockStep, Tick
from pumpwarden.times import SECOND

log = logging.getLogger(__name__)

# In seconds. The engine's cost is mostly for each batch, and little for each reading, so batches are spaced.
BATCH, TICK = 0.25, 0.5
FEW = 200  # readings; fewer wait for the next tick, so that a small plant takes next to no CPU
STORE_RETRY = 1.0


class Intake:
    """Moves readings from the sources to the monitor, and tells the engine how time passes."""

    def __init__(self, monitor: Monitor, sources: Sequence[Source], clock: ReceiptClock) -> None:
        """The loop waits on the first source. The others are read whenever it wakes, at least once a TICK."""
        self._monitor, self._health, self._sources, self._clock = monitor, monitor.health, sources, clock
        self._evaluated = self._ticked = self._heard = time.monotonic()
        self._unevaluated, self._store_refuses = 0, False

    def follow_plant(self) -> None:
        """After a reload, which `flush` must precede."""
        for source in self._sources:
            source.follow_plant()
        self._heard = time.monotonic()

    def turn(self) -> None:
        """One round of the main loop. It takes at most about TICK."""
        self._health.beat()
        try:
            if self._store_refuses:
                time.sleep(STORE_RETRY)
                self._monitor.checkpoint()
                self._store_refuses = False
                self._health.fail("store", None)
            self._turn()
        except StoreError as error:
            self._store_refuses = True
            for source in self._sources:
                source.disconnect()
            self._health.fail("store", f"{error}. Until then, messages wait at the broker")

    def flush(self) -> None:
        """Evaluates, stores and acknowledges all that has been read."""
        self._take()
        self._monitor.evaluate()
        self._commit()

    def close(self) -> None:
        try:
            for source in self._sources:
                source.save()
            self.flush()
        finally:
            for source in self._sources:
                source.close()

    def _turn(self) -> None:
        self._watch_clock()
        caught_up = self._read()
        self._take()
        now, caused = time.monotonic(), False
        if ticks := now >= self._ticked + TICK:
            self._tick(now, caught_up=caught_up)
        if ticks or (self._unevaluated >= FEW and now >= self._evaluated + BATCH):
            caused = self._monitor.evaluate()
            self._evaluated, self._unevaluated = now, 0
        if caused or any(source.owes_acknowledgements for source in self._sources):
            self._commit()

    def _read(self) -> bool:
        """Waits for readings until a batch is due. False if a source has more."""
        due = min(self._ticked + TICK, self._evaluated + BATCH if self._unevaluated >= FEW else math.inf)
        patience, caught_up = max(due - time.monotonic(), 0), True
        for source in self._sources:
            caught_up &= source.read(patience)
            patience = 0
        return caught_up

    def _take(self) -> None:
        for source in self._sources:
            if len(readings := source.take()):
                self._monitor.add(readings)
                self._unevaluated, self._heard = self._unevaluated + len(readings), time.monotonic()

    def _commit(self) -> None:
        self._monitor.commit()
        for source in self._sources:
            source.acknowledge()

    def _tick(self, now: float, *, caught_up: bool) -> None:
        listening = any(source.listening for source in self._sources)
        elapsed = min(now - self._ticked, 4 * TICK)  # time in which we were not listening is no pump's silence
        self._monitor.add(Tick(round(elapsed * SECOND), self._clock.now(), settle=caught_up and listening))
        self._ticked = now
        for source in self._sources:
            source.tend()
        self._heard = self._heard if listening else now
        self._watch_data(now)

    def _watch_data(self, now: float) -> None:
        """A broker may accept a subscription and deliver nothing, so health follows the data."""
        site = Timing.of(Reporting(), self._monitor.plant.site)
        deaf = now - self._heard > site.patience + site.late_by and not self._monitor.expects_silence()
        reason = (
            "subscribed, but no reading of the plant file's tags arrives; check the gateway, mqtt.topics and the ACL"
        )
        self._health.fail("data", reason if deaf and self._monitor.plant.settings.uses_broker else None)

    def _watch_clock(self) -> None:
        if step := self._clock.follow_step():
            log.warning("The machine's clock has stepped by %+.0f s", step / SECOND)
            self._monitor.add(ClockStep(step, np.concatenate([each.stamped_on_receipt() for each in self._sources])))
