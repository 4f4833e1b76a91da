"""Where a table's data begin, and which rows above them are its header."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from zoneinfo import ZoneInfo

import polars as pl

from pumpwarden.errors import InputError, suggestion
from pumpwarden.plant.units import split_unit
from pumpwarden.telemetry.history.names import unit_in, words
from pumpwarden.telemetry.history.sources import Source
from pumpwarden.telemetry.history.times import ORDERS, parse_times
from pumpwarden.telemetry.history.values import is_value

Rows = Sequence[Sequence[str]]

TIME = re.compile(
    r"^(?!run|up|elapsed|operat|total|lauf).{0,12}(time|date|stamp|epoch|zeit|datum|fecha|hora|heure|aika)"
    r"|^(t|ts|tid|utc)$"
)
UNIT = ("unit", "units", "uom", "engunit", "engunits", "engineeringunits", "unitofmeasure", "eu", "einheit")
TAG = (  # usual headers of a column of tags; an earlier one is preferred
    "tag", "tagname", "varname", "tagpath", "pointname", "pipoint", "point", "variable", "variablename", "signal",
    "signalname", "itemname", "item", "itemid", "name", "metric", "topic", "path", "field", "sensor", "channel",
    "parameter", "datapoint", "key", "tagid", "tagindex", "pointid", "sensorid", "nodeid", "id",
)  # fmt: skip

_ANNOTATIONS = ("#group", "#datatype", "#default")  # InfluxDB's rows above the header
_MAYBE_DATE = re.compile(
    r"\d[-/. 年]+\d\d?[-/. 月]+\d|[^\W\d]{3}[-/., ]*\d+\w{0,2}[-/., ]+\d|\d{8}[-T _]\d|^\d\d?[^\W\d]{3}\d\d"
)
_MAYBE_NUMBERED = re.compile(r"\d{5,19}([.,]\d*)?|\d[.,]\d+[eE]\+?\d+")
_MOST_DATED_DETAILS = 4  # lines with a time among an export's details: start, end, time of export


def key_of(header: str) -> str:
    """A header as the lists of usual ones spell it: in lower case, without spaces or a unit."""
    return words(split_unit(header)[0]).replace(" ", "").lstrip("#;$")


def _cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


class Header:
    """The header rows of a table, with the first rows of its data."""

    def __init__(self, source: Source, first_row: int, timed: dict[int, list[int]]) -> None:
        self.source, self.first_row = source, first_row
        self._head = source.head
        self._data = [cells for cells in source.head[first_row:] if any(cells)]
        counts = {column: sum(row >= first_row for row in rows) for column, rows in sorted(timed.items())}
        self.time_columns = [
            column for column, count in counts.items() if count and 2 * count >= len(self.sample(column))
        ] or [max(counts, key=counts.__getitem__)]
        with_a_time = {row for column in self.time_columns for row in timed[column] if row >= first_row}
        self._data = [source.head[row] for row in sorted(with_a_time)] or self._data  # no remarks or repeated headers
        self.sampled_rows = len(self._data)
        self._index, below_the_index = _index_above(self._head[: first_row - 1])
        self.rows = self._header_rows(below_the_index)
        self.main_row = max(self.rows, key=self._merit)
        # A logger's line about itself may be longer than the table is wide.
        extent = max(map(_extent, (self._head[self.main_row], *self._data)))
        self.rows = [row for row in self.rows if row >= self.main_row or _extent(self._head[row]) <= extent]
        self.width = max(self.time_columns[-1] + 1, *(len(source.head[row]) for row in self.rows))
        self._unit_rows = [row for row in self.rows if self._label(row) in UNIT] or [
            row for row in self.rows if row > self.main_row and self._is_unit_row(row)
        ]
        self._name_rows = [self.main_row, *(row for row in self.rows if row not in (self.main_row, *self._unit_rows))]

    @property
    def place(self) -> str:
        return self.source.place(self.main_row)

    def sample(self, column: int) -> list[str]:
        """The filled cells of a column in the first rows of data."""
        return [cell for cells in self._data if (cell := _cell(cells, column))]

    def names(self, column: int) -> list[str]:
        """A column's name in each header row, the main one first."""
        cells = (_cell(self._head[row], column) for row in self._name_rows)
        return [name for cell in cells for name in self.names_of_tag(cell)]

    def names_of_tag(self, cell: str) -> list[str]:
        """What a cell calls a tag: its name in the index above the table, if that has one, and the cell itself."""
        number = cell.removesuffix(".0") if cell.removesuffix(".0").isdigit() else cell  # as pandas writes an id
        return [name for name in dict.fromkeys((self._index.get(number), number, cell)) if name]

    def units(self, column: int) -> list[str]:
        return [_cell(self._head[row], column) for row in self._unit_rows]

    def titles(self, columns: Iterable[int | None]) -> str:
        """The headers of some columns, for a message."""
        named = ((column, self.names(column)) for column in columns if column is not None)
        titles = [f'"{names[0]}"' if names else f"column {column + 1}" for column, names in named]
        return " and ".join(titles) if len(titles) < 4 else f"{titles[0]} and {len(titles) - 1:,} more columns"

    def is_group_key(self, column: int) -> bool:
        """Whether InfluxDB's annotation above the header says that this column tells series apart."""
        return any(
            _cell(cells, 0) == "#group" and _cell(cells, column) == "true" for cells in self._head[: self.first_row]
        )

    def groups(self) -> dict[int, str]:
        """The top header row with its merged cells filled in, as where a pump's name spans its signals."""
        groups, group = {}, ""
        for column in range(self.width if len(self.rows) > 1 else 0):
            if column not in self.time_columns or len(self.time_columns) > 1:
                group = _cell(self._head[self.rows[0]], column) or group
            if group:
                groups[column] = group
        return groups

    def usual_columns(self, usual: Sequence[str]) -> list[int]:
        """The columns that have one of these headers, in the order of `usual`."""
        keys = [key_of(cell) for cell in self._head[self.main_row]]
        return [keys.index(key) for key in usual if key in keys]

    def column_called(self, name: str, option: str) -> int:
        for column in range(self.width):
            if words(name) in map(words, self.names(column)):
                return column
        cure = suggestion(name, filter(None, self._head[self.main_row]))
        raise InputError(f'{self.place}: no column "{name}" for history: {{{option}: ...}}; {cure}')

    def _label(self, row: int) -> str:
        return key_of(_cell(self._head[row], self.time_columns[0]))

    def _beside_the_time(self, row: int) -> list[str]:
        return [cell for column, cell in enumerate(self._head[row]) if cell and column not in self.time_columns]

    def _header_rows(self, top: int) -> list[int]:
        """The rows above the data, up to a blank one that has a full header below it."""
        filled = [sum(map(bool, cells)) for cells in self._head[: self.first_row]]
        rows: list[int] = []
        for row in reversed(range(top, self.first_row)):
            if _cell(self._head[row], 0) in _ANNOTATIONS:
                break
            if self._beside_the_time(row):
                rows.insert(0, row)
            elif any(2 * filled[below] > max(filled) and not self._is_unit_row(below) for below in rows):
                break
        return rows or [self.first_row - 1]

    def _is_unit_row(self, row: int) -> bool:
        cells = self._beside_the_time(row)
        units = sum(unit_in(cell) is not None for cell in cells)
        return self._label(row) in UNIT or (units > 0 and 3 * units >= len(cells))

    def _merit(self, row: int) -> tuple[bool, bool, int, bool]:
        names = {cell for cell in self._beside_the_time(row) if not is_value(cell)}
        titled, columns = bool(TIME.search(self._label(row))), max(map(_extent, self._data), default=0)
        names_them_all = titled and len(names) + len(self.time_columns) >= columns == _extent(self._head[row])
        return not self._is_unit_row(row), names_them_all, len(names), titled


