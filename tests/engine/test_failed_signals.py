"""Nothing stands in for a signal that has failed, and a rule needs only what it really uses."""

import math

import numpy as np
import pytest

from pumpwarden.plant.fields import DETAIL
from tests.plants import BAR_PER_M, MODEL, UNITS, head_at, make_plant, on_curve, power_at, readings, wired
from tests.runs import point_at, run, story

BAD = math.nan
GAUGES = ("flow", "suction_pressure", "discharge_pressure", "running")
NAMEPLATE = {"power": "55 kW", "efficiency": "94 %", "voltage": "400 V", "power_factor": 0.85}


def results_of(folder, pump, steps, *, every=1, **sections):
    plant = make_plant(folder, ["P-1"], defaults={"model": "duty"} | pump, **sections)
    return run(plant, readings(plant, steps, every=every), extra_fields=tuple(DETAIL))


def events(results, rule):
    return [event for _, _, event, _ in story(results.events, rule)]


@pytest.mark.parametrize(
    ("rule", "pump", "fault", "failure"),
    [
        pytest.param(
            "npsh_margin",
            {"suction": {"level": "3 m"}, "signals": wired(*GAUGES)},
            on_curve(suction=-0.7),
            {"suction_pressure": BAD},
            id="a fixed level for a suction gauge",
        ),
        pytest.param(
            "npsh_margin",
            {"signals": wired(*GAUGES, suction_level="m")},
            on_curve(suction=-0.7, suction_level=3),
            {"suction_pressure": BAD},
            id="a measured level for a suction gauge",
        ),
        pytest.param(
            "dry_run",
            {"motor": NAMEPLATE, "signals": wired("running", power="kW", current="A")},
            {"running": 1, "power": 5, "current": 35},
            {"power": BAD},
            id="a nameplate for a power meter",
        ),
        pytest.param(
            "dry_run",
            {"motor": NAMEPLATE, "signals": wired("running", "shaft_power", current="A")},
            {"running": 1, "shaft_power": 4, "current": 35},
            {"shaft_power": BAD},
            id="a nameplate for shaft power",
        ),
        pytest.param(
            "dry_run",
            {"signals": wired(*GAUGES, "shaft_power")},
            on_curve(0, discharge_pressure=0.6),
            {"discharge_pressure": BAD},
            id="power for lost head",
        ),
        pytest.param(
            "dry_run",
            {"signals": wired(*GAUGES, "shaft_power")},
            on_curve(0, shaft_power=4),
            {"shaft_power": BAD},
            id="head for lost power",
        ),
    ],
)
def test_an_alarm_holds_when_its_sensor_fails(tmp_path, rule, pump, fault, failure):
    assert events(results_of(tmp_path, pump, [(60, fault), (200, fault | failure)]), rule) == ["raised"]


@pytest.mark.parametrize("signal", ["discharge_pressure", "shaft_power"])
def test_a_mismatch_with_the_curve_does_not_clear_when_its_sensor_fails(tmp_path, signal):
    fault = on_curve() | {signal: 1.2 * on_curve()[signal]}
    steps = [(7200, fault), (7200, fault | {signal: BAD})]
    assert events(results_of(tmp_path, {"signals": wired(*UNITS)}, steps, every=60), "meter_disagrees") == ["raised"]


def test_the_present_head_does_not_stand_in_for_a_failed_level_in_the_runaway_speed(tmp_path):
    pump = {"discharge": {"level": "20 m"}, "signals": wired(*GAUGES, suction_level="m")}
    points = results_of(tmp_path, pump, [(2, on_curve(suction_level=1)), (2, on_curve(suction_level=BAD))]).points
    assert [point_at(points, second)["runaway_speed_rpm"] is None for second in (1, 3)] == [False, True]


def test_assumed_slip_does_not_stand_in_for_a_failed_gauge(tmp_path):
    model = {"speed": "600 rpm", "displacement": "0.5 l/rev", "slip": {"flow": "1.8 m3/h", "pressure": "10 bar"}}
    pump, signals = (
        {"signals": wired("speed", differential_pressure="bar")},
        {"speed": 600, "differential_pressure": BAD},
    )
    assert point_at(results_of(tmp_path, pump, [(2, signals)], models={"duty": model}).points, 1)["flow_m3h"] is None


def test_a_failed_meter_does_not_tighten_the_vibration_limit(tmp_path):
    # API 610 allows 3.0 mm/s in the preferred region, and 3.9 outside it.
    pump = {"vibration": {"standard": "api-610"}, "signals": wired("flow", "running", "vibration")}
    outside = on_curve(150, vibration=3.5)
    results = results_of(
        tmp_path, pump, [(100, outside), (100, outside | {"flow": BAD}), (100, on_curve(vibration=3.5))]
    )
    assert story(results.events, "vibration") == [(260, "vibration", "raised", "warning")]
    assert point_at(results.points, 99)["vibration_warning_mms"] == pytest.approx(3.9)


