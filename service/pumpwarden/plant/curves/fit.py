"""From the points of one impeller to lines over all flows, and from those to tables."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pumpwarden.hydraulics import CURVE_DENSITY, GRAVITY, Array
from pumpwarden.hydraulics.curve import GRID, REACH, Curve
from pumpwarden.plant.curves import checks
from pumpwarden.plant.curves.points import Line, Points, Series
from pumpwarden.plant.curves.smooth import FEW, Spline

WEIGHT = CURVE_DENSITY * GRAVITY  # N/m³: times flow and head, the power that reaches the water
_ROUNDING = 0.0101  # efficiencies that differ by no more than one point may be equal


def unknown(flow: Array) -> Array:
    return np.full(np.shape(flow), np.nan)


@dataclass(frozen=True, eq=False)
class Shape:
    """A curve as functions of flow, which can be scaled and blended before it becomes tables."""

    head: Line
    power: Line
    npshr: Line  # also below npshr_from, where the tables leave it out
    npshr_from: float  # infinite if there is none
    first_flow: float
    last_flow: float
    bep_flow: float
    typical: bool = False
    notes: tuple[str, ...] = ()
    given: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def tabulated(self) -> Curve:
        flow = np.linspace(0, REACH * self.last_flow, GRID)
        # From the row before the first given flow, so that the tables can be read at that flow itself.
        npshr = np.where(flow + flow[1] > self.npshr_from, self.npshr(flow), np.nan)
        ends = self.first_flow, self.last_flow
        return Curve(
            flow, self.head(flow), self.power(flow), npshr, *ends, self.bep_flow, self.typical, self.notes, self.given
        )


def fit(points: Points, speed: float, stages: int) -> Shape:
    notes = list(points.notes)
    if not points.head_formula:
        checks.check_head(points.series["head"], speed, stages)
    series = {name: kept for name, given in points.series.items() if len(kept := checks.cleaned(name, given, notes))}
    heads = series["head"]
    first, last = float(heads.flow[0]), points.last_flow or float(heads.flow[-1])
    if points.head_formula:
        formula = calm_head = points.head_formula
    else:
        line = checks.checked_spline("head", heads, notes)
        formula, calm_head = _head(line), _head(line.calmed())
    if points.head_formula or first < 0.005 * last:
        first = 0.0
    else:
        notes.append(f"The curve is valid {_range(heads)}. Below that it is extended to zero flow, as an estimate.")

    def head(flow: Array) -> Array:
        return above_zero(formula(flow), 0.005 * heads.value.max())

    power, bep = _power_and_bep(series, head, calm_head, first, last, notes)
    if math.isnan(bep) and points.design_flow:
        bep = points.design_flow
        notes.append(f"The design point, {heads.show_flow(bep)}, is taken for the best efficiency point.")
    elif math.isnan(bep):
        notes.append('The best efficiency point cannot be told. Add efficiency on both sides of it, or "duty".')
    npshr: Line = unknown
    npshr_from = math.inf
    if required := series.get("npshr"):
        npshr, npshr_from = _npshr(checks.checked_spline("npshr", required, notes)), float(required.flow[0])
        if npshr_from > first + 0.02 * last:
            notes.append(f"NPSH required is unknown below {required.show_flow(npshr_from)}.")
        if required.flow[-1] < 0.98 * last:
            notes.append(f"NPSH required is extended upward past {required.show_flow(required.flow[-1])}.")
    given = {name: (one.flow, one.value) for name, one in series.items() if name != "input power"}
    return Shape(head, power, npshr, npshr_from, first, last, bep, len(heads) == 1, tuple(notes), given)


def above_zero(values: Array, knee: float) -> Array:
    """Below `knee` the values bend towards zero, and never reach it."""
    return np.where(values >= knee, values, knee / (2 - np.minimum(values, knee) / knee))


def _range(series: Series) -> str:
    return f"from {series.show_flow(series.flow[0])} to {series.show_flow(series.flow[-1])}"


def _head(line: Spline) -> Line:
    """Goes on as a parabola at each end, but invents no droop before the first point, and no rise after the last."""
    first, last = line.knots[[0, -1]]
    (first_slope, first_bend), (last_slope, last_bend) = line.trend(0), line.trend(-1)
    if line.values.max() < 1.002 * line.values[0]:
        first_slope = min(first_slope, 0.0)
    first_bend = min(0.0, max(first_bend, first_slope / first)) if first > 0 else 0.0
    last_slope, last_bend = min(last_slope, 0.0), min(last_bend, 0.0)

    def head(flow: Array) -> Array:
        before, after = np.minimum(flow - first, 0), np.maximum(flow - last, 0)
        outside = before * (first_slope + first_bend * before / 2) + after * (last_slope + last_bend * after / 2)
        return line(flow - before - after) + outside

    return head


def _power(line: Spline, head: Line) -> Line:
    """Goes on straight at each end, and never falls under the power that reaches the water."""
    first, last = line.knots[[0, -1]]
    first_slope, last_slope = line.trend(0)[0], line.trend(-1)[0]
    knee = max(line.values.min(), 0.01 * line.values.max()) / 2

    def power(flow: Array) -> Array:
        before, after = np.minimum(flow - first, 0), np.maximum(flow - last, 0)
        extended = line(flow - before - after) + before * first_slope + after * last_slope
        return np.maximum(above_zero(extended, knee), WEIGHT * flow * head(flow))

    return power


def _npshr(line: Spline) -> Line:
    """Past the last point it keeps its trend, and rises at least with the square of flow."""
    last = line.knots[-1]
    slope, bend = max(line.slopes[-1], 0.0), max(line.trend(-1)[1], 0.0)

    def npshr(flow: Array) -> Array:
        after = np.maximum(flow - last, 0)
        inside = above_zero(line(flow - after), max(line.values.min(), 0.01) / 2)
        square = inside * (1 + after / last) ** 2 if last > 0 else unknown(flow)
        return np.maximum(inside + after * (slope + bend * after / 2), square)

    return npshr


def _power_and_bep(
    series: dict[str, Series], head: Line, calm_head: Line, first: float, last: float, notes: list[str]
) -> tuple[Line, float]:
    """Efficiency is fitted by way of power, which is nearly straight. So its peak can lie between two points."""

    def lifted(flow: Array) -> Array:
        return WEIGHT * flow * head(flow)

    lines: dict[str, Spline] = {}
    for name in ("power", "input power"):
        if (given := series.get(name)) and given.flow[-1] > given.flow[0]:
            checks.check_power(given, lifted(given.flow) / given.value)
            lines[name] = checks.checked_spline(name, given, notes)
        elif given:
            notes.append(f'"{given.header}" has one point, which makes no curve; it is not used.')
    if stated := series.get("efficiency"):
        stated = _telling(stated, last)
        if len(stated) and "power" in lines:
            implied = lifted(stated.flow) / _power(lines["power"], head)(stated.flow)
            if not checks.power_is_believed(stated, implied, series["power"], notes):
                del lines["power"]
        if len(stated) and stated.flow[-1] > stated.flow[0]:
            needed = replace(stated, value=lifted(stated.flow) / stated.value, written=stated.value)
            lines["efficiency"] = checks.checked_spline("power", needed, notes)
        else:
            notes.append(f'"{stated.header}" has too few points to make a curve; it is not used.')

    by_trust = [name for name in ("efficiency", "power", "input power") if name in lines]
    peaks = (_peak(calm_head, lines[name].calmed()) for name in by_trust)
    bep = next((peak for peak in peaks if 0 < peak <= REACH * last), math.nan)
    if stated and "efficiency" in lines and not _fits_the_table(bep, stated, lines["efficiency"]):
        bep = float(stated.flow[stated.value == stated.value.max()].mean())
    source = next((name for name in ("power", "efficiency") if name in lines), None)
    if source is None:
        if "input power" in lines:
            notes.append(f'"{series["input power"].header}" includes the motor, so it only places the best efficiency.')
        notes.append("The curve gives no shaft power, so flow cannot be told from power.")
        return unknown, bep
    if source == "efficiency":
        notes.append("Power is worked out from efficiency, and extended to zero flow.")
    elif lines["power"].knots[0] > first + 0.05 * last or lines["power"].knots[-1] < 0.95 * last:
        notes.append(f"Power is given {_range(series['power'])}, and extended beyond.")
    return _power(lines[source], head), bep


def _fits_the_table(bep: float, stated: Series, needed: Spline) -> bool:
    """Whether a smoothed peak is true to a table of a few efficiencies. Smoothing drags a lopsided peak aside.

    It must be nearer to the table's highest points than to any other, and must not have cut off their top.
    """
    flow, value = stated.flow, stated.value
    highest = np.flatnonzero(value >= value.max() - _ROUNDING)
    if len(flow) > FEW or not 0 < value.argmax() < len(flow) - 1:
        return True
    first, last = highest[[0, -1]]
    low = (flow[first - 1] + flow[first]) / 2 if first > 0 else 0
    high = (flow[last] + flow[last + 1]) / 2 if last < len(flow) - 1 else math.inf
    top = flow[[value.argmax()]]
    cut_off = value.max() * (1 - needed(top) / needed.calmed()(top))[0]
    return bool(low <= bep <= high and cut_off <= _ROUNDING)


def _telling(efficiency: Series, last: float) -> Series:
    """Where efficiency nears zero, its rounding swamps the power that follows from it."""
    flow, value = efficiency.flow, efficiency.value
    return efficiency.take((value > 0.2 * value.max()) & (flow > 0.03 * last) & (flow <= REACH * last))


def _peak(head: Line, power: Spline) -> float:
    """The flow of highest efficiency. A catalogue may stop at it, so it is sought a little past the points."""
    flow = np.linspace(0.9 * power.knots[0], 1.1 * power.knots[-1], 400)
    efficiency = flow * head(flow) / above_zero(power(flow), 0.01 * power.values.max())
    best = int(efficiency.argmax())
    if not 0 < best < len(flow) - 1:
        return math.nan
    before, top, after = efficiency[best - 1 : best + 2]
    return float(flow[best] + (flow[1] - flow[0]) * (after - before) / (2 * (2 * top - before - after)))
