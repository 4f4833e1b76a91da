"""Looks through the columns that would be ignored, for those that tell series apart or that mark bad values.

The first rows cannot settle this: a second pump's series may start a million rows down.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import polars as pl

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import History
from pumpwarden.telemetry.history.header import Header, key_of
from pumpwarden.telemetry.history.layout import Layout
from pumpwarden.telemetry.history.names import Names
from pumpwarden.telemetry.history.times import Times, parse_times
from pumpwarden.telemetry.history.values import is_value
from pumpwarden.telemetry.readings import ON_OFF_WORDS

_NAMES_A_SERIES = re.compile(
    r"(pump|pumpe|pompe|bomba|device|asset|equipment|machine|station|site|plant|well|location|meter|sensor|entity|"
    r"node|slave|rtu|plc|logger)(id|name|no|nr|number)?|measurement|tags|topic|serial(number)?"
)
_STATE = re.compile("auto(matic)?|hand|manual|local|remote|standby|idle|ready|fault|trip(ped)?", re.IGNORECASE)
_NAMES_A_QUALITY = re.compile("qual|integrity|valid")
_ZERO = r"^\s*-?0*[.,]?0+\s*$"
_TOTALS = ["count", "zeros"]
_MOST_CANDIDATES, _FEW_VALUES = 10, 30
_SAMPLE, _MOST_SAMPLED = 40, 300_000  # rows of each combination of cells, and in all


@dataclass(frozen=True)
class Keys:
    """The columns which, with a tag or a column's name, say which series a row belongs to."""

    columns: tuple[int, ...] = ()
    varying: tuple[int, ...] = ()  # those of them in which one name has several values


def surveyed(layout: Layout, names: Names, settings: History, zone: ZoneInfo) -> Keys:
    """Reads the whole table, if it has columns that may matter. Raises InputError for an ignored quality."""
    if not layout.columns or not (candidates := _candidates_in(layout, names, settings)):
        return Keys()
    survey, first, tag = _Survey(layout, candidates, settings), layout.columns[0], layout.tag_column
    texts = {str(column): _text(column).str.strip_chars() for column in candidates}
    texts |= {"name": _text(tag), "is_zero": _text(None if tag is None else first.index).str.contains(_ZERO)}
    for chunk in layout.chunks([*candidates, *first.clock.columns, tag, None if tag is None else first.index]):
        times = _rough_times(first.clock.cells(chunk), zone)
        rows = chunk.cells.select(**texts, time=pl.Series(times.time))
        survey.add(rows.filter(times.known))
    keys = survey.keys()
    survey.refuse_an_ignored_quality(keys)
    return keys


def _text(column: int | None) -> pl.Expr:
    return pl.lit("") if column is None else pl.col(str(column)).cast(pl.String).fill_null("")


def _rough_times(cells: pl.Series, zone: ZoneInfo) -> Times:
    """Times in whichever order of day and month reads more of them. Either shows which rows are near each other."""
    times = parse_times(cells, "day-first", zone)
    if times.known.all():
        return times
    return max(times, parse_times(cells, "month-first", zone), key=lambda each: each.known.sum())


def _candidates_in(layout: Layout, names: Names, settings: History) -> list[int]:
    """The columns that may be keys or qualities, the likeliest first."""
    header = layout.header
    if settings.series_columns:
        return [header.column_called(name, "series_columns") for name in settings.series_columns]
    spare: Iterable[int] = layout.spare
    if layout.tag_column is None:
        spare = (column.index for column in layout.columns if not any(map(names.matches, column.names)))
    found = [column for column in spare if _may_matter(layout, column)]
    found.sort(key=lambda column: (not _is_named_as_a_key(header, column), not _is_text(header, column)))
    return found[:_MOST_CANDIDATES]


def _may_matter(layout: Layout, column: int) -> bool:
    header = layout.header
    cells = header.sample(column)
    if header.is_group_key(column):
        return True
    if _NAMES_A_SERIES.fullmatch(_key(header, column)):
        return len(set(cells)) <= _FEW_VALUES or all(not is_value(cell) or cell.isdigit() for cell in cells)
    if len(set(cells)) > _FEW_VALUES or any(is_value(cell) and not cell.lstrip("-").isdigit() for cell in cells):
        return False
    if layout.tag_column is not None:
        return True
    times = header.sample(layout.columns[0].clock.time_of_day or layout.columns[0].clock.column)
    return bool(cells) and (_is_text(header, column) or 3 * len(set(times)) <= 2 * len(times))


def _key(header: Header, column: int) -> str:
    return key_of(header.names(column)[0])


def _is_text(header: Header, column: int) -> bool:
    cells = header.sample(column)
    return bool(cells) and not any(map(is_value, cells))


def _is_named_as_a_key(header: Header, column: int) -> bool:
    """Whether its header says that a column tells series apart.

    A number under "pump" may be the pump's state, unless the header calls it an id. So may a word such as Auto.
    """
    match = _NAMES_A_SERIES.fullmatch(_key(header, column))
    holds_names = _is_text(header, column) and not any(map(_STATE.fullmatch, header.sample(column)))
    return header.is_group_key(column) or bool(match and (match[2] or holds_names))


