"""From the marks and clicks on a sheet to a checked curve, the lines to draw over the sheet, and the curve's file."""

import csv
import io
from dataclasses import dataclass
from itertools import zip_longest
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from pumpwarden.hydraulics import Array
from pumpwarden.plant.curves.headers import si_factor
from pumpwarden.plant.curves.load import load_curve
from pumpwarden.plant.settings.curve import InlineTable
from pumpwarden.tables.numbers import number, two_ways

Quantity = Literal["head", "efficiency", "power", "npshr"]
Pixel = tuple[float, float]  # to the right and downward

FEWEST_POINTS = 3
SHORTEST_AXIS = 20  # pixels between its marks
MOST_SKEW = np.radians(2)  # by which two axes may miss a right angle

_NAMES = {"head": "head", "efficiency": "efficiency", "power": "power", "npshr": "NPSH required"}


class _Sent(BaseModel):
    """What the page sends."""

    model_config = ConfigDict(allow_inf_nan=False, str_max_length=40)


class Mark(_Sent):
    """A place on an axis, and the value that the user typed for it."""

    at: Pixel | None = None
    value: str = ""


class Axis(_Sent):
    """Two marks on a linear axis."""

    unit: str = ""
    marks: tuple[Mark, Mark]


class Line(_Sent):
    """The clicks along one line of the sheet."""

    axis: Axis
    flow: Axis | None = None  # if its chart has a flow axis of its own
    points: Annotated[list[Pixel], Field(max_length=500)]


class Tracing(_Sent):
    """All that the user has entered."""

    speed: str
    flow: Axis
    lines: dict[Quantity, Line]


def _typed(text: str, what: str) -> float:
    """A number as the user typed it, with either decimal mark."""
    if two_ways(text):
        raise ValueError(f'"{text}" can be read two ways; type {what} with no thousands separator')
    if (value := number(text)) is None:
        raise ValueError(f"type {what}, as a plain number")
    return value


class _Chart:
    """Two axes at a right angle. The sheet may be turned a little, as a scan is."""

    def __init__(self, flow: Axis, other: Axis, name: str) -> None:
        (flow_at, flows), (other_at, values) = self._read(flow, "flow"), self._read(other, name)
        across, up = np.diff(flow_at)[0], np.diff(other_at)[0] * 1j  # both would now point the same way
        up *= np.sign((up / across).real) or 1
        if abs(np.angle(up / across)) > MOST_SKEW:
            raise ValueError(f"the flow and {name} axes are not at a right angle; put each mark on its axis line")
        # The longer an axis is, the better it tells how the sheet is turned.
        direction = across * abs(across) + up * abs(up)
        self._turn = direction / abs(direction)
        self._flow = np.polyfit((flow_at / self._turn).real, flows, 1)
        self._value = np.polyfit((other_at / self._turn).imag, values, 1)

    @staticmethod
    def _read(axis: Axis, name: str) -> tuple[Any, list[float]]:
        """Its marks as complex numbers, which are easy to turn, and their values."""
        places = np.array([complex(*mark.at) for mark in axis.marks if mark.at])
        if len(places) < 2:
            raise ValueError(f"mark two points on the {name} axis")
        values = [_typed(mark.value, f"the value of each mark on the {name} axis") for mark in axis.marks]
        if values[0] == values[1] or abs(places[1] - places[0]) < SHORTEST_AXIS:
            raise ValueError(f"the marks on the {name} axis must be far apart, and have different values")
        if name == "flow" and min(values) < 0:
            raise ValueError("a flow cannot be negative; correct the marks on the flow axis")
        if not axis.unit:
            raise ValueError(f"choose the unit of the {name} axis")
        return places, values

    def values(self, pixels: list[Pixel]) -> tuple[Array, Array]:
        """Flows and values in the axes' units, in the order of flow."""
        straight = np.array([complex(*pixel) for pixel in pixels]) / self._turn
        flow, value = np.polyval(self._flow, straight.real), np.polyval(self._value, straight.imag)
        return np.sort(flow), value[np.argsort(flow)]

    def pixels(self, flow: Array, value: Array) -> list[Pixel]:
        straight = (flow - self._flow[1]) / self._flow[0] + 1j * (value - self._value[1]) / self._value[0]
        return [(place.real, place.imag) for place in (straight * self._turn).tolist() if np.isfinite(place)]


