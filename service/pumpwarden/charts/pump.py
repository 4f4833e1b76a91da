"""A pump's curve, with its regions and where it runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pumpwarden.charts.figure import AMBER, BLUE, FAINT, GREY, INK, RED, Figure
from pumpwarden.condition.combination import npsh_with_margin, temperatures_of
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import ZERO_CELSIUS, Array
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.scaling import ScaledCurve, Scaling
from pumpwarden.hydraulics.similarity import LEAST_SPEED_RATIO, flow_at_speed
from pumpwarden.plant.display import UnitSystem, show, shown_as
from pumpwarden.plant.fields import STATES, missing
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


@dataclass(frozen=True)
class _Drawn:
    """A pump's curve at the speed that is drawn, with its present point and its trail."""

    pump: Pump
    units: UnitSystem
    scaled: ScaledCurve
    now: Mapping[str, Any]  # the known fields of the present point; empty unless it runs
    trail: Points
    trail_name: str

    @classmethod
    def of(cls, pump: Pump, units: UnitSystem, point: Mapping[str, Any] | None, trail: Points | None) -> "_Drawn":
        assert pump.curve
        now = {name: value for name, value in (point or {}).items() if value is not None}
        ratio = now.get("speed_rpm", pump.design.speed) / pump.design.speed
        if now.get("state", "running") not in ("starting", "running") or not ratio >= LEAST_SPEED_RATIO:
            now, ratio = {}, 1.0
        scaled = ScaledCurve(pump.curve, _scaling(pump, ratio, now, trail))
        name = "Recent points" if point else "Operating points"
        return cls(pump, units, scaled, now, Points.joined([]) if trail is None else trail, name)

    @property
    def ratio(self) -> float:
        return float(self.scaled.scaling.speed_ratio)

    @property
    def per_flow(self) -> float:
        """From m³/s on the maker's curve to the drawn flow."""
        return 3600 * float(self.scaled.scaling.flow) * shown_as("flow_m3h", self.units).factor

    @property
    def to_drawn_speed(self) -> Array:
        """The drawn speed over that of each point of the trail."""
        return self.ratio / _running_ratio(self.pump, self.trail)

    @property
    def suction(self) -> tuple[str, str]:
        """The colour of the present point, and what is wrong on its suction side, if anything."""
        available = self.now.get("npsha_m", math.nan)
        if available < self.now.get("npshr_m", math.nan):
            return RED, "under NPSH required"
        return (AMBER, "short of NPSH margin") if available < self.now.get("npsh_needed_m", math.nan) else (BLUE, "")

    def figure(self, quantity: str, field: str, region_label: str = "") -> Figure:
        """Starts a figure that shows the preferred region. Its flow axis is the same for every quantity."""
        figure, curve = _against_flow("", quantity, field, self.units), self.scaled.curve
        figure.title, figure.y_label = figure.y_label, ""
        backwards = self.now.get("flow_m3h", 0) < 0 or (self.trail["flow_m3h"] * self.to_drawn_speed < 0).any()
        flows = [self.now.get(name, 0) * shown_as(name, self.units).factor for name in ("flow_m3h", "flow_high_m3h")]
        most = np.nanmax([curve.flow[-1] * self.per_flow, *flows, *self._trail_flows()])
        figure.x_range = (None if backwards else 0, 1.02 * most)
        low, high = (self.pump.design.limit(f"preferred_{end}_pct") / 100 for end in ("low", "high"))
        return figure.band(low * curve.bep_flow * self.per_flow, high * curve.bep_flow * self.per_flow, region_label)

    def draw_trail(self, figure: Figure, field: str, exponent: float, label: str) -> None:
        """Draws the trail at the drawn speed. By the affinity laws, the field follows speed to this exponent."""
        values = self.trail[field] * self.to_drawn_speed**exponent * shown_as(field, self.units).factor
        label += ", scaled to this speed" if label and (np.abs(self.to_drawn_speed - 1) > 0.02).any() else ""
        figure.dots(self._trail_flows(), values, label, colour=_TRAIL, radius=2.5, opacity=0.75)

    def draw_present(self, figure: Figure, field: str, label: str = "", colour: str = BLUE) -> None:
        value, units = self.now.get(field, math.nan), self.units
        x = self.now.get("flow_m3h", math.nan) * shown_as("flow_m3h", units).factor
        y, label = value * shown_as(field, units).factor, f"{label} {show(field, value, units)}".strip()
        if value < 0:
            figure.y_range = (None, None)
        if math.isnan(x):
            figure.mark(y=y, label=label, colour=colour)
        figure.point(x, y, label, colour=colour, radius=5.5)

    def _trail_flows(self) -> Array:
        flows = flow_at_speed(self.trail["flow_m3h"].astype(float), self.to_drawn_speed)
        return flows * shown_as("flow_m3h", self.units).factor


def curve_figure(
    pump: Pump, units: UnitSystem, *, point: Mapping[str, Any] | None = None, trail: Points | None = None
) -> Figure:
    """Head against flow, at the speed of `point` if that is running, and else at the curve's own.

    `point` is a record of Points. `trail` is moved to the drawn speed by the affinity laws.
    """
    curve, design = pump.curve, pump.design
    if curve is None:
        return Figure(f"{pump.name} has no curve", note=_why_no_curve(pump))
    drawn = _Drawn.of(pump, units, point, trail)
    head, per_flow = drawn.scaled.heads * shown_as("head_m", units).factor, drawn.per_flow
    figure = drawn.figure("Head", "head_m", "Preferred region")
    figure.title, figure.y_label = f"{pump.name} at {show('speed_rpm', drawn.ratio * design.speed)}", figure.title
    figure.note = _curve_note(pump, float(drawn.scaled.scaling.viscous_flow))
    figure.mark(design.limit("min_flow_m3h") / 3600 * per_flow, "Minimum flow", foot=True)
    figure.mark(curve.last_flow * per_flow, "End of curve", foot=True)
    name = "Calibrated curve" if pump.fit else "Typical curve" if curve.typical else "Curve"
    _draw_table(figure, curve, head, per_flow, name)
    drawn.draw_trail(figure, "head_m", 2, drawn.trail_name)
    figure.point(curve.bep_flow * per_flow, curve.at(head, curve.bep_flow), "BEP", colour=GREY, radius=3.5)
    _draw_point(figure, drawn.now, units, *drawn.suction)
    return figure


