"""Each signal is one witness among several."""

import math

import numpy as np
import pytest

from pumpwarden.plant.fields import DETAIL
from tests.plants import AT_REST, BAR_PER_M, head_at, make_plant, on_curve, power_at, readings, wired
from tests.runs import point_at, run

HOUR = 3600
SOUND = on_curve()
GAUGES = ("running", "suction_pressure", "discharge_pressure", "shaft_power")


def results_of(folder, steps, signals, *, every=20, pump=None, **sections):
    defaults = {"model": "duty", "motor": {"power": "55 kW"}, "signals": signals} | (pump or {})
    plant = make_plant(folder, ["P-1"], defaults=defaults, **{"site": {"baseline": "1 h"}} | sections)
    given = readings(plant, steps, every=every)
    given.value[:] *= 1 + 1e-6 * np.sin(given.time / 7.3e6)
    return run(plant, given, extra_fields=tuple(DETAIL))


def raised(results):
    return [event.rule for event in results.events if event.event == "raised"]


def last(results, pump="P-1"):
    points = results.points.take(results.points.pump == results.points.names.index(pump))
    return {name: float(points[name][-1]) for name in points.fields}


def meter_after(what):
    signals = wired("flow", *GAUGES)
    signals["flow"]["after"] = what
    return signals


def test_a_meter_that_drifts_is_set_aside_once_and_is_no_blocked_impeller(tmp_path):
    drifted = (1200, SOUND | {"flow": 195})
    results = results_of(tmp_path, [(4000, SOUND), drifted, (600, AT_REST), drifted], wired("flow", *GAUGES))
    assert raised(results) == ["suspect_sensor"]
    assert "flow (plant/P-1/flow)" in results.events[0].message
    assert last(results)["flow_m3h"] == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize(("current", "rule"), [(80, "suspect_sensor"), (50, "dead_head")])
def test_without_a_curve_no_flow_at_the_usual_current_is_a_dead_meter(tmp_path, current, rule):
    steps = [(4000, SOUND | {"current": 80}), (600, SOUND | {"flow": 0, "current": current})]
    results = results_of(tmp_path, steps, wired("running", "flow", current="A"), pump={"model": None})
    assert raised(results) == [rule]


def test_a_pump_on_its_bypass_is_sound_and_a_bypass_that_stays_shut_is_not(tmp_path):
    bypassed = on_curve(130) | {"flow": 50}
    results = results_of(tmp_path, [(4000, SOUND), (HOUR, bypassed)], meter_after("recirculation"))
    assert (raised(results), last(results)["flow_m3h"]) == ([], pytest.approx(130, rel=0.05))
    assert raised(results_of(tmp_path, [(4000, SOUND), (600, on_curve(50))], meter_after("recirculation"))) == [
        "min_flow"
    ]


def test_a_pump_that_fills_its_vessel_is_sound_although_its_meter_shows_nothing(tmp_path):
    results = results_of(tmp_path, [(600, SOUND | {"flow": 0})], meter_after("vessel"))
    assert (raised(results), last(results)["flow_m3h"]) == ([], pytest.approx(300, rel=0.03))


@pytest.mark.parametrize(("after", "reading"), [("vessel", 400), ("vessel", 220), ("recirculation", 220)])
def test_an_ample_reading_that_head_and_power_rule_out_is_not_the_pump_s_flow(tmp_path, after, reading):
    found = last(results_of(tmp_path, [(600, SOUND | {"flow": reading})], meter_after(after)))
    assert found["flow_m3h"] == pytest.approx(300, rel=0.03)


def test_a_meter_after_a_bypass_raises_no_low_flow_where_nothing_else_tells(tmp_path):
    signals = {name: each for name, each in meter_after("recirculation").items() if name in ("flow", "running")}
    assert raised(results_of(tmp_path, [(600, on_curve(20))], signals)) == []


