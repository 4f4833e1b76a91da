"""From signals to alarm events. Times follow from the delays in rules/."""

import math

import pytest

from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.engine import Engine
from tests.plants import AT_REST, BAR_PER_M, MODEL, UNITS, make_plant, on_curve, readings, wired
from tests.runs import point_at, run, story

SOUND = (10, on_curve())


def events_of(tmp_path, steps, pump=None, model=None, every=1):
    plant = make_plant(tmp_path, {"P-1": pump or {}}, models={"duty": MODEL | (model or {})})
    return run(plant, readings(plant, steps, every=every)).events


def test_an_alarm_gives_value_limit_cause_step_and_source(tmp_path):
    raised, cleared = events_of(tmp_path, [SOUND, (30, on_curve(60)), (40, on_curve())])
    assert story([raised, cleared]) == [(25, "min_flow", "raised", "critical"), (70, "min_flow", "cleared", "critical")]
    assert (raised.value, raised.limit) == (pytest.approx(60), pytest.approx(105))
    assert raised.message == "P-1 is below its minimum flow: 60.0 m³/h, against 105 m³/h at this speed."
    assert "throttled discharge valve" in raised.text and "open the minimum flow bypass" in raised.text
    assert raised.source.startswith("The maker's min_flow")


@pytest.mark.parametrize(
    "spike",
    [
        on_curve(0),
        on_curve(vibration=30),
        on_curve(suction=-0.9),
        on_curve() | {"speed": -900},
        on_curve(discharge_pressure=12),
    ],
)
def test_a_spike_of_three_seconds_raises_nothing(tmp_path, spike):
    assert events_of(tmp_path, [SOUND, (3, spike), (200, on_curve())]) == []


def test_a_value_that_hovers_at_its_limit_raises_once(tmp_path):
    steps = [(70, on_curve(vibration=5.3)), (50, on_curve(vibration=4.9))] * 5
    assert story(events_of(tmp_path, steps)) == [(60, "vibration", "raised", "warning")]


def test_severity_changes_without_a_clear(tmp_path):
    steps = [(20, on_curve(vibration=10)), (100, on_curve(vibration=6)), (20, on_curve(vibration=10)), (40, on_curve())]
    assert [each[:1] + each[2:] for each in story(events_of(tmp_path, steps))] == [
        (15, "raised", "critical"),
        (50, "changed", "warning"),
        (135, "changed", "critical"),
        (170, "cleared", "critical"),
    ]


def test_a_quick_recovery_clears_without_a_step_down(tmp_path):
    steps = [(20, on_curve(vibration=10)), (3, on_curve(vibration=6)), (60, on_curve())]
    assert [each[:1] + each[2:3] for each in story(events_of(tmp_path, steps))] == [(15, "raised"), (53, "cleared")]


@pytest.mark.parametrize("silence", [None, math.nan])
def test_alarm_holds_while_its_sensor_is_silent(tmp_path, silence):
    plant = make_plant(tmp_path, ["P-1"])
    engine = Engine(plant)
    events = engine.feed(readings(plant, [(70, on_curve(vibration=6)), (600, on_curve(vibration=silence))])).events
    assert [(event.rule, event.event) for event in events] == [("vibration", "raised"), ("stale_data", "raised")]
    assert "vibration (plant/P-1/vibration)" in events[1].message
    alarms = [engine.alarms.present(Alarm("P-1", event.rule, "warning", 0, active=True)) for event in events]
    assert [alarm.stale for alarm in alarms] == [True, False]


def test_a_quiet_channel_does_not_clear_the_alarm_of_a_silent_one(tmp_path):
    channels = [{"tag": f"plant/{{pump}}/{name}", "unit": "mm/s"} for name in ("vibration", "other")]
    steps = [(70, on_curve(other=6)), (300, on_curve()), (40, on_curve(other=2))]
    events = events_of(tmp_path, steps, {"signals": {"vibration": channels}})
    assert story(events, "vibration") == [
        (60, "vibration", "raised", "warning"),
        (400, "vibration", "cleared", "warning"),
    ]


def test_one_cause_gives_one_alarm(tmp_path):
    events = events_of(tmp_path, [(70, on_curve(170)), (60, on_curve(60)), (200, on_curve(0))])
    assert [(time, rule, event) for time, rule, event, _ in story(events)] == [
        (60, "left_of_bep", "raised"), (85, "min_flow", "raised"), (85, "left_of_bep", "cleared"),
        (142, "dead_head", "raised"), (142, "min_flow", "cleared"),
    ]  # fmt: skip
    assert events[2].suppressed_by == "min_flow"


