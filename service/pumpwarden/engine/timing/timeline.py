"""The timing stage as a whole: readings come in any order and at any rate, and frames leave in order of time."""

from dataclasses import dataclass, field

import numpy as np

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index
from pumpwarden.engine.timing.backfill import Backfill
from pumpwarden.engine.timing.clocks import Clocks
from pumpwarden.engine.timing.frames import Aligner, Frames
from pumpwarden.engine.timing.rhythm import POLLED, Rhythm
from pumpwarden.engine.timing.tag_map import SlotMemory, SlotReadings, TagMap
from pumpwarden.engine.timing.waiting import WaitingRoom
from pumpwarden.hydraulics import Array
from pumpwarden.plant.timing import LEAST_PATIENCE
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import HOUR, SECOND

AHEAD = 60 * SECOND  # a pump's time is further ahead of the machine's only if a clock has been set back
REPORT_EVERY = HOUR  # readings that came too late are named at most this often


@dataclass(frozen=True, slots=True)
class Ticked:
    """What some passing time has brought."""

    frames: list[Frames]
    late: Frames | None  # for times that had already passed
    notices: list[str] = field(default_factory=list)


class Timeline:
    """History is in order already. Live readings first have their clocks corrected, and wait for their fellows."""

    def __init__(self, tags: TagMap, memory: Memory) -> None:
        self._tags, self.slots = tags, SlotMemory(tags, memory)
        self._aligner, self._room = Aligner(tags, self.slots, memory), WaitingRoom(tags, self.slots, memory)
        self._clocks, self._backfill = Clocks(tags, self.slots), Backfill(tags, self.slots, memory)
        # These are the same for every pump: the machine's time at the last tick, and the µs in which we have listened.
        self._now, self._listened = memory["tick.now"], memory["tick.listened"]
        self._now[:], self._listened[:] = np.fmax.reduce(self._now), np.fmax.reduce(self._listened, initial=0)
        self._reported, self._reported_early, self._next_report = np.zeros(len(tags.place), np.int64), 0, 0.0

    def feed(self, readings: Readings) -> Frames | None:
        """Takes readings that are in order of time. More may follow for the last time."""
        return self._aligner.feed(self._tags.by_slot(readings), close=False)

    def finish(self, end: int) -> Frames | None:
        """A history has ended at this time."""
        return self._aligner.pass_time(end - self._aligner.time)

    def receive(self, readings: Readings) -> Frames | None:
        """Takes live readings, in the order of their arrival."""
        corrected = self._clocks.corrected(self._tags.by_slot(readings), self._now[0])
        leaving, late = self._room.receive(corrected, self._listened[0])
        self._backfill.add(late, self._listened[0])
        return self._lined_up(leaving)

    def tick(self, elapsed: int, now: int, *, settle: bool) -> Ticked:
        """`elapsed` µs have passed. Without `settle`, messages are known to be still on their way."""
        self._now[:] = now
        self._listened += elapsed * settle
        listened, room = self._listened[0], self._room
        moved, notices = self._clocks.compare(now, listened, room.last)
        if moved.any():
            self._catch_up(moved)
        newest = self._tags.most_in_group(room.last)
        if (ahead := newest > now + AHEAD).any():
            self._shift(np.where(ahead, now - elapsed - newest, 0))
        released = self._lined_up(room.tick(elapsed, listened, settle=settle))
        silent = self._aligner.pass_time(room.silence(self._aligner.time, settle=settle), now)
        frames = [each for each in (released, silent) if each]
        return Ticked(frames, self._backfill.tick(listened), notices + self._losses(listened))

    def step_clock(self, step: int, tags: Index) -> None:
        """The machine's clock has stepped, and with it the times of these tags, which are stamped on receipt."""
        groups = self._tags.group_of_slot[self._tags.fed_by(tags)[0]]
        self._shift(step * np.isin(np.arange(len(self._tags.group)), groups).astype(np.float64))

    def patience(self) -> Array:
        """For each pump, the s for which it may be silent. Waveforms count only where there is nothing else."""
        tags, fresh_for = self._tags, self.slots.table("fresh_for")
        counted = np.where(tags.expected.any(axis=0), tags.expected, tags.used)
        behind = np.fmax(self.slots.table("clock.offset") - np.nan_to_num(self.slots.table("clock.shift")), 0)
        longest = np.max(np.where(counted, fresh_for + behind, 0), axis=0, initial=0)
        return np.asarray((longest + self._room.grace()[tags.group]) / SECOND)

    def rhythms(self, pump: int) -> dict[str, Rhythm]:
        """How each of a pump's signals reports, by its column."""
        tables = [self.slots.table(name)[:, pump].tolist() for name in ("interval", "held", "fresh_for", "clock.told")]
        return {
            column: Rhythm(
                interval=interval / SECOND,
                by_exception=style > POLLED,
                stale_after=fresh_for / SECOND if fresh_for > 0 else LEAST_PATIENCE,
                behind=float(np.nan_to_num(told)) / SECOND,
            )
            for column, used, interval, style, fresh_for, told in zip(
                self._tags.columns, self._tags.used[:, pump], *tables, strict=True
            )
            if used
        }

    def counts(self) -> dict[str, int]:
        """The readings that wait, and those that could not be taken in order since the start."""
        return {
            "readings_waiting": len(self._room.queue),
            "readings_passed_over": self._aligner.passed_over + self._room.passed_over,
            "readings_too_late": int(self._room.too_late.sum()),
            "readings_not_waited_for": self._room.left_early,
        }

    def _lined_up(self, readings: SlotReadings) -> Frames | None:
        self._backfill.note_breaks(readings)
        return self._aligner.feed(readings, close=True)

    def _catch_up(self, steps: Array) -> None:
        """Moves slots up whose clock is behind. If a group has judged no others yet, its past moves with them."""
        tags, heard = self._tags, np.flatnonzero(self._aligner.has_heard())
        together = np.nan_to_num(tags.least_in_group(steps[heard], heard))
        self._room.shift(steps, together)
        self._room.forget_lag(steps > 0)
        self._aligner.shift(together[tags.group])

    def _shift(self, steps: Array) -> None:
        """Adds to all the times of each group."""
        self._room.shift(steps[self._tags.group_of_slot], steps)
        self._aligner.shift(steps[self._tags.group])

    def _losses(self, listened: float) -> list[str]:
        """Names the tags whose readings came too late, and says if the room was full."""
        room, notices = self._room, []
        if listened < self._next_report:
            return []
        if len(slots := np.flatnonzero(new := room.too_late - self._reported)):
            names = self._tags.listed(slots[np.argsort(-new[slots], kind="stable")])
            notices.append(
                f"{new.sum():,} readings of {names} came twice, or too late for alarms. "
                "They get points only where all of a pump's signals came late together. If this is usual, set late_by."
            )
        if early := room.left_early - self._reported_early:
            notices.append(f"{early:,} readings could not wait for late ones, since too many wait. Shorten late_by.")
        if notices:
            self._reported, self._reported_early = room.too_late.copy(), room.left_early
            self._next_report = listened + REPORT_EVERY
        return notices
