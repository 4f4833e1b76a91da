"""The speed, trim or combination of pumps that would deliver the same flow for less energy, inside all limits.

What was run and what might be are both priced on the same curves, so that an error in a curve is not taken for a gain.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pumpwarden.condition.combination import (
    Running,
    in_series,
    joint_curve,
    npsh_with_margin,
    pumps_of,
    shares,
    temperatures_of,
)
from pumpwarden.condition.findings import CRITICAL_SPEED_MARGIN
from pumpwarden.condition.moments import Moments, moments_of
from pumpwarden.condition.system_curve import LEAST_MOMENTS, NEAR, SystemCurve
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics.scaling import ScaledCurve
from pumpwarden.hydraulics.similarity import LEAST_SPEED_RATIO
from pumpwarden.hydraulics.trim import actual_ratio
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.plant import Plant, Pump, Station

TOLERANCE = 0.05  # a smaller gain is within what a test of the curves allows
TYPICAL_TOLERANCE = 0.15
DRIVE_EFFICIENCY = 0.97  # of a drive that would have to be added
LEAST_TRIM = 0.8  # as a calculated ratio; the laws of trimming fail for deeper cuts
_RATIOS = np.arange(LEAST_SPEED_RATIO, 1.3, 0.0005)  # of speed
_BANDS = 12  # of flow
_MOST_COMBINATIONS = 256


@dataclass(frozen=True)
class _Duty:
    """A band of flow as it was run."""

    share: float  # of the pumping time
    flow: float
    head: float  # that the system asks for, as the curves would read it
    power: float
    usual: list[Running]


@dataclass(frozen=True)
class _Choice:
    """Pumps at their speeds, and the shaft power that they take."""

    pumps: list[Running]
    power: float


class _Options:
    """What the station's pumps can do. One that never ran is left out: it may be out of service."""

    def __init__(self, pumps: list[Running], moments: Moments) -> None:
        self.series = moments.series
        self.top_speed: dict[Pump, float] = {}  # of those with a drive
        self.npsha: dict[Pump, float] = {}
        self._curves: dict[tuple[Running, bool], ScaledCurve] = {}
        kinds: dict[object, list[Running]] = {}
        for each, runs, ratios, npsha in zip(pumps, moments.running, moments.ratios, moments.npsha, strict=True):
            if not runs.any():
                continue
            pump, (slow, usual, fast) = each.pump, np.quantile(ratios[runs], [0.02, 0.5, 0.98])
            if pump.design.settings.motor.drive_efficiency or fast - slow > 0.04 or fast < 0.95:
                self.top_speed[pump] = min(max(1.0, fast), pump.design.limit("max_speed_rpm") / pump.design.speed)
            seen = npsha[np.isfinite(npsha)]
            self.npsha[pump] = float(np.quantile(seen, 0.05)) if len(seen) else math.nan
            kinds.setdefault((pump.design, pump.fit, pump in self.top_speed), []).append(each.at_speed(float(usual)))
        groups = list(kinds.values())
        self.pumps = [each for group in groups for each in group]
        counts = itertools.islice(itertools.product(*(range(len(g) + 1) for g in groups)), 1, _MOST_COMBINATIONS)
        self.combinations = [[p for g, n in zip(groups, count, strict=True) for p in g[:n]] for count in counts]

    def best(self, flow: float, head: float, *, add_drives: bool) -> _Choice | None:
        """Pumps with a drive share the lowest speed that delivers. Those without are throttled to the flow."""
        speeds, adds = {}, {}  # for each pump at each of _RATIOS: its speed, and the flow or head that it adds
        for each in self.pumps:
            curve = self._over_speeds(each, add_drives=add_drives)
            add = curve.head_at(flow, stable=True) if self.series else curve.flow_at(head)
            speeds[each], adds[each] = curve.scaling.speed_ratio, np.nan_to_num(add)
        choices = []
        for pumps in self.combinations:
            enough = np.sum([adds[each] for each in pumps], axis=0) >= (head if self.series else flow)
            if enough[step := int(enough.argmax())]:
                tuned = [each.at_speed(float(speeds[each][step])) for each in pumps]
                choices.append(self.priced(tuned, flow, head, add_drives=add_drives))
        return min(filter(None, choices), key=lambda choice: choice.power, default=None)

    def _over_speeds(self, each: Running, *, add_drives: bool) -> ScaledCurve:
        """A pump's curve at each of _RATIOS, or as near to that as it can run."""
        if (each, add_drives) not in self._curves:
            top = self.top_speed.get(each.pump, each.ratio if add_drives else None)
            ratios = np.full_like(_RATIOS, each.ratio) if top is None else np.minimum(_RATIOS, top)
            self._curves[each, add_drives] = each.curve_at(ratios)
        return self._curves[each, add_drives]

    def priced(self, pumps: list[Running], flow: float, head: float, *, add_drives: bool = False) -> _Choice | None:
        """None if they do not deliver this flow at this head or more, each inside its limits."""
        least = (each.pump.design.limit("preferred_low_pct") / each.bep_pct(1.0) for each in pumps)
        if not self.series and sum(least) > flow:  # which spares the work for most combinations
            return None
        made = float(np.interp(flow, *joint_curve(pumps, self.series), right=np.nan))
        if not made >= 0.998 * head:
            return None
        power = 0.0
        for each, own in zip(pumps, shares(pumps, self.series, flow, made), strict=True):
            if self._breaks_a_limit(each, own):
                return None
            loss = DRIVE_EFFICIENCY if add_drives and each.pump not in self.top_speed else 1
            power += float(each.curve.power_at(own)) / loss
        return _Choice(pumps, power)

    def _breaks_a_limit(self, each: Running, flow: float) -> bool:
        design, needed = each.pump.design, npsh_with_margin(each.pump, each.curve.npshr_at(flow))
        limit, criticals = design.limit, design.model.critical_speeds if design.model else ()
        return (
            not limit("preferred_low_pct") <= each.bep_pct(flow) <= limit("preferred_high_pct")
            or flow < each.min_flow
            or each.motor_load_pct(flow) > 100
            or self.npsha[each.pump] < float(needed)
            or any(abs(each.ratio * design.speed / critical - 1) < CRITICAL_SPEED_MARGIN for critical in criticals)
        )