def test_a_consequence_stands_again_when_its_cause_has_gone(tmp_path):
    events = events_of(tmp_path, [(100, on_curve(60)), (60, on_curve(170))])
    assert story(events)[1:] == [(130, "min_flow", "cleared", "critical"), (130, "left_of_bep", "raised", "warning")]


def test_start_up_and_coast_down_are_not_faults(tmp_path):
    rough = on_curve(0, vibration=9)
    coast = [(1, AT_REST | {"speed": 1480 * 0.95**second}) for second in range(90)]
    plant = make_plant(tmp_path, ["P-1"])
    results = run(plant, readings(plant, [(10, AT_REST), (25, rough), (65, on_curve()), *coast, (60, AT_REST)]))
    assert results.events == []
    states = [point_at(results.points, second)["state"] for second in (5, 15, 50, 110, 200)]
    assert states == ["stopped", "starting", "running", "stopping", "stopped"]
    assert point_at(results.points, 5)["bep_pct"] is None


def test_a_slow_ramp_down_without_a_run_signal_is_not_a_fault(tmp_path):
    ramp = [(1, on_curve(0, speed=1480 - 20 * second)) for second in range(1, 74)]
    assert events_of(tmp_path, [SOUND, *ramp, (60, AT_REST)], {"signals": {"running": None}}) == []


