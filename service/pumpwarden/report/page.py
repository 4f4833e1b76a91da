"""Lays a period out as one HTML file, of bounded size."""

import logging
from dataclasses import dataclass, field
from importlib.resources import files

import numpy as np
from jinja2 import Environment, StrictUndefined

from pumpwarden.charts.figure import Figure
from pumpwarden.condition.advice import advice_sentences
from pumpwarden.condition.alarm_summary import AlarmSummary
from pumpwarden.condition.attention import Concern, Urgency, alarm_concerns, concerns, need
from pumpwarden.condition.combination import in_series, pumps_of, temperatures_of
from pumpwarden.condition.moments import moments_of
from pumpwarden.condition.overhaul import overhaul_sentences
from pumpwarden.condition.system_curve import system_curve_or_reason
from pumpwarden.condition.totals import Totals
from pumpwarden.condition.trend import condition_sentences
from pumpwarden.condition.trip import trip_sentences
from pumpwarden.engine.points import Points
from pumpwarden.plant.plant import Pump, Station
from pumpwarden.report.figures import cloud_figures, daily_figures, system_figure
from pumpwarden.report.period import Period
from pumpwarden.report.wording import Wording, assumptions, names

log = logging.getLogger(__name__)

MOST_ROWS, MOST_PUMPS, MOST_STATIONS = 200, 20, 8  # in a table; then those shown in detail
BUSY = 0.9  # a trip is worked out at the duty whose flow is above that of this share of the pumping time
_CHART, _NARROW_CHART = (470, 280), (350, 240)


@dataclass
class _System:
    """The pipework that a station or a lone pump works into."""

    sentences: list[str]
    chart: str = ""
    trip: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)


@dataclass
class _PumpPart:
    """All that the report shows of one pump."""

    pump: Pump
    figures: dict[str, float]
    alarms: list[AlarmSummary]
    concerns: list[Concern]
    charts: list[str] = field(default_factory=list)
    condition: list[str] = field(default_factory=list)
    overhaul: list[str] = field(default_factory=list)
    system: _System | None = None


@dataclass
class _Task:
    """A line of the ranking: a pump, or a station with alarms of its own."""

    name: str
    concerns: list[Concern]


@dataclass
class _StationPart:
    """All that the report shows of one station."""

    station: Station
    members: str
    figures: dict[str, float]
    system: _System | None = None


def page(period: Period) -> str:
    plant = period.plant
    pumps = sorted((_summary(period, pump) for pump in period.pumps), key=_order)
    for part in pumps[:MOST_PUMPS]:
        _study_alone(period, part)
    pumps.sort(key=_order)  # a saving is a finding too
    flagged = [part for part in pumps if part.concerns]
    detailed = pumps if len(pumps) == 1 else flagged[:MOST_PUMPS]  # a report on one pump shows it, even if it is sound
    for part in detailed:
        _detail(period, part)
    # A station is as urgent as its worst pump.
    worst_first = [plant.stations[name] for name in dict.fromkeys(part.pump.station for part in pumps) if name]
    stations = [
        _StationPart(each, names(pumps_of(plant, each)), _total(period, pumps_of(plant, each)))
        for each in worst_first[:MOST_ROWS]
    ]
    for station in stations[:MOST_STATIONS]:
        station.system = _system(period, station.station, period.points(pumps_of(plant, station.station)))
    total = _total(period, list(period.pumps))
    tasks = [_Task(part.pump.name, part.concerns) for part in flagged]
    for name in (station.name for station in worst_first if station.name not in plant.by_name):
        if found := alarm_concerns(period.alarms.get(name, []), plant, period.start, period.end):
            tasks.append(_Task(f"Station {name}", found))
    tasks.sort(key=lambda task: need(task.concerns), reverse=True)
    unflagged = [part for part in pumps if not part.concerns]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((files(__package__) / "report.html").read_text(encoding="utf-8")).render(
        period=period,
        site=plant.site,
        say=Wording(plant.site),
        total=total,
        assumptions=assumptions(period.pumps, plant.site, total),
        pumps=pumps[:MOST_ROWS],
        detailed=len(detailed),
        flagged=len(flagged),
        tasks=tasks[:MOST_ROWS],
        anchors={part.pump.name: f"pump-{number}" for number, part in enumerate(detailed, 1)},
        sound=names([part.pump for part in unflagged if part.figures.get("run_h") != 0]),
        idle=names([part.pump for part in unflagged if part.figures.get("run_h") == 0]),
        stations=stations,
    )