def _take_turns(header: Header, column: int) -> bool:
    """Whether a column such as "pump" goes through the pumps' numbers from row to row."""
    cells = header.sample(column)
    turns = sum(one != other for one, other in itertools.pairwise(cells))
    return (
        bool(_NAMES_A_SERIES.fullmatch(_key(header, column))) and "0" not in cells and turns > max(3, 0.7 * len(cells))
    )


class _Survey:
    """Is given every row's time, name, value and candidate cells, and keeps a few rows of each combination."""

    def __init__(self, layout: Layout, candidates: Sequence[int], settings: History) -> None:
        self._layout, self._header, self._candidates, self._settings = layout, layout.header, candidates, settings
        self._group = ["name", *map(str, candidates)]
        self._rows: pl.DataFrame | None = None

    def add(self, rows: pl.DataFrame) -> None:
        """Columns: `time`, `name`, `is_zero`, and each candidate's text under its index."""
        rows = rows.with_columns(count=pl.lit(1, pl.Int64), zeros=pl.col("is_zero").cast(pl.Int64))
        rows = rows if self._rows is None else pl.concat([self._rows, rows])
        # The first row of each combination carries the totals of all, also of those that are let go.
        place = pl.int_range(pl.len()).over(self._group)
        totals = (pl.when(place == 0).then(pl.col(each).sum().over(self._group)).otherwise(0) for each in _TOTALS)
        self._rows = rows.with_columns(totals).filter(place < _SAMPLE).head(_MOST_SAMPLED)

    def keys(self) -> Keys:
        keys: list[int] = []
        varying: list[int] = []
        for column in self._candidates if self._rows is not None else ():
            series = self._series_with_several(column, varying)
            is_named = bool(self._settings.series_columns) or _is_named_as_a_key(self._header, column)
            if is_named or _take_turns(self._header, column) or _run_side_by_side(series, str(column)):
                keys.append(column)
                varying += [column] * bool(len(series))
        return Keys(tuple(sorted(keys)), tuple(sorted(varying)))

    def _series_with_several(self, column: int, keys: Sequence[int]) -> pl.DataFrame:
        """The rows of each series, as far as `keys` tell them apart, in which this column varies."""
        assert self._rows is not None
        series = pl.concat_str(["name", *map(str, keys)], separator="\0").alias("series")
        rows = self._rows.with_columns(series).filter(pl.col(str(column)) != "")
        return rows.filter(pl.col(str(column)).n_unique().over("series") > 1)

    def refuse_an_ignored_quality(self, keys: Keys) -> None:
        """A column that varies within a series, and whose rarer cells go with zeros, marks values that are none."""
        if self._rows is None or self._settings.quality_column or self._settings.lenient:
            return
        if self._layout.tag_column is None or self._layout.columns[0].quality is not None:
            return
        for column in (each for each in self._candidates if each not in keys.columns):
            series, cell = ["name", *map(str, keys.varying)], str(column)
            tally = self._rows.group_by(*series, cell, maintain_order=True).agg(pl.col(_TOTALS).sum())
            tally = tally.filter(pl.len().over(series) > 1, ~pl.col(cell).str.to_lowercase().is_in(list(ON_OFF_WORDS)))
            tally = tally.group_by(cell, maintain_order=True).agg(pl.col(_TOTALS).sum())
            marks = tally.filter(pl.col("zeros") == pl.col("count"))[cell].to_list()
            sound = tally.filter(2 * pl.col("zeros") < pl.col("count"))[cell].to_list()
            if 0 < len(sound) <= 2 and (marks or _NAMES_A_QUALITY.search(_key(self._header, column))):
                name = self._header.names(column)[0]
                evidence = f': every value beside "{marks[0]}" is zero' if marks else ""
                raise InputError(
                    f'{self._header.place}: the column "{name}" looks like a quality{evidence}. If it is, write '
                    f'history: {{quality_column: "{name}", good_quality: "{sound[0]}"}} in the plant file; '
                    "if not, write history: {quality_column: none}"
                )


def _run_side_by_side(rows: pl.DataFrame, column: str) -> bool:
    """Whether rows that differ in this column are several series, and not one whose mode or shift changes.

    Several series have readings at nearly the same times, or stand one after the other and still overlap in time.
    """
    cell = pl.col(column)
    if not len(rows) or 2 * rows.select(pl.struct("series", cell).n_unique()).item() > len(rows):
        return False  # a counter, or remarks
    switch, gap = (cell != cell.shift()).over("series"), pl.col("time").diff().over("series")
    in_file = rows.select(switch.sum()).item()
    by_time = rows.sort("time", maintain_order=True).select(
        switches=switch.sum(), together=(switch & (10 * gap <= gap.mean().over("series"))).sum()
    )
    switches, together = by_time.row(0)
    return bool(together >= max(2, switches / 4) or switches > 2 * in_file + 1)
