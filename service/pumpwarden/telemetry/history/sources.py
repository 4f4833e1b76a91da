"""Text files, worksheets and Parquet files, each as a few rows to look at and then bounded chunks of cells."""

import io
import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from python_calamine import CalamineSheet

from pumpwarden.errors import InputError, suggestion
from pumpwarden.plant.settings.history import History
from pumpwarden.tables.delimited import MAX_CELL_LINES, delimiter_of, records
from pumpwarden.tables.text import AS_WESTERN, CODE_PAGES, encoding_of, read_start
from pumpwarden.tables.workbooks import is_workbook, rows_of, worksheets
from pumpwarden.telemetry.history.data_frames import NamedFrame

MAX_LINE = 8_000_000  # characters
MAX_COLUMNS = 50_000
MAX_WORKBOOK = 500_000_000  # bytes, unpacked

HEAD_ROWS, HEAD_CELLS = 300, 100_000  # the table must begin within these, or within the first 20 rows
BLOCK = 2_000_000  # characters of text in a chunk
CHUNK_CELLS = 400_000


@dataclass(frozen=True)
class Chunk:
    """Some rows of cells, with their places in the file."""

    cells: pl.DataFrame  # each column is named by its index
    rows: NDArray[np.int64]  # the index in the source of each row
    done: float  # the fraction of the source read so far
    flawed: dict[str, NDArray[np.bool_]] = field(default_factory=dict)  # rows that cannot be trusted, by the reason

    def __getitem__(self, column: int) -> pl.Series:
        return self.cells[str(column)]


class Source(ABC):
    """One table."""

    delimiter = ""

    def __init__(self, name: str, rows: Iterable[list[str]]) -> None:
        self.name = name
        self.head: list[list[str]] = []
        cells = 0
        for row in itertools.islice(rows, HEAD_ROWS):
            if len(row) > MAX_COLUMNS:
                raise InputError(
                    f"{self.place(len(self.head))}: {len(row):,} columns, and the limit is {MAX_COLUMNS:,}; "
                    "export the tags in several files"
                )
            self.head.append(row)
            cells += len(row)
            if cells > HEAD_CELLS and len(self.head) >= 20:
                break

    def place(self, row: int) -> str:
        return f"{self.name}:{row + 1}"

    @abstractmethod
    def chunks(self, first: int, width: int, columns: Sequence[int], numeric: Collection[int] = ()) -> Iterator[Chunk]:
        """These columns, in rising order, from row `first` on. The `numeric` ones may come as numbers."""


