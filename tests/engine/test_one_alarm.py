"""One fault gives one alarm: through stops, and however often it comes back."""

import numpy as np
import pytest

from pumpwarden.engine.engine import Engine
from pumpwarden.errors import InputError
from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from tests.plants import AT_REST, MODEL, make_plant, on_curve, readings
from tests.runs import run, story

LOW, SOUND, HOUR = on_curve(60), on_curve(), 3600


def events_of(folder, steps, *rules, every=1, **sections):
    plant = make_plant(folder, ["P-1"], **sections)
    events = run(plant, readings(plant, steps, every=every)).events
    return [event for event in events if event.rule in (rules or ("min_flow",))]


def kinds(events):
    return [(second, event) for second, _, event, _ in story(events)]


def test_an_alarm_stands_through_stops_and_clears_once_the_pump_has_run_soundly(tmp_path):
    steps = [(60, LOW), (100, AT_REST), (60, LOW), (100, AT_REST), (100, SOUND)]
    assert kinds(events_of(tmp_path, steps)) == [(15, "raised"), (320 + 30 + 30, "cleared")]


def test_a_delay_adds_up_over_short_runs(tmp_path):
    # Each run is judged from its 30th second to its 36th, which adds 6 s.
    steps = [(10, AT_REST), (37, LOW)] * 3
    assert kinds(events_of(tmp_path, steps)) == [(2 * 47 + 10 + 30 + 3, "raised")]


@pytest.mark.parametrize(
    "sections", [{"site": {"clear_on_stop": True}}, {"rules": {"min_flow": {"only_if": 'state == "running"'}}}]
)
def test_a_site_or_an_override_can_have_alarms_clear_at_a_stop_every_time(tmp_path, sections):
    events = events_of(tmp_path, [(10, AT_REST), (60, LOW)] * 4 + [(10, AT_REST)], **sections)
    assert [event.event for event in events] == ["raised", "cleared"] * 4
    assert events[-1].message == 'P-1: "Flow below the minimum" no longer applies: the pump is stopped.'


def test_from_its_third_raise_an_alarm_is_held_and_says_how_often_it_has_come(tmp_path):
    # It shows from 20 s after each onset until 30 s after its end, so for 110 s in each 600.
    events = events_of(tmp_path, [(100, LOW), (500, SOUND)] * 5 + [(3 * HOUR, SOUND)], every=10)
    assert [event.event for event in events] == ["raised", "cleared"] * 3
    assert "It has now come 3 times, for 18% of the running time" in events[4].message
    # Three times its absence of 490 s, doubled at each of two more returns.
    assert kinds(events)[-1][0] == pytest.approx(4 * 600 + 130 + 4 * 3 * 490, abs=20)


def test_a_held_alarm_still_rises_in_severity_and_hides_no_equal(tmp_path):
    rough, bad = on_curve(vibration=6), on_curve(vibration=12)
    events = events_of(tmp_path, [(100, rough), (100, SOUND)] * 3 + [(100, bad)], "vibration", every=10)
    assert [(event.event, event.severity) for event in events[-2:]] == [("raised", "warning"), ("changed", "critical")]
    events = events_of(tmp_path, [(100, on_curve(0)), (100, SOUND)] * 3 + [(100, LOW)], every=10)
    assert [event.event for event in events] == ["raised"]


@pytest.mark.parametrize("seed", range(4))
def test_a_fault_that_shows_is_always_alarmed_and_restarts_change_no_hold(tmp_path, seed):
    plant, random = make_plant(tmp_path, ["P-1"]), np.random.default_rng(seed)
    steps = [(int(random.choice([80, 300, 2000])), [LOW, SOUND, AT_REST][random.integers(3)]) for _ in range(40)]
    given, engine, events = readings(plant, [*steps, (80, LOW)], every=10), Engine(plant), []
    for part in np.array_split(np.arange(len(given)), 15):
        events += engine.feed(given[part]).events
        engine = Engine(plant, engine.memory.snapshot())
    assert events == Engine(plant).feed(given).events
    assert [event.event for event in events if event.rule == "min_flow"][-1] == "raised"


def test_an_estimated_minimum_flow_gives_one_warning_and_no_flow_is_still_critical(tmp_path):
    models = {"duty": {key: value for key, value in MODEL.items() if key != "min_flow"}}
    events = events_of(tmp_path, [(200, LOW), (60, on_curve(0))], "min_flow", "left_of_bep", "dead_head", models=models)
    raised = [(event.rule, event.severity) for event in events if event.event == "raised"]
    assert raised == [("min_flow", "warning"), ("dead_head", "critical")]


def test_a_person_can_close_an_alarm_of_the_last_run_but_not_one_that_shows(tmp_path):
    plant, store = make_plant(tmp_path, ["P-1"]), Store(tmp_path / "data")
    given = readings(plant, [(60, LOW), (10, AT_REST), (60, LOW)])
    monitor, close = Monitor(plant, store), Action("closed", "P-1", "min_flow", "anna", "Valve replaced")
    monitor.process(given[: 60 * 7])
    with pytest.raises(InputError, match="may still show"):
        monitor.act(close)
    monitor.process(given[60 * 7 : 70 * 7])
    assert [alarm.held for alarm in monitor.alarms()] == [True]
    monitor.act(close)
    assert monitor.alarms() == []
    monitor.process(given[70 * 7 :])
    assert [(entry.event.event, entry.event.by) for entry in sorted(store.log.between(), key=lambda each: each.id)] == [
        ("raised", ""), ("cleared", "anna"), ("raised", ""),
    ]  # fmt: skip
    store.close()


def test_a_user_s_rule_keeps_its_name_although_a_newer_built_in_rule_has_it(tmp_path):
    rules = {"capacity_loss": {"value": "flow_m3h", "below": {"warning": 280}, "suppressed_by": "left_of_bep"}}
    events = events_of(tmp_path, [(100, on_curve(260)), (100, SOUND)], "capacity_loss", rules=rules)
    assert kinds(events) == [(60, "raised"), (130, "cleared")]