@pytest.mark.parametrize("temperature", [-0.2, BAD])
@pytest.mark.parametrize(("flow", "rule"), [(0, "dead_head"), (60, "min_flow"), (170, "left_of_bep")])
def test_metered_rules_on_water_need_no_temperature(tmp_path, temperature, flow, rule):
    pump = {"signals": wired(*UNITS, temperature="degC")}
    assert events(results_of(tmp_path, pump, [(100, on_curve(flow, temperature=temperature))]), rule) == ["raised"]


OIL = {
    "density": "900 kg/m3",
    "vapour_pressure": "1 kPa(a)",
    "viscosity": {"0 degC": "30000 cSt", "100 degC": "10 cSt"},
}


def test_a_dead_head_is_seen_on_an_oil_that_is_off_its_table(tmp_path):
    pump = {"liquid": "oil", "signals": wired("flow", "running", temperature="degC")}
    results = results_of(tmp_path, pump, [(100, on_curve(0, temperature=101))], liquids={"oil": OIL})
    assert events(results, "dead_head") == ["raised"]


@pytest.mark.parametrize("speed", [600, 120])
def test_a_displacement_pump_has_its_minimum_flow_on_any_liquid_and_at_any_speed(tmp_path, speed):
    model = {"speed": "600 rpm", "displacement": "0.5 l/rev", "min_flow": "10 m3/h"}
    pump = {"liquid": "oil", "signals": wired("flow", "speed")}
    results = results_of(
        tmp_path, pump, [(60, {"flow": speed / 120, "speed": speed})], models={"duty": model}, liquids={"oil": OIL}
    )
    assert [(event.rule, event.limit) for event in results.events] == [("min_flow", pytest.approx(speed / 60))]


@pytest.mark.parametrize(
    ("pump", "signals", "rule", "why"),
    [
        ({}, on_curve(temperature=-0.2), "npsh_margin", "properties are not known at its temperature"),
        ({"liquid": "oil"}, on_curve(temperature=1), "min_flow", "too viscous"),
        ({}, on_curve(24, 118, temperature=20), "left_of_bep", "under a tenth of its curve's speed"),
        (
            {"signals": wired("running", "suction_pressure", "discharge_pressure", "shaft_power")},
            on_curve(60, shaft_power=55),
            "min_flow",
            "do not tell its flow",
        ),
        ({"model": "short"}, on_curve(250, temperature=20), "npsh_margin", "outside the range of the maker's curves"),
    ],
)
def test_an_advisory_says_which_rules_cannot_be_judged_and_why(tmp_path, pump, signals, rule, why):
    short = MODEL | {"curve": MODEL["curve"] | {"npshr (m)": [None] * 5 + [4.0, 5.2, 6.8]}}
    pump = {"signals": wired(*UNITS, temperature="degC")} | pump
    results = results_of(
        tmp_path, pump, [(900, signals)], every=10, liquids={"oil": OIL}, models={"duty": MODEL, "short": short}
    )
    (event,) = (each for each in results.events if each.rule == "cannot_judge")
    assert story([event]) == [(600, "cannot_judge", "raised", "advisory")]
    assert rule in event.message and why in event.message
    assert "vibration" not in event.message and "cannot_judge" not in event.message


def test_a_given_temperature_serves_only_a_pump_without_the_signal(tmp_path):
    pump = {"temperature": "80 degC", "signals": wired(*GAUGES)}
    point = point_at(results_of(tmp_path, pump, [(2, on_curve())]).points, 1)
    assert point["npsha_m"] == pytest.approx((141_325 - 47_414) / (971.8 * 9.80665), rel=1e-3)
    assert (point["temperature_c"], point["measured_temperature_c"]) == (80, None)
    pump["signals"] = wired(*GAUGES, temperature="degC")
    assert point_at(results_of(tmp_path, pump, [(2, on_curve(temperature=BAD))]).points, 1)["npsha_m"] is None


def test_an_efficiency_over_100_percent_is_unknown_and_makes_the_signals_suspect(tmp_path):
    results = results_of(tmp_path, {"signals": wired(*UNITS)}, [(100, on_curve() | {"flow": 400})])
    assert np.isnan(results.points["efficiency_pct"]).all()
    assert events(results, "suspect_sensor") == ["raised"]


@pytest.mark.parametrize("ratio", [0.45, 0.7, 1.0])
def test_efficiency_on_a_drive_stays_near_the_curve_s(tmp_path, ratio):
    # A 55 kW motor of 94% loses 3.5 kW at full load. This one has half of that in its windings.
    shaft = power_at(300) * ratio**3
    electrical = shaft + 3.5 * (0.5 * ratio + 0.5 * (shaft / ratio / 55) ** 2)
    pump = {"motor": NAMEPLATE, "signals": wired("flow", "speed", "suction_pressure", "discharge_pressure", power="kW")}
    point = point_at(results_of(tmp_path, pump, [(2, on_curve(300 * ratio, 1480 * ratio, power=electrical))]).points, 1)
    true = 100 * 300 / 3600 * head_at(300) * BAR_PER_M * 100 / power_at(300)
    assert point["efficiency_pct"] == pytest.approx(true, rel=0.06)
