"""Refuses points that cannot be right, naming the point. The bounds let any real catalogue through."""

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.similarity import specific_speed
from pumpwarden.plant.curves.points import Series
from pumpwarden.plant.curves.smooth import FEW, Spline, spline

DISAGREE = "Power and efficiency disagree."  # opens a note that is also a warning

_SWAPPED = "check that the columns are not swapped"
_LARGEST = {"flow": 1e3, "head": 2e4, "npshr": 1e3, "power": 1e9, "input power": 1e9, "efficiency": 1e6}  # in SI
_SMALLEST = 1e-8  # m³/s, m or W: a whole column under this is no pump's
_STRAY = 0.08  # of a column's largest value: further than this from the line, a point is not noise
_SPIKE = 1.4  # times both neighbours, among a few points
_ORDINARY = 1.6  # the factor by which a maker's power and efficiency may disagree at most points
_ODD_POINT = 1.25  # and by which one of a few points may disagree more than the rest


def cleaned(quantity: str, series: Series, notes: list[str]) -> Series:
    """The series in order of flow, without the zeros that stand for "not given"."""
    series = series.sorted()
    flow, value = series.flow, series.value
    if not len(series):
        return series
    # A digitiser lands a hair to either side of an axis.
    if flow[0] < -0.01 * flow[-1] or value.min() < -0.01 * value.max():
        index = 0 if flow[0] < -0.01 * flow[-1] else value.argmin()
        raise ValueError(f"{series.point(index)}; a curve has no negative values, so correct or remove the point")
    if flow[-1] > _LARGEST["flow"] or value.max() > _LARGEST[quantity] or 0 < min(flow[-1], value.max()) < _SMALLEST:
        index = -1 if flow[-1] > _LARGEST["flow"] else value.argmax()
        raise ValueError(f"{series.point(index)}, which no pump reaches; check the number and its unit")
    np.maximum(flow, 0, out=flow)
    np.maximum(value, 0, out=value)
    if quantity == "efficiency":
        _check_efficiency(series)
    elif quantity != "head" and not value.all():
        notes.append(f'Zeros under "{series.header}" are taken for gaps.')
        return series.take(value > 0)
    return series


def _check_efficiency(series: Series) -> None:
    best = series.value.argmax()
    if series.value[best] > 1:
        raise ValueError(f"{series.point(best)}, which is over 100%; check the number, its unit and the column")
    if series.value[best] <= 0.01:
        raise ValueError(f'{series.point(best)}, and nowhere over 1%; write 78 for 78%, or head it "efficiency (-)"')
    if series.flow[0] == 0 and series.value[0] > 0.05:
        raise ValueError(f"{series.point(0)}, but efficiency is zero at zero flow; {_SWAPPED}")


def check_head(written: Series, speed: float, stages: int) -> None:
    """`written` is in the user's order: a falling curve with flow and head swapped still falls, and only that tells."""
    flow, head = written.flow, written.value
    if len(np.unique(np.maximum(flow, 0))) < 2:
        raise ValueError(f'{written.point(0)}, and at no other flow; add points, or give a single point as "duty"')
    first, last, top = flow.argmin(), flow.argmax(), head.argmax()
    if head[first] <= 0.02 * head[top] and head[first] < head[last]:
        raise ValueError(f"{written.point(first)}, but a pump's head is high at low flow; {_SWAPPED}")
    if head[last] >= head[top] or head[last] > 1.1 * head[first]:
        raise ValueError(f"{written.point(last)}, but a pump's head falls as flow rises; {_SWAPPED}")
    if flow[-1] < flow[0] and flow.min() > 0.02 * flow.max() and (np.diff(head) > 0).all():
        middle = len(head) // 2
        if head[0] <= 0 or specific_speed(speed, flow[middle], head[middle] / stages) < 4:
            raise ValueError(
                f"{written.point(0)} and rises from there, as a flow would; {_SWAPPED}. "
                "If they are right, list the points from low flow to high"
            )


def checked_spline(quantity: str, series: Series, notes: list[str]) -> Spline:
    """The line through the points. Among many, a few strays are left out; more than a few are refused."""
    if quantity != "npshr" and len(series) <= FEW and np.diff(series.flow).all():
        _check_for_slips(series)
    strays: list[str] = []
    allowed = len(series) // 10 if len(series) > FEW else 0
    while True:
        line = spline(series.flow, series.value)
        misses = np.abs(series.value - line(series.flow))
        worst = misses.argmax()
        # NPSH required ends in a wall, where a small error of flow is a large one of value.
        if misses[worst] <= _STRAY * line.values.max() * (3 if quantity == "npshr" else 1):
            notes += strays
            return line
        if len(strays) >= min(allowed, 20):
            raise ValueError(
                f"{series.point(worst)}, far from the points around it; correct it, "
                "or if these are several curves, give each its impeller's diameter"
            )
        strays.append(f"{series.point(worst)}, far from the points around it, and is left out.")
        series = series.take(np.arange(len(series)) != worst)


def _check_for_slips(series: Series) -> None:
    value = series.value.tolist()
    for index in range(1, len(value) - 1):
        low, high = sorted((value[index - 1], value[index + 1]))
        if value[index] > _SPIKE * high or value[index] * _SPIKE < low:
            raise ValueError(f"{series.point(index)}, far from the points on both sides; check it for a typing slip")
    if len(value) > 3 and not value[1] / 6 < value[0] < value[1] * 4:
        raise ValueError(f"{series.point(0)}, far from the next point; check it for a typing slip")


def check_power(power: Series, efficiency: Array) -> None:
    """`efficiency` is what flow, head and power come to at each point of `power`."""
    best = efficiency.argmax()
    if not 0.01 < efficiency[best] <= 1:
        raise ValueError(
            f"{power.point(best)}, which with the head there makes an efficiency of {efficiency[best] * 100:.3g}%; "
            f"check the units of flow, head and power, and {_SWAPPED.removeprefix('check ')}"
        )


def power_is_believed(stated: Series, implied: Array, power: Series, notes: list[str]) -> bool:
    """Compares the stated efficiency with what head and power come to at the same flows.

    Catalogues draw efficiency as contours across all trims, and miss by a fifth on the smallest, and by half at its
    far end. Power that misses by more throughout is in another unit, or includes the motor. Efficiency has no unit to
    get wrong, so it is then believed instead.
    """
    ratio = implied / stated.value
    usual, best = np.median(ratio), stated.value.argmax()
    odd = np.abs(np.log(ratio / usual)) / np.log(np.where(stated.flow > 1.3 * stated.flow[best], 2.2, _ODD_POINT))
    slipped = odd.max() > 1 and len(power) <= FEW
    believed = 1 / 1.26 < usual < 1.15
    worst = odd.argmax() if slipped else np.abs(np.log(ratio)).argmax() if believed else best
    finding = f'{stated.point(worst)}, but head and "{power.header}" make it {implied[worst] * 100:.1f}%'
    if slipped or not 1 / _ORDINARY < usual < _ORDINARY:
        raise ValueError(f"{finding}; check the point, and that power is shaft power on cold water, in that unit")
    if not believed:
        cause = "it may be in hp, or include the motor" if usual < 1 else "it may be in kW under a header in hp"
        notes.append(f"{DISAGREE} {finding}. Efficiency is used, and power is not: {cause}.")
    elif abs(ratio[worst] - 1) > 0.05:
        notes.append(f"{DISAGREE} {finding}. Power is used as given; efficiency only places the best efficiency point.")
    return bool(believed)
