"""A pump's values over time, each with the limits that its rules hold it to. The browser draws them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pumpwarden.condition.judged import judged
from pumpwarden.engine.columns.rows import Index, run_starts
from pumpwarden.engine.points import Points, six_digits
from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import Shown, shown_as
from pumpwarden.plant.facts import OTHER
from pumpwarden.plant.fields import FIELDS, FLOW_SOURCES
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.plant.rules.rule import Rule, title_from
from pumpwarden.times import SECOND

# The fields that have a trend, in order.
TITLES = {
    "flow_m3h": "Flow",
    "capacity_m3h": "Capacity by the well, run by run",
    "bep_pct": "Flow against BEP",
    "head_m": "Head",
    "npsha_m": "NPSH available",
    "suction_pressure_barg": "Suction pressure",
    "discharge_pressure_barg": "Discharge pressure",
    "suction_level_m": "Suction level",
    "inflow_m3h": "Inflow to the well",
    "time_to_spill_s": "Time to spill",
    "speed_rpm": "Speed",
    "running_pct": "Share of each period that it ran",
    "vibration_mms": "Vibration",
    "motor_vibration_mms": "Motor vibration",
    "bearing_temperature_c": "Bearing temperature",
    "measured_temperature_c": "Liquid temperature",
    "shaft_power_kw": "Shaft power",
    "power_kw": "Electrical power",
    "efficiency_pct": "Efficiency",
    "runaway_speed_rpm": "Runaway speed after a trip",
    "head_deficit_pct": "Head lost against the baseline",
    "capacity_loss_pct": "Capacity lost against its normal",
    "vibration_ratio": "Vibration over its baseline",
}
COLUMNS = 500  # of time, in each of which a trend keeps its highest and its lowest value
_LIMIT_TITLES = {"npshr_m": "NPSH required", "npsh_needed_m": "NPSH with margin", "min_flow_m3h": "Minimum flow"}
_STORED_AS = {"head_deficit_mean_pct": "head_deficit_pct", "speed_pct": "speed_rpm"}

Role = Literal["value", "low", "high", "advisory", "warning", "critical"]


@dataclass(frozen=True)
class Line:
    """A value, one end of its interval, or a limit of some severity."""

    role: Role
    label: str
    values: Array  # in the trend's unit; NaN leaves a gap


@dataclass(frozen=True)
class Trend:
    """One chart. Its first line is the value."""

    pump: str  # or station
    field: str
    title: str
    unit: str
    decimals: int  # at most; large values get none
    time: Array  # s since 1970
    lines: list[Line]


def title_of(field: str) -> str:
    """Returns the title of a field that has a trend, or of a further signal."""
    return TITLES.get(field) or title_from(field)


def trend_field(pump: Pump, rule: Rule) -> tuple[str, float]:
    """The field whose trend shows a rule's value, and the factor from that value to it. Empty if there is none."""
    watched = rule.value.text.strip()
    field, factor = _STORED_AS.get(watched, watched), pump.design.speed / 100 if watched == "speed_pct" else 1.0
    return (field, factor) if (field in TITLES or OTHER + field in pump.facts) and np.isfinite(factor) else ("", 1.0)


def silences(time: NDArray[np.int64], patience: float) -> Index:
    """The points before which the pump was silent: for longer than `patience`, in µs, and than is usual around them.

    Old history is sampled more coarsely than new, so no one step will do.
    """
    steps = np.diff(time)
    if not len(steps):
        return np.empty(0, np.intp)
    usual = np.median(sliding_window_view(np.pad(steps, 3, "symmetric"), 7), axis=1)
    return np.flatnonzero(steps > np.maximum(4 * usual, patience)) + 1


def trends(pump: Pump, points: Points, plant: Plant, breaks: Index) -> list[Trend]:
    """One for each field that has a value in `points`. Lines are broken before the points `breaks`."""
    found, time = [], points.time / SECOND
    time = np.insert(time, breaks, (time[breaks - 1] + time[breaks]) / 2)
    for field in (*TITLES, *(name for name in points.fields if name not in FIELDS)):
        # With a sound check valve the runaway speed is only a figure for the designer.
        guarded = field == "runaway_speed_rpm" and pump.design.settings.backflow_protection != "none"
        if guarded or field not in points.fields or not np.isfinite(points[field]).any():
            continue
        title, shown = title_of(field), _shown(field, plant)
        lines = [Line("value", title, points[field].astype(np.float64))]
        estimated = field in ("flow_m3h", "bep_pct") and bool(
            (points["flow_source"] > FLOW_SOURCES.index("meter")).any()
        )
        if field == "flow_m3h" and estimated:
            low, high = (points[f"flow_{end}_m3h"].astype(np.float64) for end in ("low", "high"))
            lines += [Line("low", "", low), Line("high", "90% interval", high)]
        lines += _limits(pump, field, points)
        well = plant.stations[pump.station].well if pump.station else None
        if well and field == f"{well.signal}_m" and np.isfinite(well.spill_level):
            lines.append(Line("critical", "Spill level", np.full(len(points), well.spill_level)))
        columns = np.insert([line.values * shown.factor + shown.offset for line in lines], breaks, np.nan, axis=1)
        kept = _thinned(time, columns[0])
        lines = [
            Line(line.role, line.label, six_digits(column[kept].astype(np.float32)))
            for line, column in zip(lines, columns, strict=True)
        ]
        title += ", estimated" * estimated
        found.append(Trend(pump.name, field, title, shown.unit, shown.decimals, time[kept], lines))
    return found


def _shown(field: str, plant: Plant) -> Shown:
    if field not in FIELDS:  # a further signal keeps the unit that it is sent in
        return Shown(plant.other_signals.get(field, ""), decimals=2)
    if field == "time_to_spill_s":
        return Shown("min", 1 / 60, decimals=0)
    shown = shown_as(field, plant.site.units)
    return replace(shown, decimals=2) if field == "suction_level_m" else shown  # a well is read to the centimetre


def _limits(pump: Pump, field: str, points: Points) -> Iterator[Line]:
    """Yields a line for each limit of this pump's rules that watch the field, with gaps where they do not apply."""
    for rule in pump.rules.values():
        shown_in, factor = trend_field(pump, rule)
        # A limit on reverse speed would pull the axis of every sound pump below zero.
        if shown_in != field or factor != 1 or not rule.enabled or rule.lacks(pump.facts):
            continue
        found = judged(pump, rule, points)
        for severity, limit in found.limits.items():
            if np.isfinite(limit[found.applies]).any():
                usual = f"{severity.capitalize()} {'above' if rule.sign > 0 else 'below'}"
                label = _LIMIT_TITLES.get(rule.limits[severity].text.strip(), usual)
                yield Line(severity, label, np.where(found.applies, limit, np.nan))


def _thinned(time: Array, values: Array) -> Index:
    """The rows to draw: in each column the highest value, the lowest, and an unknown one, so that no peak is lost."""
    if len(time) <= 2 * COLUMNS:
        return np.arange(len(time))
    column, unknown = ((time - time[0]) / (time[-1] - time[0]) * COLUMNS).astype(np.intp), np.isnan(values)
    group = 2 * column + unknown
    order = np.lexsort((values, group))
    firsts = np.flatnonzero(run_starts(group[order]))
    return np.unique(np.concatenate([order[firsts], order[firsts - 1], [0, len(time) - 1]]))
