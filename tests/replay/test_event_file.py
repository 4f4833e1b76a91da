"""Alarm events, sorted on disk."""

from contextlib import closing
from random import Random

from pumpwarden.engine.alarms.events import AlarmEvent, Cause
from pumpwarden.replay.event_file import EventFile


def test_events_come_back_whole_by_time_and_pump_and_else_as_they_were_added():
    random, causes = Random(1), (Cause("wear", ("head fell",), "Inspect it."),)
    pumps, advice = ["P-10", "P-2", "p-1", "Süd/1", "7", "10"], "Look. " * 500  # in all, more than SQLite's cache
    given = [
        AlarmEvent(random.randrange(-5, 50), random.choice(pumps), "min_flow", "raised", "warning", number / 7,
                   advice=advice, causes=causes)
        for number in range(2000)
    ]  # fmt: skip
    with closing(EventFile()) as events:
        for start in range(0, len(given), 300):
            events.add(given[start : start + 300])
        assert list(events) == list(events) == sorted(given, key=lambda event: (event.time, event.pump))
