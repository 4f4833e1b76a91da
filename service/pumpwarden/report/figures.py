"""The report's own charts."""

import numpy as np

from pumpwarden.charts.figure import AMBER, INK, RED, Figure
from pumpwarden.charts.pump import curve_figure, npsh_figure
from pumpwarden.condition.combination import Temperatures
from pumpwarden.condition.day import Day
from pumpwarden.condition.moments import Moments
from pumpwarden.condition.system_curve import SystemCurve, combined_curve
from pumpwarden.condition.trend import LEAST_RISE, deficit_limit, head_trend, wear_days
from pumpwarden.condition.vibration_trend import LEAST_GROWTH
from pumpwarden.engine.points import Points
from pumpwarden.engine.state.run_state import RUNNING
from pumpwarden.plant.display import shown_as
from pumpwarden.plant.plant import Plant, Pump, Station
from pumpwarden.times import DAY

MOST_DOTS, LEAST_DOTS = 500, 3
NOON = DAY // 2
TOP = 1.4  # of the curve's highest head


def cloud_figures(pump: Pump, points: Points, plant: Plant, *, with_npsh: bool) -> list[Figure]:
    """Where the pump ran on its curve."""
    if pump.curve is None:
        return []
    running = points["state"] == RUNNING
    # The last reading before a stop may be an average over it, which the affinity laws would throw far off.
    steady = running & np.append(running[1:], True)
    rows = np.flatnonzero(steady if 2 * steady.sum() > running.sum() else running)
    cloud = points.take(rows[:: len(rows) // MOST_DOTS + 1])
    top = TOP * pump.curve.head.max() * (cloud["speed_rpm"] / pump.design.speed) ** 2
    if (strays := cloud["head_m"] > top).sum() > 0.02 * len(cloud):  # that many tell of a wrong curve or unit
        strays[:] = False
    figure = curve_figure(pump, plant.site.units, trail=cloud.take(~strays))
    if strays.any():
        figure.note += f" Points far above the curve are left out: {strays.sum()} of {len(cloud)}."
    npsh = npsh_figure(pump, plant.site.units, trail=cloud) if with_npsh else None
    return [figure, npsh] if npsh else [figure]


def daily_figures(pump: Pump, days: list[Day], plant: Plant, end: int) -> list[Figure]:
    """Wear and vibration on one time axis, from the first day until `end` or until a forecast meets its limit."""
    worn, limit, figures, until = wear_days(days), deficit_limit(pump), [], end
    shaking = [day for day in days if "vibration_ratio" in day.figures]
    if _shows_anything(worn, "head_deficit_pct", LEAST_RISE):
        figure = Figure("Head lost against the baseline", "", "Head deficit (%)", plant.site.zone)
        figures.append(_daily_means(figure, worn, "head_deficit_pct", end).mark(y=limit, label="Limit", colour=RED))
        if trend := head_trend(days, limit):
            first, last = trend.start + NOON, trend.end + NOON
            begin = trend.level_pct - trend.slope * (last - first) / DAY
            figure.line([first, last], [begin, trend.level_pct], "Trend", colour=AMBER)
            if trend.reaches:
                forecast = [last, trend.reaches + NOON]
                figure.line(forecast, [trend.level_pct, limit], "At that rate", colour=AMBER, dashed=True)
                until = max(until, trend.reaches + DAY)
    if _shows_anything(shaking, "vibration_ratio", LEAST_GROWTH):
        figure = Figure("Vibration over its baseline", "", "Times the baseline", plant.site.zone, y_range=(0, None))
        figures.append(_daily_means(figure, shaking, "vibration_ratio", end).mark(y=1, label="Baseline"))
    for figure in figures:
        figure.x_range = (days[0].start, until)
    return figures


def _shows_anything(days: list[Day], name: str, least: float) -> bool:
    """Tells whether a figure is worth a chart: a level line says no more than the sentence beside it."""
    return len(days) >= LEAST_DOTS and any(day.figures[name] >= least for day in days)


def _daily_means(figure: Figure, days: list[Day], name: str, end: int) -> Figure:
    """Each stands in the middle of its day, or of the part that has passed."""
    middles = [(day.start + min(day.start + DAY, max(end, day.start))) / 2 for day in days]
    return figure.dots(middles, [day.figures[name] for day in days], "Daily mean")


def system_figure(
    plant: Plant,
    station: Station | Pump,
    system: SystemCurve,
    moments: Moments,
    speed_ratios: dict[str, float],
    temperatures: Temperatures,
) -> Figure:
    flow, head = shown_as("flow_m3h", plant.site.units), shown_as("head_m", plant.site.units)
    per_flow, every = 3600 * flow.factor, len(moments) // MOST_DOTS + 1
    figure = Figure("System curve", f"Flow ({flow.unit})", f"Head ({head.unit})", x_range=(0, None), y_range=(0, None))
    figure.dots(moments.flow[::every] * per_flow, moments.head[::every] * head.factor, "Operating points", opacity=0.4)
    flows = np.linspace(system.low_flow, system.high_flow, 30)
    figure.line(flows * per_flow, system.head(flows) * head.factor, "Fitted", colour=AMBER)
    flows = np.linspace(0, system.low_flow, 30)
    figure.line(flows * per_flow, system.head(flows) * head.factor, "Extended", colour=AMBER, width=1, dashed=True)
    flows, heads = combined_curve(plant, station, speed_ratios, temperatures)
    return figure.line(flows * per_flow, heads * head.factor, "Pumps at the busy duty", colour=INK)
