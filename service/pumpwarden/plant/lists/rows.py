"""Finds the tables of a pump list, and reads each cell as the text that a plant file would hold."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from pumpwarden.errors import InputError
from pumpwarden.plant.document import Place
from pumpwarden.plant.lists.headers import GUESSED, PUMP, Key, key_of, nearest_header, squashed
from pumpwarden.tables.numbers import two_ways
from pumpwarden.tables.sheets import Sheet, read_sheets
from pumpwarden.tables.text import MAX_SMALL_FILE
from pumpwarden.tables.workbooks import worksheets

_TITLE_ROWS = 50
_NOTHING = frozenset(("-", "--", "–", "—", "n/a", "n.a.", "null"))
_NAMES = ("tag", "column", "unit", "file", "sheet", "pump", "liquid", "service")  # keys whose cells are never numbers
_QUANTITY = re.compile(r"([-+−]?[\d.,][\d.,'’\s]*?(?:[eE][-+]?\d+)?)\s*([^\d\s.,:'’-].*)?", re.DOTALL)
_FORMULA_ERROR = re.compile(r"#(REF!|VALUE!|NAME\?|DIV/0!|N/A)|[0-9][.,]\d+E\+\d\d")


@dataclass(frozen=True)
class Cell:
    """A filled cell. Its value is None where it takes away what the defaults give."""

    key: Key
    value: str | list[str] | None
    place: Place


@dataclass(frozen=True)
class Row:
    """One pump's cells."""

    cells: list[Cell]
    guessed: bool

    def name(self, key: Key) -> Cell | None:
        return next((cell for cell in self.cells if cell.key == key and cell.value), None)


def read_rows(path: Path, warnings: list[str]) -> list[Row]:
    """The rows of every sheet that has a column of pumps. Raises InputError."""
    sheets = [sheet for sheet in _sheets(path) if _header_row(sheet) is not None]
    if not sheets:
        raise InputError(
            f'{path}: no column is headed "pump"; a pump list has a row of headers, such as '
            '"pump, model, flow tag, flow unit", and under it a row for each pump'
        )
    return [row for sheet in sheets for row in _Table(sheet, warnings).rows()]


def _sheets(path: Path) -> list[Sheet]:
    """The sheets, with the text of a merged cell in each row that it spans."""
    sheets = read_sheets(path)
    if not any(sheet.name for sheet in sheets):
        return sheets
    for sheet, saved in zip(sheets, worksheets(path, MAX_SMALL_FILE), strict=True):
        left = saved.start[1] if saved.start else 0  # rows leave out the empty columns on the left
        for (top, column), (bottom, _) in saved.merged_cell_ranges or ():
            for row in sheet.rows[top + 1 : bottom + 1]:
                if 0 <= column - left < len(row):
                    row[column - left] = sheet.rows[top][column - left]
    return sheets


def _header_row(sheet: Sheet) -> int | None:
    """Of the first rows that have a cell "pump", the one that names the most keys: a title may say "Pump" too."""
    known = {
        index: sum(key_of(cell) is not None for cell in row)
        for index, row in enumerate(sheet.rows[:_TITLE_ROWS])
        if any(len(cell) < 20 and key_of(cell) == PUMP for cell in row)
    }
    return max(known, key=known.__getitem__, default=None)


