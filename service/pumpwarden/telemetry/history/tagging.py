"""Which tag each column of a wide table, or each row of a long one, belongs to."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.errors import InputError
from pumpwarden.telemetry.history.layout import Column, Layout
from pumpwarden.telemetry.history.names import Names
from pumpwarden.telemetry.history.sources import Chunk
from pumpwarden.telemetry.history.survey import Keys
from pumpwarden.telemetry.history.values import distinct_of


def wide_tags(layout: Layout, keys: Keys, names: Names, *, lenient: bool) -> list[tuple[int, Column]]:
    """Each tag in the table with its column, in the order of the tags. Its keys are the same in every row."""
    header = layout.header
    cells = {header.names(key)[0]: key_text(cell) for key in keys.columns for cell in header.sample(key)[:1]}
    prefixes = ["/".join(cells.values()), *cells.values()]
    columns = (replace(each, names=(*each.names, *with_keys(each.names, prefixes))) for each in layout.columns)
    pairs = _paired(replace(layout, columns=tuple(columns)), names, has_keys=bool(cells))
    for tag, column in pairs if not lenient else ():
        names.claim(tag, column.names[0], cells, header.place)
    return pairs


def _paired(layout: Layout, names: Names, *, has_keys: bool) -> list[tuple[int, Column]]:
    place = layout.header.place
    if names.tags is None:
        uses = Counter(name for column in layout.columns for name in column.names)
        own = [
            next((n for n in c.names if uses[n] == 1), f"{c.names[0]} (column {c.index + 1})") for c in layout.columns
        ]
        listed = [(names.listed(name, place), column) for name, column in zip(own, layout.columns, strict=True)]
        for tag, column in listed:
            for unit in column.units:
                names.check_unit(tag, unit, place)
        return sorted(listed, key=lambda pair: pair[0])
    candidates: dict[int, list[tuple[int, Column]]] = {}
    for column in layout.columns:
        for name in column.names:
            for tag, rank in names.matches(name).items():
                if not (has_keys and names.wants_another_series(tag, column.names)):
                    candidates.setdefault(tag, []).append((rank, column))
    pairs = []
    for tag, ranked in sorted(candidates.items()):
        best = min(rank for rank, _ in ranked)
        column, *rivals = (column for rank, column in ranked if rank == best)
        for rival in rivals:
            if _cells(layout, rival) != _cells(layout, column):
                raise InputError(
                    f'{place}: columns {column.index + 1} ("{column.names[0]}") and {rival.index + 1} '
                    f'("{rival.names[0]}") both fit the tag "{names.names[tag]}"; '
                    "give the signal a column: that names only one of them"
                )
        for name in column.names:
            names.check_name(tag, name, place)
        for unit in column.units:
            names.check_unit(tag, unit, place)
        names.found.add(tag)
        pairs.append((tag, column))
    taken = {column.index for _, column in pairs}
    for column in layout.columns:
        if column.index not in taken:
            for name in column.names:
                names.passed_over(name)
    return pairs


def _cells(layout: Layout, column: Column) -> list[list[str]]:
    return [row[column.index : column.index + 1] for row in layout.header.source.head[layout.header.first_row :]]


class RowTags:
    """Matches each row with the plant's tags: by the name in its tag column or of a column, and by its keys.

    A series goes by its name alone, and by its name with the cells of its keys, as in P1/flow.
    """

    def __init__(self, layout: Layout, keys: Keys, names: Names, *, lenient: bool) -> None:
        self._layout, self._header, self._keys, self._names, self._lenient = layout, layout.header, keys, names, lenient
        self._known: dict[tuple[int, str], list[int]] = {}

    def tags(
        self, chunk: Chunk, sound: NDArray[np.bool_], column: Column
    ) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
        """The `sound` rows that some tag reads, each as often as it has tags, and those tags."""
        rows = np.flatnonzero(sound)
        distinct, which = distinct_of(self._series_of(chunk).gather(rows))
        if len(self._known) > 2_000_000:
            self._known = {}
        if any((column.index, series) not in self._known for series in distinct):
            for series, row in zip(distinct, chunk.rows[rows[np.unique(which, return_index=True)[1]]], strict=True):
                if (column.index, series) not in self._known:
                    self._known[column.index, series] = self._matched(series, column, self._header.source.place(row))
        served = [self._known[column.index, series] for series in distinct]
        counts = np.array([len(tags) for tags in served], np.intp)
        flat = np.array([tag for tags in served for tag in tags], np.int32)
        each = counts[which]
        within = np.arange(each.sum()) - np.repeat(np.cumsum(each) - each, each)
        rows, tags = np.repeat(rows, each), flat[np.repeat((np.cumsum(counts) - counts)[which], each) + within]
        if self._layout.unit_column is not None and len(rows):
            units, unit = distinct_of(chunk[self._layout.unit_column].gather(rows))
            for first in np.unique(tags.astype(np.int64) * len(units) + unit, return_index=True)[1]:
                place = self._header.source.place(chunk.rows[rows[first]])
                self._names.check_unit(tags[first], units[unit[first]], place)
        return rows, tags

    def _series_of(self, chunk: Chunk) -> pl.Series:
        """Each row's cells of the tag column and the keys, as one text."""
        columns = [column for column in (self._layout.tag_column, *self._keys.columns) if column is not None]
        if len(columns) == 1:
            return chunk[columns[0]]
        cells = (pl.col(str(column)).cast(pl.String).fill_null("") for column in columns)
        return chunk.cells.select(pl.concat_str(cells, separator="\0")).to_series()

    def _matched(self, series: str, column: Column, place: str) -> list[int]:
        names, cells = self._names, [cell.strip() for cell in series.split("\0")]
        is_long = self._layout.tag_column is not None
        own = self._header.names_of_tag(cells.pop(0)) if is_long else column.names
        keys = dict(zip(self._keys.columns, map(key_text, cells), strict=False))
        if not own:
            return []
        telling = "/".join(filter(None, (keys[each] for each in self._keys.varying)))
        full_name = f"{telling}/{own[0]}" if telling else own[0]
        if names.tags is None:
            matched = {names.listed(full_name, place): own[0]}
        else:
            # A row cannot be weighed against its rivals as a column can, so "Flow (max)" must not pass for "Flow".
            forms = (*own, *with_keys(own, [telling, "/".join(keys.values()), *keys.values()]))
            matched = {tag: name for name in reversed(forms) for tag in names.matches(name, any_brackets=not is_long)}
            matched = {
                tag: name for tag, name in matched.items() if not (keys and names.wants_another_series(tag, forms))
            }
        for tag, name in matched.items():
            names.check_name(tag, name, place)
            for unit in column.units:
                names.check_unit(tag, unit, place)
            if not self._lenient:
                titled = {self._header.names(each)[0]: cell for each, cell in keys.items()}
                names.claim(tag, own[0], titled, place, full_name)
        names.found.update(matched)
        if not matched:
            names.passed_over(full_name)
        return sorted(matched)


def key_text(cell: str) -> str:
    """A key's cell as a part of a name. InfluxDB 1 writes all of its tags in one cell.

    >>> key_text("pump=P1,site=east")
    'P1/east'
    """
    return re.sub(r"(^|,)\w+=", lambda match: "/" * len(match[1]), cell)


def with_keys(names: Sequence[str], keys: Sequence[str]) -> list[str]:
    pairs = [(key, name) for key in dict.fromkeys(keys) if key for name in names]
    return [f"{key}/{name}" for key, name in pairs] + [f"{name}/{key}" for key, name in pairs]
