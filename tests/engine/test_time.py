"""Readings carry their own time."""

import numpy as np
import pytest

from pumpwarden.engine.engine import Engine
from pumpwarden.telemetry.readings import HELD, Readings
from pumpwarden.times import SECOND
from tests.plants import START, make_plant, on_curve, readings, wired
from tests.runs import point_at, run, story

HOUR = 3600 * SECOND


def test_a_pump_has_one_point_for_each_time_of_any_signal(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    points = run(plant, readings(plant, [(1, on_curve()), (1, {"flow": 240}), (2, {}), (1, {"vibration": 3})])).points
    assert ((points.time - START) // SECOND).tolist() == [0, 1, 4]
    assert points["flow_m3h"].tolist() == [300, 240, 240]
    assert points["vibration_mms"].tolist() == [2, 2, 3]


def test_a_late_reading_never_rewinds_an_alarm(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    engine = Engine(plant)
    assert story(engine.feed(readings(plant, [(100, on_curve(60))])).events) == [(15, "min_flow", "raised", "critical")]
    late = engine.feed(readings(plant, [(90, on_curve())]))
    assert (len(late.points), late.events, engine.passed_over) == (0, [], 90 * 7)


def test_what_a_gateway_forwards_late_still_gets_its_points(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    engine = Engine(plant)
    engine.feed(readings(plant, [(5, on_curve()), (40, {}), (5, on_curve())]))
    stored = engine.feed(readings(plant, [(40, on_curve(60))], start=START + 5 * SECOND))
    assert ((stored.backfill.time - START) // SECOND).tolist() == list(range(5, 45))
    assert point_at(stored.backfill, 20)["head_m"] == pytest.approx(49.6, abs=0.01)
    assert (stored.events, engine.latest()["flow_m3h"].tolist()) == ([], [300])
    # Pressures alone would put an estimate in the place of the metered point.
    assert not len(engine.feed(readings(plant, [(1, on_curve() | {"flow": None})])).backfill)


def test_a_slow_gateway_s_reading_counts_from_the_next_point(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    engine, fast = Engine(plant), on_curve(vibration=None)
    engine.feed(readings(plant, [(10, fast)]))
    engine.feed(readings(plant, [(1, {"vibration": 4})], start=START + 3 * SECOND))
    points = engine.feed(readings(plant, [(2, fast)], start=START + 10 * SECOND)).points
    assert point_at(points, 10)["vibration_mms"] == 4


def test_an_incomplete_frame_waits_for_its_rest_and_then_settles(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    engine = Engine(plant)
    assert not len(engine.feed(readings(plant, [(1, on_curve(vibration=None))])).points)
    assert not len(engine.tick(SECOND, START).points)
    assert not len(engine.tick(SECOND, START, settle=False).points)
    assert point_at(engine.tick(1, START).points, 0)["flow_m3h"] == 300


def test_a_value_that_reports_by_exception_raises_in_silence_and_never_goes_stale(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    once = readings(plant, [(1, on_curve(60))])
    engine = Engine(plant)
    events = engine.feed(Readings.of(once.tag, once.time, once.value, HELD)).events
    for second in range(600):
        events += engine.tick(SECOND, START + second * SECOND).events
    assert story(events) == [(17, "min_flow", "raised", "critical")]


def test_a_pump_that_is_never_heard_goes_stale(tmp_path):
    engine = Engine(make_plant(tmp_path, ["P-1"]))
    events = [event for second in range(120) for event in engine.tick(SECOND, START + second * SECOND).events]
    assert [(event.rule, event.event) for event in events] == [("stale_data", "raised")]


def test_a_step_of_the_clock_fires_no_timer(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    engine = Engine(plant)
    engine.feed(readings(plant, [(5, on_curve(60))]))
    engine.step_clock(HOUR, np.arange(len(plant.tags)))
    events = engine.feed(readings(plant, [(30, on_curve(60))], start=START + HOUR + 5 * SECOND)).events
    assert story(events) == [(3615, "min_flow", "raised", "critical")]


def test_a_clock_that_is_set_back_locks_nothing_out(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    engine = Engine(plant)
    engine.feed(readings(plant, [(5, on_curve(60))], start=START + HOUR))
    engine.tick(SECOND, START + 4 * SECOND)
    events = engine.feed(readings(plant, [(30, on_curve(60))], start=START + 5 * SECOND)).events
    assert story(events) == [(15, "min_flow", "raised", "critical")]


def test_each_signal_may_have_its_own_staleness(tmp_path):
    signals = wired("flow", "vibration")
    signals["vibration"]["stale_after"] = "10 min"
    plant = make_plant(tmp_path, {"P-1": {"signals": signals}})
    points = run(plant, readings(plant, [(1, on_curve()), (700, on_curve(vibration=None))])).points
    assert [point_at(points, second)["vibration_mms"] for second in (600, 601)] == [2, None]
