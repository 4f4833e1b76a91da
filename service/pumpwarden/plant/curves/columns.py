"""Columns of numbers under headers, paired with their flows and sorted into trims."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.plant.curves.headers import Header, read_header, si_factor
from pumpwarden.plant.curves.points import Points, Series
from pumpwarden.plant.settings.curve import CurveUnits, InlineTable
from pumpwarden.plant.units import INCH

_USUAL_UNITS = {"flow": "m3/h", "head": "m", "npshr": "m", "power": "kW", "input power": "kW"}
_SAME = 0.03  # two columns of one quantity in different units agree to this share of their largest value
_LARGEST_IN_INCHES = 40


@dataclass(frozen=True, eq=False)
class Column:
    """The numbers under one header, and where each was found."""

    header: Header
    numbers: Array  # as written; NaN for a gap
    places: Sequence[str]


def read_inline(table: InlineTable) -> list[Points]:
    columns, unused = [], []
    trim = f" of the {table.impeller * 1e3:.4g} mm impeller" if table.impeller else ""
    for text, numbers in table.columns:
        header = read_header(text)
        if header.is_of_something_else:
            unused.append(text)
            continue
        if header.quantity in (None, "impeller"):
            raise ValueError(f'"{text}" is not a column of a curve; use flow, head, efficiency, power or npshr')
        columns.append(Column(header, np.array(numbers), [f"point {n + 1}{trim}" for n in range(len(numbers))]))
    return noting_unused(read_columns(columns, None, table.impeller), unused)


def noting_unused(trims: list[Points], headers: list[str]) -> list[Points]:
    for points in trims if headers else ():
        points.notes.append("These columns are not used: " + ", ".join(f'"{text}"' for text in headers) + ".")
    return trims


def diameter_in_metres(size: float, unit: str | None, units: CurveUnits | None) -> float:
    if unit := unit or (units.impeller if units else None):
        return size * si_factor(unit, "impeller")
    return size * (INCH if size < _LARGEST_IN_INCHES else 1e-3)


def read_columns(
    columns: list[Column], units: CurveUnits | None, impeller: float | None = None, where: str = ""
) -> list[Points]:
    """One Points for each trim. `units` is None for an inline curve, which has no such option."""
    trims: dict[float | None, dict[str, Series]] = {}
    for flow, column in _pairs(columns, units, where):
        quantity = column.header.quantity or ""
        named = column.header if column.header.diameter else flow.header
        size = diameter_in_metres(named.diameter, named.diameter_unit, units) if named.diameter else None
        series = _series(flow, column, units, where)
        if not len(series):
            continue
        earlier = trims.setdefault(impeller or size, {}).setdefault(quantity, series)
        if earlier is not series and not (_same(earlier.flow, series.flow) and _same(earlier.value, series.value)):
            raise ValueError(
                f'{where}"{earlier.header}" and "{series.header}" both give {quantity}, and differ; keep one, '
                'or put each impeller\'s diameter in its header, as in "head 250 mm (m)"'
            )
    with_head = [size for size, series in trims.items() if "head" in series]
    if not with_head:
        raise ValueError(f'{where}the curve has no head; add a column such as "head (m)"')
    if None in with_head and len(with_head) > 1:
        raise ValueError(f'{where}"{trims[None]["head"].header}" names no impeller, as the other heads do; add it')
    shared = trims.get(None, {})
    if len(with_head) > 1 and (for_all := shared.keys() - {"npshr"}):
        header = shared[min(for_all)].header
        raise ValueError(f'{where}"{header}" names no impeller, as the heads do; add its diameter to the header')
    if orphans := [series for size in trims.keys() - {None, *with_head} for series in trims[size].values()]:
        raise ValueError(f'{where}"{orphans[0].header}" is for an impeller that has no head; correct its diameter')
    return [Points(shared | trims[size], size) for size in with_head]


def _same(one: Array, other: Array) -> bool:
    return one.shape == other.shape and np.allclose(one, other, 0, _SAME * np.nanmax(np.abs(one), initial=0), True)


def _pairs(columns: list[Column], units: CurveUnits | None, where: str) -> list[tuple[Column, Column]]:
    """Each column with its flows: the nearest to its left, or to its right in a table that puts flow last."""
    if not any(column.header.quantity == "flow" for column in columns):
        raise ValueError(f'{where}the curve has no flow; add a column such as "flow (m3/h)"')
    flow_first = columns[0].header.quantity == "flow"
    if not flow_first and columns[-1].header.quantity == "flow":
        columns = columns[::-1]
    flow = next(column for column in columns if column.header.quantity == "flow")
    pairs, previous = [], None
    for column in columns:
        if column.header.quantity != "flow":
            pairs.append((flow, column))
        elif previous is None or previous.header.quantity != "flow":
            flow = column
        elif not _same(flow.numbers * _unit(flow, units, where)[0], column.numbers * _unit(column, units, where)[0]):
            raise ValueError(
                f'{where}"{flow.header.text}" and "{column.header.text}" are different flows side by side; '
                "put each just before the columns that it belongs to"
            )
        previous = column
    return pairs


def _unit(column: Column, units: CurveUnits | None, where: str) -> tuple[float, str]:
    header, quantity = column.header, column.header.quantity or ""
    key = quantity.removeprefix("input ")
    option: str | None = getattr(units, key, None)
    if header.unit and option and not np.isclose(si_factor(header.unit, quantity), si_factor(option, quantity), 0.01):
        raise ValueError(f'{where}"{header.text}" contradicts units.{key}, which is {option}; correct one of them')
    if spelling := header.unit or option or header.odd_unit:
        try:
            return si_factor(spelling, quantity), spelling
        except ValueError as error:
            raise ValueError(f'{where}"{header.text}": {error}') from None
    if quantity == "efficiency":  # no pump is under 1% efficient throughout, so the numbers tell
        return (0.01, "%") if (column.numbers > 1).any() else (1.0, "1")
    usual = _USUAL_UNITS[quantity]
    other_way = "" if units is None else f', or beside "file" as "units: {{{key}: {usual}}}"'
    raise ValueError(f'{where}"{header.text}" has no unit; give it in the header as "{quantity} ({usual})"{other_way}')


def _series(flow: Column, column: Column, units: CurveUnits | None, where: str) -> Series:
    text = column.header.text
    if re.search(r"(per|/)[ _]?stage", text.lower()):
        raise ValueError(f'{where}"{text}" is for one stage; multiply by the stages, as a curve is for the whole pump')
    if len(flow.numbers) != len(column.numbers):
        raise ValueError(
            f'"{text}" has {len(column.numbers)} points, and "{flow.header.text}" has {len(flow.numbers)}; '
            "make them equal, with null for a gap"
        )
    given = np.flatnonzero(~np.isnan(column.numbers))
    if not len(given):
        return Series(text, np.empty(0), np.empty(0), (), 1.0, "", 1.0)
    if len(lost := given[np.isnan(flow.numbers[given])]):
        raise ValueError(f'{column.places[lost[0]]}: "{text}" has a value and no flow; add the flow, or remove it')
    (flow_factor, flow_unit), (factor, _) = _unit(flow, units, where), _unit(column, units, where)
    places = [column.places[index] for index in given.tolist()]
    flows, values = flow.numbers[given] * flow_factor, column.numbers[given] * factor
    return Series(text, flows, values, places, flow_factor, flow_unit, factor)