def test_values_frozen_at_a_running_point_do_not_make_a_stopped_pump_run(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    results = run(plant, readings(plant, [(200, on_curve(60, running=0))]))
    assert point_at(results.points, 0)["state"] == "stopped"
    assert story(results.events) == [(90, "suspect_sensor", "raised", "advisory")]


def test_best_efficiency_moves_with_speed(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    points = run(plant, readings(plant, [(1, on_curve(300)), (1, on_curve(210, speed=0.7 * 1480))])).points
    full, slow = point_at(points, 0), point_at(points, 1)
    assert slow["bep_pct"] == pytest.approx(full["bep_pct"]) == pytest.approx(100, abs=2)
    assert (slow["min_flow_m3h"], slow["npshr_m"]) == (pytest.approx(73.5), pytest.approx(1.96, abs=0.01))


def test_backflow_arms_the_runaway_alarm_until_a_sound_stop(tmp_path):
    leaking = AT_REST | {"flow": -60}
    steps = [(100, on_curve()), (60, leaking), (200, AT_REST), (100, on_curve()), (70, AT_REST), (100, on_curve())]
    assert [(time, rule, event) for time, rule, event, _ in story(events_of(tmp_path, steps))] == [
        (130, "backflow", "raised"), (190, "backflow", "cleared"),
        (450, "runaway_risk", "raised"), (520, "runaway_risk", "cleared"),
    ]  # fmt: skip


def test_a_start_while_turning_backwards(tmp_path):
    steps = [(20, AT_REST | {"speed": -600}), (2, AT_REST | {"speed": -300, "running": 1}), (120, on_curve())]
    assert story(events_of(tmp_path, steps), "reverse_start")[0] == (20, "reverse_start", "raised", "critical")


def test_dead_head_tells_the_time_to_flashing(tmp_path):
    (event,) = events_of(tmp_path, [(20, on_curve(0, suction=0))], model={"casing_volume": "20 l"})
    # 19.96 kg × 4,184 J/(kg K) × 80 K / 17.13 kW = 390 s
    assert event.rule == "dead_head" and "flash within 6 min" in event.message


def test_a_dry_pump_is_not_called_dead_headed(tmp_path):
    dry = on_curve(0, discharge_pressure=0.42, shaft_power=4)
    assert story(events_of(tmp_path, [SOUND, (200, dry)])) == [(20, "dry_run", "raised", "critical")]


def test_the_eleventh_start_in_an_hour_is_one_too_many(tmp_path):
    events = events_of(tmp_path, [(100, AT_REST), (100, on_curve())] * 11 + [(2400, AT_REST)], every=5)
    # Two starts must leave the hour, for the deadband; the second was at 300 s.
    assert story(events) == [
        (2100, "too_many_starts", "raised", "warning"),
        (3960, "too_many_starts", "cleared", "warning"),
    ]


def test_hunting_is_one_alarm_and_a_change_of_duty_none(tmp_path):
    swings = [(10, on_curve(230)), (10, on_curve(340))] * 25
    assert [event.rule for event in events_of(tmp_path, [(240, on_curve(285)), *swings])] == ["hunting"]
    assert events_of(tmp_path, [(150, on_curve(230)), (150, on_curve(340))] * 3) == []


def test_ringing_pressure_is_a_surge(tmp_path):
    ringing = [(1, AT_REST | {"discharge_pressure": 3 + (-0.8) ** swing * 20 * BAR_PER_M}) for swing in range(8)]
    raised = events_of(tmp_path, [(10, AT_REST | {"discharge_pressure": 3}), *ringing])[0]
    assert (raised.rule, raised.value) == ("pressure_surge", pytest.approx(36, abs=0.1))


def test_a_frozen_gauge_is_told_from_a_constant_speed(tmp_path):
    def drifting(**frozen):
        return [(10, on_curve(240 + step, **frozen)) for step in range(100)]

    assert events_of(tmp_path, drifting()) == []
    (event,) = events_of(tmp_path, drifting(discharge_pressure=4.6))
    assert event.rule == "suspect_sensor" and "discharge pressure" in event.message


def test_a_tag_that_reports_by_exception_is_not_frozen(tmp_path):
    gauge = wired("discharge_pressure")["discharge_pressure"] | {"stale_after": "never"}
    steps = [SOUND, *((10, on_curve(240 + step, discharge_pressure=None)) for step in range(100))]
    assert events_of(tmp_path, steps, {"signals": {"discharge_pressure": gauge}}) == []


def test_vibration_is_watched_on_a_pump_that_has_no_other_signal(tmp_path):
    only_vibration = {"model": None, "signals": dict.fromkeys(UNITS) | wired("vibration")}
    assert story(events_of(tmp_path, [(20, on_curve(vibration=9))], only_vibration)) == [
        (15, "vibration", "raised", "critical")
    ]


@pytest.mark.parametrize(
    ("signals", "model", "pump", "rule"),
    [
        (on_curve(330), {}, {"motor": {"power": "40 kW"}}, "motor_overload"),
        (on_curve(340, speed=1700), {}, {"motor": {"power": "90 kW"}}, "overspeed"),
        (on_curve(), {"critical_speeds": ["1550 rpm"]}, {}, "critical_speed"),
        (on_curve(), {"max_pressure": "4 barg"}, {}, "overpressure"),
        (on_curve(170), {"recirculation_flow": "200 m3/h"}, {}, "suction_recirculation"),
        (on_curve(bearing_temperature=90), {}, {"signals": wired(bearing_temperature="degC")}, "bearing_temperature"),
        (
            on_curve(suction_level=0.5),
            {},
            {"suction": {"bell_diameter": "0.25 m"}, "signals": wired(suction_level="m")},
            "low_submergence",
        ),
    ],
)
def test_a_steady_fault_raises_its_own_rule_alone(tmp_path, signals, model, pump, rule):
    assert {event.rule for event in events_of(tmp_path, [(120, signals)], pump, model)} == {rule}


def test_a_register_is_scaled_and_its_fault_codes_are_bad(tmp_path):
    flow = {
        "tag": "plant/{pump}/flow",
        "unit": "m3/h",
        "scale": 0.1,
        "offset": -100,
        "valid": [0, 500],
        "sentinels": 999,
    }
    plant = make_plant(tmp_path, {"P-1": {"signals": {"flow": flow}}})
    points = run(plant, readings(plant, [(1, on_curve() | {"flow": raw}) for raw in (4000, 999, 6001, 6000)])).points
    assert [point_at(points, second)["flow_source"] for second in range(4)] == [
        "meter",
        "head+power",
        "head+power",
        "meter",
    ]
    assert point_at(points, 0)["flow_m3h"] == 300


def test_without_a_curve_or_a_run_signal_vibration_tells_lost_flow_from_a_stop(tmp_path):
    bare = {"P-1": {"model": None, "signals": dict.fromkeys(UNITS) | wired("flow", "vibration")}}
    plant = make_plant(tmp_path, bare, site={"baseline": "1 min"})
    for vibration, rules in ((2.0, ["dead_head"]), (0.1, [])):
        given = readings(plant, [(90, on_curve()), (60, {"flow": 2, "vibration": vibration})])
        assert [event.rule for event in run(plant, given).events] == rules
