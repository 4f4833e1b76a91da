"""A station's pumps together, against the system that they feed."""

from collections.abc import Mapping

import numpy as np

from pumpwarden.charts.figure import BLUE, FAINT, INK, Figure
from pumpwarden.condition.combination import Running, Temperatures, in_series, pumps_of
from pumpwarden.condition.system_curve import SystemCurve, combined_curve
from pumpwarden.plant.display import show, shown_as
from pumpwarden.plant.plant import Plant, Station

Duty = tuple[float, float]  # m³/h and m


def station_figure(
    plant: Plant,
    station: Station,
    ratios: Mapping[str, float],
    system: SystemCurve | None,
    duties: Mapping[str, Duty],
    total: Duty,
    temperatures: Temperatures | None = None,
) -> Figure:
    """`ratios` has the speed of each running pump over its curve's. With none, all are drawn at their curves' speed."""
    units, pumps = plant.site.units, pumps_of(plant, station)
    flow, head = shown_as("flow_m3h", units), shown_as("head_m", units)
    title = "Running pumps, at their present speeds" if ratios else "All pumps, at their curves' speeds"
    figure = Figure(title, f"Flow ({flow.unit})", f"Head ({head.unit})", x_range=(0, None), y_range=(0, None))
    ratios = ratios or {pump.name: 1.0 for pump in pumps}
    running = [
        each for pump in pumps if pump.name in ratios and (each := Running.of(pump, ratios[pump.name], temperatures))
    ]
    if len(running) < len(ratios):
        figure.note = "Not every pump has a curve, so the combined curve cannot be drawn."
    reach = 0.0
    for each in running:
        flows, reach = np.linspace(0, each.curve.last_flow, 80), max(reach, each.curve.last_flow)
        figure.line(flows * 3600 * flow.factor, each.head_at(flows) * head.factor, "Each pump", colour=FAINT, width=1.5)
    flows, heads = combined_curve(plant, station, ratios, temperatures)
    label = "In series" if in_series(station) else "In parallel"
    figure.line(flows * 3600 * flow.factor, heads * head.factor, label, colour=INK)
    if system:
        reach = max(reach, flows.max(initial=0)) or system.high_flow
        whole, seen = np.linspace(0, reach, 60), np.linspace(system.low_flow, min(system.high_flow, reach), 30)
        top = 1.15 * heads.max() if len(heads) else np.inf  # a steep system would flatten the pumps' curves
        for part, label, dashed in ((seen, "System, fitted", False), (whole, "System, extended", True)):
            needed = np.where(system.head(part) <= top, system.head(part), np.nan) * head.factor
            figure.line(
                part * 3600 * flow.factor, needed, label, colour=BLUE, width=1.2 if dashed else 2, dashed=dashed
            )
    for name, duty in duties.items() if len(duties) > 1 else ():
        figure.point(duty[0] * flow.factor, duty[1] * head.factor, name, colour=INK, radius=3.5)
    label = f"{show('flow_m3h', total[0], units)}, {show('head_m', total[1], units)}"
    return figure.point(total[0] * flow.factor, total[1] * head.factor, label, colour=BLUE, radius=6.5)