@dataclass(frozen=True)
class _Series:
    """One traced line, in the units of its axes."""

    chart: _Chart
    flow_unit: str
    unit: str
    flow: Array
    value: Array


class TracedCurve:
    """A tracing that has passed the checks that every curve file gets."""

    def __init__(self, tracing: Tracing) -> None:
        """Raises ValueError with what is still to be done, or what cannot be right."""
        if "head" not in tracing.lines:
            raise ValueError("click along the head line")
        wanted = {name: line for name, line in tracing.lines.items() if line.points or name == "head"}
        self._series = {name: self._read(name, line, line.flow or tracing.flow) for name, line in wanted.items()}
        self.speed = _typed(tracing.speed, "the speed of the curve")
        if not 10 <= self.speed <= 100_000:
            raise ValueError(f"{self.speed:g} rpm is no pump's speed; type the speed that the sheet gives")
        self.curve = load_curve((InlineTable(tuple(self._columns())),), None, speed=self.speed)

    @staticmethod
    def _read(quantity: str, line: Line, flow_axis: Axis) -> _Series:
        chart = _Chart(flow_axis, line.axis, _NAMES[quantity])
        if len(line.points) < FEWEST_POINTS:
            raise ValueError(f"click at least {FEWEST_POINTS} points along the {_NAMES[quantity]} line")
        return _Series(chart, flow_axis.unit, line.axis.unit, *chart.values(line.points))

    def _columns(self) -> list[tuple[str, tuple[float, ...]]]:
        """Each quantity after flows of its own, rounded well below what a sheet can tell."""
        columns = []
        for quantity, series in self._series.items():
            flow = "flow" if quantity == "head" else f"flow for {quantity}"
            for header, numbers in (
                (f"{flow} ({series.flow_unit})", series.flow),
                (f"{quantity} ({series.unit})", series.value),
            ):
                decimals = 4 - int(np.log10(np.abs(numbers).max() or 1) // 1)
                columns.append((header, tuple((np.round(numbers, decimals) + 0).tolist())))  # adding 0 mends a -0
        return columns

    def lines(self) -> dict[str, list[Pixel]]:
        """The fitted curve as pumpwarden will use it, over the flows that were traced."""
        lines = {}
        for quantity, series in self._series.items():
            flow = np.linspace(series.flow[0], series.flow[-1], 80)
            table = getattr(self.curve, quantity)
            value = np.interp(flow * si_factor(series.flow_unit, "flow"), self.curve.flow, table, right=np.nan)
            lines[str(quantity)] = series.chart.pixels(flow, value / si_factor(series.unit, quantity))
        return lines

    def findings(self) -> list[str]:
        """Sentences for the user to compare with the sheet."""
        curve, head = self.curve, self._series["head"]
        if not np.isfinite(flow := curve.bep_flow):
            return list(curve.notes)
        figures = (
            f"{flow / si_factor(head.flow_unit, 'flow'):.4g} {head.flow_unit}",
            f"{curve.at(curve.head, flow) / si_factor(head.unit, 'head'):.3g} {head.unit}",
        )
        best = f"The best efficiency is {100 * curve.at(curve.efficiency, flow):.1f}%, at {' and '.join(figures)}."
        return [best, *curve.notes]

    def as_csv(self) -> str:
        headers, numbers = zip(*self._columns(), strict=True)
        rows = ([f"{each:.10g}" if each != "" else "" for each in row] for row in zip_longest(*numbers, fillvalue=""))
        text = io.StringIO()
        csv.writer(text).writerows([[f"speed: {self.speed:g} rpm"], headers, *rows])
        return text.getvalue()
