"""Keeps the engine, the alarms' states and the store in step."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import groupby

from pumpwarden.condition.day import Day
from pumpwarden.condition.ledger import Ledger
from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.engine.alarms.states import Alarm, AlarmStates
from pumpwarden.engine.columns.memory import Snapshot
from pumpwarden.engine.engine import Engine
from pumpwarden.engine.points import Points
from pumpwarden.engine.timing.rhythm import Rhythm
from pumpwarden.monitor.actions import Action, closing, events_of
from pumpwarden.monitor.health import Health
from pumpwarden.plant.plant import Plant
from pumpwarden.store.database import FILE
from pumpwarden.store.journal import ClockStep, Input, Tick
from pumpwarden.store.store import Store
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import SECOND

log = logging.getLogger(__name__)

SELF = "pumpwarden"  # stands for the pump in alarms about the daemon itself
OUTBOX_FULL = "outbox_full"


def wall_clock() -> int:
    return time.time_ns() // 1000


@dataclass
class _Unsaved:
    """Kept until a commit has succeeded, so that a full disk loses nothing."""

    inputs: list[Input] = field(default_factory=list)
    points: list[Points] = field(default_factory=list)
    events: list[tuple[AlarmEvent, list[Alarm], int]] = field(default_factory=list)
    days: list[Day] = field(default_factory=list)
    values: dict[str, object] = field(default_factory=dict)
    checkpoint: bool = False


class Monitor:
    """Any thread may call it. If the disk refuses, a write raises StoreError, and the next one tries again."""

    def __init__(self, plant: Plant, store: Store, now: Callable[[], int] = wall_clock) -> None:
        self.plant, self.store, self.now, self.health = plant, store, now, Health()
        self.on_events: list[Callable[[], None]] = []  # called once new entries of the alarm log are committed
        self.on_points: list[Callable[[], None]] = []
        self._lock, self._states = threading.RLock(), AlarmStates(store.log.alarms())
        self._unsaved = _Unsaved()
        self._waiting: list[Input] = []  # for the engine
        snapshot, inputs = store.journal.restore([tag.name for tag in plant.tags])
        self._start(plant, snapshot)
        for given, done in inputs:
            if done:
                self._run(given, keep=False)
            else:
                self._waiting.append(given)
        self._reconcile()
        self.checkpoint()
        self.health.sources.append(self._figures)

    # Feeding

    def add(self, given: Input) -> None:
        with self._lock:
            self._unsaved.inputs.append(given)
            self._waiting.append(given)

    def remember(self, key: str, value: object) -> None:
        """Stores a JSON value together with the inputs that are added so far."""
        with self._lock:
            self._unsaved.values[key] = value

    def evaluate(self) -> bool:
        """Runs the engine over what was added. True if that has caused anything which is not yet committed."""
        with self._lock:
            waiting, self._waiting = self._waiting, []
            for are_readings, run in groupby(waiting, lambda given: isinstance(given, Readings)):
                for given in [Readings.joined(list(run))] if are_readings else run:  # type: ignore[arg-type]
                    self._run(given)
            return bool(self._unsaved.points or self._unsaved.events)

    def commit(self) -> None:
        """When it returns, all that was added is on disk."""
        with self._lock:
            if self._unsaved.points or self._unsaved.events or self._unsaved.checkpoint:
                self.evaluate()  # results are stored only for the whole journal
            self._commit()

    def process(self, given: Input) -> None:
        self.add(given)
        self.evaluate()
        self.commit()

    def checkpoint(self) -> None:
        """Saves the engine's memory, which empties the journal."""
        with self._lock:
            self._unsaved.checkpoint = True
            self.commit()

    def reload(self, plant: Plant) -> None:
        with self._lock:
            self.checkpoint()
            self._start(plant, self._engine.memory.snapshot())
            self._reconcile()
            self.checkpoint()

    # Reading

    def latest(self) -> Points:
        """See Engine.latest."""
        with self._lock:
            return self._engine.latest()

    def present(self) -> tuple[Plant, Points, list[Alarm]]:
        """The plant, its latest points and the alarms, with no reload or batch between them."""
        with self._lock:
            return self.plant, self.latest(), self.alarms()

    def diagnosis(self, pump: str) -> tuple[Cause, ...]:
        """Empty for a pump that a reload has just removed."""
        with self._lock:
            return self._engine.diagnosis(pump) if pump in self.plant.by_name else ()

    def expects_silence(self) -> bool:
        """Whether some pump's way of reporting explains that nothing arrives: its values are fresh, or still wait."""
        with self._lock:
            waiting = self._engine.timeline.counts()["readings_waiting"]
            return bool(waiting or (self.latest()["stale_signals"] == 0).any())

    def rhythms(self, pump: str) -> dict[str, Rhythm]:
        """How each of a pump's signals reports, by its column. Empty for a pump that a reload has just removed."""
        with self._lock:
            return self._engine.timeline.rhythms(self.plant.by_name[pump].index) if pump in self.plant.by_name else {}

    def alarms(self, pump: str | None = None) -> list[Alarm]:
        """Every alarm that is not normal."""
        with self._lock:
            alarms = self._states if pump is None else self._states.of_pump(pump)
            return list(map(self._engine.alarms.present, alarms))

    # Acting

    def act(self, action: Action) -> None:
        """Raises InputError, or its subclass NotFound."""
        with self._lock:
            self.evaluate()
            if action.kind == "closed":
                alarm = self._states.get(action.pump, action.rule)
                self._note([closing(action, alarm and self._engine.alarms.present(alarm), self.plant, self.now())])
                self._reconcile()
                self.checkpoint()
                return
            self._note(events_of(action, self._states, self.plant, self.now()))
            if action.kind == "baseline_reset":
                self._engine.reset_baseline(action.pump)
                self.checkpoint()
            self.commit()

    def end_shelvings(self) -> None:
        with self._lock:
            now = self.now()
            due = [each for each in self._states if each.shelved_until is not None and each.shelved_until <= now]
            for alarm in due:
                action = Action("unshelved", alarm.pump, alarm.rule, SELF, "The time is up.")
                self._note(events_of(action, self._states, self.plant, now))
            if due:
                self.commit()

    def save_unfinished_days(self) -> None:
        with self._lock:
            self.store.history.put_days(self._ledger.unfinished())

    def expire(self) -> None:
        settings, now = self.plant.settings.store, self.now()
        points, alarms = round(settings.keep_history * SECOND), round(settings.keep_alarms * SECOND)
        self.store.history.expire(now, points, alarms, list(self.plant.by_name))
        self.store.log.expire(now - alarms)

    def _start(self, plant: Plant, snapshot: Snapshot | None) -> None:
        engine = Engine(plant, snapshot)
        self.plant, self._engine, self._ledger = plant, engine, Ledger(plant, engine.memory)

    def _reconcile(self) -> None:
        """Makes the engine follow what people were told, and clears what is no longer watched."""
        active = [alarm for alarm in self._states if alarm.active and alarm.rule != OUTBOX_FULL]
        self._engine.alarms.force({(alarm.pump, alarm.rule): alarm.severity for alarm in active})
        for alarm in active:
            if not self._engine.alarms.watches(alarm.pump, alarm.rule):
                message = f"{alarm.pump}: {alarm.rule} is no longer watched."
                self._note([AlarmEvent(self.now(), alarm.pump, alarm.rule, "cleared", alarm.severity, message=message)])

    def _run(self, given: Input, *, keep: bool = True) -> None:
        try:
            if isinstance(given, ClockStep):
                self._engine.timeline.step_clock(given.step, given.tags)
                return
            is_tick = isinstance(given, Tick)
            results = (
                self._engine.tick(given.elapsed, given.now, given.settle)
                if isinstance(given, Tick)
                else self._engine.receive(given)
            )
            days = self._ledger.add(results.points) if len(results.points) else []
        except Exception as error:  # else the journal would bring the same fault back at every start
            log.exception("The engine failed on a batch, which is left out")
            self.health.counts["engine_failures"] += 1
            self.health.fail("engine", f"failed with {type(error).__name__}; see the log")
            return
        if not is_tick:
            self.health.fail("engine", None)
        if keep:
            for notice in results.notices:
                log.warning("%s", notice)
            self._note(results.events)
            self._unsaved.days += days
            self._unsaved.points += filter(len, (results.points, results.backfill))

    def _note(self, events: Iterable[AlarmEvent]) -> None:
        now = self.now()
        self._unsaved.events += [(event, self._states.apply(event), now) for event in events]

    def _commit(self) -> None:
        unsaved, store, dropped = self._unsaved, self.store, 0
        with store.transaction():
            if unsaved.checkpoint:
                store.journal.checkpoint(self._engine.memory.snapshot(), [tag.name for tag in self.plant.tags])
            else:
                store.journal.append(unsaved.inputs)
            if not self._waiting:
                store.journal.mark_evaluated()
            if unsaved.points:
                points = Points.joined(unsaved.points)
                store.history.append(points)
                if self.plant.settings.influxdb:
                    dropped = store.outbox.append(points, self.plant.settings.store.outbox_limit)
            for event, changed, recorded in unsaved.events:
                store.log.append(event, changed, recorded)
            store.history.put_days(unsaved.days)
            for key, value in unsaved.values.items():
                store.put(key, value)
        self._unsaved = _Unsaved()
        self.health.counts.update(
            points=sum(map(len, unsaved.points)), alarm_events=len(unsaved.events), points_dropped=dropped
        )
        for event, _, _ in unsaved.events:
            log.info(
                "%s %s %s %s: %s",
                event.pump,
                event.rule,
                event.event,
                event.severity,
                event.message,
                extra={"kind": "alarm"},
            )
        for listener in (self.on_events if unsaved.events else []) + (self.on_points if unsaved.points else []):
            listener()
        self._announce_outbox(dropped)

    def _announce_outbox(self, dropped: int) -> None:
        alarm, limit = self._states.get(SELF, OUTBOX_FULL), self.plant.settings.store.outbox_limit
        if dropped and not (alarm and alarm.active):
            message = f"{SELF} is dropping its oldest points: {limit / 1e6:,.1f} MB of them wait for InfluxDB."
            advice = "Alarms are all kept. Bring InfluxDB back, or raise store.outbox_limit."
            self._note([AlarmEvent(self.now(), SELF, OUTBOX_FULL, "raised", "warning", message=message, advice=advice)])
        elif alarm and alarm.active:
            totals = self.store.outbox.totals()
            if totals["bytes"] < limit / 2 or not self.plant.settings.influxdb:  # without it, nothing drains or drops
                message = f"{SELF} no longer drops points. It has dropped {totals['dropped']:,} in all."
                self._note([AlarmEvent(self.now(), SELF, OUTBOX_FULL, "cleared", "warning", message=message)])

    def _figures(self) -> dict[str, float]:
        totals, alarms = self.store.outbox.totals(), self.alarms()
        return {
            "pumps": len(self.plant.pumps),
            "active_alarms": sum(alarm.active for alarm in alarms),
            **self._engine.timeline.counts(),
            "outbox_points": totals["points"],
            "outbox_bytes": totals["bytes"],
            "store_bytes": sum(file.stat().st_size for file in self.store.path.parent.glob(f"{FILE}*")),
        }
