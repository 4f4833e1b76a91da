"""Compares a replay with an earlier one: which alarms came, and which went."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.points import Points
from pumpwarden.errors import InputError
from pumpwarden.plant.display import iso_time, show_minute
from pumpwarden.plant.settings.fields import SEVERITIES
from pumpwarden.tables.delimited import delimiter_of
from pumpwarden.tables.writing import as_text, csv_lines
from pumpwarden.times import show_duration

_NEVER = 2**62  # µs; the end of an alarm that has not cleared
_MOST_LISTED = 10
_KINDS = ("came", "went", "worse", "milder", "moved")
_COLUMNS = ("change", "pump", "rule", "severity", "raised", "cleared", "was_severity", "was_raised", "was_cleared")
_CURE = "--compare takes the --out folder of an earlier replay, with its files as they were written"


class _Event(NamedTuple):
    """What a comparison reads of an alarm event. The pump's name is spelt as in the CSV files."""

    time: int
    pump: str
    rule: str
    event: str
    severity: str


@dataclass(frozen=True, order=True)
class Spell:
    """One alarm, from its raise to its clearing, at its worst severity."""

    start: int
    end: int
    pump: str
    rule: str
    severity: str


class Change(NamedTuple):
    """An alarm that only one replay has, or that both have with another severity or at other times."""

    kind: str  # one of _KINDS
    spell: Spell
    before: Spell | None = None


@dataclass
class Coverage:
    """The pumps that have points in a replay, and the time of its first and last point."""

    pumps: set[str] = field(default_factory=set)
    start: int = _NEVER
    end: int = -_NEVER

    def add(self, points: Points) -> None:
        if len(points):
            self.pumps.update(as_text(points.names[pump]) for pump in np.unique(points.pump).tolist())
            self.start, self.end = min(self.start, int(points.time.min())), max(self.end, int(points.time.max()))


@dataclass(frozen=True)
class Run:
    """The alarms of one replay, and what it covered."""

    spells: list[Spell]
    coverage: Coverage

    @classmethod
    def of(cls, events: Iterable[AlarmEvent], coverage: Coverage) -> "Run":
        read = (_Event(each.time, as_text(each.pump), each.rule, each.event, each.severity) for each in events)
        return cls(_spells(read), coverage)

    @classmethod
    def read(cls, folder: Path) -> "Run":
        """From the files that a replay wrote. Raises InputError."""
        folder = folder.parent if folder.is_file() else folder
        return cls(_spells(_read_events(folder / "alarms.csv")), _read_coverage(folder / "points.csv"))


class Comparison:
    """Two alarms are the same one if they have the same pump and rule, and stood at the same time.

    Only the pumps and the time that both runs covered are compared.
    """

    def __init__(self, earlier: Run, now: Run) -> None:
        first, second = earlier.coverage, now.coverage
        self._start, self._end = max(first.start, second.start), min(first.end, second.end)
        self._pumps, left_out = first.pumps & second.pumps, first.pumps ^ second.pumps
        self._partial = first != second
        self._earlier, self._now = (
            [self._clipped(spell) for spell in run.spells if spell.pump not in left_out and self._covers(spell)]
            for run in (earlier, now)
        )
        found = _changes(self._earlier, self._now) if self._overlap else ()
        self.changes = sorted(found, key=lambda change: (change.kind == "moved", change.spell))

    def _covers(self, spell: Spell) -> bool:
        return spell.start <= self._end and spell.end >= self._start

    def _clipped(self, spell: Spell) -> Spell:
        return replace(spell, start=max(spell.start, self._start), end=spell.end if spell.end <= self._end else _NEVER)

    @property
    def _overlap(self) -> bool:
        return bool(self._pumps) and self._start <= self._end

    def lines(self, zone: tzinfo) -> list[str]:
        """What to tell the user."""
        if not self._overlap:
            return ["The earlier replay covers other pumps or another time, so nothing can be compared."]
        lines = []
        if self._partial:
            count, start, end = len(self._pumps), show_minute(self._start, zone), show_minute(self._end, zone)
            lines.append(f"Compared what both replays cover: {count:,} pump{'s' * (count > 1)}, {start} to {end}.")
        if not self.changes:
            return [*lines, "The alarms are the same as in the earlier replay."]
        kinds = Counter(change.kind for change in self.changes)
        lines.append(f"Against the earlier replay: {', '.join(f'{kinds[k]:,} {k}' for k in _KINDS if kinds[k])}.")
        for rule in sorted({change.spell.rule for change in self.changes}):
            lines.append(f"  {rule}: {self._tally(self._earlier, rule)} before, {self._tally(self._now, rule)} now")
        for kind, spell, before in self.changes[:_MOST_LISTED]:
            was = f" (was {before.severity}, {_period(before, zone)})" if before else ""
            what = f"{spell.pump}  {spell.rule}, {spell.severity}, {_period(spell, zone)}"
            lines.append(f"  {kind.capitalize():6} {what}{was}")
        if len(self.changes) > _MOST_LISTED:
            lines.append(f"  and {len(self.changes) - _MOST_LISTED:,} more, in changes.csv")
        return lines

    def _tally(self, spells: list[Spell], rule: str) -> str:
        durations = [min(spell.end, self._end) - spell.start for spell in spells if spell.rule == rule]
        return f"{len(durations):,} for {show_duration(sum(durations))}" if durations else "none"

    def write(self, path: Path, zone: tzinfo) -> None:
        def cells(spell: Spell | None) -> tuple[str, ...]:
            if spell is None:
                return "", "", ""
            return spell.severity, iso_time(spell.start, zone), "" if spell.end == _NEVER else iso_time(spell.end, zone)

        rows = [(kind, spell.pump, spell.rule, *cells(spell), *cells(before)) for kind, spell, before in self.changes]
        path.write_text(csv_lines([_COLUMNS, *rows]), encoding="utf-8", newline="")


