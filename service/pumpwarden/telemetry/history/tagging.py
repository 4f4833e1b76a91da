"""Which tag each column of a wide table, or each row of a long one, belongs to."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from pumpwarden.errors import InputError
from pumpwarden.telemetry.history.layout import Column, Layout
from pumpwarden.telemetry.history.names import Names
from pumpwarden.telemetry.history.sources import Chunk, Source
from pumpwarden.telemetry.history.values import distinct_of


def wide_tags(source: Source, layout: Layout, names: Names) -> list[tuple[int, Column]]:
    """Each tag in the table with its column, in the order of the tags."""
    place = source.place(layout.header_row)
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
                candidates.setdefault(tag, []).append((rank, column))
    pairs = []
    for tag, ranked in sorted(candidates.items()):
        best = min(rank for rank, _ in ranked)
        column, *rivals = (column for rank, column in ranked if rank == best)
        for rival in rivals:
            if _cells(source, layout, rival) != _cells(source, layout, column):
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


def _cells(source: Source, layout: Layout, column: Column) -> list[list[str]]:
    return [row[column.index : column.index + 1] for row in source.head[layout.first_row :]]


class LongTags:
    """Matches the names in a long table's tag column with the plant's tags."""

    def __init__(self, source: Source, layout: Layout, names: Names) -> None:
        assert layout.tag_column is not None
        self._source, self._layout, self._names, self._column = source, layout, names, layout.tag_column
        self._known: dict[str, list[int]] = {"": []}

    def tags(self, chunk: Chunk, sound: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
        """The `sound` rows that some tag reads, each as often as it has tags, and those tags."""
        rows = np.flatnonzero(sound)
        distinct, which = distinct_of(chunk[self._column].gather(rows))
        if len(self._known) > 2_000_000:
            self._known = {"": []}
        firsts = chunk.rows[rows[np.unique(which, return_index=True)[1]]] if set(distinct) - self._known.keys() else ()
        for name, row in zip(distinct, firsts, strict=False):
            if name not in self._known:
                self._known[name] = self._matched(name, self._source.place(row))
        served = [self._known[name] for name in distinct]
        counts = np.array([len(tags) for tags in served], np.intp)
        flat = np.array([tag for tags in served for tag in tags], np.int32)
        each = counts[which]
        within = np.arange(each.sum()) - np.repeat(np.cumsum(each) - each, each)
        rows, tags = np.repeat(rows, each), flat[np.repeat((np.cumsum(counts) - counts)[which], each) + within]
        if self._layout.unit_column is not None and len(rows):
            units, unit = distinct_of(chunk[self._layout.unit_column].gather(rows))
            for first in np.unique(tags.astype(np.int64) * len(units) + unit, return_index=True)[1]:
                self._names.check_unit(tags[first], units[unit[first]], self._source.place(chunk.rows[rows[first]]))
        return rows, tags

    def _matched(self, name: str, place: str) -> list[int]:
        names = self._names
        if names.tags is None:
            return [names.listed(name, place)]
        # A row cannot be weighed against its rivals as a column can, so "Flow (max)" must not pass for "Flow".
        tags = sorted(names.matches(name, any_brackets=False))
        for tag in tags:
            names.check_name(tag, name, place)
            for unit in self._layout.columns[0].units:
                names.check_unit(tag, unit, place)
        names.found.update(tags)
        if not tags:
            names.passed_over(name)
        return tags