def pair(folder, steps):
    """`steps` has seconds, A's and B's signals, and the header's flow."""
    station = {"pumps": ["A", "B"], "signals": {"flow": {"tag": "plant/header/flow", "unit": "m3/h"}}}
    defaults = {"model": "duty", "motor": {"power": "55 kW"}, "signals": wired(*GAUGES[:3])}
    plant = make_plant(folder, ["A", "B"], defaults=defaults, stations={"east": station}, site={"baseline": "1 h"})
    a = readings(
        plant, [(time, each | {"plant/header/flow": flow}) for time, each, _, flow in steps], pump="A", every=20
    )
    b = readings(plant, [(time, each) for time, _, each, _ in steps], pump="B", every=20)
    a.value[:], b.value[:] = (each.value * (1 + 1e-6 * np.sin(each.time / 7.3e6)) for each in (a, b))
    return run(plant, a, b, extra_fields=tuple(DETAIL))


def test_more_flow_by_the_curves_than_the_header_carries_is_one_alarm_that_points_to_a_leak(tmp_path):
    results = pair(tmp_path, [(4000, SOUND, SOUND, 600), (HOUR, SOUND, SOUND, 450)])
    (event,) = results.events
    assert (event.pump, event.rule) == ("A", "meter_disagrees")
    assert event.causes[0].name == "a leaking check valve or an open bypass"
    assert last(results, "A")["header_shortfall_pct"] == pytest.approx(25, abs=1)


def test_the_pump_is_named_with_which_alone_the_header_falls_short(tmp_path):
    steps = [(4000, SOUND, SOUND, 600), (600, SOUND, SOUND, 300), (600, SOUND, AT_REST, 300), (600, SOUND, SOUND, 300)]
    results = pair(tmp_path, steps)
    assert [event.pump for event in results.events if event.rule == "capacity_loss"] == ["B"]
    assert last(results, "B")["capacity_loss_pct"] == pytest.approx(100, abs=3)


def test_less_flow_is_a_loss_of_capacity_unless_the_head_has_risen_with_it(tmp_path):
    signals, no_curve = wired("running", "flow", "suction_pressure", "discharge_pressure"), {"model": None}
    clogged = SOUND | {"flow": 240, "discharge_pressure": 0.4 + 36 * BAR_PER_M}
    results = results_of(tmp_path, [(4000, SOUND), (600, clogged)], signals, pump=no_curve)
    assert "capacity_loss" in raised(results)
    assert [last(results)[name] for name in ("capacity_loss_pct", "capacity_loss_limit_pct")] == pytest.approx(
        [20, 5], rel=0.01
    )
    assert "capacity_loss" not in raised(
        results_of(tmp_path, [(4000, SOUND), (600, on_curve(240))], signals, pump=no_curve)
    )


def test_a_flow_s_own_spread_sets_its_limit(tmp_path):
    steps = [(400, on_curve(270)), (400, on_curve(330))] * 5 + [(600, on_curve(250))]
    results = results_of(tmp_path, steps, wired("running", "flow"), pump={"model": None})
    assert (raised(results), last(results)["capacity_loss_limit_pct"]) == ([], pytest.approx(4 * 10, rel=0.03))


def test_a_further_signal_serves_a_user_s_rule_and_has_its_own_normal(tmp_path):
    signals = wired("running") | {"other": {"seal_level": {"tag": "plant/{pump}/seal", "unit": "%"}}}
    rules = {"seal_low": {"value": "seal_level", "below": {"warning": 20}, "message": "has {value} in its seal pot."}}
    steps = [(4000, SOUND | {"seal": 60}), (600, SOUND | {"seal": 40}), (600, SOUND | {"seal": 10})]
    results = results_of(tmp_path, steps, signals, rules=rules)
    assert [event.message for event in results.events] == [
        "P-1 has left its own normal: seal level (plant/P-1/seal) is 40 %, and usually 60 %.",
        "P-1 has 10 % in its seal pot.",
    ]
    assert last(results)["seal_level"] == pytest.approx(10)


def test_a_saturated_liquid_has_its_level_for_npsh_whatever_the_thermometer_says(tmp_path):
    signals = wired("running", "flow", suction_level="m", temperature="degC", vessel_pressure="barg")
    suction = {"saturated": True, "loss": {"head": "0.5 m", "flow": "300 m3/h"}}
    steps = [(200, SOUND | {"suction_level": 8, "temperature": 142, "vessel_pressure": 2.6})]
    results = results_of(tmp_path, steps, signals, pump={"suction": suction})
    assert (raised(results), last(results)["npsha_m"]) == ([], pytest.approx(7.5, abs=0.01))


