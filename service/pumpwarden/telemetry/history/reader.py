"""History files in, readings out."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import DateOrder, History
from pumpwarden.plant.tags import Tag
from pumpwarden.telemetry.history.data_frames import NamedFrame
from pumpwarden.telemetry.history.dates import OpenOrder
from pumpwarden.telemetry.history.header import find_header
from pumpwarden.telemetry.history.layout import layout_of
from pumpwarden.telemetry.history.names import Names
from pumpwarden.telemetry.history.sorting import Sorter
from pumpwarden.telemetry.history.sources import SheetSource, Source, sources_in
from pumpwarden.telemetry.history.summary import Summary
from pumpwarden.telemetry.history.table import Table
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import SECOND

_READING_SHARE = 0.25  # of the progress; the rest passes while the caller works on the batches
_MANY_CONFLICTS = 0.1  # of a tag's readings
_WITHOUT_A_YEAR = re.compile(r"(\d\d?[-/. ]+(\d\d?|[^\W\d]{3,9})|[^\W\d]{3,9}[-. ]+\d\d?)[., ]+\d\d?:\d\d")


class HistoryReader:
    """The readings of several files, in time order, in batches that never split an instant.

    Entering reads every file, so bad input is refused before the first batch, and everything but the summary's count
    of repeats is known from then on. With `tags=None`, every column or tag in the files is read and listed in `names`.
    """

    def __init__(
        self,
        paths: Sequence[Path | NamedFrame],
        tags: Sequence[Tag] | None,
        zone: ZoneInfo,
        settings: History,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        # Sorted, so that the order in which they are given changes nothing.
        self._paths = sorted(set(paths), key=lambda each: Path(str(each)))
        self._zone = ZoneInfo(settings.timezone) if settings.timezone else zone
        self._settings = settings
        self._progress = progress or (lambda _: None)
        self._names = Names(tags)
        self._sorter = Sorter()
        self._proven: set[DateOrder] = set()
        self._files_done = 0.0
        self.summary = Summary(self._names)

    @property
    def names(self) -> list[str]:
        """The name of each tag, by its index in the readings."""
        return self._names.names

    @property
    def missing(self) -> list[str]:
        """The tags that no file has."""
        return [self.names[index] for index in self._names.missing()]

    @property
    def first_time(self) -> int | None:
        return self._sorter.first_time

    @property
    def last_time(self) -> int | None:
        return self._sorter.last_time

    def __enter__(self) -> Self:
        try:
            # A file whose dates are open waits for the others, which may settle them.
            for path in [path for path in self._paths if not self._read_file(path, may_wait=len(self._paths) > 1)]:
                self._read_file(path, may_wait=False)
            if not self.summary.good:
                raise self._nothing_usable()
            if not (self._sorter.in_order or self._settings.lenient):
                self._refuse_many_conflicts()
        except BaseException:
            self._sorter.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._sorter.close()

    def __iter__(self) -> Iterator[Readings]:
        sorter = self._sorter
        for batch, done in sorter.batches():
            self.summary.repeats, self.summary.conflicts.count = sorter.repeats, sorter.conflicts
            if sorter.first_conflicts and not self.summary.conflicts.first:
                tag = min(sorter.first_conflicts, key=sorter.first_conflicts.__getitem__)
                self.summary.conflicts.first = f'"{self.names[tag]}" at {self._first_conflict(tag)}'
            yield batch
            self._progress(_READING_SHARE + (1 - _READING_SHARE) * done)

    def _first_conflict(self, tag: int) -> str:
        return datetime.fromtimestamp(self._sorter.first_conflicts[tag] / SECOND, self._zone).isoformat()

    def _refuse_many_conflicts(self) -> None:
        """Raises InputError if a tag often has two values at one time.

        A few corrections are ordinary. Many mean that the clock is the wrong column, or that series are mixed.
        """
        for _ in self._sorter.batches():
            pass
        for tag, conflicts in self._sorter.conflicts_of.most_common():
            if conflicts >= (count := self._sorter.counts[tag]) * (_MANY_CONFLICTS if conflicts > 1 else 0.5):
                raise InputError(
                    f'{self._files}: {conflicts:,} of the {count:,} readings of "{self.names[tag]}" have the time of '
                    f"another, with a different value (first at {self._first_conflict(tag)}). "
                    + "".join(f"In {tables.first}, {how}. " for how, tables in list(self.summary.guesses.items())[:1])
                    + "In the plant file, name the right clock with history: {time_column: ...}, or the columns that "
                    "tell series apart with history: {series_columns: [...]}. To let the later row win, write "
                    "history: {lenient: true}"
                )

    @property
    def _files(self) -> str:
        return ", ".join(map(str, self._paths[:3])) + (", ..." if len(self._paths) > 3 else "")

    def _read_file(self, path: Path | NamedFrame, may_wait: bool) -> bool:
        """Gives its readings to the sorter. Returns False, with none given, if it waits for its order of dates."""
        try:
            tables, notes = self._tables(path)
            orders = [self._settings.date_order or table.date_order() for table in tables]
            self._proven.update(order for order in orders if isinstance(order, str))
            if may_wait and any(isinstance(order, OpenOrder) for order in orders):
                return False
            self.summary.notes += notes
            spans: dict[str, dict[int, tuple[int, int]]] = {}
            for number, (table, order) in enumerate(zip(tables, orders, strict=True)):
                for readings, done in table.readings(self._settled(order)):
                    self._sorter.add(readings)
                    if len(tables) > 1:
                        _widen(spans.setdefault(table.source.name, {}), readings)
                    self._progress(
                        _READING_SHARE * (self._files_done + (number + done) / len(tables)) / len(self._paths)
                    )
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{path}: its encoding is not the one given; correct history: {{encoding: ...}}") from None
        if not self._settings.sheet:
            self._refuse_rival_sheets(spans)
        self._files_done += 1
        return True

    def _settled(self, order: DateOrder | OpenOrder | None) -> DateOrder | None:
        return order.settled(self._proven) if isinstance(order, OpenOrder) else order

    def _tables(self, path: Path | NamedFrame) -> tuple[list[Table], list[str]]:
        """The file's tables that may hold some of the tags, and notes on those that do not."""
        tables, notes, refusals = [], [], []
        for source in sources_in(path, self._settings, self._names.spellings):
            try:
                header = find_header(source, self._settings.time_column, self._zone)
                layout = layout_of(header, self._names, self._settings, self._zone) if header else None
                if layout is None and any(cell[:1].isdigit() for row in source.head[1:] for cell in row):
                    raise _no_times(source)
            except InputError as refusal:
                if not isinstance(source, SheetSource):
                    raise
                refusals.append(refusal)
                notes.append(f"Skipped {source.name}: no table of readings was found in it.")
                continue
            if layout is None:
                notes.append(f"Skipped {source.name}: it has no rows of data.")
            elif (table := Table(layout, self.summary, self._settings, self._zone)).has_tags:
                tables.append(table)
            else:
                notes.append(f"Skipped {source.name}: it has none of the plant's tags.")
        if refusals and len(refusals) == len(notes) and not tables:
            raise refusals[0]
        return tables, notes

    def _refuse_rival_sheets(self, spans: dict[str, dict[int, tuple[int, int]]]) -> None:
        """Sheets may divide the months or the pumps, but raw values and their daily means must not be mixed."""
        for (one, first), (other, second) in itertools.combinations(spans.items(), 2):
            for tag in first.keys() & second.keys():
                if max(first[tag][0], second[tag][0]) < min(first[tag][1], second[tag][1]):
                    raise InputError(
                        f'{one} and {other} both have "{self.names[tag]}" over the same period; '
                        "choose with history: {sheet: ...} in the plant file"
                    )

    def _nothing_usable(self) -> InputError:
        summary, names, files = self.summary, self._names, self._files
        if names.tags and not names.found and names.examples():
            return InputError(
                f"{files}: none of the plant's tags is there, such as {names.described(0)}. "
                f"Its names include {names.examples()}; in the plant file, write such a name as each signal's tag, "
                'or beside its tag as column: "NAME"'
            )
        why = summary.reasons() + summary.notes[:3]
        if summary.bad.count:
            why.append(f"Every value is error text or of bad quality (first at {summary.bad.first}).")
        return InputError(f"{files}: no usable reading. " + " ".join(why))