def _period(spell: Spell, zone: tzinfo) -> str:
    stood = "to the end" if spell.end == _NEVER else f"for {show_duration(spell.end - spell.start)}"
    return f"{show_minute(spell.start, zone)} {stood}"


def _changes(earlier: list[Spell], now: list[Spell]) -> Iterator[Change]:
    """Pairs the alarms one to one, so that three which have merged into one count as two that went."""
    waiting: defaultdict[tuple[str, str], list[Spell]] = defaultdict(list)  # the oldest is last
    for spell in sorted(earlier, reverse=True):
        waiting[spell.pump, spell.rule].append(spell)
    for spell in sorted(now):
        others = waiting[spell.pump, spell.rule]
        while others and others[-1].end < spell.start:
            yield Change("went", others.pop())
        if not others or others[-1].start > spell.end:
            yield Change("came", spell)
        elif (before := others.pop()) != spell:
            rise = SEVERITIES.index(spell.severity) - SEVERITIES.index(before.severity)
            yield Change("worse" if rise > 0 else "milder" if rise < 0 else "moved", spell, before)
    yield from (Change("went", spell) for others in waiting.values() for spell in others)


def _spells(events: Iterable[_Event]) -> list[Spell]:
    ended: list[Spell] = []
    standing: dict[tuple[str, str], Spell] = {}
    for time, pump, rule, event, severity in sorted(events, key=lambda each: each.time):
        spell = standing.pop((pump, rule), Spell(time, _NEVER, pump, rule, severity))
        if event == "cleared":
            ended.append(replace(spell, end=time))
        else:
            standing[pump, rule] = replace(spell, severity=max(spell.severity, severity, key=SEVERITIES.index))
    return [*ended, *standing.values()]


def _read_events(path: Path) -> Iterator[_Event]:
    line, raised = 1, set[tuple[str, str]]()
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            delimiter = delimiter_of([file.readline()])  # a spreadsheet may have saved it again
            file.seek(0)
            rows = csv.DictReader(file, restval="", delimiter=delimiter, skipinitialspace=True)
            rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
            if absent := [name for name in _Event._fields if name not in rows.fieldnames]:
                raise ValueError(f'there is no column "{absent[0]}"')
            for row in rows:
                line = rows.line_num
                time, pump, rule, event, severity = (row[name].strip() for name in _Event._fields)
                if not (time or pump):
                    continue
                if severity not in SEVERITIES or event not in ("raised", "changed", "cleared") or not (pump and rule):
                    raise ValueError("this is no alarm event")
                if event != "raised" and (pump, rule) not in raised:
                    raise ValueError(f"{rule} on {pump} is {event}, but was never raised")
                raised.add((pump, rule))
                yield _Event(_parsed(time), pump, rule, event, severity)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); {_CURE}") from None
    except (UnicodeError, csv.Error):
        raise InputError(f"{path}: is not CSV in UTF-8; {_CURE}") from None
    except ValueError as error:
        raise InputError(f"{path}:{line}: {error}; {_CURE}") from None


def _read_coverage(path: Path) -> Coverage:
    try:
        table = pl.scan_csv(path, infer_schema=False, glob=False)
        time = pl.col("time").str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", time_unit="us").dt.epoch("us")
        ends = table.group_by("pump").agg(start=time.min(), end=time.max()).drop_nulls().collect(engine="streaming")
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{path}: cannot be read as the points of a replay; {_CURE}") from None
    return Coverage(set(ends["pump"]), min(ends["start"], default=_NEVER), max(ends["end"], default=-_NEVER))


def _parsed(text: str) -> int:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = datetime.min
    if time.tzinfo is None:
        raise ValueError(f'"{text[:40]}" is no time with an offset')
    return (time - datetime.fromtimestamp(0, UTC)) // timedelta(microseconds=1)
