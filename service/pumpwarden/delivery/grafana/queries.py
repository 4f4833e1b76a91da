"""InfluxQL for panels. Stored values are metric; a query converts them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from pumpwarden.delivery.influx.curves import ROWS
from pumpwarden.plant.display import Shown, UnitSystem, shown_as
from pumpwarden.plant.units import GALLON

Json = dict[str, Any]
Look = Literal["", "line", "dashed", "thick", "dots", "dot"]

DATA_SOURCE = {"type": "influxdb", "uid": "pumpwarden-influxdb"}

# Grafana escapes a name for a regular expression. Inside quotes it would not, and an apostrophe would end the text.
OF_PUMP, OF_STATION, OF_INSTANCE = (f'"{tag}" =~ /^${{{tag}:regex}}$/' for tag in ("pump", "station", "instance"))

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

    def text(self, units: UnitSystem) -> str:
        return f"SELECT {', '.join(each.selected(units, self.function) for each in self.columns)} FROM {self.rest}"


def _within(measurement: str, where: str, time: str = "$timeFilter") -> str:
    return f'"{measurement}" WHERE {where}{" AND " * bool(where)}{time}'


def rows(measurement: str, where: str, *columns: Column, end: str = "", function: str = "") -> Query:
    return Query(columns, f"{_within(measurement, where)} {end}".rstrip(), function)


def trend(measurement: str, where: str, *columns: Column, by: str = "", function: str = "mean") -> Query:
    """With `by`, a line for each value of that tag."""
    grouped = "GROUP BY time($__interval)" + f', "{by}"' * bool(by)
    query = rows(measurement, where, *columns, end=f"{grouped} fill(null)", function=function)
    return replace(query, alias=f"$tag_{by}{' $col' * (len(columns) > 1)}") if by else query


def cloud(measurement: str, where: str, *columns: Column) -> Query:
    """Samples and not means, since the mean of two points on a curve is off it."""
    return rows(measurement, where, *columns, end="GROUP BY time($__interval) fill(none)", function="last")


def newest(
    measurement: str, where: str, key: str, tags: str, *columns: Column, keep: str = "", function: str = ""
) -> Query:
    """The newest whole row of each series. `key` is a field that every row has; `keep` then filters on the columns."""
    fields = dict.fromkeys(f'"{each.field}"' for each in columns if each.field != key and f'"{each.field}"' not in tags)
    inner = ", ".join([f'last("{key}") AS "{key}"', *fields])
    rest = f"(SELECT {inner} FROM {_within(measurement, where)} GROUP BY {tags})" + f" WHERE {keep}" * bool(keep)
    return Query(columns, rest, function)


def curve(measurement: str, where: str, *columns: Column, count: int = ROWS) -> Query:
    """The present curve, whatever the time range. Without `about`, rows that lack a column would be skipped."""
    rest = f"{_within(measurement, where, 'time > now() - 1d')} ORDER BY time DESC LIMIT {count}"
    return Query([*columns, Column("about", "About")], rest)
