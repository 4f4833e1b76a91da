"""How well the alarms serve the operator, by the measures of ISA-18.2 and EEMUA 191."""

from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass

from pumpwarden.engine.alarms.states import Alarm, Entry
from pumpwarden.plant.settings.fields import SEVERITIES, Severity
from pumpwarden.times import DAY, SECOND

PERIOD = 600 * SECOND
FLOOD_ABOVE, FLOOD_ENDS_BELOW = 10, 5  # alarms in a period
CHATTER_COUNT, CHATTER_WITHIN = 3, 60 * SECOND
STANDING_AFTER = DAY


@dataclass(frozen=True)
class Measure:
    """A figure beside the usual target for one operator."""

    name: str
    label: str
    value: float
    target: float  # at most

    @property
    def met(self) -> bool:
        return self.value <= self.target


@dataclass(frozen=True)
class Flood:
    """A period with more alarms than an operator can deal with."""

    start: int
    end: int
    count: int


@dataclass(frozen=True)
class Tally:
    """A count for one rule on one pump."""

    pump: str
    rule: str
    count: int


@dataclass(frozen=True)
class AlarmStatistics:
    """The measures for one period."""

    start: int
    end: int
    total: int
    by_severity: dict[str, int]
    rate: dict[int, int]  # by the start of each ten minutes of the clock that had an alarm, in order
    floods: list[Flood]
    chattering: list[Tally]  # with the most raises within one minute
    standing: list[Alarm]  # oldest first
    most_frequent: list[Tally]  # ten at most
    measures: list[Measure]


def alarm_statistics(entries: list[Entry], alarms: list[Alarm], start: int, end: int) -> AlarmStatistics:
    """Of the raises from `start` until before `end`, in µs; `alarms` are those that stand at the end.

    An alarm that was raised while shelved or out of service reached nobody, and is not counted. Each other counts
    at the worst severity that it reached.
    """
    raises = [
        entry.event
        for entry in entries
        if entry.event.event == "raised" and start <= entry.event.time < end and not entry.alarm.silenced
    ]
    worst: dict[tuple[str, str, int], Severity] = {}
    for alarm in (entry.alarm for entry in entries if entry.event.event == "changed"):
        key = alarm.pump, alarm.rule, alarm.since
        worst[key] = max(alarm.worst_severity, worst.get(key, "advisory"), key=SEVERITIES.index)
    times: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for event in raises:
        times[event.pump, event.rule].append(event.time)
    rate = dict(sorted(Counter(event.time // PERIOD * PERIOD for event in raises).items()))
    floods = _floods(rate)
    bursts = _ranked({key: _most_within_a_minute(sorted(each)) for key, each in times.items()})
    chattering = [each for each in bursts if each.count >= CHATTER_COUNT]
    standing = [each for each in alarms if each.active and not each.silenced and end - each.since > STANDING_AFTER]
    span = max(end - start, PERIOD)  # else one alarm in the first minute would read as ten
    flooded = sum(min(flood.end, end) - max(flood.start, start) for flood in floods)
    measures = [
        Measure("mean_rate", "Alarms in ten minutes, on average", len(raises) * PERIOD / span, 1),
        Measure("peak_rate", "Alarms in the worst ten minutes", max(rate.values(), default=0), FLOOD_ABOVE),
        Measure("flood_pct", "Time in flood (%)", 100 * flooded / span, 1),
        Measure("chattering", "Chattering alarms", len(chattering), 0),
        Measure("standing", "Alarms standing for over a day", len(standing), 4),
    ]
    severities = Counter(worst.get((event.pump, event.rule, event.time), event.severity) for event in raises)
    return AlarmStatistics(
        start=start,
        end=end,
        total=len(raises),
        by_severity={severity: severities[severity] for severity in SEVERITIES},
        rate=rate,
        floods=floods,
        chattering=chattering,
        standing=sorted(standing, key=lambda alarm: alarm.since),
        most_frequent=_ranked({key: len(each) for key, each in times.items()})[:10],
        measures=measures,
    )


def _floods(rate: dict[int, int]) -> list[Flood]:
    floods: list[Flood] = []
    for time, count in rate.items():
        if floods and floods[-1].end == time and count >= FLOOD_ENDS_BELOW:
            floods[-1] = Flood(floods[-1].start, time + PERIOD, floods[-1].count + count)
        elif count > FLOOD_ABOVE:
            floods.append(Flood(time, time + PERIOD, count))
    return floods


def _most_within_a_minute(times: list[int]) -> int:
    return max(bisect_right(times, time + CHATTER_WITHIN) - index for index, time in enumerate(times))


def _ranked(counts: dict[tuple[str, str], int]) -> list[Tally]:
    return [Tally(*key, count) for key, count in sorted(counts.items(), key=lambda item: (-item[1], item[0]))]