def _extent(cells: Sequence[str]) -> int:
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _index_above(rows: Rows) -> tuple[dict[str, str], int]:
    """The names that a small table gives to numbered tags, and the first row after it."""
    for row, cells in enumerate(rows):
        keys = [key_of(cell) for cell in cells[:10]]
        number = next((column for column, key in enumerate(keys) if key.endswith(("index", "id"))), None)
        name = next((column for column, key in enumerate(keys) if key in TAG and column != number), None)
        if number is not None and name is not None:
            numbers = list(takewhile(str.isdigit, (_cell(entry, number) for entry in rows[row + 1 :])))
            if numbers:
                names = (_cell(entry, name) for entry in rows[row + 1 :])
                return dict(zip(numbers, names, strict=False)), row + 1 + len(numbers)
    return {}, 0


def find_header(source: Source, time_column: str | None, zone: ZoneInfo) -> Header | None:
    """The header of a table, or None if there is none with times under it."""
    timed = _timed_rows(source.head, time_column, zone)
    any_timed = {row for rows in timed.values() for row in rows}
    starts = {c: row for c, rows in timed.items() if (row := _first_row(source.head, c, rows, any_timed))}
    if not starts:
        return None
    counts = {column: sum(row >= first for row in timed[column]) for column, first in starts.items()}
    most = max(counts.values())
    return Header(source, min(starts[column] for column, count in counts.items() if 2 * count >= most), timed)