def npsh_figure(
    pump: Pump, units: UnitSystem, *, point: Mapping[str, Any] | None = None, trail: Points | None = None
) -> Figure | None:
    """NPSH available against its two limits, drawn like `curve_figure`. None if the curve has no NPSH required."""
    if pump.curve is None or not np.isfinite(pump.curve.npshr).any():
        return None
    drawn, curve = _Drawn.of(pump, units, point, trail), pump.curve
    required, factor = curve.npshr * drawn.scaled.scaling.npshr, shown_as("npshr_m", units).factor
    with_margin = npsh_with_margin(pump, required)
    figure = drawn.figure("NPSH", "npshr_m")
    figure.line(curve.flow * drawn.per_flow, with_margin * factor, "NPSH with margin", colour=AMBER, dashed=True)
    _draw_table(figure, curve, required * factor, drawn.per_flow, "NPSH required", extended="")
    # Scaled as NPSH required is, each point stays on its own side of that curve.
    exponent = pump.design.model.npshr_exponent if pump.design.model else 2
    drawn.draw_trail(figure, "npsha_m", exponent, "" if point else "NPSH available")
    drawn.draw_present(figure, "npsha_m", "Available", drawn.suction[0])
    if missing("npsha_m", pump.facts):
        figure.note = "Its signals do not tell the NPSH available."
    return figure


def power_figures(
    pump: Pump, units: UnitSystem, *, point: Mapping[str, Any] | None = None, trail: Points | None = None
) -> list[Figure]:
    """Efficiency and shaft power, drawn like `curve_figure`. The list is empty if the curve has neither."""
    if pump.curve is None:
        return []
    drawn, figures = _Drawn.of(pump, units, point, trail), []
    flows = np.minimum(drawn.scaled.flows, drawn.scaled.flows[-1] * (1 - 1e-9))  # the last must not round off the table
    for title, field, table, exponent in (
        ("Efficiency", "efficiency_pct", 100 * drawn.scaled.efficiency_at(flows), 0),
        ("Shaft power", "shaft_power_kw", drawn.scaled.power_at(flows) / 1e3, 3),
    ):
        if np.isfinite(table).any():
            shown = shown_as(field, units)
            figure = drawn.figure(title, field)
            _draw_table(figure, pump.curve, table * shown.factor, drawn.per_flow, "", extended="")
            drawn.draw_trail(figure, field, exponent, "")
            drawn.draw_present(figure, field)
            figures.append(figure)
    return figures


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


def _draw_table(
    figure: Figure, curve: Curve, table: Array, per_flow: float, label: str, extended: str = "Extended"
) -> None:
    """Solid over the range that the maker's points cover, and dashed outside it."""
    flow = np.union1d(curve.flow, [curve.first_flow, curve.last_flow])
    value = np.interp(flow, curve.flow, table)
    given = (flow >= curve.first_flow) & (flow <= curve.last_flow)
    figure.line(flow[given] * per_flow, value[given], label, colour=INK)
    for outside in (flow <= curve.first_flow, flow >= curve.last_flow):
        if np.isfinite(value[outside]).sum() > 1:
            figure.line(flow[outside] * per_flow, value[outside], extended, colour=FAINT, width=1.5, dashed=True)


def _draw_point(figure: Figure, now: Mapping[str, Any], units: UnitSystem, colour: str, trouble: str) -> None:
    per_flow, per_head = shown_as("flow_m3h", units).factor, shown_as("head_m", units).factor
    flow, low, high = (now.get(f"flow{end}_m3h", math.nan) for end in ("", "_low", "_high"))
    head = now.get("head_m", math.nan)
    about = "" if now.get("flow_source", "meter") == "meter" else "about "
    flow_text, head_text = about + show("flow_m3h", flow, units), show("head_m", head, units)
    trouble = f", {trouble}" if trouble else ""
    if head < 0:
        figure.y_range = (None, None)
    if high > low:
        figure.line([low * per_flow, high * per_flow], [head * per_head] * 2, "90% interval", colour=BLUE, width=4)
    if math.isnan(flow):
        figure.mark(y=head * per_head, label=f"{head_text}, flow unknown", colour=BLUE)
    elif math.isnan(head):
        figure.mark(flow * per_flow, f"{flow_text}, head unknown{trouble}", colour=colour)
    else:
        figure.point(flow * per_flow, head * per_head, f"{flow_text}, {head_text}{trouble}", colour=colour, radius=6.5)


def _running_ratio(pump: Pump, trail: Points) -> Array:
    """Each point's speed over the curve's; NaN where the affinity laws do not place it."""
    ratio = trail["speed_rpm"].astype(np.float64) / pump.design.speed
    return np.where((trail["state"] == STATES.index("running")) & (ratio >= LEAST_SPEED_RATIO), ratio, np.nan)


def _scaling(pump: Pump, ratio: float, now: Mapping[str, Any], trail: Points | None) -> Scaling:
    """Scales the curve to a speed, and to the liquid at the temperature of the present point or else of the trail.

    Where the viscosity correction does not reach, the curve is drawn for water.
    """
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
