"""Readings in, points and alarm events out. It reads no clock and does no I/O."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from pumpwarden.engine.alarms.diagnosis import diagnose
from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.engine.alarms.rules import Alarms
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.memory import Memory, Snapshot
from pumpwarden.engine.columns.rows import Mask, Rows
from pumpwarden.engine.normal import baselines
from pumpwarden.engine.normal.comparison import compare_with_normal
from pumpwarden.engine.normal.second_opinion import doubt_the_meter
from pumpwarden.engine.points import Points
from pumpwarden.engine.state.behaviour import Behaviour
from pumpwarden.engine.state.evidence import forget_outdated
from pumpwarden.engine.state.flow import find_flow
from pumpwarden.engine.state.head import measure_head
from pumpwarden.engine.state.liquid import measure_liquid
from pumpwarden.engine.state.machine import measure_machine
from pumpwarden.engine.state.obstacles import find_obstacles
from pumpwarden.engine.state.on_curve import scale_curves
from pumpwarden.engine.state.operating_point import operating_point
from pumpwarden.engine.state.power import measure_power
from pumpwarden.engine.state.run_state import UNKNOWN, run_state
from pumpwarden.engine.state.sensors import count_suspects, forget_frozen, forget_frozen_together
from pumpwarden.engine.state.wells import WellRows, Wells
from pumpwarden.engine.timing.averages import STATE_SIGNALS, take_means
from pumpwarden.engine.timing.conversion import Converter
from pumpwarden.engine.timing.frames import Frames
from pumpwarden.engine.timing.tag_map import TagMap
from pumpwarden.engine.timing.timeline import Timeline
from pumpwarden.hydraulics import Array
from pumpwarden.plant.facts import OTHER, SIGNALS
from pumpwarden.plant.fields import DETAIL, FIELDS, POINT
from pumpwarden.plant.plant import Plant
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import SECOND

_NO_POINTS = Points.joined([])
_DUTY_SIGNALS = (*STATE_SIGNALS, "station_flow")
_PIECE = 120_000  # readings whose columns fit the processor's cache


@dataclass(frozen=True, slots=True)
class Results:
    """What some readings, or some passing time, have caused."""

    points: Points
    events: list[AlarmEvent]
    # For times that had already passed. They move no alarm, and may repeat a point.
    backfill: Points = field(default_factory=lambda: _NO_POINTS)
    notices: list[str] = field(default_factory=list)  # what people should know of how the readings arrive

    @classmethod
    def joined(cls, parts: Sequence["Results"]) -> "Results":
        points = Points.joined([part.points for part in parts if len(part.points)])
        backfill = Points.joined([part.backfill for part in parts if len(part.backfill)])
        events = [event for part in parts for event in part.events]
        return cls(points, events, backfill, [notice for part in parts for notice in part.notices])


class Engine:
    """Runs the stages over each batch. All that it remembers is in `memory`."""

    def __init__(self, plant: Plant, saved: Snapshot | None = None, *, extra_fields: Sequence[str] = ()) -> None:
        """`extra_fields` names more fields, or working columns of a Batch, to put in the points."""
        self.plant = plant
        self._names = tuple(pump.name for pump in plant.pumps)
        self.memory = Memory(self._names, saved)
        with np.errstate(all="ignore"):
            self._tags, self._fleet = TagMap(plant), Fleet(plant)
            self.timeline = Timeline(self._tags, self.memory)
            self._converter = Converter(self._tags, self.timeline.slots)
            self._baselines = baselines.Baselines(plant, self._tags.columns, self.memory)
            self._behaviour, self._wells = Behaviour(self.memory), Wells(plant)
            self.alarms = Alarms(plant, self.memory)
        knowable = {"state", *filter(self._fleet.any_has, POINT | DETAIL)}
        self._fields = (*(name for name in POINT if name in knowable), *plant.other_signals, *extra_fields)
        self._shown = (*(name for name in POINT | DETAIL if name in knowable), *plant.other_signals)
        self._latest = self.memory.block([f"latest.{name}" for name in self._shown])
        self._latest_time = self.memory["latest.time"]

    def feed(self, readings: Readings) -> Results:
        """Takes readings of a history, in order of time."""
        return Results.joined([self._evaluate(self.timeline.feed(piece)) for piece in _pieces(readings)])

    def finish(self, end: int) -> Results:
        """A history has ended at this time."""
        return self._evaluate(self.timeline.finish(end))

    def receive(self, readings: Readings) -> Results:
        """Takes live readings, in the order of their arrival."""
        return Results.joined([self._evaluate(self.timeline.receive(piece)) for piece in _pieces(readings)])

    def tick(self, elapsed: int, now: int, settle: bool = True) -> Results:
        """`elapsed` µs have passed, live. Without `settle`, messages are known to be still on their way."""
        with np.errstate(all="ignore"):
            ticked = self.timeline.tick(elapsed, now, settle=settle)
        late = Results(_NO_POINTS, [], self._backfill(ticked.late), ticked.notices)
        return Results.joined([*map(self._evaluate, ticked.frames), late])

    def reset_baseline(self, pump: str) -> None:
        """Learns the pump's normal anew."""
        self.memory.forget(baselines.PREFIX, self.plant.by_name[pump].index)

    def latest(self) -> Points:
        """A row for every pump, with the DETAIL fields too. The time is that of its last point, or 0.

        Through a silence the values turn unknown and the time stays. `holds_for` is how long the pump may be silent.
        """
        values = self._latest.astype(np.float32)
        values[0] = np.where(np.isnan(values[0]), UNKNOWN, values[0])
        time = np.nan_to_num(self._latest_time).astype(np.int64)
        return Points(
            self._names, np.arange(len(time), dtype=np.int32), time, self._shown, values, self.timeline.patience()
        )

    def diagnosis(self, pump: str) -> tuple[Cause, ...]:
        """What the pump's latest readings point to, if anything."""
        index = np.array([self.plant.by_name[pump].index])
        batch = Batch(self._fleet, Rows(index, np.zeros(1), Memory(self._names)), np.zeros(1))
        batch.fields.update(
            {name: each for name, each in zip(self._shown, self._latest[:, index], strict=True) if name in FIELDS}
        )
        with np.errstate(all="ignore"):
            return next(diagnose(batch, np.arange(1), None, self.plant.site.units))

    @np.errstate(all="ignore")  # NaN stands for unknown throughout
    def _evaluate(self, frames: Frames | None) -> Results:
        if frames is None:
            return Results(_NO_POINTS, [])
        batch = self._placed(frames, self.memory)
        learner = baselines.Learner(self._baselines, batch, frames.real)
        if doubt_the_meter(batch, learner, compare_with_normal(batch, learner)):
            mismatch = batch.fields["curve_mismatch"]
            find_flow(batch)
            operating_point(batch)
            batch.fields["curve_mismatch"] = np.where(batch.has("flow"), batch.fields["curve_mismatch"], mismatch)
        count_suspects(batch)
        find_obstacles(batch)
        self._behaviour.describe(batch)
        self.alarms.count_unjudged(batch)
        events = self.alarms.evaluate(batch)
        points = self._points(batch, frames.real)
        self._latest[:, batch.rows.pumps] = [_output(batch, name)[batch.rows.last] for name in self._shown]
        np.fmax.at(self._latest_time, points.pump, frames.time[frames.real])
        return Results(points, events)

    def _placed(self, frames: Frames, memory: Memory) -> Batch:
        """The stages that put each pump on its curve."""
        batch = Batch(self._fleet, Rows(frames.pump, frames.clock, memory), frames.time)
        self._converter.read(frames, batch)
        batch.moment = frames.moment
        forget_frozen_together(batch)
        take_means(batch)
        _measure(batch)
        run_state(batch)
        for forget in (forget_outdated, forget_frozen):
            if forget(batch):
                _measure(batch)
        measure_machine(batch)
        scale_curves(batch)
        batch.has_wells = bool(self._wells.exist[batch.rows.pumps].any())
        wells = WellRows(self._wells, batch) if batch.has_wells else None
        find_flow(batch)
        operating_point(batch)
        if wells:
            wells.describe()
        return batch

    def _points(self, batch: Batch, wanted: Mask) -> Points:
        values = np.array([_output(batch, name) for name in self._fields], np.float32)
        values[np.isinf(values)] = np.nan
        pump, time = batch.rows.pump.astype(np.int32), batch.time.astype(np.int64)
        points = Points(self._names, pump, time, self._fields, values, _holds_for(batch))
        return points if wanted.all() else points.take(wanted)

    @np.errstate(all="ignore")
    def _backfill(self, frames: Frames | None) -> Points:
        """These are placed apart from the pumps' memory, so they have no figure that needs a baseline."""
        return _NO_POINTS if frames is None else self._points(self._placed(frames, Memory(self._names)), frames.real)


def _measure(batch: Batch) -> None:
    measure_liquid(batch)
    measure_head(batch)
    measure_power(batch)
    batch.fields.others.update(
        {name.removeprefix(OTHER): each.value for name, each in batch.signals.of_kind("other").items()}
    )


def _pieces(readings: Readings) -> Iterator[Readings]:
    return (readings[start : start + _PIECE] for start in range(0, len(readings), _PIECE))


def _holds_for(batch: Batch) -> Array:
    """The s for which each row stands: until the first signal that tells the pump's duty goes stale, or else any."""
    duty = batch.first_known(*[_least_fresh(batch, kinds) for kinds in (_DUTY_SIGNALS, SIGNALS)])
    return duty / SECOND


def _least_fresh(batch: Batch, kinds: Iterable[str]) -> Array:
    columns = batch.signals.of_kind(*kinds).values()
    return reduce(np.fmin, (np.where(each.wired, each.fresh_for, np.nan) for each in columns), batch.unknown)


def _output(batch: Batch, name: str) -> Array:
    """A field, or a working column. A point shows its state even during a ramp, when rules do not see it."""
    is_field = (name in FIELDS and name != "state") or name in batch.fields.others
    return batch.fields[name] if is_field else getattr(batch, name)
