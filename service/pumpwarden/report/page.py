"""Lays a period out as one HTML file, of bounded size."""

import logging
from dataclasses import dataclass, field
from importlib.resources import files

import numpy as np
from jinja2 import Environment, StrictUndefined

from pumpwarden.charts.figure import Figure
from pumpwarden.condition.advice import advice_sentences
from pumpwarden.condition.alarm_summary import AlarmSummary
from pumpwarden.condition.attention import Concern, concerns, need
from pumpwarden.condition.combination import in_series, pumps_of, temperatures_of
from pumpwarden.condition.moments import moments_of
from pumpwarden.condition.system_curve import system_curve_or_reason
from pumpwarden.condition.totals import Totals
from pumpwarden.condition.trend import condition_sentences
from pumpwarden.condition.trip import trip_sentences
from pumpwarden.engine.points import Points
from pumpwarden.plant.plant import Pump, Station
from pumpwarden.report.figures import cloud_figure, system_figure, trend_figure, vibration_figure
from pumpwarden.report.period import Period
from pumpwarden.report.wording import Wording, assumptions, names

log = logging.getLogger(__name__)

MOST_ROWS, MOST_PUMPS, MOST_STATIONS = 200, 20, 8  # in a table; then those shown in detail
BUSY = 0.9  # a trip is worked out at the duty whose flow is above that of this share of the pumping time
_CHART = 470, 280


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
    system: _System | None = None


@dataclass
class _StationPart:
    """All that the report shows of one station."""

    station: Station
    members: str
    figures: dict[str, float]
    system: _System | None = None


def page(period: Period) -> str:
    plant = period.plant
    pumps = sorted((_summary(period, pump) for pump in plant.pumps), key=_order)
    for part in pumps[:MOST_PUMPS]:
        _detail(period, part)
    # A station is as urgent as its worst pump.
    worst_first = [plant.stations[name] for name in dict.fromkeys(part.pump.station for part in pumps) if name]
    stations = [
        _StationPart(each, names(pumps_of(plant, each)), _total(period, pumps_of(plant, each)))
        for each in worst_first[:MOST_ROWS]
    ]
    for station in stations[:MOST_STATIONS]:
        station.system = _system(period, station.station, period.points(pumps_of(plant, station.station)))
    total = _total(period, list(plant.pumps))
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((files(__package__) / "report.html").read_text(encoding="utf-8")).render(
        period=period,
        site=plant.site,
        say=Wording(plant.site),
        total=total,
        assumptions=assumptions(plant, total),
        pumps=pumps[:MOST_ROWS],
        detailed=MOST_PUMPS,
        flagged=sum(bool(part.concerns) for part in pumps),
        stations=stations,
    )


def _summary(period: Period, pump: Pump) -> _PumpPart:
    figures, alarms = period.figures.get(pump.name, {}), period.alarms.get(pump.name, [])
    days = period.days(pump) if pump.name in period.suspects else []
    alarms = sorted(alarms, key=lambda summary: (not summary.standing, -summary.duration))
    return _PumpPart(pump, figures, alarms, concerns(pump, period.plant, figures, alarms, days))


def _order(part: _PumpPart) -> tuple[float, float]:
    return -need(part.concerns), -part.figures.get("off_bep_kwh", 0) - part.figures.get("wear_kwh", 0)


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


def _detail(period: Period, part: _PumpPart) -> None:
    plant, pump = period.plant, part.pump
    if not part.figures.get("watched_h") or part.figures.get("run_h") == 0:
        return
    days, points = period.days(pump), period.points([pump])
    curve = cloud_figure(pump, points, plant)
    part.charts = [
        _svg(each) for each in (curve, trend_figure(pump, days, plant), vibration_figure(days, plant)) if each
    ]
    part.condition = condition_sentences(pump, days, plant)
    if curve and not pump.station:
        part.system = _system(period, pump, points)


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
    return figure.sized(*_CHART).svg()
