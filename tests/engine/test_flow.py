"""Where a pump's flow comes from. At 300 m³/h the test curve has 40 m and 40.77 kW."""

import math

import pytest

from tests.plants import BAR_PER_M, MODEL, make_plant, on_curve, readings, wired
from tests.runs import point_at, run, story

GAUGES = ("suction_pressure", "discharge_pressure")


def one_pump(folder, signals, model=MODEL, sections=None, **keys):
    defaults = {"model": "duty", "signals": signals} | keys
    return make_plant(folder, ["P-1"], models={"duty": model}, defaults=defaults, **sections or {})


def point(plant, signals):
    return point_at(run(plant, readings(plant, [(2, signals)])).points, 1)


@pytest.mark.parametrize("failed", [math.nan, None, 0.0], ids=["bad", "silent", "stuck at zero"])
def test_estimate_takes_over_from_a_failed_meter_and_hands_back(tmp_path, failed):
    plant = make_plant(tmp_path, ["P-1"])
    steps = [(10, on_curve()), (200, on_curve() | {"flow": failed}), (10, on_curve())]
    results = run(plant, readings(plant, steps))
    during, after = point_at(results.points, 150), point_at(results.points, 215)
    assert (during["flow_source"], after["flow_source"]) == ("head+power", "meter")
    assert during["flow_m3h"] == pytest.approx(300, rel=0.01)
    assert story(results.events, "dead_head", "min_flow", "left_of_bep") == []


