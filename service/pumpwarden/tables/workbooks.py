"""Excel and OpenDocument workbooks, with their cells as text."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pumpwarden.errors import InputError
from pumpwarden.tables.numbers import TWO_WAYS

_TWO_WAYS = re.compile(TWO_WAYS)
_BYTES_PER_CELL = 20  # the least that a filled cell takes in a sheet's XML


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def worksheets(path: Path, limit: int, hidden: bool = False) -> Iterator[CalamineSheet]:
    """The sheets of a workbook that unpacks to at most `limit` bytes, loaded one at a time."""
    with _explained(path), path.open("rb") as file:
        _check_size(path, limit)
        book = CalamineWorkbook.from_filelike(file)  # by content, whatever the file's extension
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and (hidden or sheet.visible == SheetVisibleEnum.Visible):
            with _explained(path):
                loaded = book.get_sheet_by_name(sheet.name)
            yield loaded


def rows_of(sheet: CalamineSheet) -> Iterator[list[str]]:
    """Every row from the sheet's first, without the empty columns on the left."""
    if sheet.start is not None:
        for row in sheet.iter_rows():
            yield [_as_text(cell) for cell in row]


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if _TWO_WAYS.match(text) else text  # a true number must not be taken for 1.480 thousands
    if isinstance(cell, datetime.timedelta) and cell.days == 0:
        return str((datetime.datetime.min + cell).time())
    return str(cell).strip()


def _check_size(path: Path, limit: int) -> None:
    """A sheet is loaded whole, as a rectangle, so both its text and its extent count."""
    size = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if "word/document.xml" in archive.namelist():
                raise InputError(f"{path}: this is a Word document; copy its table to a workbook, and save that")
            size = sum(part.file_size for part in archive.infolist())
            for name in archive.namelist():
                if re.search(r"worksheets/[^/]+\.xml$", name):
                    with archive.open(name) as part:
                        size = max(size, _declared_cells(part.read(4096)) * _BYTES_PER_CELL)
    if size > limit:
        raise InputError(
            f"{path}: this workbook unpacks to {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB; "
            "save the sheet as CSV, or delete stray cells far from the table"
        )


def _declared_cells(xml: bytes) -> int:
    match = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', xml)
    if not match:
        return 0
    return int(match[2]) * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(match[1])))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make calamine panic, which is no Exception
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}); "
            "save it again as xlsx without a password, or unpack it if it is a zip archive"
        ) from None
