"""What each column of a table holds: times, tags, values, units or qualities."""

import bisect
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import History
from pumpwarden.telemetry.history.header import TIME, UNIT, Header, key_of
from pumpwarden.telemetry.history.names import Names, split_unit, words
from pumpwarden.telemetry.history.quality import looks_like_quality
from pumpwarden.telemetry.history.values import is_value

# Usual headers. An earlier one is preferred.
_TAG = (
    "tag", "tagname", "varname", "tagpath", "pointname", "pipoint", "point", "variable", "variablename", "signal",
    "signalname", "itemname", "item", "itemid", "name", "metric", "topic", "path", "field", "sensor", "channel",
    "parameter", "datapoint", "tagid", "pointid", "sensorid", "nodeid", "id",
)  # fmt: skip
_VALUE = ("value", "varvalue", "tagvalue", "realvalue", "floatvalue", "val", "reading", "wert", "valeur", "valor")
_QUALITY = (
    "opcquality", "qualitydetail", "quality", "qualitycode", "dataquality", "qualität", "validity", "valid", "isgood",
    "good", "questionable", "statuscode", "qc", "status", "q",
)  # fmt: skip
_VAGUE = ("status", "q")  # these may also be a pump's state, or its flow
_END = re.compile(r"(^|time)(end|stop|to$|until|bis$)")

_TIME_OF_DAY = re.compile(r"\d\d?(:\d\d(:\d\d([.,:]\d+)?)?|\.\d\d\.\d\d)\s?([ap]\.?m\.?)?\s?(z|[-+][\d:]+)?", re.I)
_NOT_MIDNIGHT = re.compile(r":\d*[1-9]|[1-9]0?:\d\d:")
_UTC = re.compile(r"(utc|gmt)(?!\s*[-+−]\s*0?[1-9])", re.I)
_MOST_LONG_COLUMNS = 20  # a wider table is long only if its headers say so


@dataclass(frozen=True)
class Clock:
    """The columns that give a row its time."""

    column: int
    time_of_day: int | None  # where the date and the time stand apart
    utc: bool  # its header says so


@dataclass(frozen=True)
class Column:
    """A column of values."""

    index: int
    names: tuple[str, ...]  # from each header row, the main one first
    units: tuple[str, ...]
    clock: Clock
    quality: int | None = None


@dataclass(frozen=True)
class Layout:
    """Where a table's rows start, and what its columns are for."""

    first_row: int
    width: int
    header_row: int
    columns: tuple[Column, ...]  # a long table has one
    tag_column: int | None = None
    unit_column: int | None = None


def layout_of(header: Header, names: Names, settings: History) -> Layout:
    clocks = _Clocks(header, settings)
    others = [column for column in range(header.width) if column not in clocks.columns and header.names(column)]
    frame = header.first_row, header.width, header.main_row
    if long := _tag_and_value(header, others, names, settings):
        tag, value = long
        units = (split_unit(header.names(value)[0])[1], *header.units(value))
        column = Column(value, (), units, clocks.shared(), _long_quality(header, settings))
        return Layout(*frame, (column,), tag, next(iter(header.usual_columns(UNIT)), None))
    clock, groups, qualities = clocks.of_each(others), header.groups(), _wide_qualities(header, others, names)
    columns = []
    for index in sorted(set(others) - set(qualities.values())):
        own = header.names(index)
        grouped = [f"{groups[index]} {name}" for name in own if groups.get(index, name) != name]
        columns.append(Column(index, (*own, *grouped), tuple(header.units(index)), clock[index], qualities.get(index)))
    return Layout(*frame, tuple(columns))


