"""What would happen to the others if one running pump tripped (ESDU 80030, 7.3.2)."""

import math
from collections.abc import Mapping

from pumpwarden.condition.combination import Running, Temperatures, in_series, running_pumps, shares
from pumpwarden.condition.system_curve import SystemCurve, meeting_point
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.plant import Plant, Pump, Station


def trip_sentences(
    plant: Plant,
    station: Station | Pump,
    system: SystemCurve | None,
    speed_ratios: Mapping[str, float],
    temperatures: Temperatures | None = None,
) -> list[str]:
    """One entry for each kind of pump that could trip, then the assumptions. Empty if it cannot be worked out."""
    running, series, units = (
        running_pumps(plant, station, speed_ratios, temperatures),
        in_series(station),
        plant.site.units,
    )
    if not running or system is None:
        return []
    if len(running) == 1:
        return [f"If {running[0].pump.name} trips, the flow stops: no other pump is running."]
    before = meeting_point(running, series, system)
    if before is None or before[0] == 0:
        return []
    flow_before = dict(zip(running, shares(running, series, *before), strict=True))
    sentences = []
    for alike in _kinds(running):
        others = [each for each in running if each is not alike[0]]
        lead, after = f"If {_listed(alike, 'or')} trips,", meeting_point(others, series, system)
        who = "the other" if len(others) == 1 else "the others"
        if after is None:
            sentences.append(
                f"{lead} {who} would run out far past the end of the curve, where NPSH required and motor load "
                "are not known. Expect cavitation and overload unless speed is cut or a valve is throttled."
            )
        elif after[0] == 0:
            static = show("head_m", system.static_head, units)
            sentences.append(f"{lead} {who} cannot lift the static head of {static}, and would run with no flow.")
        else:
            flow_after = dict(zip(others, shares(others, series, *after), strict=True))
            old, new = (show("flow_m3h", point[0] * 3600, units) for point in (before, after))
            parts = [f"{lead} the station's flow goes from {old} to {new}."]
            for kind in _kinds(others):
                name = _listed(kind, "and") if len(kind) == 1 else f"Each of {_listed(kind, 'and')}"
                if kind[0] in alike:
                    name = "The other" if len(others) == 1 else f"Each one left of {_listed(alike, 'and')}"
                parts.append(_fate(name, kind[0], flow_before[kind[0]], flow_after[kind[0]], units))
            sentences.append(" ".join(parts))
    path = "the flow bypasses the stopped pump" if series else "the stopped pump's check valve holds"
    typical = any(each.pump.design.curve and each.pump.design.curve.typical for each in running)
    curves = "typical curves made from a duty point" if typical else "their curves"
    assumed = f"the pumps follow {curves}, that the others keep their speed, that no valve moves, and that {path}"
    return [*sentences, f"This assumes that {assumed}."]


def _kinds(pumps: list[Running]) -> list[list[Running]]:
    kinds: dict[object, list[Running]] = {}
    for each in pumps:
        kinds.setdefault((each.pump.design, each.pump.fit, round(each.ratio, 2)), []).append(each)
    return list(kinds.values())


def _listed(pumps: list[Running], word: str) -> str:
    *first, last = (each.pump.name for each in pumps)
    return f"{', '.join(first)} {word} {last}" if first else last


def _fate(name: str, each: Running, before: float, after: float, units: UnitSystem) -> str:
    """What happens to one pump whose flow goes from `before` to `after`."""
    if after == 0:
        return f"{name} delivers nothing: its shut-off head is under the header's."
    limit, bep = each.pump.design.limit, each.bep_pct(after)
    text = f"{name} goes from {show('flow_m3h', before * 3600, units)} to {show('flow_m3h', after * 3600, units)}"
    if math.isfinite(bep):
        text += f", {bep:.0f}% of BEP"
    if after > each.curve.last_flow:
        text += ", past the end of its curve, where the figures are extrapolated"
    elif after < each.min_flow:
        text += ", under its minimum flow"
    elif bep > limit("preferred_high_pct") or bep < limit("preferred_low_pct"):
        text += ", outside the preferred region"
    old, new = float(each.curve.npshr_at(before)), float(each.curve.npshr_at(after))
    if math.isfinite(old + new):
        text += f"; NPSH required goes from {show('npshr_m', old, units)} to {show('npshr_m', new, units)}"
    elif math.isfinite(old):
        text += f"; NPSH required, now {show('npshr_m', old, units)}, is not given for that flow"
    old, new = each.motor_load_pct(before), each.motor_load_pct(after)
    if math.isfinite(old + new):
        text += f"; motor load goes from {old:.0f}% to {new:.0f}%"
        text += ", an overload" if new > limit("max_motor_load_pct") else ""
    return f"{text}."
