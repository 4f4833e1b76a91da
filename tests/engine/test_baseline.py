"""Baselines, on readings every ten minutes with one day of learning."""

from itertools import pairwise

import numpy as np
import pytest

from pumpwarden.engine.engine import Engine, Results
from pumpwarden.plant.load import load_plant
from pumpwarden.times import SECOND
from tests.plants import AT_REST, BAR_PER_M, START, make_plant, on_curve, readings, wired
from tests.runs import run

HOUR, DAY = 3600, 86400
SITE = {"baseline": "1 d", "stale_after": "30 min"}


def plant_of(folder, pump=None, **sections):
    return make_plant(folder, {"P-1": pump or {}}, site=SITE, **sections)


def weak(percent, flow=300.0, speed=1480.0, **changes):
    """A pump that makes this much less head than its curve."""
    signals = on_curve(flow, speed, **changes)
    return signals | {"discharge_pressure": 0.4 + (signals["discharge_pressure"] - 0.4) * (1 - percent / 100)}


def history(plant, steps, after=0):
    given = readings(plant, steps, every=600, start=START + after * SECOND)
    given.value[:] *= 1 + 1e-5 * np.random.default_rng(1).standard_normal(len(given))  # or signals look frozen
    return given


def last(plant, steps, field="head_deficit_pct"):
    return Engine(plant).feed(history(plant, steps)).points[field][-1]


def alarms(plant, steps):
    events = Engine(plant).feed(history(plant, steps)).events
    return [event for event in events if event.rule in ("head_deficit", "sudden_head_loss", "vibration_rise")]


def test_a_normal_serves_after_two_hours_of_running_and_a_fault_is_not_learned_into_it(tmp_path):
    plant, steps = plant_of(tmp_path), [(HOUR, weak(0)), (3 * DAY, AT_REST)]
    assert np.isnan(last(plant, [*steps, (HOUR, weak(0))]))
    assert last(plant, [*steps, (2 * HOUR, weak(0)), (2 * DAY, weak(15))]) == pytest.approx(15, abs=0.02)


@pytest.mark.parametrize(("flow", "speed"), [(220, 1480), (350, 1480), (210, 1036), (180, 1200)])
def test_change_of_speed_and_duty_is_not_wear(tmp_path, flow, speed):
    steps = [(25 * HOUR, weak(4)), (2 * HOUR, weak(4, flow, speed))]
    assert last(plant_of(tmp_path), steps) == pytest.approx(0, abs=0.2)


def test_each_band_of_flow_has_its_own_normal(tmp_path):
    steps = [(12 * HOUR, weak(1, 240)), (13 * HOUR, weak(8, 340)), (HOUR, weak(1, 245))]
    assert last(plant_of(tmp_path), steps) == pytest.approx(0, abs=0.2)


def test_loss_is_against_the_baseline_and_not_the_curve(tmp_path):
    worn = weak(10, shaft_power=on_curve()["shaft_power"] * 1.02)
    plant, steps = plant_of(tmp_path), [(25 * HOUR, weak(4)), (HOUR, worn)]
    assert last(plant, steps) == pytest.approx(100 * (1 - 90 / 96), abs=0.02)
    assert last(plant, steps, "efficiency_loss_pct") == pytest.approx(100 * (1 - 90 / 96 / 1.02), abs=0.02)


def test_steep_power_curve_tells_wear_from_duty_without_a_meter(tmp_path):
    plant = plant_of(tmp_path, {"signals": {"flow": None}})
    assert last(plant, [(25 * HOUR, weak(0)), (HOUR, weak(0, 350))]) == pytest.approx(0, abs=0.3)
    assert last(plant, [(25 * HOUR, weak(0)), (HOUR, weak(7, 260))]) == pytest.approx(7, abs=0.3)


def test_head_alone_tells_no_wear(tmp_path):
    plant = plant_of(tmp_path, {"signals": {"flow": None, "shaft_power": None}})
    assert np.isnan(last(plant, [(25 * HOUR, weak(0)), (HOUR, weak(7))]))


def test_cavitation_is_not_learned_as_normal(tmp_path):
    starved = on_curve(suction=-0.75)
    starved["discharge_pressure"] -= 8 * BAR_PER_M
    steps = [(10 * HOUR, starved), (26 * HOUR, weak(0))]
    assert last(plant_of(tmp_path), steps) == pytest.approx(0, abs=0.01)


def test_reset_learns_anew(tmp_path):
    plant = plant_of(tmp_path)
    engine = Engine(plant)
    before = engine.feed(history(plant, [(25 * HOUR, weak(6)), (HOUR, weak(0))])).points["head_deficit_pct"]
    engine.reset_baseline("P-1")
    after = engine.feed(history(plant, [(26 * HOUR, weak(0))], after=26 * HOUR)).points["head_deficit_pct"]
    assert before[-1] == pytest.approx(100 * (1 - 100 / 94), abs=0.02)
    assert np.isnan(after[:11]).all()
    assert after[-1] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("end", [{"to": "2026-01-03T06:00:00"}, {}])
