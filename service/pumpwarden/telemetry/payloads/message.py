"""One message's values on their way to readings: which are wanted, and whether their times can be trusted."""

import math
from dataclasses import dataclass, field

from pumpwarden.telemetry.payloads.collector import TWO_VALUES, UNTIMED, Collector
from pumpwarden.telemetry.payloads.limits import READINGS, BadPayload, check_place
from pumpwarden.telemetry.payloads.times import AHEAD, UNREADABLE, Clock
from pumpwarden.telemetry.readings import GOOD
from pumpwarden.times import SECOND

_DOUBTS = 2  # messages in a row whose wrong time loses them, before the clock is blamed instead


@dataclass(slots=True)
class Message:
    """Nothing reaches the collector before `finish`, so a message that is refused halfway leaves no readings."""

    collector: Collector
    topic: str
    received: int
    retained: bool
    clock: Clock
    doubts: dict[int, int]  # for the topic: by tag, how many messages in a row had a wrong time
    sender: str = ""  # of the object that is being read, where the payload names it
    _timed: dict[tuple[int, int], float] = field(default_factory=dict)  # by time and tag
    _untimed: dict[int, float] = field(default_factory=dict)
    _mistimed: dict[int, tuple[int, object, float]] = field(default_factory=dict)

    def add(self, name: str, sent: object, stamp: object = None, good: bool = True) -> None:
        """A value and its time, both as sent."""
        if self.collector.learning and name not in self.collector.index and self.collector.number(sent, None) is None:
            return
        if self.sender and name.startswith(f"{self.topic}/") and not name.startswith(f"{self.topic}/{self.sender}/"):
            key = name[len(self.topic) + 1 :]
            name = self.collector.name_for(name, f"{self.topic}/{self.sender}", key, self.received)
        tag = self.collector.index.get(name)
        if tag is None and not self.collector.learning:
            return
        if len(self._timed) >= READINGS:
            raise BadPayload(f"it holds more than {READINGS} readings")
        value = sent if type(sent) is float else self.collector.number(sent, tag)
        if tag is None and (value is None or (tag := self.collector.learn(name, self.received)) is None):
            return
        if value is None:
            self.complain("bad_values", f"{sent!r:.60} is not a number, so the signal is unknown", name)
            value = math.nan
        elif not good:
            self.complain("bad_qualities", "its quality flag does not say good, so the signal is unknown", name)
            value = math.nan
        if stamp is None:
            if abs(self._untimed.get(tag, value) - value) > 0:
                self.complain("ambiguous_tags", TWO_VALUES, name)
            self._untimed[tag] = value
        elif (time := self.clock.read(stamp, self.received)) > self.received + AHEAD:
            if time >= self._mistimed.get(tag, (0,))[0]:
                self._mistimed[tag] = time, stamp, value
        elif abs(self._timed.setdefault((time, tag), value) - value) > 0:
            self.complain("ambiguous_tags", TWO_VALUES, name)

    def named(self, key: str, scope: str, short: str = "") -> str:
        """The tag of a value that a gateway names: `short` or `key`, unless it goes by its full name, `scope/key`."""
        if self.sender and f"{scope}/{key}" not in self.collector.index:
            scope = f"{scope}/{self.sender}"
        return self.collector.name_for(short or key, scope, key, self.received)

    def sent_by(self, sender: str) -> None:
        """Narrows `sender` to that of an inner object. The caller puts it back after that object."""
        if sender:
            self.sender = f"{self.sender}/{sender}" if self.sender else sender
            check_place(self.sender)

    def complain(self, kind: str, problem: str, place: str = "") -> None:
        self.collector.complain(kind, place or self.topic, problem, self.received)

    def finish(self) -> None:
        if self.doubts:
            for tag in (*self._untimed, *(tag for _, tag in self._timed)):
                if tag not in self._mistimed:
                    self.doubts.pop(tag, None)
        if self._mistimed:
            self._judge_clock()
        rows = [(time, tag, value, GOOD) for (time, tag), value in self._timed.items()]
        rows += [(self.received, tag, value, GOOD + UNTIMED) for tag, value in self._untimed.items()]
        if self.retained:
            # Without a time its age is unknown, which only a tag that never goes stale can bear.
            ages = (math.inf if quality & UNTIMED else self.received - time for time, _, _, quality in rows)
            fresh = [row for row, age in zip(rows, ages, strict=True) if age <= self.collector.stale_after(row[1])]
            if len(fresh) < len(rows):
                self.collector.counts["old_retained"] += 1
            rows = fresh
        self.collector.add(rows)

    def _judge_clock(self) -> None:
        kept = False
        for tag, (_, _, value) in self._mistimed.items():
            self.doubts[tag] = self.doubts.get(tag, 0) + 1
            if self.doubts[tag] > _DOUBTS or self.collector.learning:
                self._untimed[tag], kept = value, True
        time, stamp, _ = next(iter(self._mistimed.values()))
        if time == UNREADABLE:
            kind, problem = "bad_times", f"the time {stamp!r:.60} is neither ISO 8601 nor an epoch time"
        else:
            kind, problem = "future_times", f"the time {stamp!r:.60} is {(time - self.received) // SECOND} s ahead"
        if kept:
            self.collector.counts[kind] += 1
            cure = "the time of receipt is used instead. Check the sender's clock, this machine's, and mqtt.timezone"
            self.complain("wrong_clocks", f"its clock is wrong: {problem}; {cure}")
        else:
            self.complain(kind, f"{problem}; its readings are dropped")
