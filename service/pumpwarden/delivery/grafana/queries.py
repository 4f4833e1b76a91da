"""InfluxQL for panels. Stored values are metric; a query converts them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from pumpwarden.delivery.influx.curves import ROWS
from pumpwarden.plant.display import Shown, UnitSystem, shown_as
from pumpwarden.plant.units import GALLON

Json = dict[str, Any]
Look = Literal["", "line", "dashed", "thick", "dots", "dot", "ring"]

# Grafana escapes a name for a regular expression. Inside quotes it would not, and an apostrophe would end the text.
OF_PUMP, OF_STATION, OF_INSTANCE = (f'"{tag}" =~ /^${{{tag}:regex}}$/' for tag in ("pump", "station", "instance"))
OF_STATIONS, OF_SEVERITY = '"station" =~ /^${stations:regex}$/', '"level" >= ${severity}'

# A trend has a query for the rows and one for their summaries. The variable `detail` holds the interval from which the
# second takes over. The other query then compares two constants that do not agree, so the server reads nothing for it.
_FINE, _COARSE = "$__interval_ms < ${detail}", "$__interval_ms >= ${detail}"
_EXTREMES = {"min": "lowest", "max": "highest"}

# A row says by when the next is due. InfluxQL has no choice between values, so this rounds the delay up to 1 or 0.
SILENT, HEARD = 'abs(ceil((${__to} - "due") / 10000000000000))', '"due" >= ${__to}'

_DAILY_UNITS = {
    "_kwh_m3": (Shown("kWh/m³", decimals=3), Shown("kWh/kgal", 1000 * GALLON, decimals=3)),
    "_m3": (Shown("m³", decimals=0), Shown("kgal", 1 / GALLON / 1000, decimals=0)),
    "_kwh": (Shown("kWh", decimals=0),) * 2,
    "_h": (Shown("h"),) * 2,
}


@dataclass(frozen=True)
class Column:
    """A field under the name that people see."""

    field: str
    label: str
    function: str = ""  # in place of the query's own
    expression: str = ""  # in place of the field, which then only tells the unit
    unit: str = ""  # one of Grafana's ids, in place of the field's
    colour: str = ""
    look: Look = ""
    settings: Json | None = None  # any more of Grafana's field options

    def shown(self, units: UnitSystem) -> Shown:
        daily = (pair[units == "us"] for suffix, pair in _DAILY_UNITS.items() if self.field.endswith(suffix))
        return next(daily, shown_as(self.field, units))

    def selected(self, units: UnitSystem, function: str) -> str:
        function, shown = self.function or function, self.shown(units)
        text = self.expression or (f'{function}("{self.field}")' if function else f'"{self.field}"')
        text += f" * {shown.factor:.7g}" * (shown.factor != 1) + f" + {shown.offset:g}" * bool(shown.offset)
        return f'{text} AS "{self.label}"'


@dataclass(frozen=True)
class Query:
    """One SELECT of a panel."""

    columns: Sequence[Column]
    rest: str  # all that follows FROM
    function: str = ""
    alias: str = "$col"
    tags: Sequence[Column] = ()  # those of GROUP BY, which a table shows under their own names
    archive: bool = False  # it reads the archive, if there is one
    gaps: Literal["", "skipped", "null"] = ""  # how a trend gives an interval without rows
    settings: Json | None = None  # Grafana's field options for all that it gives

    def text(self, units: UnitSystem) -> str:
        return f"SELECT {', '.join(each.selected(units, self.function) for each in self.columns)} FROM {self.rest}"


# With this column an interval has a row whenever it has points, so that an unknown value breaks a line, and the time
# between two slow readings does not. It is not shown.
PRESENCE = Column("state", "Rows", "count")


def all_of(*conditions: str) -> str:
    return " AND ".join(filter(None, conditions))


def up_to_the_end(days: int) -> str:
    """The days before the end of the time range, however long that is."""
    return f"time > ${{__to}}ms - {days}d AND time <= ${{__to}}ms"


def rows(measurement: str, where: str, *columns: Column, end: str = "", function: str = "") -> Query:
    return Query(columns, f'"{measurement}" WHERE {all_of(where, "$timeFilter")} {end}'.rstrip(), function)


def over_time(
    measurement: str, where: str, *columns: Column, by: str = "", function: str = "mean", fill: str = "null"
) -> Query:
    """With `by`, a line for each value of that tag."""
    grouped = "GROUP BY time($__interval)" + f', "{by}"' * bool(by)
    query = rows(measurement, where, *columns, end=f"{grouped} fill({fill})", function=function)
    return replace(query, alias=f"$tag_{by}{': $col' * (len(columns) > 1)}") if by else query


def fine(measurement: str, where: str, *columns: Column, by: str = "", function: str = "mean") -> Query:
    """Queries the measurement's own rows. Over a long range it gives nothing, and `coarse` takes over."""
    query = over_time(measurement, all_of(where, _FINE), *columns, by=by, function=function, fill="none")
    return replace(query, gaps="skipped")


def coarse(measurement: str, where: str, *columns: Column, by: str = "", function: str = "mean") -> Query:
    """Queries the measurement's rows for each ten minutes. Over a short range it gives nothing."""
    if measurement == "pump":
        columns = tuple(
            replace(each, field=f"{_EXTREMES[each.function]}_{each.field}") if each.function in _EXTREMES else each
            for each in columns
        )
    query = over_time(f"{measurement}_10m", all_of(where, _COARSE), *columns, by=by, function=function)
    return replace(query, archive=True, gaps="null")


def trend(measurement: str, where: str, *columns: Column, by: str = "") -> tuple[Query, Query]:
    return fine(measurement, where, *columns, PRESENCE, by=by), coarse(measurement, where, *columns, by=by)


def cloud(where: str, flow: Column, value: Column) -> list[Query]:
    """A pump's operating points. They are samples and not means, since the mean of two points on a curve is off it."""
    known = all_of(where, *(f'"{each.field}" > -1000' for each in (flow, value)))
    return [
        replace(over_time(name, all_of(known, when), flow, value, function="last", fill="none"), archive=archive)
        for name, when, archive in (("pump_status", _FINE, False), ("pump_status_10m", _COARSE, True))
    ]


def newest(
    measurement: str, where: str, key: str, tags: str, *columns: Column, keep: str = "", function: str = "",
    time: str = "$timeFilter",
) -> Query:  # fmt: skip
    """The newest whole row of each series. `key` is a field that every row has; `keep` then filters on its fields."""
    named = re.findall(r'"(\w+)"', " ".join([keep, *(each.expression or f'"{each.field}"' for each in columns)]))
    fields = dict.fromkeys(f'"{name}"' for name in named if name != key and f'"{name}"' not in tags)
    inner = ", ".join([f'last("{key}") AS "{key}"', *fields])
    rest = f'(SELECT {inner} FROM "{measurement}" WHERE {all_of(where, time)} GROUP BY {tags})'
    return Query(columns, rest + f" WHERE {keep}" * bool(keep), function)


def summed(query: Query, *columns: Column) -> Query:
    """Adds up the columns of another query. It must be free of units."""
    return Query(columns, f"({query.text('metric')})", "sum")


def curve(measurement: str, where: str, *columns: Column, time: str) -> Query:
    """The newest curve. Without `about`, rows that lack a column would be skipped."""
    rest = f'"{measurement}" WHERE {all_of(where, time)} ORDER BY time DESC LIMIT {ROWS}'
    return Query([*columns, Column("about", "About")], rest)
