"""Cells as values: numbers in either convention, on/off words, and error text."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.plant.settings.history import History
from pumpwarden.tables.numbers import TWO_WAYS, decimal_mark, number
from pumpwarden.telemetry.history.names import Names, unit_in
from pumpwarden.telemetry.history.sources import Source
from pumpwarden.telemetry.readings import ON_OFF_WORDS, STATUS_WORDS

EMPTY, ERROR = math.nan, math.inf  # what a cell without a number is read as

_WITH_UNIT = re.compile(r"([-+−]?[\d.,\s]*\d)\s*([^\d\s.,].{0,15})")
_LEANING = {".": 1, ",": -1, None: 0}


class TwoWays(Exception):
    """The cell at this index depends on a decimal mark that nothing proves."""


@lru_cache(maxsize=4096)
def _reading(cell: str) -> tuple[float, float, int, str]:
    """A cell's value with a decimal point, and with a decimal comma; which of them it proves; and its unit."""
    if not cell:
        return EMPTY, EMPTY, 0, ""
    if (word := ON_OFF_WORDS.get(cell.casefold())) is not None:
        return word, word, 0, ""
    unit = ""
    if len(cell) < 60 and (match := _WITH_UNIT.fullmatch(cell)) and unit_in(match[2]):
        cell, unit = match[1], match[2]
    point, comma = number(cell, "."), number(cell, ",")
    if point is None or comma is None:
        return ERROR, ERROR, 0, ""
    return point, comma, _LEANING[decimal_mark(cell)], unit


def is_value(cell: str) -> bool:
    return math.isfinite(_reading(cell)[0])


class Values:
    """Reads one table's values. A number such as 1,480 follows its own series, or else the rest of the table."""

    def __init__(self, settings: History, source: Source, names: Names, sample: Iterable[str]) -> None:
        self._given = {"point": 1, "comma": -1, None: 0}[settings.decimal]
        self._delimiter, self._place, self._names, self._words = source.delimiter, source.name, names, settings.words()
        self._leaning = np.zeros(0)  # for each series, the cells that prove a point less those that prove a comma
        leanings = [_reading(cell)[2] for cell in sample]
        self._sampled, self._commas = sum(leanings), -1 in leanings

    @property
    def plain(self) -> bool:
        """Whether a point is sure to be a decimal point, so that the CSV parser may read the numbers itself."""
        if self._given:
            return self._given > 0
        return not self._commas and (self._sampled > 0 or self._delimiter == ",")

    def read(self, cells: pl.Series, series: NDArray[np.integer]) -> NDArray[np.float64]:
        """The value of each text cell, or EMPTY or ERROR. `series` is the tag that each belongs to."""
        cells = cells.str.strip_chars()
        comma = cells.str.contains(",", literal=True).fill_null(False).to_numpy()
        simple = (cells.str.replace(",", ".", literal=True) if comma.any() else cells).cast(pl.Float64, strict=False)
        with_point, with_comma = numbers_of(simple), numbers_of(simple)
        leaning = np.zeros(len(cells), np.int8)
        if comma.any() or not self.plain:
            two_ways = cells.str.contains(TWO_WAYS).fill_null(False).to_numpy()
            point = cells.str.contains(".", literal=True).fill_null(False).to_numpy()
            leaning = (point.astype(np.int8) - comma) * ~two_ways
            for values, rows in ((with_point, two_ways & comma), (with_comma, two_ways & point)):
                values[rows] = np.round(values[rows] * 1000)
        if not len(odd := np.flatnonzero((simple.is_null() & cells.is_not_null()).to_numpy())):
            return self._chosen(with_point, with_comma, leaning, series)
        distinct, which = distinct_of(cells.gather(odd))
        points, commas, leanings, units = (np.array(part) for part in zip(*map(_reading, distinct), strict=True))
        with_point[odd], with_comma[odd], leaning[odd] = points[which], commas[which], leanings[which]
        values = self._chosen(with_point, with_comma, leaning, series)
        self._read_words(values, odd, distinct, which, series)
        for spelling in dict.fromkeys(filter(None, units.tolist())):
            rows = odd[(units == spelling)[which]]
            tags, tag = np.unique(series[rows], return_inverse=True)
            factor, offset = np.array([self._names.conversion(each, spelling, self._place) for each in tags.tolist()]).T
            values[rows] = values[rows] * factor[tag] + offset[tag]
        return values

    def _read_words(
        self,
        values: NDArray[np.float64],
        rows: NDArray[np.intp],
        distinct: list[str],
        which: NDArray[np.intp],
        series: NDArray[np.integer],
    ) -> None:
        """The plant's own words for on and off. High and Low count only for a signal without a unit."""
        for position, word in enumerate(map(str.casefold, distinct)):
            if word in self._words:
                values[rows[which == position]] = self._words[word]
            elif word in STATUS_WORDS:
                has_unit = np.array([bool(tag.unit_name) for tag in self._names.tags or ()], bool)
                found = rows[which == position]
                values[found[~has_unit[series[found]]] if len(has_unit) else found] = STATUS_WORDS[word]

    def _chosen(
        self,
        with_point: NDArray[np.float64],
        with_comma: NDArray[np.float64],
        leaning: NDArray[np.int8],
        series: NDArray[np.integer],
    ) -> NDArray[np.float64]:
        votes = np.bincount(series, leaning, len(self._leaning)).astype(float)
        votes[: len(self._leaning)] += self._leaning
        self._leaning, self._commas = votes, self._commas or bool((leaning < 0).any())
        rows = np.flatnonzero((with_point != with_comma) & np.isfinite(with_point))
        own = votes[series[rows]]
        choice = np.full(len(rows), self._given) if self._given else np.where(own, own, votes.sum() + self._sampled)
        if (unproven := choice == 0).any():
            # The mark is then decimal, if that is the custom with this delimiter and no 950 stands beside a 1.480.
            doubtful = rows[unproven]
            is_comma = np.abs(with_comma[doubtful]) < np.abs(with_point[doubtful])
            hundreds = (with_point == with_comma) & (np.abs(with_point) >= 100) & np.isfinite(with_point)
            beside = np.isin(series[doubtful], series[hundreds]) & (self._delimiter != ",")
            if (open_question := beside | (is_comma & (self._delimiter != ";"))).any():
                raise TwoWays(int(doubtful[open_question][0]))
            choice[unproven] = np.where(is_comma, -1, 1)
        with_point[rows[choice < 0]] = with_comma[rows[choice < 0]]
        return with_point


def numbers_of(cells: pl.Series) -> NDArray[np.float64]:
    """Cells that are already numbers or booleans as values, or EMPTY or ERROR."""
    values = cells.cast(pl.Float64).to_numpy(writable=True)
    if not (finite := np.isfinite(values)).all():
        values[~finite & cells.is_not_null().to_numpy()] = ERROR
    return values


def distinct_of(cells: pl.Series) -> tuple[list[str], NDArray[np.intp]]:
    """The different texts in a column, stripped, and which of them each cell holds."""
    cells = cells.cast(pl.String).fill_null("")
    distinct = cells.unique(maintain_order=True)
    which = cells.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.intp)
    return [text.strip() for text in distinct], which
