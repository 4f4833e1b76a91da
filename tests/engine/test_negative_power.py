"""A current clamp that is on backwards makes the power meter read below zero."""

import pytest

from tests.plants import make_plant, readings, wired
from tests.runs import point_at, run


def results_of(folder, signals, **units):
    plant = make_plant(folder, ["P-1"], defaults={"motor": {"power": "4 kW"}, "signals": wired(**units)})
    return run(plant, readings(plant, [(120, signals)]))


@pytest.mark.parametrize(("units", "state"), [({"current": "A"}, "running"), ({}, "unknown")])
def test_negative_power_is_no_stop_and_names_the_sensor_with_its_cure(tmp_path, units, state):
    results = results_of(tmp_path, {"power": -3.1, "current": 6.4}, power="kW", **units)
    assert point_at(results.points, 100)["state"] == state
    (message,) = [event.message for event in results.events if event.rule == "suspect_sensor"]
    assert "power (it is negative; turn its current clamp round" in message


def test_an_idle_meter_that_drifts_below_zero_shows_a_stopped_pump(tmp_path):
    results = results_of(tmp_path, {"power": -0.02}, power="kW")
    assert (point_at(results.points, 100)["state"], results.events) == ("stopped", [])
