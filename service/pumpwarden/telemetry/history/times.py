"""Times as historians and spreadsheets spell them."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.plant.settings.history import DateOrder
from pumpwarden.times import DAY, SECOND

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
LAST = 84_000 * DAY  # late in 2199

_SERIAL_1970 = 25569  # Excel's number for 1 January 1970
_MONTH_NAMES = (
    "jan jän ene gen", "feb fév fev", "mar mär mrz mrt", "apr avr abr", "may mai mei maj mag", "jun juin giu",
    "jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic des",
)  # fmt: skip
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)"
_PARTS = (
    rf"^{_WEEKDAY}?(?P<a>[0-9]{{1,4}}|[a-zà-ü]{{3,10}})(?:st|nd|rd|th)?(?P<mark>[-/., 年]*)"
    r"(?P<b>[0-9]{1,2}|[a-zà-ü]{3,10})(?:st|nd|rd|th)?(?P<second_mark>[-/., 月]*)(?P<c>[0-9]{1,4})[.日]?"
    r"(?:(?P<gap>[-t ,_:]+)(?:at )?(?P<hour>[0-9]{1,2})[:.h](?P<minute>[0-9]{1,2})"
    r"(?:[:.](?P<second>[0-9]{1,2})(?:[.,:](?P<fraction>[0-9]{1,12}))?)? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<zone_hours>[0-9]{1,2}):?(?P<zone_minutes>[0-9]{2})?)?"
    r"(?: ?(?:utc|[(\[][a-z_/ ]+[)\]]))?)?$"
)
_RESPELLINGS = {
    r"\s+": " ",
    r"^([12][0-9]{3})([01][0-9])([0-3][0-9])(?:[-t _]?([0-9]{2}):?([0-9]{2}):?([0-9]{2})?)": "$1-$2-$3 $4:$5:${6}",
    r"^([12][0-9]{3})([01][0-9])([0-3][0-9])$": "$1-$2-$3",
    r"( [0-9]{2}:[0-9]{2}):([^0-9]|$)": "$1$2",  # a compact time that had no seconds
    rf"^{_WEEKDAY}?([a-z]{{3}} [0-9]+) ([0-9:.]+(?: [a-z]+)?) ([0-9]{{4}})$": "$1 $3 $2",  # as C's ctime
}
_FIXED_WIDTH = re.compile(
    r"(?:\d{4}(?P<iso>[-/])\d\d(?P=iso)\d\d|\d\d(?P<mark>[-/.])\d\d(?P=mark)\d{4})(?P<gap>[T ])\d\d:\d\d"
    r"(?P<seconds>:\d\d(?P<fraction>\.(?:\d{3}){1,3})?)?(?P<zone>Z|(?P<sign>[-+])(?P<h>[01]\d):?(?P<m>[0-5]\d))?",
    re.ASCII,
)


@dataclass(frozen=True)
class Times:
    """Times as written: µs since 1970 in UTC where `zoned`, else on the wall clock."""

    time: NDArray[np.int64]
    known: NDArray[np.bool_]
    zoned: NDArray[np.bool_]

    def fill(self, rows: NDArray[np.intp], other: "Times") -> None:
        self.time[rows], self.known[rows], self.zoned[rows] = other.time, other.known, other.zoned


def parse_times(cells: pl.Series, order: DateOrder | None, zone: ZoneInfo) -> Times:
    """The time in each cell. Without `order`, a date that needs one is unknown. `zone` explains CET or EDT."""
    if isinstance(cells.dtype, pl.Datetime):
        return _checked(cells.dt.epoch("us"), cells.dtype.time_zone is not None)
    cells = cells.cast(pl.String)
    times = _fixed_width(cells, order)
    for parse in (_numbered, lambda rest: _spelt(rest, order, zone)):
        rows = np.flatnonzero(~times.known & cells.is_not_null().to_numpy())
        if len(rows):
            # Long files repeat each time for every tag.
            runs = cells.gather(rows).rle().struct.unnest()
            once, counts = parse(runs["value"].str.strip_chars()), runs["len"].to_numpy()
            times.fill(rows, Times(once.time.repeat(counts), once.known.repeat(counts), once.zoned.repeat(counts)))
    return times


def _checked(times: pl.Series, zoned: bool | NDArray[np.bool_]) -> Times:
    time = times.fill_null(LAST).to_numpy(writable=True)
    return Times(time, (time >= -DAY) & (time < LAST), np.full(len(time), zoned))


def _fixed_width(cells: pl.Series, order: DateOrder | None) -> Times:
    """The cells spelt just like the first, which is usually all of them. This is twenty times quicker."""
    first = _FIXED_WIDTH.fullmatch(cells.drop_nulls().first() or "")  # type: ignore[arg-type]
    if not first or (first["mark"] and order not in ("day-first", "month-first")):
        return _checked(pl.repeat(None, len(cells), dtype=pl.Int64, eager=True), False)
    date = ("%Y", "%m", "%d") if first["iso"] else ("%d", "%m", "%Y") if order == "day-first" else ("%m", "%d", "%Y")
    form = (first["iso"] or first["mark"]).join(date) + first["gap"] + "%H:%M" + (":%S" if first["seconds"] else "")
    form += f".%{len(first['fraction']) - 1}f" if first["fraction"] else ""
    offset = int(first["sign"] + "1") * (int(first["h"]) * 60 + int(first["m"])) if first["sign"] else 0
    alike = cells.str.len_bytes() == len(first[0])
    times = (cells if alike.all() else cells.set(~alike.fill_null(False), None)).str.to_datetime(
        form + (first["zone"] or ""), time_unit="us", strict=False, cache=False
    )
    return _checked(times.dt.epoch("us") - offset * 60 * SECOND, bool(first["zone"]))


def _numbered(cells: pl.Series) -> Times:
    """Epoch times and Excel's serial dates, told apart by their size. Only the years from 1990 to 2100 count."""
    cells = cells.str.replace(",", ".", literal=True)
    value = cells.cast(pl.Float64, strict=False).to_numpy()
    time, zoned = np.full(len(value), np.nan), np.zeros(len(value), bool)
    for per_second in (1, 1e3, 1e6, 1e9):
        rows = (value > 6.3e8 * per_second) & (value < 4.1e9 * per_second)
        time[rows], zoned[rows] = value[rows] * (SECOND / per_second), True
    for per_day in (1, 1e6):  # WinCC's Time_ms is a serial date times a million
        if (rows := (value > 32874 * per_day) & (value < 73051 * per_day)).any():
            seconds = (value[rows] / per_day - _SERIAL_1970) * 86400
            decimals = cells.filter(rows).str.extract(r"\.([0-9]*)$").str.len_bytes().fill_null(20).to_numpy()
            # A whole second that was rounded to the digits shown is made whole again.
            whole = np.abs(seconds - np.round(seconds)) <= 0.51 * 86400 / per_day * 0.1 ** decimals.astype(float)
            time[rows] = np.where(whole, np.round(seconds), np.round(seconds, 3)) * SECOND
    return _checked(pl.Series(np.round(time), nan_to_null=True).cast(pl.Int64), zoned)


