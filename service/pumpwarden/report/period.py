"""What a report is made from."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass

from pumpwarden.condition.alarm_summary import AlarmSummary
from pumpwarden.condition.day import Day
from pumpwarden.engine.points import Points
from pumpwarden.plant.plant import Plant, Pump


@dataclass(frozen=True)
class Period:
    """The figures and alarms of a period. Days and points are large, so they are fetched only where needed."""

    plant: Plant
    pumps: Sequence[Pump]  # those that it is about
    start: int  # µs
    end: int
    figures: Mapping[str, dict[str, float]]  # totals, by pump
    alarms: Mapping[str, list[AlarmSummary]]
    suspects: Container[str]  # pumps that may have lost head or vibrate more; only their days are searched for a trend
    days: Callable[[Pump], list[Day]]  # for trends, so they may reach back before the start
    points: Callable[[Sequence[Pump]], Points]  # a sample
    warning: str = ""  # why little of it could be judged