class _Table:
    """One sheet's headers and rows."""

    def __init__(self, sheet: Sheet, warnings: list[str]) -> None:
        self._sheet, self._warnings = sheet, warnings
        self._top = _header_row(sheet) or 0
        self._headers, self._first_row = self._read_headers()
        self._keys = self._read_keys()

    def rows(self) -> Iterator[Row]:
        for index, cells in enumerate(self._sheet.rows[self._first_row :], self._first_row):
            if cells == self._sheet.rows[self._top]:  # the headers again, on a new page
                continue
            if any(cells[len(self._headers) :]):
                raise InputError(
                    f"{self._sheet.place(index)}: the row has more cells than there are headers; "
                    "add the missing header, or put quotes around a cell that holds the separator"
                )
            filled = (self._cell(index, column, text) for column, text in enumerate(cells) if column in self._keys)
            guessed = any(text and squashed(head) == GUESSED for head, text in zip(self._headers, cells, strict=False))
            row = Row([cell for cell in filled if cell], guessed)
            if not (pump := row.name(PUMP)):
                if len(row.cells) > 1:
                    raise InputError(
                        f"{self._sheet.place(index)}: the row has no pump's name; add it, or empty the row"
                    )
            elif _is_remark(str(pump.value), alone=sum(map(bool, cells)) == 1):
                self._warnings.append(f"{self._sheet.place(index)}: this row is taken for a remark, not a pump")
            else:
                yield row

    def _read_headers(self) -> tuple[list[str], int]:
        """The headers, and the first row under them. A second row may split a header, or give its unit."""
        upper, *lower = self._sheet.rows[self._top : self._top + 2]
        pump = next(column for column, cell in enumerate(upper) if key_of(cell) == PUMP)
        if not lower or lower[0] == upper or lower[0][pump : pump + 1] not in ([], [""], [upper[pump]]):
            return upper, self._top + 1
        joined, spanning, added = [], "", 0
        for above, below in zip_longest(upper, lower[0], fillvalue=""):
            spanning = above or spanning
            whole = next((text for text in (f"{spanning} ({below})", f"{spanning} {below}") if key_of(text)), "")
            added += bool(whole and below)
            joined.append(whole if whole and below else above or below)
        return (joined, self._top + 2) if added else (upper, self._top + 1)

    def _read_keys(self) -> dict[int, Key]:
        keys = {column: key for column, header in enumerate(self._headers) if (key := key_of(header))}
        names = [column for column, key in keys.items() if key == PUMP]
        for column in sorted(names, key=lambda column: len(self._headers[column]))[1:]:
            if squashed(self._headers[column]) != "pump":  # "Pump name" beside "Pump" is a description
                del keys[column]
        first: dict[Key, int] = {}
        for column, key in keys.items():
            if (earlier := first.setdefault(replace(key, unit=""), column)) != column:
                raise self._error(self._top, column, f'says the same as "{self._headers[earlier]}"; keep one of them')
        unused = [
            at for at, header in enumerate(self._headers) if at not in keys and squashed(header) not in ("", GUESSED)
        ]
        for column in unused:
            header = self._headers[column]
            near = nearest_header(header, however_far=self._means_a_key(header))
            if near and key_of(near) not in first:
                raise self._error(self._top, column, f'unknown header; did you mean "{near}"? If not, rename it')
        if unused:
            listed = ", ".join(f'"{self._headers[column]}"' for column in unused)
            self._warnings.append(f"{self._sheet.place(self._top)}: these columns are not used: {listed}")
        return keys

    def _means_a_key(self, header: str) -> bool:
        """Whether it is written as a path, or is a signal's tag beside its unit."""
        name = squashed(header)
        has_unit = name.endswith("tag") and name.removesuffix("tag") + "unit" in map(squashed, self._headers)
        return has_unit or bool(re.fullmatch(r"\w{4,}(\.\w{3,})+", header))

    def _place(self, row: int, column: int) -> Place:
        sheet = f', sheet "{self._sheet.name}"' if self._sheet.name else ""
        return self._sheet.path, f'{row + 1}{sheet}, column "{" ".join(self._headers[column].split())}"'

    def _error(self, row: int, column: int, message: str) -> InputError:
        return InputError("{}:{}: {}".format(*self._place(row, column), message))

    def _cell(self, row: int, column: int, text: str) -> Cell | None:
        key, place = self._keys[column], self._place(row, column)
        last = key.path[-1] if key.path else "pump"
        text = text.replace("\xa0", " ").strip()
        if last == "tag" and text.lower() in _NOTHING | {"none"}:
            return Cell(key, None, place)
        if not text or text.lower() in _NOTHING:
            return None
        if last in _NAMES and _FORMULA_ERROR.fullmatch(text):
            raise self._error(row, column, f'the spreadsheet has spoilt this cell, to "{text}"; type it again as text')
        if last in _NAMES:
            return Cell(key, text, place)
        try:
            if text.startswith("[") and text.endswith("]"):
                items = re.split(r";|,\s" if re.search(r";|,\s", text) else ",", text[1:-1])
                return Cell(key, [self._value(key, item.strip()) for item in items], place)
            return Cell(key, self._value(key, text), place)
        except ValueError as error:
            raise self._error(row, column, str(error)) from None

    def _value(self, key: Key, text: str) -> str:
        """A choice in the plant file's spelling, or a number with a decimal point and its unit."""
        if key.choices:
            return next((choice for choice in key.choices if squashed(choice) == squashed(text)), text)
        match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text))
        if not match or (number := self._sheet.number(match[1])) is None:
            return text
        if two_ways(match[1]) and ("," in match[1] or self._sheet.decimal == ","):
            raise ValueError(
                f'"{text}" can be read two ways; write it with no thousands separator, or a fourth decimal'
            )
        unit = match[2] or key.unit
        if not match[2] and str(key.path[-1]).endswith("efficiency") and number <= 1:
            number, unit = 100 * number, "%"  # a spreadsheet keeps 94 % as 0.94
        return f"{number:.12g} {unit}".strip()


def _is_remark(text: str, *, alone: bool) -> bool:
    """Whether a cell in the column of pumps reads as a total, or, if it is `alone` in its row, as a note."""
    if re.fullmatch(r"((sub|grand )?totals?|sum|summe)\b\W*(\d+ \w+)?", text, re.IGNORECASE):
        return True
    return alone and (len(text.split()) > 4 or bool(re.match(r"[#*]|\W+$|.*:(\s|$)", text)))