def advice_sentences(plant: Plant, station: Station | Pump, system: SystemCurve | None, points: Points) -> list[str]:
    """Alternatives, then their assumptions. Empty when nothing is gained beyond the tolerance of the curves."""
    members, units = pumps_of(plant, station), plant.site.units
    temperatures = temperatures_of(points)
    pumps = [each for pump in members if "curve.power" in pump.facts and (each := Running.of(pump, 1.0, temperatures))]
    if system is None or len(pumps) < len(members):
        return []
    whole = moments_of(members, in_series(station), points)
    moments = whole.pumping()
    duties = list(_duties(pumps, moments, system)) if len(moments) >= LEAST_MOMENTS else []
    if sum(duty.share for duty in duties) < 0.8:
        return []
    options = _Options(pumps, moments)
    typical = any(pump.design.curve and pump.design.curve.typical for pump in members)
    tolerance = TYPICAL_TOLERANCE if typical else TOLERANCE
    sentences, to_beat = [], tolerance
    for add_drives in (False, True) if len(options.top_speed) < len(options.pumps) else (False,):
        choices = [options.best(duty.flow, duty.head, add_drives=add_drives) for duty in duties]
        gain, changes = _gain(duties, choices, tolerance)
        if gain > to_beat:
            duty, choice = changes[0]
            sentences.append(
                f"At about {_flow(duty.flow, units)}, {_described(choice, options, add_drives, units)} "
                f"would take {_kw(choice.power, units)} where {_kw(duty.power, units)} is taken now. "
                f"The best such choice at each flow would save about {gain:.0%} of the energy."
                f"{_needs_drive([each for _, each in changes], options) if add_drives else ''}"
            )
            to_beat = gain + tolerance
    sentences += _trim(duties, options, moments, system, tolerance)
    sentences += _evenly(duties, options, len(moments) / len(whole), system, to_beat, units)
    if not sentences:
        return []
    unchecked = any(math.isnan(npsha) or "curve.npshr" not in pump.facts for pump, npsha in options.npsha.items())
    return [
        *sentences,
        "This is advice only. It takes shaft power from the curves, and assumes that the fitted system curve is all "
        "the head that the process needs. It keeps each pump in its preferred region, above its minimum flow, within "
        "its motor's rating where that is given, and clear of known critical speeds. "
        + ("NPSH could not be checked." if unchecked else "The NPSH margin holds at the low end of the NPSH seen."),
    ]