def _tag_and_value(header: Header, others: Sequence[int], names: Names, settings: History) -> tuple[int, int] | None:
    """The two columns that make a table long, known by their headers or by holding the plant's tags."""

    def column(given: str | None, option: str, usual: Sequence[str]) -> int | None:
        return header.column_called(given, option) if given else next(iter(header.usual_columns(usual)), None)

    tag, value = column(settings.tag_column, "tag_column", _TAG), column(settings.value_column, "value_column", _VALUE)
    sure = bool(settings.tag_column)
    if len(others) > _MOST_LONG_COLUMNS and None in (tag, value) and not sure:
        return None
    texts = [index for index in others if not any(map(is_value, header.sample(index)[:20]))]
    holding = [index for index in texts if any(names.matches(cell, False) for cell in set(header.sample(index)))]
    if holding and not sure:
        tag, sure = tag if tag in holding else holding[0], True
    if value is None and sure:
        numeric = set(others) - {tag, *texts, *header.usual_columns(_QUALITY)}
        if len(numeric) != 1:
            raise InputError(
                f"{header.place}: the tags are in a column, but no header marks their values; "
                "name that column with history: {value_column: ...}"
            )
        value = numeric.pop()
    if tag is None or value is None or tag == value or value not in others:
        return None
    return (tag, value) if sure or not names.matches(header.names(value)[0]) else None


def _long_quality(header: Header, settings: History) -> int | None:
    for column in header.usual_columns(_QUALITY):
        cells = header.sample(column)
        plainly = key_of(header.names(column)[0]) not in _VAGUE or set(cells) == {"0"}  # PI's Status is 0 when good
        if looks_like_quality(cells, any_code=plainly or bool(settings.good_quality)):
            return column
    return None


def _wide_qualities(header: Header, others: Sequence[int], names: Names) -> dict[int, int]:
    """For each column of values that has one, its quality column: named after it, or else next to it."""
    titles = {column: words(split_unit(header.names(column)[0])[0]) for column in others}
    by_title = {title.removesuffix(" value"): column for column, title in titles.items()}
    named, bare = {}, []
    for position, (column, title) in enumerate(titles.items()):
        owner, _, last = title.rpartition(" ")
        kind = last if owner in by_title else key_of(header.names(column)[-1])
        is_tag = bool(names.matches(header.names(column)[-1]))
        if kind in _QUALITY and not is_tag and looks_like_quality(header.sample(column), kind not in _VAGUE):
            if owner in by_title:
                named[by_title[owner]] = column
            else:
                bare.append(position)
    if bare in ([0], [len(others) - 1]):  # one for the whole row
        return dict.fromkeys(others, others[bare[0]]) | named
    return {others[position - 1]: others[position] for position in bare if position} | named


class _Clocks:
    """The columns of dates and times."""

    def __init__(self, header: Header, settings: History) -> None:
        self._header = header
        of_day = {column for column in range(header.width) if self._holds_times_of_day(column)}
        self._dated = [c for c in header.time_columns if c not in of_day] or header.time_columns  # 06.10.20 is either
        self._of_day = sorted(of_day - set(self._dated))
        self._given = header.column_called(settings.time_column, "time_column") if settings.time_column else None
        self.columns = {*self._dated, *self._of_day}

    def _holds_times_of_day(self, column: int) -> bool:
        cells = self._header.sample(column)[:5]
        return 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in cells) > len(cells)

    def _key(self, column: int) -> str:
        return key_of(" ".join(self._header.names(column)))

    def _is_utc(self, column: int | None) -> bool:
        return column is not None and any(map(_UTC.search, self._header.names(column) + self._header.units(column)))

    def _best(self, columns: Sequence[int]) -> Clock:
        def merit(column: int) -> tuple[bool, ...]:
            key, has_clock = self._key(column), ":" in "".join(self._header.sample(column)[:3])
            return not _END.search(key), has_clock, bool(TIME.search(key)), self._is_utc(column)

        column, of_day = max(columns, key=merit), None
        if self._given in self._of_day:
            of_day = self._given
        elif not any(map(_NOT_MIDNIGHT.search, self._header.sample(column))):
            of_day = min(self._of_day, key=lambda other: (abs(other - column), other < column), default=None)
        return Clock(column, of_day, self._is_utc(column) or self._is_utc(of_day))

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