def _timed_rows(head: Rows, time_column: str | None, zone: ZoneInfo) -> dict[int, list[int]]:
    """For each column, the rows in which it holds a time. A bare number is one only under a fitting header."""
    candidates, labelled = [], set()
    for row, cells in enumerate(head):
        for column, cell in enumerate(cells):
            if _MAYBE_NUMBERED.fullmatch(cell):
                if column in labelled or (column == 0 and len(cell) >= 10 and cell[:10].isdigit()):
                    candidates.append((row, column, cell))
            elif 6 <= len(cell) <= 60 and _MAYBE_DATE.search(cell):
                candidates.append((row, column, cell))
            elif (
                cell
                and not cell[0].isdigit()
                and (cell.casefold() == (time_column or "").casefold() or TIME.search(key_of(cell)))
            ):
                labelled.add(column)
    cells_found = pl.Series([cell for _, _, cell in candidates], dtype=pl.String)
    known = parse_times(cells_found, ORDERS[0], zone).known
    for order in ORDERS[1:]:
        if not known.all():
            known |= parse_times(cells_found, order, zone).known
    timed = defaultdict(list)
    for (row, column, _), is_time in zip(candidates, known, strict=True):
        if is_time:
            timed[column].append(row)
    return timed


def _first_row(head: Rows, column: int, timed: Sequence[int], any_timed: set[int]) -> int | None:
    """The first row of data: below a header, and not among the export's details."""
    for row in timed[:30]:
        above = [
            cells
            for earlier, cells in enumerate(head[:row])
            if earlier not in timed and any(cell for index, cell in enumerate(cells) if index != column)
        ]
        if above and not _header_follows(head, row, column, timed, any_timed):
            # The first rows' times may be spoilt.
            while len(above) > 1 and above.pop() is (cells := head[row - 1]):
                if not (_cell(cells, column)[:1].isdigit() and any(map(is_value, cells))):
                    break
                row -= 1
            return row
    return None


def _header_follows(head: Rows, row: int, column: int, timed: Sequence[int], any_timed: set[int]) -> bool:
    """Whether a new row of words, with times below it, comes soon after this row."""
    titled = max((len(cells) for cells in head[:row] if TIME.search(key_of(_cell(cells, column)))), default=0)
    return any(
        index not in any_timed
        and sum(map(bool, cells)) >= max(sum(map(bool, head[row])), 2, titled + 1)
        and not any(map(is_value, cells))
        and not _cell(cells, column)[:1].isdigit()
        and sum(row <= earlier < index for earlier in timed) <= _MOST_DATED_DETAILS
        for index, cells in enumerate(head[row + 1 : min(max(any_timed), row + 100)], row + 1)
    )
