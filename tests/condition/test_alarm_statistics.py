import pytest

from pumpwarden.condition.alarm_statistics import Flood, Tally, alarm_statistics
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm, Entry

SECOND = 10**6
PERIOD, DAY = 600 * SECOND, 86400 * SECOND


def entry(seconds, pump="P-1", event="raised", **state):
    time = seconds * SECOND
    return Entry(
        0, time, AlarmEvent(time, pump, "rule", event, "warning"), Alarm(pump, "rule", "warning", time, **state)
    )


def periods(*counts):
    return [entry(600 * index + each, f"P-{each}") for index, count in enumerate(counts) for each in range(count)]


def measures(found):
    return {each.name: (pytest.approx(each.value), each.met) for each in found.measures}


def test_quiet_plant_meets_every_target():
    found = alarm_statistics([], [], 0, DAY)
    assert (found.total, found.rate, {each.met for each in found.measures}) == (0, {}, {True})


def test_flood_starts_above_ten_and_lasts_until_under_five():
    found = alarm_statistics(periods(10, 11, 5, 4, 12, 0, 6, 0, 0, 0), [], 0, 10 * PERIOD)
    assert found.floods == [Flood(PERIOD, 3 * PERIOD, 16), Flood(4 * PERIOD, 5 * PERIOD, 12)]
    assert list(found.rate.values()) == [10, 11, 5, 4, 12, 6]
    expected = {"mean_rate": (4.8, False), "peak_rate": (12, False), "flood_pct": (30, False)}
    assert measures(found) == expected | {"chattering": (0, True), "standing": (0, True)}


def test_only_raises_that_reached_someone_in_the_period_count():
    left_out = [
        entry(-1),
        entry(600),
        entry(1, event="cleared"),
        entry(2, shelved_until=DAY),
        entry(3, out_of_service=True),
    ]
    found = alarm_statistics([entry(0), *left_out], [], 0, PERIOD)
    assert found.by_severity == {"advisory": 0, "warning": 1, "critical": 0}


def test_three_raises_within_a_minute_chatter_in_any_order():
    entries = [entry(each, "quick") for each in (620, 10, 560, 590)] + [entry(each, "slow") for each in (0, 30, 61, 92)]
    assert alarm_statistics(entries, [], 0, DAY).chattering == [Tally("quick", "rule", 3)]


def test_standing_alarms_are_active_for_over_a_day_and_not_silenced():
    old, young = Alarm("old", "rule", "warning", 0, active=True), Alarm("young", "rule", "warning", DAY, active=True)
    shelved = Alarm("shelved", "rule", "warning", 0, active=True, shelved_until=3 * DAY)
    returned = Alarm("returned", "rule", "warning", 0, acknowledged=False)
    assert alarm_statistics([], [young, shelved, returned, old], DAY, 2 * DAY).standing == [old]


def test_ten_most_frequent_come_in_order():
    entries = [entry(100 * each, f"P-{count}") for count in range(1, 13) for each in range(count)]
    assert alarm_statistics(entries, [], 0, DAY).most_frequent == [Tally(f"P-{n}", "rule", n) for n in range(12, 2, -1)]


def test_short_period_does_not_inflate_the_rate():
    assert measures(alarm_statistics([entry(0)], [], 0, SECOND))["mean_rate"] == (1, True)
