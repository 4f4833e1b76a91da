"""Lines of CSV or TSV as cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

MAX_CELL_LINES = 50  # a quote that stays open for longer is a stray one

_DELIMITERS = "\t;|,"


def declared_delimiter(first_line: str) -> str | None:
    """The delimiter that a first line such as `sep=;` gives Excel."""
    match = re.fullmatch(r'"?sep=([\t -~])"?[,;\t ]*', first_line, re.IGNORECASE)
    return match[1] if match and match[1] != '"' else None


def delimiter_of(lines: Sequence[str]) -> str:
    """The delimiter that gives the most lines the same number of cells."""
    if lines and (declared := declared_delimiter(lines[0])):
        return declared
    # A semicolon at the start of a line with commas only marks a header.
    sample = [re.sub(r'"[^"]*"|^;(?=.*,)', "", line[:100_000]).strip(" ") for line in lines[:300]]

    def agreement(delimiter: str) -> float:
        counts = Counter(line.count(delimiter) for line in sample if delimiter in line)
        # Commas also stand in numbers and titles, so they must win clearly. The others seldom appear by chance.
        return max(counts.values(), default=0) if delimiter == "," else 1.5 * counts.total()

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else ","


def records(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's stripped cells, with the index of its first line. A broken quote spoils only its own line."""
    index = 0
    while index < len(lines):
        cells, length = lines[index].split(delimiter), 1
        if '"' in lines[index]:
            cells, length = _quoted(lines, index, delimiter) or (cells, 1)
        yield index, [cell.strip().strip("\ufeff\u200b") for cell in cells]
        index += length


def _quoted(lines: Sequence[str], index: int, delimiter: str) -> tuple[list[str], int] | None:
    for strict, most in ((True, MAX_CELL_LINES), (False, 1)):
        following = (lines[line] + "\n" for line in range(index, min(index + most, len(lines))))
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)
        try:
            cells = next(reader)
        except csv.Error:
            continue
        # Two stray quotes would make one cell of the rows between them.
        swallowed = max((cell.count(delimiter) for cell in cells if "\n" in cell), default=0)
        if reader.line_num == 1 or swallowed < max(len(cells) - 1, 2):
            return cells, reader.line_num
    return None