def _no_times(source: Source) -> InputError:
    for row, cells in enumerate(source.head):
        for text in (*cells, *map(" ".join, itertools.pairwise(cells))):
            if _WITHOUT_A_YEAR.match(text):
                return InputError(
                    f'{source.place(row)}: the date in "{text[:60]}" has no year; '
                    "add the year, or export the file again with dates such as 2026-03-02 06:00:00"
                )
    rows = [row for row in source.head if any(row)]
    example = (source.delimiter or " | ").join(rows[min(1, len(rows) - 1)])[:80]
    return InputError(
        f'{source.name}: found no header with a column of times under it; a row reads "{example}". The table needs a '
        "header row, and dates such as 2026-03-02 06:00:00; "
        "name a column of epoch times with history: {time_column: ...}"
    )


def _widen(spans: dict[int, tuple[int, int]], readings: Readings) -> None:
    """Extend each tag's first and last time."""
    order = np.lexsort((readings.time, readings.tag))
    tags, starts, counts = np.unique(readings.tag[order], return_index=True, return_counts=True)
    times = readings.time[order]
    for tag, first, last in zip(
        tags.tolist(), times[starts].tolist(), times[starts + counts - 1].tolist(), strict=True
    ):
        known = spans.get(tag, (first, last))
        spans[tag] = (min(first, known[0]), max(last, known[1]))
