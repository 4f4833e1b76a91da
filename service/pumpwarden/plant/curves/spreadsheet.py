"""Finds a curve in a CSV, TSV or xlsx file: in columns or in rows, wide or long, under any titles."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product, zip_longest

import numpy as np

from pumpwarden.errors import suggestion
from pumpwarden.plant.curves.columns import Column, diameter_in_metres, noting_unused, read_columns
from pumpwarden.plant.curves.headers import Header, as_unit, read_header
from pumpwarden.plant.curves.points import Points
from pumpwarden.plant.settings.curve import GAPS, CurveFile
from pumpwarden.plant.units import find_unit
from pumpwarden.tables.sheets import Sheet, read_sheets

MOST_CELLS = 500_000
_MOST_COLUMNS = 300
_WITH_UNIT = re.compile(r"([\d.,]+) ?([^\d\s.,].*)")
_TITLE_ROWS = 50
_HEADER_ROWS = 3  # trim, name and unit
_PUMP, _QUANTITY, _VALUE = ("pump", "model"), ("quantity", "series", "curve", "variable"), ("value",)


@dataclass(frozen=True)
class _Grid:
    """A sheet's rows without the empty ones, all of one length."""

    rows: list[list[str]]
    place: Callable[[int, int], str]  # of a row and a column
    number: Callable[[str], float | None]

    def has_number(self, cells: Iterable[str]) -> bool:
        return any(self.number(cell) is not None for cell in cells)


@dataclass(frozen=True)
class _Layout:
    """One way to read a grid: its headers, and where its numbers start."""

    grid: _Grid
    headers: list[Header]
    start: int  # the first row of numbers

    def find(self, names: tuple[str, ...]) -> int | None:
        return next((at for at, header in enumerate(self.headers) if header.text.lower() in names), None)

    def faults(self) -> tuple[int, int]:
        """How far these headers fall short: quantities that stand twice, then columns without a unit."""
        known = [header for header in self.headers if header.quantity]
        values = [(header.quantity, header.diameter, header.unit) for header in known if header.quantity != "flow"]
        return len(values) - len(set(values)), sum(not header.unit for header in known)


def read_spreadsheet(source: CurveFile) -> list[Points]:
    sheets = read_sheets(source.file)
    if source.sheet is not None:
        names = [sheet.name for sheet in sheets]
        if source.sheet not in names:
            raise ValueError(f'{source.file}: there is no sheet "{source.sheet}"; {suggestion(source.sheet, names)}')
        sheets = [sheets[names.index(source.sheet)]]
    found = [(sheet, layout) for sheet in sheets if (layout := _layout(sheet, source))]
    if not found:
        raise ValueError(
            f"{source.file}: found no columns of flow and head; "
            'put headers such as "flow (m3/h)" and "head (m)" in the row above the numbers'
        )
    if len(found) > 1:
        names = [sheet.name for sheet, _ in found]
        raise ValueError(f'{source.file}: sheets {", ".join(names)} each hold a curve; choose one with "sheet"')
    return _read(found[0][1], source)


def _layout(sheet: Sheet, source: CurveFile) -> _Layout | None:
    filled = [index for index, row in enumerate(sheet.rows) if any(cell.strip() for cell in row)]
    if len(filled) * max(map(len, sheet.rows), default=0) > MOST_CELLS:
        if source.sheet is None and source.file.suffix.lower() == ".xlsx":
            return None  # a log beside the curve
        raise ValueError(f"{source.file}: more than {MOST_CELLS} cells is too many for a curve; keep only the curve")
    across = [[cell.strip() for cell in cells] for cells in zip_longest(*(sheet.rows[n] for n in filled), fillvalue="")]
    upright = _Grid(
        [list(row) for row in zip(*across, strict=True)], lambda row, _: sheet.place(filled[row]), sheet.number
    )
    sideways = _Grid(across, lambda row, column: f"{sheet.place(filled[column])}, column {row + 1}", sheet.number)
    single = None  # a data sheet may state the duty point, as a table of one row, above the curve
    for by_unit, grid in product((False, True), (upright, sideways)):
        for start in range(1, min(len(grid.rows), _TITLE_ROWS)):
            if layout := min(_layouts_above(grid, start, by_unit), key=_Layout.faults, default=None):
                if any(map(grid.has_number, grid.rows[start + 1 : start + 2])) or not _has_headers_below(layout):
                    return layout
                single = single or layout
    return single


def _has_headers_below(layout: _Layout) -> bool:
    below = layout.grid.rows[layout.start + 1 : _TITLE_ROWS]
    return any(read_header(cell).quantity == "flow" for row in below for cell in row)


def _layouts_above(grid: _Grid, start: int, by_unit: bool) -> Iterator[_Layout]:
    """Each reading of the rows above `start` as headers that gives flow and head, with the fewest rows first."""
    if len(grid.rows[start]) > _MOST_COLUMNS or not grid.has_number(grid.rows[start]):
        return
    for top in range(start - 1, max(start - _HEADER_ROWS, 0) - 1, -1):
        if grid.number(grid.rows[top][0]) is not None and grid.has_number(grid.rows[top][1:2]) and top == start - 1:
            return  # numbers, not headers
        block = [list(row) for row in grid.rows[top:start]]
        if len(block) > 1:
            labels = block[0]
            if sum(map(bool, labels)) < 2 and "y" not in map(str.lower, block[-1]):
                return  # a title
            for at in range(1, len(labels)):  # a label spans the columns up to the next, as a merged cell does
                labels[at] = labels[at] or labels[at - 1]
        headers = [read_header(*cells, by_unit=by_unit) for cells in zip(*block, strict=True)]
        layout = _Layout(grid, headers, start)
        cells = [grid.rows[start][at] for at, header in enumerate(headers) if header.quantity not in (None, "impeller")]
        is_long = layout.find(_QUANTITY) is not None and layout.find(_VALUE) is not None
        quantities = {header.quantity for header in headers}
        if "flow" in quantities and ("head" in quantities or is_long) and grid.has_number(cells):
            yield layout


