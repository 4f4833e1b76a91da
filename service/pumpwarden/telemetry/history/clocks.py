"""Which of a table's columns give its rows their time, and in which zone."""

import bisect
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import History
from pumpwarden.telemetry.history.header import TIME, Header, key_of
from pumpwarden.telemetry.history.names import Names
from pumpwarden.telemetry.history.sources import Chunk
from pumpwarden.telemetry.history.zones import VagueZone, Zone, zone_in

_END = re.compile(r"(^|time)(end|stop|to$|until|bis$)")
_OF_THE_EXPORT = re.compile(r"insert|receiv|creat|export|ingest|import|upload|modif|updat")
_PLAIN = ("time", "timestamp", "datetime")
_MILLISECONDS = ("millitm", "millis", "millisecond", "milliseconds", "msec", "msecs")
_TIME_OF_DAY = re.compile(r"\d\d?(:\d\d(:\d\d([.,:]\d+)?)?|\.\d\d\.\d\d)\s?([ap]\.?m\.?)?\s?(z|[-+][\d:]+)?", re.I)
_NOT_MIDNIGHT = re.compile(r":\d*[1-9]|[1-9]0?:\d\d:")
_ZONE_AFTER_A_TIME = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[ap]\.?m\.?)? ?([(\[][a-z_/ ]+[)\]])$", re.IGNORECASE)
_ZONE_DETAIL = re.compile(r"time ?zone|zeitzone|times? (are )?in\b", re.IGNORECASE)


@dataclass(frozen=True)
class Clock:
    """The columns that give a row its time."""

    column: int
    time_of_day: int | None  # where the date and the time stand apart
    milliseconds: int | None
    zone: Zone  # of the times that give none
    zone_is_stated: bool  # by the file

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.column, self.time_of_day, self.milliseconds) if column is not None]

    def cells(self, chunk: Chunk) -> pl.Series:
        """Each row's date and time, without its milliseconds if those stand apart."""
        if self.time_of_day is None:
            return chunk[self.column]
        date = chunk[self.column].cast(pl.String).str.strip_chars().str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "")
        return date + " " + chunk[self.time_of_day].cast(pl.String).str.strip_chars()

    def fractions(self, chunk: Chunk) -> NDArray[np.int64] | int:
        """Each row's milliseconds, in µs."""
        if self.milliseconds is None:
            return 0
        numbers = chunk[self.milliseconds].cast(pl.String).str.strip_chars().cast(pl.Float64, strict=False)
        return (numbers.fill_nan(0).fill_null(0).clip(0, 999) * 1000).cast(pl.Int64).to_numpy()


class Clocks:
    """The columns of dates and times."""

    def __init__(self, header: Header, names: Names, settings: History, zone: ZoneInfo) -> None:
        self._header, self._zone = header, zone
        self._may_ask = names.tags is not None and not settings.timezone
        of_day = {column for column in range(header.width) if self._holds_times_of_day(column)}
        dated = [c for c in header.time_columns if c not in of_day] or header.time_columns  # 06.10.20 is either
        self._of_day = sorted(of_day - set(dated))
        self._given = header.column_called(settings.time_column, "time_column") if settings.time_column else None
        self._milliseconds = next(iter(header.usual_columns(_MILLISECONDS)), None)
        self._dated = self._advancing(dated)
        self.columns = {*dated, *self._of_day, self._milliseconds}

    def shared(self) -> Clock:
        return self._best(self._dated if self._given is None or self._given in self._of_day else [self._given])

    def of_each(self, others: Sequence[int]) -> dict[int, Clock]:
        """One clock for all, unless each group of values has a time column of its own, as in a trend's export."""
        gaps = defaultdict(list)  # time columns, by how many other columns stand before them
        for column in self._dated:
            if not _END.search(self._key(column)):
                gaps[bisect.bisect(others, column)].append(column)
        if len(gaps) > 1 and 0 in gaps:
            gaps.pop(len(others), None)  # after the last value: the time of the export, say
        if len(gaps) < 2 or self._given is not None:
            return dict.fromkeys(others, self.shared())
        places = sorted(gaps)
        clocks = [self._best(gaps[place]) for place in places]
        time_leads = places[-1] < len(others)
        return {
            column: clocks[max(bisect.bisect(places, position) - time_leads, 0)]
            for position, column in enumerate(others)
        }

    def _holds_times_of_day(self, column: int) -> bool:
        cells = self._header.sample(column)[:5]
        return 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in cells) > len(cells)

    def _key(self, column: int) -> str:
        return key_of(" ".join(self._header.names(column)))

    def _advancing(self, columns: Sequence[int]) -> list[int]:
        """Without those that stand still while another moves on, as a query's range or a well's spud date does."""
        times = {column: self._first_times(column) for column in columns}
        most = max(len(set(each)) for each in times.values())
        return [column for column, each in times.items() if 2 * len(set(each)) > min(most, len(each))]

    def _first_times(self, column: int) -> list[tuple[str, ...]]:
        of_day = self._time_of_day(column)
        parts = [column, of_day] if of_day is not None and self._stand_together(column, of_day) else [column]
        return list(zip(*map(self._header.sample, parts), strict=False))

    def _stand_together(self, date: int, of_day: int) -> bool:
        return all(column in self._of_day for column in range(min(date, of_day) + 1, max(date, of_day)))

    def _time_of_day(self, column: int) -> int | None:
        if self._given in self._of_day:
            return self._given
        if any(map(_NOT_MIDNIGHT.search, self._header.sample(column))):
            return None
        moving = [other for other in self._of_day if len(set(self._header.sample(other))) > 1] or self._of_day
        return min(moving, key=lambda other: (abs(other - column), other < column), default=None)

    def _best(self, columns: Sequence[int]) -> Clock:
        def merit(column: int) -> tuple[bool, ...]:
            key, has_clock = self._key(column), ":" in "".join(self._header.sample(column)[:3])
            is_utc = bool(re.search("utc|gmt", " ".join(self._header.names(column)), re.IGNORECASE))
            is_plain = any(key_of(name) in _PLAIN for name in self._header.names(column)[:1])
            of_the_reading = not _END.search(key) and not _OF_THE_EXPORT.search(key)
            return of_the_reading, has_clock, bool(TIME.search(key)), is_utc, is_plain

        column = max(columns, key=merit)
        of_day = self._time_of_day(column)
        stated = self._stated_zone([column] if of_day is None else [column, of_day])
        return Clock(column, of_day, self._milliseconds, stated or self._zone, stated is not None)

    def _stated_zone(self, columns: Sequence[int]) -> Zone | None:
        for text in self._texts_about_the_zone(columns):
            try:
                if zone := zone_in(text, self._zone):
                    return zone
            except VagueZone as vague:
                if self._may_ask:
                    raise InputError(
                        f'{self._header.place}: the times are in "{vague}", which is not the site\'s zone, '
                        f"{self._zone.key}; name their zone, as in history: {{timezone: America/Chicago}}"
                    ) from None
        return None

    def _texts_about_the_zone(self, columns: Sequence[int]) -> Iterator[str]:
        header = self._header
        for column in columns:
            yield from header.names(column) + header.units(column)
            yield from (zone[1] for cell in header.sample(column)[:1] if (zone := _ZONE_AFTER_A_TIME.search(cell)))
        for cells in header.source.head[: header.main_row]:
            if detail := _ZONE_DETAIL.search(line := " ".join(cells)):
                yield line[detail.end() :].strip(" :=")