def _duties(pumps: list[Running], moments: Moments, system: SystemCurve) -> Iterator[_Duty]:
    """Sorts the moments into bands, by flow and by the number of running pumps."""
    head_on_curve, power = np.zeros((2, *moments.flows.shape))
    for row, (each, runs) in enumerate(zip(pumps, moments.running, strict=True)):
        ratio = np.where(moments.ratios[row, runs] >= LEAST_SPEED_RATIO, moments.ratios[row, runs], np.nan)
        curve, flows = each.curve_at(ratio), moments.flows[row, runs]
        head_on_curve[row, runs], power[row, runs] = curve.head_at(flows, stable=True), curve.power_at(flows)
    flow, power = moments.flow, power.sum(axis=0)
    on_curve = (head_on_curve if moments.series else head_on_curve * moments.flows / flow).sum(axis=0)
    # Head a little above the system curve is scatter. Only what is well above it was throttled away.
    needed = np.where(system.head(flow) < (1 - NEAR) * moments.head, system.head(flow) / moments.head, 1) * on_curve
    band = np.minimum((flow / np.quantile(flow, 0.99) * _BANDS).astype(int), _BANDS - 1)
    band = np.where(np.isfinite(power + needed), band * (len(pumps) + 1) + moments.running.sum(axis=0), -1)
    for key in np.unique(band[band >= 0]):
        rows = np.flatnonzero(band == key)
        if len(rows) >= 0.01 * len(flow):
            middle = rows[np.argsort(flow[rows])[len(rows) // 2]]
            usual = [p.at_speed(ratio) for p, ratio in zip(pumps, moments.ratios[:, middle], strict=True) if ratio]
            yield _Duty(len(rows) / len(flow), flow[rows].mean(), needed[rows].mean(), power[rows].mean(), usual)


def _gain(
    duties: list[_Duty], choices: Sequence[_Choice | None], tolerance: float
) -> tuple[float, list[tuple[_Duty, _Choice]]]:
    """The share of energy saved, and the changes that save it, largest first."""
    changes = [(d, c) for d, c in zip(duties, choices, strict=True) if c and c.power < (1 - tolerance) * d.power]
    changes.sort(key=lambda change: change[0].share * (change[1].power - change[0].power))
    return sum(d.share * (d.power - c.power) for d, c in changes) / sum(d.share * d.power for d in duties), changes


def _trim(duties: list[_Duty], options: _Options, moments: Moments, system: SystemCurve, tolerance: float) -> list[str]:
    """Advises a trim for throttled pumps of fixed speed. By the laws of trimming, a cut acts like a lower speed."""
    if options.top_speed:
        return []
    peak = np.argsort(moments.flow)[int(0.99 * (len(moments) - 1))]
    largest = max(duties, key=lambda duty: duty.flow)
    peak_flow = float(moments.flow[peak])
    peak_head = largest.head * system.head(peak_flow) / system.head(largest.flow)
    for ratio in np.arange(LEAST_TRIM, 0.985, 0.01).tolist():
        cut = [[each.at_speed(each.ratio * ratio) for each in duty.usual] for duty in duties]
        choices = [options.priced(pumps, duty.flow, duty.head) for pumps, duty in zip(cut, duties, strict=True)]
        if all(choices) and options.priced(cut[duties.index(largest)], peak_flow, peak_head):
            gain = _gain(duties, choices, 0)[0]
            text = (
                f"Impellers trimmed to {actual_ratio(ratio):.0%} of their present diameter would still deliver the "
                f"flows that were seen, and save about {gain:.0%} of the energy. A trim cannot be undone, and its "
                "laws are rough: ask the maker for the curve first."
            )
            return [text] if gain > tolerance else []
    return []


def _evenly(
    duties: list[_Duty], options: _Options, busy: float, system: SystemCurve, to_beat: float, units: UnitSystem
) -> list[str]:
    """Advises pumping the same volume more slowly and for longer, which loses less to friction.

    `busy` is the share of the time in which the station pumps, and `to_beat` the saving that the advice must exceed.
    """
    volume, energy, time = np.sum([(d.share * d.flow, d.share * d.power, d.share) for d in duties], axis=0)
    as_curves_read = sum(duty.share * duty.head / system.head(duty.flow) for duty in duties) / time
    flows = np.linspace(max(busy * volume / time, system.low_flow), volume / time, 6) if busy < 0.9 else ()
    found = [(f, c) for f in flows if (c := options.best(f, as_curves_read * system.head(f), add_drives=True))]
    if not found:
        return []
    flow, choice = min(found, key=lambda each: each[1].power / each[0])
    gain = 1 - choice.power / flow / (energy / volume)
    if gain <= to_beat:
        return []
    return [
        f"If storage allows it, the same volume could be pumped at a steady {_flow(flow, units)}, for "
        f"{busy * volume / time / flow:.0%} of the time in place of {busy:.0%}: "
        f"{_described(choice, options, True, units)} would save about {gain:.0%} of the energy."
        f"{_needs_drive([choice], options)}"
    ]


def _described(choice: _Choice, options: _Options, add_drives: bool, units: UnitSystem) -> str:
    parts = [
        f"{each.pump.name} at {show('speed_rpm', round(each.ratio * each.pump.design.speed, -1), units)}"
        if add_drives or each.pump in options.top_speed
        else each.pump.name
        for each in choice.pumps
    ]
    only = "only " if len(parts) == 1 < len(options.pumps) else ""
    fixed = not add_drives and not any(each.pump in options.top_speed for each in choice.pumps)
    return f"running {only}{' and '.join(parts)}{', throttled to that flow,' if fixed else ''}"


def _needs_drive(choices: list[_Choice], options: _Options) -> str:
    names = sorted({p.pump.name for choice in choices for p in choice.pumps if p.pump not in options.top_speed})
    text = (
        f" That needs a variable speed drive on {' and '.join(names)}; a loss of {1 - DRIVE_EFFICIENCY:.0%} is counted."
    )
    return text if names else ""


def _flow(flow: float, units: UnitSystem) -> str:
    return show("flow_m3h", flow * 3600, units)


def _kw(power: float, units: UnitSystem) -> str:
    return show("shaft_power_kw", power / 1e3, units)
