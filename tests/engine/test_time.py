"""Readings carry their own time."""

import numpy as np
import pytest

from pumpwarden.telemetry.readings import BAD, HELD, Readings
from pumpwarden.times import DAY, HOUR, SECOND
from tests.plants import AT_REST, START, in_time_order, make_plant, on_curve, readings, wired
from tests.runs import Live, point_at, run, story

LOW_FLOW = [(15, "min_flow", "raised", "critical")]


@pytest.fixture
def plant(tmp_path):
    return make_plant(tmp_path, ["P-1"])


def seconds(points):
    return ((points.time - START) // SECOND).tolist()


def of_tag(plant, given, signal):
    return given.tag == [tag.name for tag in plant.tags].index(f"plant/P-1/{signal}")


def moved(given, chosen, by):
    return Readings(given.tag, given.time + chosen * by * SECOND, given.value, given.quality)


def test_a_pump_has_one_point_for_each_time_of_any_signal(plant):
    points = run(plant, readings(plant, [(1, on_curve()), (1, {"flow": 240}), (2, {}), (1, {"vibration": 3})])).points
    assert seconds(points) == [0, 1, 4]
    assert points["flow_m3h"].tolist() == [300, 240, 240]
    assert points["vibration_mms"].tolist() == [2, 2, 3]


def test_a_whole_message_is_judged_without_waiting(plant):
    assert story(Live(plant).receive(readings(plant, [(16, on_curve(60))])).events) == LOW_FLOW


def test_an_incomplete_time_waits_a_second_for_its_rest_but_not_while_messages_are_on_their_way(plant):
    live = Live(plant)
    live.receive(readings(plant, [(1, on_curve(vibration=None))]))
    assert not len(live.wait(0.5, step=0.5).wait(5, settle=False).results.points)
    assert point_at(live.wait(0.5, step=0.5).results.points, 0)["flow_m3h"] == 300


def test_a_tag_that_is_a_little_late_is_waited_for(plant):
    given = readings(plant, [(60, on_curve()), (60, on_curve(240))])
    points = Live(plant).play(given, given.time + 8 * SECOND * of_tag(plant, given, "flow")).results.points
    assert [point_at(points, second)["flow_m3h"] for second in (59, 60)] == [300, 240]


def test_a_tag_that_lagged_and_has_died_holds_the_others_up_no_longer_than_it_lagged(plant):
    given = readings(plant, [(60, on_curve()), (60, on_curve(vibration=None))])
    live = Live(plant).play(given, given.time + 8 * SECOND * of_tag(plant, given, "vibration"))
    assert seconds(live.results.points)[-1] >= 119 - 8 - 1


def test_a_value_that_is_stamped_with_its_last_change_long_ago_holds_nothing_up(plant):
    live, given = Live(plant), readings(plant, [(40, on_curve(60, running=None))])
    live.receive(given[:6])
    live.receive(readings(plant, [(1, {"running": 1})], start=START - 48 * HOUR))
    assert story(live.play(given[6:]).results.events, "min_flow") == LOW_FLOW


def test_a_late_reading_never_rewinds_an_alarm_and_is_counted_and_named(plant):
    live = Live(plant, START + 100 * SECOND)
    assert story(live.receive(readings(plant, [(100, on_curve(60))])).events) == LOW_FLOW
    live.receive(readings(plant, [(90, on_curve())]))
    results = live.wait(5).results
    assert (len(results.points), story(results.events)) == (100, LOW_FLOW)
    assert live.engine.timeline.counts()["readings_too_late"] == 90 * 7
    (notice,) = results.notices
    assert notice.startswith("630 readings of plant/P-1/flow, ")
    assert "late_by" in notice


def forwarded(plant, first, *parts):
    """Live readings, a gap of 40 s, live readings again, and then what was stored in the gap."""
    live = Live(plant, START + 50 * SECOND)
    live.receive(first or readings(plant, [(5, on_curve()), (40, {}), (5, on_curve())]))
    for part in parts:
        live.receive(part)
        live.wait(3).restart()
    return live


def test_what_is_forwarded_late_gets_its_points_once_every_tag_has_come(plant):
    stored = readings(plant, [(40, on_curve(60))], start=START + 5 * SECOND)
    by_tag = [stored[stored.tag == tag] for tag in range(7)]
    assert not len(forwarded(plant, None, *by_tag[:-1]).results.backfill)
    live = forwarded(plant, None, *by_tag)
    assert seconds(live.results.backfill) == list(range(5, 45))
    assert point_at(live.results.backfill, 20)["head_m"] == pytest.approx(49.6, abs=0.01)
    assert (live.results.events, live.engine.latest()["flow_m3h"].tolist()) == ([], [300])


def test_stored_history_that_leaves_steady_metrics_out_takes_their_values_from_before_the_break(plant):
    steps = [(5, on_curve()), (1, dict.fromkeys(on_curve(), np.nan)), (39, {}), (5, on_curve(vibration=3.5))]
    first = readings(plant, steps)
    first = Readings.of(first.tag, first.time, first.value, np.where(first.quality == BAD, BAD, HELD))
    stored = readings(plant, [(30, {"flow": 290})], start=START + 10 * SECOND)
    backfill = forwarded(plant, first, stored).results.backfill
    assert seconds(backfill) == list(range(10, 40))
    assert [point_at(backfill, 20)[field] for field in ("flow_m3h", "vibration_mms")] == [290, 2]


def test_a_slow_gateway_s_reading_counts_from_the_next_point(plant):
    live, fast = Live(plant), on_curve(vibration=None)
    live.play(readings(plant, [(10, fast)])).wait(1)
    live.receive(readings(plant, [(1, {"vibration": 4})], start=START + 3 * SECOND))
    live.play(readings(plant, [(2, fast)], start=START + 11 * SECOND)).wait(12)
    assert point_at(live.results.points, 11)["vibration_mms"] == 4


@pytest.mark.parametrize("behind", [90, 300])
def test_a_tag_whose_clock_is_slow_is_named_once_and_its_pump_stays_watched(plant, behind):
    given = readings(plant, [(200, on_curve(60))])
    results = Live(plant).play(moved(given, of_tag(plant, given, "flow"), -behind), given.time).results
    ((second, *event),) = story(results.events)
    assert (second < 25, *event) == (True, "min_flow", "raised", "critical")
    (notice,) = results.notices
    assert notice.startswith(f"The clock of plant/P-1/flow is {behind + 1} s behind.")


def test_a_speed_that_is_stamped_on_receipt_beside_a_slow_gateway_is_no_start(plant):
    given = readings(plant, [(40, on_curve(60))])
    given = moved(given, of_tag(plant, given, "speed"), 0.5)
    given = Readings.of(given.tag, given.time, given.value)
    results = Live(plant).play(moved(given, ~of_tag(plant, given, "speed"), -300), given.time).results
    assert [event.rule for event in results.events] == ["min_flow"]


def test_a_tag_that_is_always_late_is_no_evidence_against_a_start(plant):
    given = readings(plant, [(200, AT_REST), (200, on_curve())])
    live = Live(plant).play(given, given.time + 90 * SECOND * of_tag(plant, given, "flow"))
    assert story(live.results.events, "min_flow", "dead_head", "dry_run", "suspect_sensor") == []
    assert point_at(live.results.points, 350)["flow_source"] == "meter"


def test_a_clock_that_is_set_right_is_followed_at_once(plant):
    given = readings(plant, [(100, on_curve()), (60, on_curve(60))])
    slow = of_tag(plant, given, "flow") & (given.time < START + 100 * SECOND)
    results = Live(plant).play(moved(given, slow, -300), given.time).results
    assert story(results.events) == [(pytest.approx(115, abs=2), "min_flow", "raised", "critical")]
    assert results.notices[-1] == "The clock of plant/P-1/flow is right again."


def test_a_lag_of_whole_hours_points_to_a_time_zone_and_moves_no_point(plant):
    given = readings(plant, [(20, on_curve())])
    results = Live(plant, START + 2 * HOUR).play(given, given.time + 2 * HOUR).results
    assert seconds(results.points) == list(range(20))
    assert "is 2 h behind, which points to a time zone. Set mqtt.timezone." in results.notices[0]


@pytest.mark.parametrize("days", [3, 365])
def test_an_old_backlog_keeps_its_times_although_one_tag_joins_it_later(plant, days):
    given = readings(plant, [(60, on_curve(vibration=None)), (540, on_curve())])
    first = START + days * DAY
    live = Live(plant, first).play(given, first + (given.time - START) // 20)  # twenty times as fast as it was logged
    assert seconds(live.wait(5).results.points) == list(range(600))


def test_a_gateway_s_clock_that_falls_back_an_hour_blinds_its_pump_only_for_seconds(plant):
    given = readings(plant, [(30, on_curve()), (60, on_curve(60))])
    results = Live(plant).play(moved(given, given.time >= START + 30 * SECOND, -3600), given.time).results
    assert story(results.events) == [(pytest.approx(50, abs=6), "min_flow", "raised", "critical")]


def test_a_value_that_its_source_holds_raises_in_silence_and_never_goes_stale(plant):
    once, live = readings(plant, [(1, on_curve(60))]), Live(plant)
    live.receive(Readings.of(once.tag, once.time, once.value, HELD))
    assert story(live.wait(60).wait(86400, step=600).results.events) == [(17, "min_flow", "raised", "critical")]


def test_a_pump_that_is_never_heard_goes_stale(plant):
    assert [event[1:3] for event in story(Live(plant).wait(120).results.events)] == [("stale_data", "raised")]


def test_a_pump_goes_stale_when_the_broker_is_lost_although_some_of_its_readings_wait(plant):
    live = Live(plant).play(readings(plant, [(10, on_curve())]))
    live.receive(readings(plant, [(1, {"flow": 300})], start=START + 10 * SECOND))
    assert [event.rule for event in live.wait(200, settle=False).results.events] == ["stale_data"]


def test_a_step_of_the_clock_fires_no_timer(plant):
    live = Live(plant).play(readings(plant, [(5, on_curve(60))]))
    live.engine.timeline.step_clock(HOUR, np.arange(len(plant.tags)))
    live.now += HOUR
    live.play(readings(plant, [(30, on_curve(60))], start=START + HOUR + 5 * SECOND))
    assert story(live.results.events) == [(3615, "min_flow", "raised", "critical")]


def test_a_clock_that_is_set_back_locks_nothing_out(plant):
    live = Live(plant, START + 4 * SECOND)
    live.receive(readings(plant, [(5, on_curve(60))], start=START + HOUR))
    live.wait(1).play(readings(plant, [(30, on_curve(60))], start=START + 5 * SECOND))
    assert story(live.results.events) == LOW_FLOW


def test_a_full_waiting_room_lets_the_oldest_go_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("pumpwarden.engine.timing.waiting.MOST_WAITING", 70)
    plant = make_plant(tmp_path, ["P-1"], site={"late_by": "1 h"})
    live = Live(plant).play(readings(plant, [(30, on_curve())]))
    assert (seconds(live.results.points), live.engine.timeline.counts()["readings_waiting"]) == (list(range(20)), 70)
    assert "could not wait" in live.results.notices[0]


def test_each_signal_may_have_its_own_staleness(tmp_path):
    signals = wired("flow", "vibration")
    signals["vibration"]["stale_after"] = "10 min"
    plant = make_plant(tmp_path, {"P-1": {"signals": signals}})
    points = run(plant, in_time_order(readings(plant, [(1, on_curve()), (700, on_curve(vibration=None))]))).points
    assert [point_at(points, second)["vibration_mms"] for second in (600, 601)] == [2, None]


def test_a_source_that_announces_its_death_is_reported_although_nothing_follows(plant):
    given, live = readings(plant, [(1, on_curve()), (1, dict.fromkeys(on_curve(), np.nan))]), Live(plant)
    live.receive(Readings.of(given.tag, given.time, given.value, np.where(given.quality == BAD, BAD, HELD)))
    assert story(live.wait(60).results.events) == [(36, "stale_data", "raised", "warning")]