def _summary(period: Period, pump: Pump) -> _PumpPart:
    figures, alarms = period.figures.get(pump.name, {}), period.alarms.get(pump.name, [])
    days = period.days(pump) if pump.name in period.suspects else []
    alarms = sorted(alarms, key=lambda summary: (not summary.standing, -summary.duration))
    return _PumpPart(pump, figures, alarms, concerns(pump, period.plant, figures, alarms, days, period.end))


def _order(part: _PumpPart) -> tuple[float, ...]:
    urgency, weight = need(part.concerns)
    return -urgency, -weight, -part.figures.get("off_bep_kwh", 0) - part.figures.get("wear_kwh", 0)


def _total(period: Period, pumps: list[Pump]) -> dict[str, float]:
    """Liquid that passes through pumps in series is counted once, by the pump that moved most."""
    total, stations = Totals(), period.plant.stations
    carriers: dict[str, str] = {}
    for pump in pumps:
        figures = period.figures.get(pump.name, {})
        if pump.station and in_series(station := stations[pump.station]):
            if station.name not in carriers:
                members = (each.name for each in pumps_of(period.plant, station))
                carriers[station.name] = max(members, key=lambda name: period.figures.get(name, {}).get("volume_m3", 0))
            if carriers[station.name] != pump.name:
                figures = {name: value for name, value in figures.items() if not name.endswith("volume_m3")}
        total.add(figures)
    return total.figures


def _study_alone(period: Period, part: _PumpPart) -> None:
    """Fits the system of a pump that is in no station."""
    if part.pump.curve and not part.pump.station and part.figures.get("run_h"):
        part.system = _system(period, part.pump, period.points([part.pump]))
        if part.system.advice:
            saving = Concern(Urgency.PLAN, 1, "It could move the same liquid for less energy.", part.system.advice[0])
            part.concerns = sorted([*part.concerns, saving], reverse=True)


def _detail(period: Period, part: _PumpPart) -> None:
    plant, pump = period.plant, part.pump
    if not part.figures.get("watched_h") or part.figures.get("run_h") == 0:
        return
    days = period.days(pump)
    short_of_npsh = bool(part.figures.get("npsh_short_h"))
    clouds = cloud_figures(pump, period.points([pump]), plant, with_npsh=short_of_npsh)
    part.charts = [_svg(each) for each in (*clouds, *daily_figures(pump, days, plant, period.end))]
    part.condition = condition_sentences(pump, days, plant)
    part.overhaul = overhaul_sentences(pump, days, plant)


def _system(period: Period, station: Station | Pump, points: Points) -> _System:
    plant, pumps = period.plant, pumps_of(period.plant, station)
    try:
        system = system_curve_or_reason(plant, station, points)
        if isinstance(system, str):
            return _System([system])
        moments = moments_of(pumps, in_series(station), points).pumping()
        busy = np.argsort(moments.flow)[int(BUSY * (len(moments) - 1))]
        ratios = {pump.name: float(ratio) for pump, ratio in zip(pumps, moments.ratios[:, busy], strict=True) if ratio}
        temperatures = temperatures_of(points)
        trip = trip_sentences(plant, station, system, ratios, temperatures) if len(pumps) > 1 else []
        duty = ", ".join(f"{name} at {ratio:.0%} speed" for name, ratio in ratios.items())
        return _System(
            [system.sentence(plant.site.units)],
            _svg(system_figure(plant, station, system, moments, ratios, temperatures)),
            [f"The busy duty, exceeded for a tenth of the pumping time, is {duty}.", *trip],
            advice_sentences(plant, station, system, points),
        )
    except (ArithmeticError, ValueError):  # one odd station must not cost the others their report
        log.exception("The system curve of %s could not be worked out", station.name)
        return _System(["The system curve could not be worked out; see the log."])


def _svg(figure: Figure) -> str:
    """Wide and narrow, of which the style sheet shows one: shrinking a chart would shrink its text too."""
    wide, narrow = (figure.sized(*size).svg() for size in (_CHART, _NARROW_CHART))
    return f'<div class="chart">{wide}{narrow}</div>'
