"""What the plant file alone shows to be wrong or risky in a pump's or a station's design."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pumpwarden.hydraulics import ZERO_CELSIUS, Array
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.head import head_pressure
from pumpwarden.hydraulics.scaling import ScaledCurve
from pumpwarden.hydraulics.similarity import US_PER_METRIC
from pumpwarden.hydraulics.transients import runaway_speed, surge_head, wave_speed
from pumpwarden.plant.design import Design
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.limits import HIGH_SUCTION_SPECIFIC_SPEED, PCP, SHIELS
from pumpwarden.plant.liquids import WATER
from pumpwarden.plant.plant import Pump

USUAL_WAVE_SPEED = 1200.0  # m/s
LEAST_DROOP = 0.005  # of the highest head; less is the noise of reading a chart
SHUT_OFF_AGREEMENT, LEAST_RISE_TO_SHUT_OFF, CRITICAL_SPEED_MARGIN = 0.05, 0.10, 0.20


def pump_findings(design: Design, units: UnitSystem) -> list[str]:
    """At the curve's speed, and with the liquid at the pump's design temperature."""
    checks = _suction, _droop, _motor, _runaway, _own_surge, _viscosity, _critical_speeds, _relief
    return [finding for check in checks for finding in check(design, units)]


def parallel_findings(pumps: Sequence[Pump], units: UnitSystem) -> list[str]:
    """For pumps that share a header."""
    curves = {pump: pump.design.curve for pump in pumps if pump.design.curve}
    if len(curves) < 2:
        return []
    findings = []
    weakest, strongest = (pick(curves, key=lambda pump: curves[pump].head[0]) for pick in (min, max))
    low, high = curves[weakest].head[0], curves[strongest].head[0]
    if low < (1 - SHUT_OFF_AGREEMENT) * high:
        guessed = any(curves[pump].first_flow > 0 or curves[pump].typical for pump in (weakest, strongest))
        findings.append(
            f"Shut-off heads differ by {1 - low / high:.0%}: {show('head_m', low, units)} for {weakest.name} and "
            f"{show('head_m', high, units)} for {strongest.name}{', by extending their curves' if guessed else ''}. "
            f"They should agree within 5% ({SHIELS}), or at low demand the weaker pump delivers nothing."
        )
    alike: dict[Curve, list[Pump]] = {}
    for pump, curve in curves.items():
        alike.setdefault(curve, []).append(pump)
    for curve, group in alike.items():
        names, rise = listed([pump.name for pump in group]), curve.head[0] / group[0].design.rating.head - 1
        if _rising_stretch(curve):
            findings.append(f"{names}: in parallel, a drooping curve lets the load swing from pump to pump.")
        if rise < LEAST_RISE_TO_SHUT_OFF and not curve.typical:
            findings.append(
                f"{names}: head rises only {rise:.1%} from BEP to shut-off, and parallel pumps need 10 to 20% "
                f"({SHIELS}). A small difference in speed or wear shifts much of the flow."
            )
    if len({pump.design.settings.discharge.pipeline for pump in pumps}) == 1:
        flow = sum(_usual_flow(pump.design) for pump in pumps)
        findings += _surge(strongest.design, flow, f"If all {len(pumps)} pumps trip at their BEP flow", units)
    return findings


def listed(names: Sequence[str], most: int = 8) -> str:
    """
    >>> listed("ABC"), listed("ABCDE", 3)
    ('A, B, C', 'A, B and 3 more')
    """
    return (
        ", ".join(names) if len(names) <= most else f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    )


def liquid_in_words(design: Design, units: UnitSystem) -> str:
    """The liquid's name, with the temperature at which it is taken if that matters."""
    liquid, stated = design.liquid, design.settings.temperature
    if not liquid.tables or (liquid is WATER and not stated):
        return liquid.name
    temperature = show("temperature_c", design.temperature - ZERO_CELSIUS, units)
    return f"{liquid.name} at {'' if stated else 'an assumed '}{temperature}"


def _usual_flow(design: Design) -> float:
    return design.rating.flow if math.isnan(design.swept_flow) else design.swept_flow


def _given_range(curve: Curve) -> Array:
    return np.linspace(curve.first_flow, curve.last_flow, 201)


def _rising_stretch(curve: Curve) -> tuple[float, float] | None:
    """The flow up to which head rises, and by how much."""
    flow = _given_range(curve)
    head = np.interp(flow, curve.flow, curve.head)
    rise = head - np.minimum.accumulate(head)
    return (float(flow[rise.argmax()]), float(rise.max())) if rise.max() > LEAST_DROOP * head.max() else None


def _suction(design: Design, units: UnitSystem) -> Iterator[str]:
    us = design.rating.suction_specific_speed * US_PER_METRIC
    if us > HIGH_SUCTION_SPECIFIC_SPEED:
        yield (
            f"Suction specific speed is {us:,.0f} (US), over 11,000. Such an impeller recirculates at its eye below "
            f"60 to 70% of BEP flow ({PCP}, 3.13), so keep it near BEP."
        )


def _droop(design: Design, units: UnitSystem) -> Iterator[str]:
    if design.curve and not design.curve.typical and (stretch := _rising_stretch(design.curve)):
        yield (
            f"The curve droops: head rises by {show('head_m', stretch[1], units)} up to "
            f"{show('flow_m3h', stretch[0] * 3600, units)}. There one head fits two flows, and the pump may hunt."
        )


