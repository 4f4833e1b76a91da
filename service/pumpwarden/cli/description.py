"""The text of `pumpwarden check`."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from pumpwarden.condition.findings import listed, parallel_findings, pump_findings
from pumpwarden.engine.alarms.wording import limit_source
from pumpwarden.hydraulics import ZERO_CELSIUS
from pumpwarden.hydraulics.scaling import ScaledCurve
from pumpwarden.hydraulics.similarity import METRIC_PER_DIMENSIONLESS, US_PER_METRIC
from pumpwarden.plant.design import Design
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.plant.rules.rule import Rule, built_in_rules
from pumpwarden.plant.rules.unlocks import unlocked_by
from pumpwarden.plant.settings.pump import Discharge, Suction

WIDTH, LABEL, MOST_NAMES = 120, 26, 30
Rows = Iterator[tuple[str, str]]


def describe(plant: Plant, pumps: Sequence[Pump], unset: Sequence[str]) -> Iterator[str]:
    """The lines to print. Pumps and stations of which there is the same to say are shown once."""
    units = plant.site.units
    counts = {"pump": len(plant.pumps), "station": len(plant.stations), "tag": len(plant.tags)}
    sizes = ", ".join(f"{count:,} {word}{'s' * (count != 1)}" for word, count in counts.items() if count)
    yield f"{plant.path} is valid: {plant.site.name}, {sizes}."
    if unset:
        yield "\nThese secrets are not set here. Their sections were not checked, and pumpwarden run needs them:"
        yield from (f"  {each}" for each in unset)
    texts: dict[object, str] = {}
    groups: dict[str, list[str]] = {}
    for pump in pumps:
        if (key := (pump.design, pump.facts, id(pump.rules), pump.fit is None)) not in texts:
            texts[key] = "\n".join(_pump(pump, units))
        groups.setdefault(texts[key], []).append(pump.name)
    for text, names in groups.items():
        title, _, body = text.partition("\n")
        yield from ("", *_wrapped(f"{listed(names, MOST_NAMES)}: {title}", "", ""), body)
    yield from _stations(plant, {pump.station for pump in pumps})
    if any(math.isfinite(pump.design.rating.flow) for pump in pumps):
        yield ""
        yield from textwrap.wrap(
            "Figures are at the curve's speed. Specific speed is n √Q / H^0.75 at BEP, with the head of one stage and "
            "the whole flow. Suction specific speed has NPSH required for H, and half the flow of a double suction "
            "impeller. US is in rpm, gpm and ft; metric in rpm, m³/s and m; dimensionless is ω √Q / (gH)^0.75.",
            WIDTH,
        )


def _stations(plant: Plant, wanted: set[str | None]) -> Iterator[str]:
    alike: dict[object, list[str]] = {}
    for name, station in plant.stations.items():
        if name in wanted:
            designs = tuple(plant.pumps[index].design for index in station.pumps)
            first = plant.pumps[station.pumps[0]]
            key = station.arrangement, station.metered, designs, tuple(_rules(first, "station"))
            alike.setdefault(key, []).append(name)
    for names in alike.values():
        station = plant.stations[names[0]]
        members = [plant.pumps[index] for index in station.pumps]
        meter = ", with a header flow meter" if station.metered else ""
        yield f"\nStation {names[0]}: {listed([pump.name for pump in members])} in {station.arrangement}{meter}"
        if len(names) > 1:
            yield f"  The same holds for {listed(names[1:])}."
        if station.arrangement == "parallel":
            yield from _bullets("Findings", parallel_findings(members, plant.site.units))
        if rules := list(_rules(members[0], "station")):
            yield "  Rules"
            yield from _table(rules, "    ")


def _pump(pump: Pump, units: UnitSystem) -> Iterator[str]:
    design = pump.design
    model = f"model {design.settings.model} at {show('speed_rpm', design.speed)}" if design.model else "no model"
    yield f"{model}, on {design.liquid.name}"
    yield from _table([*_curve(pump, units), *_rating(design, units)], "  ")
    if limits := list(_limits(pump, units)):
        yield "  Limits"
        yield from _table(limits, "    ")
    yield from _bullets("Findings", pump_findings(design, units))
    yield from _bullets("Assumed", list(_assumptions(pump, units)))
    yield "  Rules"
    yield from _table(_rules(pump, "pump"), "    ")


def _table(rows: Iterable[tuple[str, str]], indent: str) -> Iterator[str]:
    for label, text in rows:
        yield from _wrapped(text, f"{indent}{label} ".ljust(LABEL), " " * LABEL)


def _bullets(title: str, sentences: Sequence[str]) -> Iterator[str]:
    if sentences:
        yield f"  {title}"
    for sentence in sentences:
        yield from _wrapped(sentence, "    - ", "      ")


def _wrapped(text: str, first: str, others: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=first, subsequent_indent=others, break_on_hyphens=False)


def _flow(flow: float, units: UnitSystem) -> str:
    return show("flow_m3h", flow * 3600, units)


def _curve(pump: Pump, units: UnitSystem) -> Rows:
    design, model, curve = pump.design, pump.design.model, pump.design.curve
    if model and model.displacement:
        yield "Positive displacement", f"sweeps {_flow(design.swept_flow, units)}; it has no BEP"
    if curve:
        span = f"{_flow(curve.first_flow, units)} to {_flow(curve.last_flow, units)}"
        typical = f"TYPICAL, not the maker's: made from the duty point, {span}. What follows from it is rough."
        yield "Curve", typical if curve.typical else f"valid from {span}"
        yield from (("", note) for note in curve.notes)
        if pump.fit:
            yield "", "Points use the calibrated curve; the figures here are of the maker's."


def _rating(design: Design, units: UnitSystem) -> Rows:
    rating = design.rating
    if math.isnan(rating.flow):
        yield from [("BEP", "unknown; give the curve efficiency or power on both sides of it")] if design.curve else []
        return
    parts = [
        ("", "flow_m3h", rating.flow * 3600),
        ("head ", "head_m", rating.head),
        ("efficiency ", "efficiency_pct", 100 * rating.efficiency),
        ("shaft power ", "shaft_power_kw", rating.power / 1e3),
        ("NPSHr ", "npshr_m", rating.npshr),
    ]
    yield "BEP on water", ", ".join(word + show(name, value, units) for word, name, value in parts if value >= 0)
    scaling = design.scaling()
    if design.curve and (b := float(scaling.viscosity_b)) > 1 and math.isfinite(scaling.viscous_flow):
        curve = ScaledCurve(design.curve, scaling)
        flow, head = _flow(curve.bep_flow, units), show("head_m", float(curve.head_at(curve.bep_flow)), units)
        efficiency = show("efficiency_pct", 100 * float(curve.efficiency_at(curve.bep_flow)))
        yield (
            "BEP on this liquid",
            f"{flow}, head {head}, efficiency {efficiency} "
            f"(B {b:.2f}; ANSI/HI 9.6.7 as reproduced). Flow limits shrink with it.",
        )
    for label, nq in (
        ("Specific speed", rating.specific_speed),
        ("Suction specific speed", rating.suction_specific_speed),
    ):
        if math.isfinite(nq):
            yield (
                label,
                f"{nq * US_PER_METRIC:,.0f} US, {nq:.1f} metric, {nq / METRIC_PER_DIMENSIONLESS:.2f} dimensionless",
            )


def _limits(pump: Pump, units: UnitSystem) -> Rows:
    """The limits of the rules that run, and those that describe the curve whether or not a rule can use them."""
    design = pump.design
    if math.isfinite(flow := design.rating.flow):
        low, high = (design.limit(f"preferred_{end}_pct") for end in ("low", "high"))
        span = f"{low:.0f} to {high:.0f}% of BEP, {_flow(flow * low / 100, units)} to {_flow(flow * high / 100, units)}"
        yield "Preferred region", f"{span}. ANSI/HI 9.6.3 as reproduced; {design.limits['preferred_low_pct'].source}"
    if least := design.limits.get("min_flow_m3h"):
        share = f", {least.value / 3600 / flow:.0%} of BEP" if math.isfinite(flow) else ""
        yield "Minimum flow", f"{show('flow_m3h', least.value, units)}{share}. {least.source}"
    if math.isfinite(flow):
        yield "End of the curve", f"{design.limit('curve_end_pct'):.0f}% of BEP; past it is run-out"
    if "curve.npshr" in pump.facts:
        yield "NPSH with margin", design.limits["npsh_ratio"].source
    if ratio := design.limits.get("runaway_ratio"):
        speed, allowed = show("speed_rpm", ratio.value * design.speed), design.limits["max_reverse_speed_rpm"]
        yield "Reverse runaway", f"{speed} at BEP head. {ratio.source}"
        yield "Allowed in reverse", f"{show('speed_rpm', allowed.value)}. {allowed.source}"
    for name, rule in sorted(pump.rules.items()):
        if rule.enabled and not rule.lacks(pump.facts):
            yield from _of_rule(pump, rule, built_in_rules().get(name), units)


_SHOWN_ABOVE = {"preferred_low_pct", "preferred_high_pct", "curve_end_pct", "min_flow_m3h", "max_reverse_speed_rpm"}


def _of_rule(pump: Pump, rule: Rule, built_in: Rule | None, units: UnitSystem) -> Rows:
    """Limits that are this pump's own: from its design, or set by the user. The rule reference has the others."""
    fixed = {name: limit.value for name, limit in pump.design.limits.items()}
    by_source: dict[str, list[str]] = {}
    for severity, limit in rule.limits.items():
        changed = not built_in or getattr(built_in.limits.get(severity), "text", "") != limit.text
        is_fixed = limit.names <= fixed.keys()
        if changed or (is_fixed and limit.names - _SHOWN_ABOVE):
            value = show(rule.watched, float(limit.number(fixed)), units) if is_fixed else limit.text
            side = "above" if rule.sign > 0 else "below"
            by_source.setdefault(limit_source(pump, rule, severity), []).append(f"{severity} {side} {value}")
    for index, (source, limits) in enumerate(by_source.items()):
        yield "" if index else rule.name, f"{', '.join(limits)}. {source}"