def test_chosen_period_is_the_normal(tmp_path, end):
    plant = plant_of(tmp_path, {"baseline": {"from": "2026-01-03T00:00:00"} | end})
    steps = [(2 * DAY, weak(9)), ((6 if end else 25) * HOUR, weak(0)), (HOUR, weak(3))]
    assert last(plant, steps) == pytest.approx(3, abs=0.02)


def test_chosen_period_that_passed_unseen_leaves_the_usual_learning(tmp_path):
    plant = plant_of(tmp_path, {"baseline": {"from": "2025-01-01T00:00:00", "to": "2025-01-09T00:00:00"}})
    assert last(plant, [(25 * HOUR, weak(0)), (HOUR, weak(3))]) == pytest.approx(3, abs=0.02)


def test_pump_with_no_curve_gets_a_vibration_baseline(tmp_path):
    plant = plant_of(tmp_path, defaults={"signals": wired("running", "vibration")})
    (event,) = alarms(plant, [(25 * HOUR, on_curve(vibration=1.0)), (HOUR, on_curve(vibration=2.5))])
    assert (event.rule, event.value) == ("vibration_rise", pytest.approx(2.5, abs=0.01))


def test_vibration_that_grows_with_speed_is_no_rise(tmp_path):
    steps = [(25 * HOUR, on_curve(150, 740, vibration=1.0)), (HOUR, on_curve(vibration=2.0))]
    assert last(plant_of(tmp_path), steps, "vibration_ratio") == pytest.approx(1, abs=0.01)


def test_slow_loss_is_wear(tmp_path):
    (event,) = alarms(plant_of(tmp_path), [(DAY, weak(day * 0.4)) for day in range(20)])
    assert (event.rule, event.causes[0].name) == ("head_deficit", "worn rings")


def test_sudden_loss_stands_as_sudden_until_the_head_is_back(tmp_path):
    raised, cleared = alarms(plant_of(tmp_path), [(4 * DAY, weak(0)), (9 * DAY, weak(15)), (6 * DAY, weak(0))])
    assert (raised.rule, raised.causes[0].name) == ("sudden_head_loss", "a blocked or damaged impeller")
    assert (raised.time - START) / SECOND == pytest.approx(4 * DAY, abs=1200)
    assert (cleared.rule, (cleared.time - START) / SECOND) == ("sudden_head_loss", pytest.approx(13 * DAY, abs=1200))


@pytest.mark.parametrize("hour", range(72, 120, 8))
def test_small_step_is_not_called_wear_wherever_it_falls(tmp_path, hour):
    (event,) = alarms(plant_of(tmp_path), [(hour * HOUR, weak(0)), (3 * DAY, weak(7))])
    assert (event.rule, event.causes[0].name) == ("head_deficit", "a blocked or damaged impeller")


def test_cuts_and_restarts_change_nothing(tmp_path):
    plant, random = plant_of(tmp_path), np.random.default_rng(3)
    losses = [0] * 12 + [13] * 20 + [1] * 16
    given = history(plant, [(6 * HOUR, weak(loss, random.uniform(220, 350))) for loss in losses])
    extra = "head_drop_pct", "head_deficit_mean_pct", "suction_drop_m"
    whole, engine, parts = Engine(plant, extra_fields=extra).feed(given), Engine(plant, extra_fields=extra), []
    cuts = [0, *sorted(random.choice(len(given), 30, replace=False)), len(given)]
    for start, end in pairwise(cuts):
        parts.append(engine.feed(given[start:end]))
        engine = Engine(plant, engine.memory.snapshot(), extra_fields=extra)
    assert Results.joined(parts).events == whole.events != []
    for field in ("head_deficit_pct", "efficiency_loss_pct", "vibration_ratio", *extra):
        np.testing.assert_array_equal(np.concatenate([part.points[field] for part in parts]), whole.points[field])


def test_corrected_unit_voids_only_the_baseline_that_rests_on_it(tmp_path):
    plant = plant_of(tmp_path)
    engine = Engine(plant)
    engine.feed(history(plant, [(25 * HOUR, weak(0))]))
    plant = plant_of(tmp_path, {"signals": wired(vibration="in/s rms")})
    points = (
        Engine(plant, engine.memory.snapshot()).feed(history(plant, [(HOUR, weak(3, vibration=0.1))], 25 * HOUR)).points
    )
    assert np.isnan(points["vibration_ratio"][-1])
    assert points["head_deficit_pct"][-1] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize(
    ("flow", "rules"), [(97, []), (95.5, ["unusual"]), (88, ["capacity_loss"]), (106, []), (112, ["unusual"])]
)
def test_with_only_a_meter_a_small_fall_is_unusual_and_a_large_one_is_a_loss_of_no_known_cause(tmp_path, flow, rules):
    (tmp_path / "plant.yaml").write_text(
        "site: {baseline: 10 min}\npumps: {P-1: {signals: {flow: {tag: plant/P-1/flow, unit: m3/h}}}}"
    )
    plant = load_plant(tmp_path / "plant.yaml")
    events = run(plant, readings(plant, [(900, {"flow": 100}), (600, {"flow": flow})])).events
    assert [(event.rule, event.causes) for event in events] == [(rule, ()) for rule in rules]
