"""A pump's curve, with its regions and where it runs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pumpwarden.charts.figure import BLUE, FAINT, GREY, INK, Figure
from pumpwarden.condition.combination import temperatures_of
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import ZERO_CELSIUS, Array
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.scaling import ScaledCurve, Scaling
from pumpwarden.hydraulics.similarity import LEAST_SPEED_RATIO, flow_at_speed, head_at_speed
from pumpwarden.plant.display import UnitSystem, show, shown_as
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.liquids import WATER
from pumpwarden.plant.plant import Pump

_TRAIL = "#6f9bc7"
# What a maker gives, by its name in `Curve.given`: a title, a field that has its unit, and the factor from SI to that.
_GIVEN = {
    "head": ("Head", "head_m", 1.0),
    "power": ("Shaft power", "shaft_power_kw", 1e-3),
    "efficiency": ("Efficiency", "efficiency_pct", 100.0),
    "npshr": ("NPSH required", "npshr_m", 1.0),
}


def curve_figure(
    pump: Pump, units: UnitSystem, *, point: Mapping[str, Any] | None = None, trail: Points | None = None
) -> Figure:
    """Head against flow, at the speed of `point` if that is running, and else at the curve's own.

    `point` is a record of Points. `trail` is moved to the drawn speed by the affinity laws.
    """
    curve, design = pump.curve, pump.design
    if curve is None:
        return Figure(f"{pump.name} has no curve", note=_why_no_curve(pump))
    now = {name: value for name, value in (point or {}).items() if value is not None}
    ratio = now.get("speed_rpm", design.speed) / design.speed
    if now.get("state", "running") not in ("starting", "running") or not ratio >= LEAST_SPEED_RATIO:
        now, ratio = {}, 1.0
    scaled = ScaledCurve(curve, _scaling(pump, ratio, now, trail))
    per_flow, per_head = shown_as("flow_m3h", units).factor, shown_as("head_m", units).factor
    scale = float(scaled.scaling.flow) * per_flow  # from m³/h on the maker's curve to the drawn flow
    head = scaled.heads * per_head

    figure = _against_flow(f"{pump.name} at {show('speed_rpm', ratio * design.speed)}", "Head", "head_m", units)
    figure.note = _curve_note(pump, float(scaled.scaling.viscous_flow))
    bep = curve.bep_flow * 3600 * scale
    low, high = (design.limit(f"preferred_{end}_pct") / 100 * bep for end in ("low", "high"))
    figure.band(low, high, "Preferred region")
    figure.mark(design.limit("min_flow_m3h") * scale, "Minimum flow", foot=True)
    figure.mark(curve.last_flow * 3600 * scale, "End of curve", foot=True)
    name = "Calibrated curve" if pump.fit else "Typical curve" if curve.typical else "Curve"
    _draw_table(figure, curve, head, 3600 * scale, name)
    if trail is not None:
        to_drawn = ratio / _running_ratio(pump, trail)
        flows, heads = (
            flow_at_speed(trail["flow_m3h"].astype(float), to_drawn),
            head_at_speed(trail["head_m"].astype(float), to_drawn),
        )
        label = "Recent points" if point else "Operating points"
        label += ", scaled to this speed" if (np.abs(to_drawn - 1) > 0.02).any() else ""
        figure.dots(flows * per_flow, heads * per_head, label, colour=_TRAIL, radius=2.5, opacity=0.75)
        if (flows < 0).any():
            figure.x_range = (None, None)
    figure.point(bep, curve.at(head, curve.bep_flow), "BEP", colour=GREY, radius=3.5)
    _draw_point(figure, now, units)
    return figure


def given_figures(pump: Pump, units: UnitSystem) -> list[Figure]:
    """Each quantity as it was understood, over the points that the maker gave."""
    curve, figures = pump.design.curve, []
    if curve is None:
        return []
    per_flow = 3600 * shown_as("flow_m3h", units).factor
    for name, (title, field, factor) in _GIVEN.items():
        table, factor = getattr(curve, name), factor * shown_as(field, units).factor
        if not np.isfinite(table).any():
            continue
        figure = _against_flow(f"{title} at {show('speed_rpm', pump.design.speed)}", title, field, units)
        figure.width, figure.height, figure.x_range = 420, 260, (0, curve.flow[-1] * per_flow)
        figure.mark(curve.bep_flow * per_flow, "BEP", foot=True)
        _draw_table(figure, curve, table * factor, per_flow, "Typical curve" if curve.typical else "As understood")
        if name in curve.given:
            flow, value = curve.given[name]
            figure.dots(flow * per_flow, value * factor, "As given", radius=3.5)
        figures.append(figure)
    return figures


def _against_flow(title: str, quantity: str, field: str, units: UnitSystem) -> Figure:
    labels = f"Flow ({shown_as('flow_m3h', units).unit})", f"{quantity} ({shown_as(field, units).unit})"
    return Figure(title, *labels, x_range=(0, None), y_range=(0, None))


def _draw_table(figure: Figure, curve: Curve, table: Array, per_flow: float, label: str) -> None:
    """Solid over the range that the maker's points cover, and dashed outside it."""
    flow = np.union1d(curve.flow, [curve.first_flow, curve.last_flow])
    value = np.interp(flow, curve.flow, table)
    given = (flow >= curve.first_flow) & (flow <= curve.last_flow)
    figure.line(flow[given] * per_flow, value[given], label, colour=INK)
    for outside in (flow <= curve.first_flow, flow >= curve.last_flow):
        if np.isfinite(value[outside]).sum() > 1:
            figure.line(flow[outside] * per_flow, value[outside], "Extended", colour=FAINT, width=1.5, dashed=True)