def _assumptions(pump: Pump, units: UnitSystem) -> Iterator[str]:
    design, facts, settings = pump.design, pump.facts, pump.design.settings

    def knows(name: str) -> bool:
        return not missing(name, facts)

    if not knows("state"):
        yield "No signal tells whether it runs, so the rules for a running pump raise no alarm, except for vibration."
    elif "running" not in facts:
        yield "It has no running signal; its speed, power, flow or head tells whether it runs."
    if design.model and "speed" not in facts:
        yield f"It has no speed signal, and runs at {show('speed_rpm', design.speed)}."
    yield from _temperature(pump, units)
    if "flow" not in facts and knows("flow_m3h"):
        yield "It has no flow meter of its own, so its flow is an estimate. The rules allow for its error."
    if design.curve and not design.liquid.has_viscosity:
        yield f"{design.liquid.name} has no viscosity, so the curve is not corrected for it."
    if knows("_electrical") and not facts & {"shaft_power", "torque"} and (train := design.drivetrain):
        if train.assumed:
            yield (
                f"Motor efficiency is {train.efficiency[-1].max():.1%} at best, typical of "
                f"{show('power_kw', train.size / 1e3, units)}; give motor.efficiency."
            )
        if "speed" in facts and not settings.motor.drive_efficiency:
            yield "Power is measured after the drive. If it is measured before it, give motor.drive_efficiency."
    sides: dict[str, Suction | Discharge] = {"suction": settings.suction, "discharge": settings.discharge}
    if bare := [name for name, side in sides.items() if f"{name}_pressure" in facts and not side.diameter]:
        yield f"Velocity head at the gauge is left out; give {' and '.join(f'{name}.diameter' for name in bare)}."
    for name, side in sides.items():
        if f"{name}_level" in facts and not (side.loss or facts & {f"{name}_pressure", "differential_pressure"}):
            yield f"No head is lost between the pump and the {name} level. If some is, give {name}.loss."
    if knows("runaway_speed_rpm") and not knows("backflow_seen") and settings.backflow_protection != "none":
        yield "Its backflow protection works. To see it fail, runaway_risk needs a flow or speed signal."
    if design.curve and not settings.discharge.pipeline:
        yield "Surge is not worked out; give discharge.pipeline."