def _read(layout: _Layout, source: CurveFile) -> list[Points]:
    rows = _of_pump(layout, _data_rows(layout), source)
    headers, where = layout.headers, f"{layout.grid.place(layout.start - 1, 0)}: "
    trim_at = next((at for at, header in enumerate(headers) if header.quantity == "impeller"), None)
    groups: dict[float | None, list[int]] = {}
    size = None
    for row in rows:
        if trim_at is not None and (layout.grid.rows[row][trim_at] or size is None):  # a gap is "as above"
            size = _diameter(layout, row, trim_at, source)
        groups.setdefault(size, []).append(row)
    trims = []
    for size, group in groups.items():
        columns, unused = _columns(layout, group)
        trims += noting_unused(read_columns(columns, source.units, size, where), unused)
    return trims


def _data_rows(layout: _Layout) -> list[int]:
    """Rows of numbers. Remarks are passed over, but not the headers of a second table, whose columns may differ."""
    grid, rows = layout.grid, []
    known = [at for at, header in enumerate(layout.headers) if header.quantity]
    other_headers = None
    for index in range(layout.start, len(grid.rows)):
        row = grid.rows[index]
        if grid.has_number(row[at] for at in known):
            if other_headers is not None:
                raise ValueError(
                    f"{grid.place(other_headers, 0)}: a second table starts here; keep one table, with a column "
                    'for each quantity, and an "impeller (mm)" column if there are several trims'
                )
            rows.append(index)
        elif sum(row[at].lower() not in GAPS for at in known) > 1 and row not in grid.rows[: layout.start]:
            other_headers = index
    return rows


def _of_pump(layout: _Layout, rows: list[int], source: CurveFile) -> list[int]:
    at = layout.find(_PUMP)
    if at is None:
        if source.pump is not None:
            raise ValueError(f'{source.file}: there is no column headed "pump" to choose from; remove "pump"')
        return rows
    pumps: dict[str, list[int]] = {}
    name = ""
    for row in rows:
        name = layout.grid.rows[row][at] or name
        pumps.setdefault(name, []).append(row)
    if source.pump is None and len(pumps) > 1:
        raise ValueError(f'{source.file}: it holds {len(pumps)} pumps; choose with "pump", and {suggestion("", pumps)}')
    if source.pump is not None and source.pump not in pumps:
        raise ValueError(f'{source.file}: there is no pump "{source.pump}"; {suggestion(source.pump, pumps)}')
    return pumps[source.pump or name]


def _diameter(layout: _Layout, row: int, at: int, source: CurveFile) -> float:
    cell = layout.grid.rows[row][at]
    match = re.fullmatch(r"[Øø⌀]? ?([\d.,]+) ?(mm|in)?", cell)
    if not match or (size := layout.grid.number(match[1])) is None or size <= 0:
        raise ValueError(f'{layout.grid.place(row, at)}: "{cell}" is not an impeller\'s diameter; write a number')
    return diameter_in_metres(size, match[2] or layout.headers[at].unit, source.units)


def _column(layout: _Layout, rows: list[int], at: int, header: Header) -> Column:
    grid, numbers = layout.grid, []
    for row in rows:
        cell = grid.rows[row][at]
        if (match := _WITH_UNIT.fullmatch(cell)) and (unit := as_unit(match[2], header.quantity or "")):
            header = replace(header, unit=header.unit or unit)
            cell = match[1] if find_unit(unit) == find_unit(header.unit or "") else cell
        number = grid.number(cell)
        if number is None and cell.lower() not in GAPS:
            raise ValueError(
                f'{grid.place(row, at)}: "{cell[:40]}" under "{header.text}" is not a number in the column\'s unit; '
                "correct it, or empty it"
            )
        numbers.append(np.nan if number is None else number)
    return Column(header, np.array(numbers), [grid.place(row, at) for row in rows])


def _columns(layout: _Layout, rows: list[int]) -> tuple[list[Column], list[str]]:
    """The columns that belong to a curve, and the headers of those that do not."""
    headers = layout.headers
    name_at, value_at = layout.find(_QUANTITY), layout.find(_VALUE)
    if name_at is None or value_at is None:
        used = [at for at, header in enumerate(headers) if header.quantity not in (None, "impeller")]
        unused = [h.text for h in headers if h.text and not h.quantity and h.text.lower() not in _PUMP]
        return [_column(layout, rows, at, headers[at]) for at in used], unused
    flow_at = next(at for at, header in enumerate(headers) if header.quantity == "flow")
    named: dict[str, list[int]] = {}
    for row in rows:
        named.setdefault(layout.grid.rows[row][name_at], []).append(row)
    columns, unused = [], []
    for name, group in named.items():
        if (header := read_header(name)).quantity in (None, "flow", "impeller"):
            unused.append(name)
        else:
            columns += [_column(layout, group, flow_at, headers[flow_at]), _column(layout, group, value_at, header)]
    return columns, unused
