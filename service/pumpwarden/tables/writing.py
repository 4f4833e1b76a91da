"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe makes it text."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    r"""The rows as lines of CSV. None is an empty cell, and text never becomes a formula.

    >>> csv_lines([("=1+1", -2.5, None, "a,b")])
    '\'=1+1,-2.5,,"a,b"\n'
    """
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()