def _temperature(pump: Pump, units: UnitSystem) -> Iterator[str]:
    design = pump.design

    def shown(temperature: float) -> str:
        return show("temperature_c", temperature - ZERO_CELSIUS, units)

    if "temperature" in pump.facts:
        if design.curve and design.liquid.tables and not design.settings.temperature:
            yield f"Findings take the liquid at {shown(design.temperature)}; give its usual one as temperature."
    elif not design.liquid.known_between[0] <= design.unmeasured_temperature <= design.liquid.known_between[1]:
        yield (
            f"It has no temperature signal, and {shown(design.unmeasured_temperature)} is outside the tables of "
            f"{design.liquid.name}; give the liquid's temperature as temperature, or extend the tables."
        )
    elif not missing("npsha_m", pump.facts) or design.scaling().is_viscous:
        yield f"It has no temperature signal; the liquid is at {shown(design.unmeasured_temperature)}."


def _rules(pump: Pump, of: str) -> Rows:
    """The rules of a "pump", or those of the "station" whose first pump this is."""
    rules = {name: rule for name, rule in sorted(pump.rules.items()) if rule.of == of}
    groups: dict[tuple[str, ...], list[str]] = {(): []}
    for name, rule in rules.items():
        if rule.enabled and (needs := unlocked_by(rule, pump.facts)) is not None:
            groups.setdefault(needs, []).append(name)
    if (watched := groups.pop(())) or of == "pump":
        yield "Watched", ", ".join(watched) or "none"
    if off := [name for name, rule in rules.items() if not rule.enabled]:
        yield "Switched off", ", ".join(off)
    for index, needs in enumerate(sorted(groups, key=len)):
        yield "" if index else "Not watched", f"{', '.join(groups[needs])}: add {' and '.join(needs)}"