def _draw_point(figure: Figure, now: Mapping[str, Any], units: UnitSystem) -> None:
    per_flow, per_head = shown_as("flow_m3h", units).factor, shown_as("head_m", units).factor
    flow, low, high = (now.get(f"flow{end}_m3h", math.nan) for end in ("", "_low", "_high"))
    head = now.get("head_m", math.nan)
    flow_text, head_text = show("flow_m3h", flow, units), show("head_m", head, units)
    if flow < 0:
        figure.x_range = (None, None)
    if head < 0:
        figure.y_range = (None, None)
    if high > low:
        figure.line([low * per_flow, high * per_flow], [head * per_head] * 2, "90% interval", colour=BLUE, width=4)
    if math.isnan(flow):
        figure.mark(y=head * per_head, label=f"{head_text}, flow unknown", colour=BLUE)
    elif math.isnan(head):
        figure.mark(flow * per_flow, f"{flow_text}, head unknown", colour=BLUE)
    else:
        figure.point(flow * per_flow, head * per_head, f"{flow_text}, {head_text}", colour=BLUE, radius=6.5)


def _running_ratio(pump: Pump, trail: Points) -> Array:
    """Each point's speed over the curve's; NaN where the affinity laws do not place it."""
    ratio = trail["speed_rpm"].astype(np.float64) / pump.design.speed
    return np.where((trail["state"] == STATES.index("running")) & (ratio >= LEAST_SPEED_RATIO), ratio, np.nan)


def _scaling(pump: Pump, ratio: float, now: Mapping[str, Any], trail: Points | None) -> Scaling:
    """At the temperature of the present point, or else of the trail. It is for water where no correction is known."""
    temperature = now.get("measured_temperature_c", math.nan) + ZERO_CELSIUS
    if math.isnan(temperature) and trail is not None:
        temperature = temperatures_of(trail).get(pump.name, math.nan)
    scaling = pump.design.scaling(ratio, temperature)
    return scaling if np.isfinite(scaling.viscous_flow) else replace(pump.design, liquid=WATER).scaling(ratio)


def _curve_note(pump: Pump, viscous_flow: float) -> str:
    assert pump.curve
    derate = pump.design.liquid.head_derate
    sentences = {
        "A typical curve, made from the duty point; the maker's may differ.": pump.curve.typical,
        "Calibrated against this pump's own readings.": pump.fit,
        f"Corrected for viscosity: flows are {viscous_flow:.1%} of those on water.": viscous_flow < 0.998,
        f"Head is derated to {derate:.0%} for this liquid.": derate != 1,
    }
    return " ".join(sentence for sentence, holds in sentences.items() if holds)


def _why_no_curve(pump: Pump) -> str:
    if "displacement" in pump.facts:
        return "It is a positive displacement pump: its flow follows its speed, whatever the head."
    return (
        "The rules that need no curve still watch it. To see where it runs, give it a model with a curve or a duty "
        "point in the plant file."
    )