def _spelt(cells: pl.Series, order: DateOrder | None, zone: ZoneInfo) -> Times:
    text = cells.str.to_lowercase()
    parts = text.str.extract_groups(_PARTS).struct.unnest()
    if parts["a"].null_count() or (parts["mark"] == "").any():
        for pattern, plain in _RESPELLINGS.items():
            text = text.str.replace_all(pattern, plain)
        parts = text.str.extract_groups(_PARTS).struct.unnest()

    def whole(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    def month_named(name: str) -> pl.Expr:
        by_length = (pl.col(name).str.head(length).replace_strict(_MONTHS, default=None) for length in (4, 3))
        return pl.coalesce(by_length).cast(pl.Int64)

    def by_order(if_day: pl.Expr, if_month: pl.Expr, if_year: pl.Expr) -> pl.Expr:
        given = {"day-first": if_day, "month-first": if_month, "year-first": if_year, None: pl.lit(None)}[order]
        return (
            pl.when(pl.col("a").str.contains("^[0-9]{4}$")).then(if_year)
            .when(whole("a").is_null()).then(if_month)
            .when(whole("b").is_null()).then(if_day)
            .otherwise(given)
        )  # fmt: skip

    offsets = {"z": 0, "utc": 0, "gmt": 0} | abbreviations(zone)
    a, b, c, hour = pl.col("a"), pl.col("b"), pl.col("c"), whole("hour").fill_null(0)
    short_year = (whole("year") + 30) % 100 + 1970
    of_twelve = hour % 12 + 12 * (pl.col("half") == "p")
    named_offset = pl.col("zone").fill_null("z").replace_strict(offsets, default=9999)
    # In "Jun 15 09:05:00", 09 is the hour, and no year.
    lacks_its_year = (pl.col("gap").fill_null("") == ":") & pl.col("second_mark").str.ends_with(" ")
    lacks_its_year &= (c.str.len_bytes() <= 2) & (a.str.len_bytes() != 4)
    fields = parts.with_columns(year=by_order(c, c, a), month=by_order(b, a, b), day=by_order(a, b, c)).select(
        year=pl.when(pl.col("year").str.len_bytes() == 2).then(short_year).otherwise(whole("year")),
        month=pl.coalesce(whole("month"), month_named("month")),
        day=pl.when(pl.col("day").str.len_bytes() <= 2).then(whole("day")),
        hour=pl.when(pl.col("half").is_null() | (hour > 12)).then(hour).otherwise(of_twelve),
        minute=whole("minute").fill_null(0),
        second=whole("second").fill_null(0),
        micro=pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0),
        offset=pl.when(pl.col("sign").is_not_null() & (named_offset < 9999))
        .then((whole("zone_hours") * 60 + whole("zone_minutes").fill_null(0)) * (1 - 2 * (pl.col("sign") == "-")))
        .otherwise(named_offset),
        zoned=pl.col("sign").is_not_null() | pl.col("zone").is_not_null(),
        parted=(((pl.col("mark") != "") & (pl.col("second_mark") != "")) | whole("b").is_null()) & ~lacks_its_year,
    ).fill_null(0).cast(pl.Int64)  # fmt: skip
    year, month, day, hours, minute, second, micro, offset, zoned, parted = fields.to_numpy().T
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    start, end = (first.astype("M8[D]").astype(np.int64) for first in (months, months + 1))
    clock = ((hours * 60 + minute) * 60 + second) * SECOND + micro
    valid = (parted == 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    valid &= (minute < 60) & (second <= 60) & (clock <= DAY) & (np.abs(offset) <= 15 * 60)
    time = (start + day - 1) * DAY + clock - offset * 60 * SECOND
    return _checked(pl.Series(np.where(valid, time, LAST)), zoned == 1)


def abbreviations(zone: ZoneInfo) -> dict[str, int]:
    """Minutes east of UTC. Only the zone's own names count, since CST or IST means something else in each country."""
    seasons = (datetime(2025, month, 15, tzinfo=zone) for month in (1, 7))
    return {str(day.tzname()).lower(): round((day.utcoffset() or day - day).total_seconds() / 60) for day in seasons}