class TextSource(Source):
    """A delimited text file."""

    def __init__(self, path: Path, encoding: str) -> None:
        self.path, self._encoding = path, encoding
        lines: list[str] = []
        size = 0
        with self._opened() as file:
            while len(lines) < HEAD_ROWS and (size < BLOCK or len(lines) < 20) and (line := self._rest_of_line(file)):
                lines.append(line.rstrip("\n\0\x1a"))
                size += len(line)
        self.delimiter = delimiter_of(lines)
        super().__init__(str(path), self._by_line(lines))

    def _opened(self) -> io.TextIOWrapper:
        return self.path.open(encoding=self._encoding, errors=AS_WESTERN)

    def _rest_of_line(self, file: io.TextIOWrapper) -> str:
        line = file.readline(MAX_LINE + 1)
        if len(line) > MAX_LINE:
            raise InputError(
                f"{self.path}: a line is longer than the limit of {MAX_LINE:,} characters; "
                "a history file has one line for each time or reading"
            )
        return line

    def _by_line(self, lines: Sequence[str]) -> Iterator[list[str]]:
        """A row for each line: a record that spans lines is followed by blank rows."""
        expected = 0
        for index, cells in records(lines, self.delimiter):
            yield from ([] for _ in range(index - expected))
            yield cells
            expected = index + 1

    def chunks(self, first: int, width: int, columns: Sequence[int], numeric: Collection[int] = ()) -> Iterator[Chunk]:
        size, row = max(self.path.stat().st_size, 1), first
        with self._opened() as file:
            for _ in range(first):
                file.readline()
            while text := self._block(file, width):
                if "\0" in text or text.endswith("\x1a"):  # what a power cut, or DOS, leaves behind
                    text = text.replace("\0", "").removesuffix("\x1a")
                cells = self._parsed(text, width, columns, numeric)
                flawed = {}
                if (beyond := cells[str(width)]).null_count() < len(cells):
                    shifted = beyond.str.contains(r"^\s*[-+]?[0-9]").fill_null(False)
                    flawed["with more cells than the header"] = shifted.to_numpy()
                if not text.endswith("\n") and self._is_cut_off(text, width):
                    flawed["cut off by the end of the file"] = np.arange(len(cells)) == len(cells) - 1
                read = os.lseek(file.fileno(), 0, os.SEEK_CUR)
                yield Chunk(cells, np.arange(row, row + len(cells)), min(read / size, 1), flawed)
                row += len(cells)

    def _block(self, file: io.TextIOWrapper, width: int) -> str:
        """Whole records. Each column has a fixed cost for each block, so very wide files get larger ones."""
        text = file.read(max(BLOCK, min(1000 * width, 4 * BLOCK))) + self._rest_of_line(file)
        quotes = text.count('"') if '"' in text else 0
        for _ in range(MAX_CELL_LINES):
            if quotes % 2 == 0:
                break
            line = self._rest_of_line(file)
            text, quotes = text + line, quotes + line.count('"')
        return text

    def _parsed(self, text: str, width: int, columns: Sequence[int], numeric: Collection[int]) -> pl.DataFrame:
        """One row for each line, and one column beyond the header's, which shows the rows that are too long."""
        wanted, data, quoted = [*columns, width], text.encode(errors="replace"), '"' in text
        attempts: list[Collection[int]] = [numeric, ()] if numeric else [()]
        if quoted:  # polars panics at a lone quote in a column of numbers, and misses a quote that follows a space
            attempts = [] if f'{self.delimiter} "' in text else [()]
        for numbers in attempts:
            try:
                cells = pl.read_csv(
                    data,
                    has_header=False,
                    separator=self.delimiter,
                    schema={str(index): pl.Float64 if index in numbers else pl.String for index in range(width + 1)},
                    columns=wanted,
                    truncate_ragged_lines=True,
                    missing_columns="insert",
                    extra_columns="ignore",
                )
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
                continue
            if not quoted or len(cells) == text.count("\n") + (not text.endswith("\n")):
                return cells
        return _frame(list(self._by_line(text.removesuffix("\n").split("\n"))), wanted)

    def _is_cut_off(self, text: str, width: int) -> bool:
        """A last line with no line end is suspect if it is shorter than the one before, or ends inside quotes."""
        lines = text.rsplit("\n", 2)[-2:]
        counts = [len(cells) for _, cells in records(lines, self.delimiter)]
        full = min(width, counts[0]) if len(counts) > 1 else width
        return bool(lines[-1].strip()) and (counts[-1] < full or lines[-1].count('"') % 2 == 1)


