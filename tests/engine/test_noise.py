"""Signals as plants deliver them: noisy, now and then bad, and each at its own time."""

import math

import numpy as np
import pytest

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Evidence, Rows
from pumpwarden.times import SECOND
from tests.plants import AT_REST, BAR_PER_M, head_at, make_plant, on_curve, power_at, readings, wired
from tests.runs import run, story


def results_of(tmp_path, steps, signals=None, every=1, **sections):
    if signals:
        sections["defaults"] = {"model": "duty", "motor": {"power": "55 kW"}, "signals": wired(*signals.split())}
    plant = make_plant(tmp_path, ["P-1"], **sections)
    return run(plant, readings(plant, steps, every=every))


def noisy(signals, name, error, seconds, seed=0):
    return [(1, signals | {name: value}) for value in np.random.default_rng(seed).normal(signals[name], error, seconds)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rule", "name", "error", "faulty", "sound", "within"),
    [
        ("vibration", "vibration", 0.5, on_curve(vibration=5.7), on_curve(vibration=3.8), 120),
        ("left_of_bep", "flow", 6, on_curve(200), on_curve(230), 120),
        ("min_flow", "flow", 3, on_curve(101), on_curve(), 30),
    ],
)
def test_a_noisy_fault_is_raised_and_cleared_once_and_in_time(tmp_path, seed, rule, name, error, faulty, sound, within):
    steps = noisy(faulty, name, error, 300, seed) + noisy(sound, name, error, 300, seed)
    raised, cleared = story(results_of(tmp_path, steps).events)
    assert raised[1:3] == (rule, "raised") and raised[0] <= within
    assert cleared[1:3] == (rule, "cleared") and 300 < cleared[0] <= 420


def test_a_value_that_is_mostly_within_its_limit_raises_nothing(tmp_path):
    assert results_of(tmp_path, [(20, on_curve(vibration=6)), (25, on_curve(vibration=4.9))] * 40).events == []


def test_a_spike_soon_after_a_long_fault_raises_nothing(tmp_path):
    steps = [(600, on_curve(60)), (31, on_curve()), (3, on_curve(60)), (60, on_curve())]
    assert [each[:3] for each in story(results_of(tmp_path, steps).events)] == [
        (15, "min_flow", "raised"),
        (630, "min_flow", "cleared"),
    ]


def test_a_bad_reading_now_and_then_hides_no_fault(tmp_path):
    steps = [(19, on_curve(vibration=7)), (1, on_curve(vibration=math.nan))] * 10
    # Each round of 20 s counts 18, so three give 54 and the fourth the other 6.
    assert story(results_of(tmp_path, steps).events) == [(66, "vibration", "raised", "warning")]


@pytest.mark.parametrize("size", [1, 7, 400])
def test_a_wait_on_balance_is_that_of_a_plain_loop_however_it_is_cut(size):
    random = np.random.default_rng(size)
    holds, anew = random.random((2, 400)) < 0.7, random.random((2, 400)) < 0.02
    seconds = np.cumsum(random.integers(1, 9, (2, 400)), axis=1)
    expected = np.zeros((2, 400))
    for pump, row in np.ndindex(2, 400):
        if row and not anew[pump, row]:
            change = (holds[pump, row - 1 : row + 1].sum() - 1) * (seconds[pump, row] - seconds[pump, row - 1])
            expected[pump, row] = max(expected[pump, row - 1] + change, 0)
    memory, parts = Memory(["A", "B"]), []
    for start in range(0, 400, size):
        clock, *masks = (each[:, start : start + size].ravel() for each in (seconds * float(SECOND), holds, anew))
        rows = Rows(np.repeat([0, 1], len(clock) // 2), clock, memory)
        parts.append(rows.on_balance("wait", *masks, Evidence(rows.step))[0].reshape(2, -1))
    np.testing.assert_array_equal(np.hstack(parts), np.where(holds, expected, np.nan))


def test_a_flow_meters_noise_at_rest_is_no_start(tmp_path):
    results = results_of(tmp_path, [(10, on_curve()), *noisy(AT_REST, "flow", 3, 1800)], "flow")
    assert results.events == []
    assert len(set(results.points["state"][10:])) == 1


def test_flickers_of_an_inferred_state_are_not_counted_as_starts(tmp_path):
    assert results_of(tmp_path, [(30, AT_REST), (2, on_curve())] * 15, "flow").events == []
    events = results_of(tmp_path, [(30, AT_REST), (10, on_curve())] * 15, "flow").events
    assert story(events) == [(435, "too_many_starts", "raised", "warning")]


def test_a_power_meters_offset_does_not_end_a_coast(tmp_path):
    coast = [(1, AT_REST | {"speed": 1480 / (1 + second / 60), "shaft_power": 0.2}) for second in range(110)]
    results = results_of(tmp_path, [(10, on_curve()), *coast], "speed shaft_power flow")
    assert results.events == []
    assert len(set(results.points["state"][10:])) == 1


def test_a_signal_has_its_stale_after_for_its_first_reading(tmp_path):
    assert results_of(tmp_path, [(55, on_curve(vibration=None)), (60, on_curve())]).events == []
    events = results_of(tmp_path, [(120, on_curve(vibration=None))]).events
    assert story(events) == [(90, "stale_data", "raised", "warning")]


@pytest.mark.parametrize(("flow", "runs_out"), [(355, False), (415, True)])
def test_wear_without_a_meter_is_not_taken_for_high_flow(tmp_path, flow, runs_out):
    def worn(share, flow=355):
        pressure = 0.4 + head_at(flow) * (1 - share) * BAR_PER_M
        return on_curve(flow, discharge_pressure=pressure, shaft_power=power_at(flow))

    days = [0, 0, 0, *np.arange(0, 0.2, 0.005)]
    steps = [*((86400, worn(share)) for share in days), (86400, worn(0.2, flow))]
    signals, site = "suction_pressure discharge_pressure speed shaft_power", {"stale_after": "3 h", "baseline": "2 d"}
    events = results_of(tmp_path, steps, signals, 3600, site=site).events
    assert {event.rule for event in events} == {"head_deficit", *["right_of_bep"] * runs_out}


def test_a_static_head_on_the_gauges_of_a_stopped_pump_is_no_run_out(tmp_path):
    def showing(head):
        steps = [(200, on_curve(discharge_pressure=0.4 + head * BAR_PER_M))]
        return story(results_of(tmp_path, steps, "suction_pressure discharge_pressure").events)

    assert showing(22) == []  # the curve ends at 30.4 m
    assert showing(26) == [(15, "right_of_bep", "raised", "critical")]