def _motor(design: Design, units: UnitSystem) -> Iterator[str]:
    motor = design.settings.motor
    if not (design.curve and motor.power):
        return
    curve = ScaledCurve(design.curve, design.scaling())
    flow = np.linspace(curve.first_flow, curve.last_flow, 201)
    power = curve.power_at(flow)
    over = flow[power > motor.power * motor.service_factor] * 3600
    if len(over):
        first, last = (show("flow_m3h", each, units) for each in (over[0], over[-1]))
        where = "all along the curve" if len(over) == len(flow) else f"from {first} to {last}"
        factor = f" with a service factor of {motor.service_factor:g}" if motor.service_factor > 1 else ""
        yield (
            f"The motor is too small {where}: on {liquid_in_words(design, units)} the pump takes up to "
            f"{show('power_kw', power.max() / 1e3, units)}, and the motor gives "
            f"{show('power_kw', motor.power / 1e3, units)}{factor}."
        )


def _static_head(design: Design) -> float | None:
    pump = design.settings
    if pump.static_head is None and pump.discharge.level is not None and pump.suction.level is not None:
        return pump.discharge.level - pump.suction.level
    return pump.static_head


def _runaway(design: Design, units: UnitSystem) -> Iterator[str]:
    ratio, allowed, static = design.limit("runaway_ratio"), design.limit("max_reverse_speed_rpm"), _static_head(design)
    head = design.rating.head if static is None else static
    speed = float(runaway_speed(*map(np.asarray, (ratio, design.speed, head, design.rating.head))))
    if speed > allowed and design.model:
        protection = design.settings.backflow_protection
        guard = (
            "Nothing stops the backflow"
            if protection == "none"
            else f"Only the {protection.replace('_', ' ')} prevents it"
        )
        safe = design.rating.head * (allowed / ratio / design.speed) ** 2
        yield (
            f"After a trip, {'BEP head' if static is None else 'the static head'} ({show('head_m', head, units)}) "
            f"would drive it backwards at {'' if design.model.runaway_ratio else 'about '}{show('speed_rpm', speed)}, "
            f"over the {'allowed' if design.model.max_reverse_speed else 'assumed limit of'} "
            f"{show('speed_rpm', allowed)}; so would any head over {show('head_m', safe, units)}. {guard}."
        )


def _own_surge(design: Design, units: UnitSystem) -> Iterator[str]:
    if design.curve:
        return _surge(design, design.curve.last_flow, "At the end of the curve", units)
    return _surge(design, _usual_flow(design), "At its swept flow", units)


def _surge(design: Design, flow: float, when: str, units: UnitSystem) -> Iterator[str]:
    pipe = design.settings.discharge.pipeline
    if not (pipe and math.isfinite(flow)):
        return
    wave = wave_speed(design.density, design.liquid.bulk_modulus, pipe.diameter, pipe.wall or math.nan, pipe.modulus)
    basis = f"a wave speed of {show('wave_m', wave, units)}/s"
    if math.isnan(wave):
        wave, basis = USUAL_WAVE_SPEED, f"an assumed wave speed of {show('wave_m', USUAL_WAVE_SPEED, units)}/s"
    head = surge_head(wave, flow / (math.pi / 4 * pipe.diameter**2))
    text = (
        f"Worst-case surge: {when[0].lower()}{when[1:]} ({show('flow_m3h', flow * 3600, units)}), a stop within "
        f"{2 * pipe.length / wave:.1f} s moves the head by ±{show('head_m', head, units)}, with {basis} "
        "(ESDU 80030, 7.7)."
    )
    highest = float(head_pressure(head + np.fmax(design.rating.head, 0), np.asarray(design.density))) / 1e5
    if highest > (allowed := design.limit("max_pressure_barg")):
        text += (
            f" That brings the discharge to about {show('pressure_barg', highest, units)}, over the allowed "
            f"{show('pressure_barg', allowed, units)}."
        )
    yield text


def _viscosity(design: Design, units: UnitSystem) -> Iterator[str]:
    scaling = design.scaling()
    if np.isnan(scaling.viscous_flow) and math.isfinite(b := float(scaling.viscosity_b)):
        yield (
            "The viscosity correction holds for B under 40 and nq up to 60, and on "
            f"{liquid_in_words(design, units)} this pump has B {b:.1f} and nq {design.rating.specific_speed:.0f}. "
            "What depends on its curve is unknown at that viscosity; ask the maker for a curve on this liquid."
        )


def _critical_speeds(design: Design, units: UnitSystem) -> Iterator[str]:
    for critical in design.model.critical_speeds if design.model else ():
        if (margin := abs(design.speed / critical - 1)) < CRITICAL_SPEED_MARGIN:
            yield (
                f"The running speed of {show('speed_rpm', design.speed)} is {margin:.0%} from a critical speed of "
                f"{show('speed_rpm', critical)}; within 20%, resonance matters ({SHIELS})."
            )


def _relief(design: Design, units: UnitSystem) -> Iterator[str]:
    if design.model and design.model.displacement and not design.model.max_pressure:
        yield "A positive displacement pump has no shut-off head, and the model has no max_pressure to warn at."
