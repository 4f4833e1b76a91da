"""The report of a replay. What it keeps does not grow with the length of the history."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pumpwarden.condition.alarm_summary import summaries_of
from pumpwarden.condition.day import Day
from pumpwarden.condition.ledger import Ledger
from pumpwarden.condition.sample import Sample
from pumpwarden.condition.totals import Totals
from pumpwarden.condition.trend import TREND_FIGURES, WINDOWS
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.points import Points
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.report.page import page
from pumpwarden.report.period import Period

_WIDTH = 1 + len(TREND_FIGURES)


class ReplayReport:
    """Gathers a replay's results as they come, and writes the report at the end."""

    def __init__(self, plant: Plant, memory: Memory, pumps: Sequence[Pump] = ()) -> None:
        """The report is about `pumps`, or else about all."""
        self._pumps = pumps or plant.pumps
        self._plant, self._ledger, self._sample = plant, Ledger(plant, memory), Sample(len(plant.pumps))
        self._totals = defaultdict[str, Totals](Totals)
        self._recent: dict[str, array[float]] = defaultdict(lambda: array("d"))  # days of running, packed
        self._span: tuple[int, ...] = ()

    def add(self, points: Points) -> None:
        if len(points):
            times = (*self._span, int(points.time.min()), int(points.time.max()))
            self._span = min(times), max(times)
            self._sample.add(points)
            self._keep(self._ledger.add(points))

    def html(self, events: Iterable[AlarmEvent], warning: str = "") -> str:
        """Call it once, at the end, with the events in order of time."""
        self._keep(self._ledger.unfinished())
        (start, end), sample = self._span or (0, 0), self._sample.points()
        figures = {name: totals.figures for name, totals in self._totals.items()}
        suspects = {name for name in figures if figures[name].keys() & {"head_deficit_pct", "vibration_ratio"}}
        return page(
            Period(
                plant=self._plant,
                pumps=self._pumps,
                start=start,
                end=end,
                figures=figures,
                alarms=summaries_of(events, start, end),
                suspects=suspects,
                days=self._days,
                points=lambda pumps: sample.take(np.isin(sample.pump, [pump.index for pump in pumps])),
                warning=warning,
            )
        )

    def _keep(self, days: list[Day]) -> None:
        for day in days:
            self._totals[day.pump].add(day.figures)
            if day.figures.get("run_h") != 0:
                packed = self._recent[day.pump]
                packed.extend([day.start, *(day.figures.get(name, math.nan) for name in TREND_FIGURES)])
                del packed[: -_WIDTH * WINDOWS[-1]]

    def _days(self, pump: Pump) -> list[Day]:
        return [
            Day(pump.name, int(start), {n: v for n, v in zip(TREND_FIGURES, values, strict=True) if not math.isnan(v)})
            for start, *values in np.array(self._recent[pump.name]).reshape(-1, _WIDTH).tolist()
        ]