class SheetSource(Source):
    """One sheet of a workbook."""

    def __init__(self, path: Path, sheet: CalamineSheet) -> None:
        self._sheet = sheet
        super().__init__(f"{path}[{sheet.name}]", rows_of(sheet))

    def chunks(self, first: int, width: int, columns: Sequence[int], numeric: Collection[int] = ()) -> Iterator[Chunk]:
        rows = itertools.islice(rows_of(self._sheet), first, None)
        while part := list(itertools.islice(rows, max(CHUNK_CELLS // 4 // width, 50))):
            end = first + len(part)
            yield Chunk(_frame(part, columns), np.arange(first, end), min(end / self._sheet.height, 1))
            first = end


class TypedSource(Source):
    """A table whose columns have types: a Parquet file, or a data frame."""

    def __init__(self, path: Path, table: pl.LazyFrame | None = None) -> None:
        self.path, self._is_file = path, table is None
        try:
            self._table = (
                pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False) if table is None else table
            )
            schema = self._table.collect_schema()
            self._height = self._table.select(pl.len()).collect().item()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise self._damaged(error) from None
        readable = {index: plain for index, kind in enumerate(schema.dtypes()) if (plain := _plain_type(kind))}
        self._columns = [pl.nth(index).cast(plain) for index, plain in readable.items()]
        names = [name for index, name in enumerate(schema.names()) if index in readable]
        head = self._read(0, 50, range(len(names))).cast(pl.String).fill_null("")
        super().__init__(str(path), [names, *map(list, head.iter_rows())])

    def _damaged(self, error: BaseException) -> InputError:
        if not self._is_file:
            return InputError(f"{self.path}: cannot be read ({str(error)[:200]})")
        return InputError(f"{self.path}: cannot be read as Parquet ({str(error)[:200]}); export it again")

    def _read(self, start: int, count: int, columns: Iterable[int]) -> pl.DataFrame:
        try:
            return self._table.slice(start, count).select(self._columns[i].alias(str(i)) for i in columns).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise self._damaged(error) from None

    def chunks(self, first: int, width: int, columns: Sequence[int], numeric: Collection[int] = ()) -> Iterator[Chunk]:
        step = max(2 * CHUNK_CELLS // len(columns), 200)
        for start in range(first - 1, self._height, step):  # the names count as the first row
            cells = self._read(start, step, columns)
            yield Chunk(cells, np.arange(len(cells)) + start + 1, (start + len(cells)) / self._height)


def _plain_type(kind: pl.DataType) -> pl.DataType | None:
    """The type that a Parquet column is read as, or None if it can hold neither readings nor their times."""
    if kind.is_nested() or kind in (pl.Binary, pl.Duration):
        return None
    if kind.is_decimal():
        return pl.Float64()
    return kind if kind.is_numeric() or kind in (pl.Datetime, pl.Boolean) else pl.String()


def _frame(rows: Sequence[Sequence[str]], columns: Sequence[int]) -> pl.DataFrame:
    return pl.DataFrame(
        pl.Series(str(column), [row[column] or None if column < len(row) else None for row in rows], pl.String)
        for column in columns
    )


def sources_in(path: Path | NamedFrame, settings: History, names: Collection[str]) -> Iterator[Source]:
    """The tables in a file, whose kind is told by its content. `names` are those that the plant looks for."""
    if isinstance(path, NamedFrame):
        yield TypedSource(Path(path.name), path.table)
        return
    start = read_start(path, 200_000)
    if is_workbook(start):
        present = []
        for sheet in worksheets(path, MAX_WORKBOOK, hidden=bool(settings.sheet)):
            present.append(sheet.name)
            if not settings.sheet or sheet.name in settings.sheet:
                yield SheetSource(path, sheet)
        if settings.sheet and not set(settings.sheet) & set(present):
            wanted = settings.sheet[0]
            raise InputError(f'{path}: no sheet "{wanted}" for history: {{sheet: ...}}; {suggestion(wanted, present)}')
    elif start.startswith(b"PAR1"):
        yield TypedSource(path)
    else:
        yield TextSource(path, _encoding(path, start, settings, names))


def _encoding(path: Path, start: bytes, settings: History, names: Collection[str]) -> str:
    """A text file's encoding. Of code pages that its bytes cannot tell apart, the one that spells the plant's tags."""
    encoding = encoding_of(start, path)
    if encoding.startswith("utf") and encoding != "utf-8":
        return encoding
    if "\ufffd" not in start.decode("utf-8", "replace")[:-1]:
        return "utf-8" if not start.isascii() else settings.encoding or "utf-8"
    if settings.encoding:
        return settings.encoding
    accented = [name.casefold() for name in names if not name.isascii()][:200]

    def spelt(candidate: str) -> int:
        text = start.decode(candidate, AS_WESTERN).casefold()
        return sum(name in text for name in accented)

    return max((encoding, *CODE_PAGES), key=spelt) if accented else encoding
