"""Trends and steps in seeded daily figures."""

import numpy as np
import pytest

from pumpwarden.condition.day import Day
from pumpwarden.condition.trend import condition_sentences, head_step, head_trend
from pumpwarden.times import DAY
from tests.plants import MODEL, START, make_plant, wired


def days_of(deficits, duty=100):
    hours = {"run_h": 24, "head_deficit_h": 24}
    return [
        Day("P-1", START + number * DAY, hours | {"head_deficit_pct": float(deficit), "bep_pct": float(bep)})
        for number, (deficit, bep) in enumerate(np.broadcast(deficits, duty))
    ]


def noise(seed, count, size, correlation=0.0):
    values = np.random.default_rng(seed).standard_normal(count)
    for at in range(1, count):
        values[at] = correlation * values[at - 1] + (1 - correlation**2) ** 0.5 * values[at]
    return size * values


def said(plant, days):
    return " ".join(condition_sentences(plant.pumps[0], days, plant))


@pytest.mark.parametrize(("correlation", "count"), [(0, 20), (0, 200), (0.5, 60), (0.8, 30), (0.8, 200), (0.9, 120)])
def test_noise_seldom_makes_a_trend_even_when_days_resemble_each_other(correlation, count):
    found = sum(head_trend(days_of(noise(seed, count, 1.5, correlation)), 5) is not None for seed in range(400))
    assert found <= 0.03 * 400


def test_range_holds_the_true_date_about_nine_times_in_ten():
    trends = [head_trend(days_of(0.04 * np.arange(80) + noise(seed, 80, 0.3, 0.5)), 5) for seed in range(300)]
    assert all(trends)
    assert sum(trend.earliest <= START + 125 * DAY <= trend.latest for trend in trends) >= 0.85 * 300


def test_wear_that_began_late_is_dated_from_its_own_slope(tmp_path):
    days = days_of(np.maximum(np.arange(150) - 100, 0) * 0.05)
    assert head_trend(days, 5).reaches == pytest.approx(START + 200 * DAY, abs=DAY)
    text = said(make_plant(tmp_path), days)
    assert "by 1.5% every 30 days" in text
    assert "reaches the limit of 5% about 2026-07-20" in text


def test_limit_is_the_pumps_own_and_has_no_date_once_passed(tmp_path):
    plant = make_plant(tmp_path, rules={"head_deficit": {"above": {"warning": 2}}})
    assert said(plant, days_of(0.05 * np.arange(60))).endswith("It is past the limit of 2%.")


@pytest.mark.parametrize(
    "deficits",
    [0.3 * np.arange(10), 0.005 * np.arange(100), -0.05 * np.arange(60), np.minimum(np.arange(120), 60) * 0.05],
    ids=["too few days", "within drift", "improving", "ended"],
)
def test_no_trend_is_claimed(deficits):
    assert head_trend(days_of(deficits + noise(0, len(deficits), 0.05)), 5) is None


@pytest.mark.parametrize(("day", "part"), [(30, 1), (30, 0.5), (57, 1)])
def test_step_is_told_from_wear(tmp_path, day, part):
    days = days_of(6 * np.clip(np.arange(60) - day + part, 0, 1) + noise(1, 60, 0.2))
    step = head_step(days)
    assert step.size_pct == pytest.approx(6, abs=0.8)
    assert START + (day - 2) * DAY <= step.before < START + day * DAY <= step.after <= START + (day + 1) * DAY
    assert head_trend(days, 5) is None
    assert "in one step" in said(make_plant(tmp_path), days)


def test_fast_wear_and_one_odd_day_are_no_steps():
    assert head_step(days_of(0.7 * np.arange(30) + noise(2, 30, 0.2))) is None
    for odd in (15, 28, 29):
        assert head_step(days_of(8 * (np.arange(30) == odd) + noise(2, 30, 0.2))) is None


def test_trend_starts_again_after_an_overhaul():
    trend = head_trend(days_of(np.r_[0.1 * np.arange(70), 0.05 * np.arange(25)]), 5)
    assert trend.start >= START + 70 * DAY
    assert trend.slope == pytest.approx(0.05)


def test_loss_that_moves_with_the_flow_gets_no_date(tmp_path):
    days = days_of(0.06 * np.arange(40) + noise(3, 40, 0.1), 80 + np.arange(40) + noise(4, 40, 0.5))
    assert head_trend(days, 5).reaches is None
    assert "cannot be told from that change of duty" in said(make_plant(tmp_path), days)


FLAT = MODEL | {"curve": MODEL["curve"] | {"power (kW)": [40.0, 40.2, 40.4, 40.6, 40.8, 41.0, 41.2, 41.4]}}
GAUGES = "suction_pressure", "discharge_pressure"


@pytest.mark.parametrize(
    ("defaults", "reason"),
    [
        ({"signals": wired("flow", *GAUGES)}, "it has no curve"),
        ({"model": "duty", "signals": wired("flow")}, "its head is not measured"),
        ({"model": "duty", "signals": wired(*GAUGES)}, "neither flow nor power"),
        ({"model": "flat", "signals": wired("shaft_power", *GAUGES)}, "power changes too little with flow"),
        (
            {"model": "duty", "signals": wired("flow", *GAUGES)},
            "takes 336 steady hours, and 20 h of running are on record",
        ),
    ],
)
def test_it_says_why_wear_cannot_be_told(tmp_path, defaults, reason):
    plant = make_plant(tmp_path, defaults=defaults, models={"duty": MODEL, "flat": FLAT})
    assert reason in said(plant, [Day("P-1", START, {"run_h": 20})])


def test_hours_on_record_are_not_counted_against_a_baseline_of_minutes(tmp_path):
    plant = make_plant(tmp_path, site={"baseline": "3 min"})
    assert said(plant, []).startswith("Wear has no daily figure yet")