def test_a_meter_at_zero_is_believed_when_head_and_power_agree_with_it(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    results = run(plant, readings(plant, [(60, on_curve(0))]))
    assert point_at(results.points, 50)["flow_source"] == "meter"
    assert len(story(results.events, "dead_head")) == 1


def test_estimate_takes_over_from_a_frozen_meter(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    moved = [(10, on_curve(220 + step % 2) | {"flow": 300}) for step in range(70)]
    found = point_at(run(plant, readings(plant, [(10, on_curve()), *moved], every=10)).points, 690)
    assert found["flow_m3h"] == pytest.approx(220, rel=0.01)
    assert "set aside" in found["note"]


@pytest.mark.parametrize(("reads", "raised"), [(220, [(1200, "meter_disagrees", "raised", "advisory")]), (290, [])])
def test_a_meter_that_disagrees_with_the_curve_gives_an_advisory(tmp_path, reads, raised):
    plant = make_plant(tmp_path, ["P-1"])
    events = run(plant, readings(plant, [(4000, on_curve() | {"flow": reads})], every=20)).events
    assert story(events, "meter_disagrees") == raised


@pytest.mark.parametrize(
    ("units", "values"),
    [
        ({"power": "kW"}, {"power": 40.77 / 0.94}),
        (
            {"current": "A", "voltage": "V", "power_factor": None},
            {"current": 40770 / 0.94 / (math.sqrt(3) * 400 * 0.86), "voltage": 400, "power_factor": 0.86},
        ),
        ({"torque": "Nm"}, {"torque": 40770 / (2 * math.pi * 1480 / 60)}),
    ],
    ids=["electrical power", "current", "torque"],
)
def test_shaft_power_and_flow_come_from_the_motor(tmp_path, units, values):
    plant = one_pump(tmp_path, wired("speed", **units), motor={"power": "45 kW", "efficiency": "94 %"})
    found = point(plant, {"speed": 1480} | values)
    assert found["shaft_power_kw"] == pytest.approx(40.77, rel=0.003)
    assert (found["flow_source"], found["flow_m3h"]) == ("power", pytest.approx(300, rel=0.01))


def test_motor_and_drive_lose_more_at_part_load(tmp_path):
    motor = {"power": "45 kW", "efficiency": "94 %", "drive_efficiency": "97 %"}
    plant = one_pump(tmp_path, wired("speed", power="kW"), motor=motor)
    full, light = (point(plant, {"speed": 1480, "power": kw})["shaft_power_kw"] / kw for kw in (49.35, 8))
    assert full == pytest.approx(0.94 * 0.97, abs=0.003)
    assert 0.6 < light < full - 0.04


def test_mass_flow_is_divided_by_the_density(tmp_path):
    liquids = {"liquids": {"oil": {"density": "800 kg/m3"}}}
    plant = one_pump(tmp_path, wired(flow="t/h"), sections=liquids, liquid="oil")
    assert point(plant, {"flow": 240})["flow_m3h"] == pytest.approx(300)


def test_differential_pressure_alone_gives_flow(tmp_path):
    found = point(one_pump(tmp_path, wired(differential_pressure="bar")), {"differential_pressure": 40 * BAR_PER_M})
    assert (found["flow_source"], found["flow_m3h"]) == ("head", pytest.approx(300, rel=0.01))


def test_column_loss_is_added_to_the_head_at_the_gauge(tmp_path):
    # The bowl makes 40 m: 2 m of level + 40 − 3 m lost − 9 m up to the gauge leaves 30 m there.
    discharge = {"gauge_height": "9 m", "loss": {"head": "3 m", "flow": "300 m3/h"}}
    plant = one_pump(tmp_path, wired("discharge_pressure", suction_level="m"), discharge=discharge)
    found = point(plant, {"suction_level": 2, "discharge_pressure": 30 * BAR_PER_M})
    assert (found["flow_m3h"], found["head_m"]) == pytest.approx((300, 40), rel=0.005)


def test_viscous_estimate_finds_the_worked_example(tmp_path):
    # ANSI/HI 9.6.7: 110 m³/h, 77 m and 68% on water become 103.2 m³/h, 72.2 m and 36.4 kW at 120 cSt and SG 0.9.
    shares = [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4]
    curve = {
        "flow (m3/h)": [110 * x for x in shares],
        "head (m)": [77 * (1.25 - 0.25 * x * x) for x in shares],
        "power (kW)": [33.87 * (0.5 + 0.5 * x) for x in shares],
    }
    liquids = {"liquids": {"oil": {"density": "900 kg/m3", "viscosity": "120 cSt"}}}
    signals = wired("shaft_power", differential_pressure="kPa")
    plant = one_pump(tmp_path, signals, {"speed": "2950 rpm", "curve": curve}, liquids, liquid="oil")
    found = point(plant, {"differential_pressure": 72.2 * 0.9 * 9.80665, "shaft_power": 36.4})
    assert (found["flow_m3h"], found["note"]) == (pytest.approx(103.2, rel=0.01), None)


def test_a_typical_curve_is_marked_and_gives_a_wider_interval(tmp_path):
    signals = wired(*GAUGES, "shaft_power")
    duty = {"speed": "1480 rpm", "duty": {"flow": "300 m3/h", "head": "40 m", "efficiency": "80 %"}}
    typical, makers = (point(one_pump(tmp_path, signals, model), on_curve()) for model in (duty, MODEL))
    assert typical["flow_m3h"] == pytest.approx(300, rel=0.03)
    assert typical["flow_high_m3h"] - typical["flow_low_m3h"] > 2 * (makers["flow_high_m3h"] - makers["flow_low_m3h"])
    assert "typical" in typical["note"]


def test_positive_displacement_flow_is_swept_flow_less_slip(tmp_path):
    # 0.5 l × 600 rpm is 18 m³/h, and half the rated pressure gives half the rated slip.
    model = {"speed": "600 rpm", "displacement": "0.5 l", "slip": {"flow": "2 m3/h", "pressure": "10 bar"}}
    plant = one_pump(tmp_path, wired(*GAUGES, "speed"), model)
    found = point(plant, {"suction_pressure": 1, "discharge_pressure": 6, "speed": 600})
    assert (found["flow_source"], found["flow_m3h"], found["bep_pct"]) == ("displacement", pytest.approx(17), None)
    assert found["flow_low_m3h"] < 17 < found["flow_high_m3h"]
