"""One pump: where it runs, what is wrong, and how it got there."""

import math
from collections.abc import Iterator

from markupsafe import Markup

from pumpwarden.charts.pump import curve_figure, npsh_figure, power_figures
from pumpwarden.charts.spectrum import spectrum_figures
from pumpwarden.condition.overhaul import overhaul_sentences
from pumpwarden.condition.trend import condition_sentences
from pumpwarden.plant.facts import OTHER
from pumpwarden.plant.fields import DETAIL, POINT, SETTING, missing
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.rules.rule import title_from
from pumpwarden.plant.tags import Tag
from pumpwarden.times import DAY, MINUTE, SECOND, show_duration
from pumpwarden.web.pages.attention import Ranking
from pumpwarden.web.pages.trends import ENOUGH_POINTS, SPANS
from pumpwarden.web.pages.view import View, drawn_twice

TRAIL = 1800 * SECOND  # or longer, where readings come seldom
_YEAR = 366 * DAY
_LOG_LINES = 15


def pump_page(name: str) -> str:
    view = View()
    pump, store, units = view.plant.by_name.get(name), view.monitor.store, view.site.units
    if pump is None:
        view.not_found("pump", name, view.plant.by_name)
    (row,) = Ranking(view).rows([pump.index])
    last = row.point["time"]
    trail = store.history.points(name, last - max(TRAIL, ENOUGH_POINTS * store.history.usual_step(name)))
    point = {"state": "unknown"} if row.old else row.point
    curve = curve_figure(pump, units, point=point, trail=trail)
    companions = [
        npsh_figure(pump, units, point=point, trail=trail),
        *power_figures(pump, units, point=point, trail=trail),
    ]

    def condition() -> list[str]:
        days = store.history.days(name, last - _YEAR)
        return condition_sentences(pump, days, view.plant) + overhaul_sentences(pump, days, view.plant)

    def spectra() -> list[Markup]:
        return [drawn_twice(figure, 280) for figure in spectrum_figures(store, pump, units, view.site.zone)]

    explained = {cause.name for alarm in row.alarms if alarm.active for cause in alarm.causes}
    return view.render(
        "pump.html",
        row=row,
        curve=drawn_twice(curve) if pump.curve else None,
        no_curve=curve.note,
        companions=[drawn_twice(figure, 220, 400) for figure in companions if figure],
        spans=SPANS,
        condition=view.kept(("condition", name), 60, condition),
        spectra=view.kept(("spectra", name), 5, spectra) if pump.waveforms else [],
        diagnosis=[cause for cause in view.monitor.diagnosis(name) if cause.name not in explained],
        log=store.log.between(pump=name, limit=_LOG_LINES)[::-1],
        knowable={field: each for field, each in (POINT | DETAIL).items() if not missing(field, pump.facts)},
        others={field: title_from(field) for field in view.plant.other_signals if OTHER + field in pump.facts},
        limits=_limits(view, pump),
        signals=list(_signals(view, pump)),
    )


def _signals(view: View, pump: Pump) -> Iterator[tuple[str, Tag, str, str]]:
    """Each signal's name, its tag, how it reports, and when it goes stale."""
    rhythms = view.monitor.rhythms(pump.name)
    for channel in pump.channels:
        if rhythm := rhythms.get(channel.column):
            name, reports = title_from(channel.column.removeprefix(OTHER).partition(".")[0]), rhythm.in_words
            if rhythm.behind:
                reports += f"; its clock is {_roughly(abs(rhythm.behind))} {'behind' if rhythm.behind > 0 else 'ahead'}"
            stale = f"after {_roughly(rhythm.stale_after)}" if math.isfinite(rhythm.stale_after) else "never"
            yield name, view.plant.tags[channel.tag], reports, stale


def _roughly(seconds: float) -> str:
    return show_duration(round(seconds / 60) * MINUTE if seconds > 240 else round(seconds) * SECOND)


def _limits(view: View, pump: Pump) -> list[tuple[str, str, str]]:
    """What each means, its value and its source."""
    meanings = {name: field.meaning for name, field in SETTING.items() if not (field.choices or "_is_" in name)}
    meanings |= {"min_flow_m3h": "Minimum flow at the curve's speed", "vibration_warning_mms": "The pump's B/C limit"}
    if "motor_vibration" not in pump.facts:
        meanings = {name: meaning for name, meaning in meanings.items() if not name.startswith("motor_vibration")}
    limits = pump.design.limits.items()
    return [(meanings[name], view.show(name, limit.value), limit.source) for name, limit in limits if name in meanings]