def test_npsh_within_the_thermometer_s_tolerance_of_its_limit_raises_nothing(tmp_path):
    # At 160 °C water boils at 6.182 bar, and 1.1 K more adds 0.175 bar, or 1.97 m. The pump needs 5 m.
    def at(npsha):
        steps = [(200, SOUND | {"temperature": 160, "suction_pressure": 6.182 - 1.01325 + npsha * 907.4 * 9.807e-5})]
        return raised(results_of(tmp_path, steps, wired("running", "flow", "suction_pressure", temperature="degC")))

    assert ("npsh_margin" in at(3.3), "npsh_margin" in at(2.7)) == (False, True)


@pytest.mark.parametrize(("current", "load"), [(54.6, 0.502), (76.4, 0.746), (25, 0)])
def test_current_alone_gives_the_load_by_a_part_load_model(tmp_path, current, load):
    motor = {"power": "55 kW", "current": "100 A", "no_load_current": "25 A"}
    results = results_of(tmp_path, [(100, {"current": current})], wired(current="A"), pump={"motor": motor})
    assert last(results)["shaft_power_kw"] == pytest.approx(55 * load, abs=0.1)
    assert ("dry_run" in raised(results)) == (load == 0)


def test_on_a_drive_the_current_gives_the_torque_and_the_speed_makes_it_a_power(tmp_path):
    # Torque is √((0.764² − 0.25²) / (1 − 0.25²)) = 0.7456 of the rated, so at 80% speed the shaft takes 32.81 kW.
    # The losses are 55 kW × (1 / 0.9 − 1) × (0.6 × 0.7456² + 0.4 × 0.8) = 3.99 kW.
    motor = {"power": "55 kW", "current": "100 A", "no_load_current": "25 A", "efficiency": "90 %"}
    steps = [(100, {"current": 76.4, "speed": 0.8 * 1480})]
    found = last(results_of(tmp_path, steps, wired("speed", current="A"), pump={"motor": motor}))
    assert (found["shaft_power_kw"], found["power_kw"]) == pytest.approx((32.81, 36.80), abs=0.02)


def test_under_a_third_of_full_speed_the_pump_is_still_watched(tmp_path):
    results = results_of(
        tmp_path, [(100, on_curve(75, 370)), (100, on_curve(15, 370))], wired("flow", "speed", *GAUGES)
    )
    assert (raised(results), point_at(results.points, 0)["bep_pct"]) == (["min_flow"], pytest.approx(100, abs=2))


def test_signals_that_all_stand_still_for_an_hour_become_unknown(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    results = run(plant, readings(plant, [(3 * HOUR, SOUND)], every=300, alive=False))
    assert [point_at(results.points, second)["shaft_power_kw"] for second in (3300, 3600)] == [
        pytest.approx(power_at(300)),
        None,
    ]
    assert (raised(results), "not moved" in results.events[0].message) == (["suspect_sensor"], True)


def test_a_pump_that_misses_its_curve_gets_one_advisory_however_it_runs(tmp_path):
    weak = SOUND | {"discharge_pressure": 0.4 + 0.87 * head_at(300) * BAR_PER_M}
    results = results_of(tmp_path, [(HOUR, weak), (HOUR, AT_REST)] * 8, wired("flow", *GAUGES), every=60)
    assert [(event.rule, event.event) for event in results.events] == [("meter_disagrees", "raised")]
    assert math.isclose(results.events[0].value, 13 / 4, rel_tol=0.02)


def test_the_remedy_comes_from_the_likeliest_cause_and_a_pump_with_no_drive_is_not_told_to_slow_down(tmp_path):
    def advice(signals, fault, **sections):
        return results_of(tmp_path, [(100, fault)], signals, **sections).events[0].advice

    assert advice(wired("flow", *GAUGES), on_curve(0)).endswith("Check the discharge valve and the line behind it.")
    assert advice(wired("flow", "running"), on_curve(0)).endswith("Look for a shut valve or a lost suction.")
    assert "or the speed" in advice(wired("flow", "speed", *GAUGES), on_curve(suction=-0.7))
    assert "speed" not in advice(wired("flow", *GAUGES), on_curve(suction=-0.7))
    assert advice(wired("flow", *GAUGES), on_curve(0), rules={"dead_head": {"advice": "Ring 112."}}) == "Ring 112."
