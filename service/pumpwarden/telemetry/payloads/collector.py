"""Where every format puts what it read: the tags, the readings so far, the counts and the log."""

import logging
import math
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pumpwarden.plant.tags import Tag
from pumpwarden.telemetry.payloads import limits
from pumpwarden.telemetry.payloads.values import number
from pumpwarden.telemetry.readings import BAD, GOOD, STATUS_WORDS, Readings
from pumpwarden.times import HOUR, SECOND

log = logging.getLogger(__name__)

UNTIMED = 4  # added to the quality of a reading that got the time of receipt
Row = tuple[int, int, float, int]  # time, tag, value, quality

TWO_VALUES = (
    "two values have come for one time. If they are two signals, tell them apart with a mapping; "
    "if they are one, have it sent with finer times"
)

_LOG_PERIOD = HOUR
_PLACES_LOGGED = 5  # for each kind of trouble, in each period


class Collector:
    """A value that is NaN or infinite becomes a BAD reading, whatever quality it was added with."""

    def __init__(self, tags: Sequence[Tag] | None, words: Mapping[str, float]) -> None:
        self.learning = tags is None
        self.names = [tag.name for tag in tags or ()]
        # So that a value is found under its topic even with a unit or a name beside it.
        self.index = {f"{name}/value": position for position, name in enumerate(self.names)}
        self.index |= {name: position for position, name in enumerate(self.names)}
        self.counts = Counter[str]()
        self.tags, self.values = array("i"), array("d")
        self.runs: list[int] = []  # time, quality and length of each run of readings that share the first two
        self._stale_after = [tag.stale_after * SECOND for tag in tags or ()]
        self._untimed = np.zeros(len(self.names), np.bool_)
        self._scopes: dict[str, str | None] = {}  # who sends each short name; None once it is given up
        self._logged: dict[str, set[str]] = {}
        self._log_period = self._learnt_letters = 0
        self._words, self._has_unit = words, [bool(tag.unit_name) for tag in tags or ()]
        self._last = Readings.of()  # by tag, its last reading with a time of its own
        self._mixed = 0, ""  # when unlike values last came under one tag, and the warning

    def number(self, sent: object, tag: int | None) -> float | None:
        """As values.number, with the plant's own words. High and Low are numbers only for a signal without a unit."""
        if type(sent) is not str or len(sent) > 100:
            return number(sent)
        word = sent.strip().casefold()
        if (value := self._words.get(word, number(sent))) is not None:
            return value
        return STATUS_WORDS.get(word) if tag is None or self.learning or not self._has_unit[tag] else None

    def learn(self, name: str, received: int) -> int | None:
        """The index of a new tag, if there is room for it."""
        limits.check_place(name)
        self._learnt_letters += len(name)
        if len(self.names) >= limits.LEARNT_TAGS or self._learnt_letters > limits.LEARNT_LETTERS:
            problem = f"more than {len(self.names)} tags; the rest are left out, so narrow the topics"
            self.complain("tags_left_out", "the broker", problem, received)
            return None
        self.index[name] = len(self.names)
        self.names.append(name)
        return self.index[name]

    def stale_after(self, tag: int) -> float:
        """In µs. A list of tags wants the last value of each, however old."""
        return math.inf if self.learning else self._stale_after[tag]

    def name_for(self, short: str, scope: str, key: str, received: int) -> str:
        """Two devices may send the same `short` name; `scope/key` is the full name that tells them apart."""
        full = f"{scope}/{key}"
        if full in self.index:
            return full
        if self.learning and short not in self.index and len(self._scopes) < limits.LEARNT_TAGS:
            limits.check_place(max(short, full, key=len))
            if self._scopes.get(short, scope) is None:
                return full
            self._scopes[short] = scope
        if short not in self.index or (first := self._scopes.setdefault(short, scope)) == scope:
            return short
        if self.learning and first is not None:
            self.names[self.index[short]] = renamed = f"{first}/{key}"
            self.index[renamed] = self.index.pop(short)
            self._scopes[short] = None
            return full
        problem = f'two sources send this tag, and their values mix; write it as "{first}/{key}" or "{full}"'
        self.complain("ambiguous_tags", short, problem, received)
        self._scopes[short] = scope  # a device that has been replaced is then mentioned only once
        return short

    def add(self, rows: list[Row]) -> None:
        """One message's readings. They are put in order of time."""
        rows.sort(key=lambda row: row[0])
        for time, tag, value, quality in rows:
            self.tags.append(tag)
            self.values.append(value)
            self.runs += (time, quality, 1)

    def take(self, now: int) -> Readings:
        tag, value = np.array(self.tags, np.int32), np.array(self.values, np.float64)
        times, qualities, lengths = np.array(self.runs, np.int64).reshape(-1, 3).T
        del self.tags[:], self.values[:], self.runs[:]
        quality = np.repeat(qualities.astype(np.int8), lengths)
        time = np.repeat(times, lengths)
        self._look_for_two_values(Readings(tag, time, value, quality)[quality == GOOD], now)
        self.untimed[tag] = quality >= UNTIMED
        quality &= UNTIMED - 1
        unknown = ~np.isfinite(value)
        value[unknown], quality[unknown] = np.nan, BAD
        self.counts["readings"] += len(tag)
        return Readings(tag, time, value, quality)

    def _look_for_two_values(self, timed: Readings, now: int) -> None:
        """Two devices that share a tag, with nothing in their payloads to tell them apart, still differ in value."""
        if not len(timed):
            return
        if new := len(self.names) - len(self._last):
            tags = np.arange(len(self._last), len(self.names))
            self._last = Readings.joined([self._last, Readings.of(tags, np.zeros(new), np.zeros(new))])
        marks = np.sort(timed.time * 1_000_003 + timed.tag)  # equal for one tag and time, and seldom otherwise
        if (marks[1:] == marks[:-1]).any() or (self._last.time[timed.tag] == timed.time).any():
            both = Readings.joined([self._last[timed.tag], timed])
            both = both[np.lexsort((both.time, both.tag))]
            with np.errstate(invalid="ignore", over="ignore"):
                clash = (np.diff(both.tag) == 0) & (np.diff(both.time) == 0) & (np.abs(np.diff(both.value)) > 0)
            for tag in np.unique(both.tag[1:][clash]).tolist():
                self.complain("ambiguous_tags", self.names[tag], TWO_VALUES, now)
        self._last.time[timed.tag], self._last.value[timed.tag] = timed.time, timed.value

    def mixing(self, now: int) -> str | None:
        when, warning = self._mixed
        return warning if warning and abs(now - when) < HOUR else None

    @property
    def untimed(self) -> NDArray[np.bool_]:
        if new := len(self.names) - len(self._untimed):
            self._untimed = np.append(self._untimed, np.zeros(new, np.bool_))
        return self._untimed

    def complain(self, kind: str, place: str, problem: str, received: int) -> None:
        """Counts the trouble, and logs it unless the log has lately had enough of its kind."""
        self.counts[kind] += 1
        if kind == "ambiguous_tags":
            self._mixed = received, self.mixing(received) or f"{place[:200]}: {problem[:600]}"
        if self._log_period != received // _LOG_PERIOD:
            self._log_period, self._logged = received // _LOG_PERIOD, {}
        places = self._logged.setdefault(kind, set())
        if place not in places and len(places) < _PLACES_LOGGED:
            places.add(place)
            last = f" (further {kind.replace('_', ' ')} in this hour are only counted)" * (
                len(places) == _PLACES_LOGGED
            )
            text = f"{place[:200]}: {problem[:600]}{last}"
            log.warning("%s", text if text.isprintable() else repr(text)[1:-1])
