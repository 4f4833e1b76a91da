"""The test pump has H = 50 − Q²/9000, ends at 420 m³/h, and has a minimum flow of 105 m³/h."""

from dataclasses import replace

import numpy as np
import pytest

from pumpwarden.charts.figure import AMBER, BLUE, FAINT, GREY, INK, RED, SHADE
from pumpwarden.charts.pump import curve_figure, given_figures, npsh_figure, power_figures
from pumpwarden.charts.station import station_figure
from pumpwarden.condition.system_curve import SystemCurve
from pumpwarden.engine.engine import Engine
from pumpwarden.plant.calibration import Fit
from tests.charts.reading import Chart
from tests.plants import MODEL, head_at, make_plant, on_curve, power_at, readings, wired


def run(plant, *steps):
    """The first pump's points, and its latest as a record."""
    engine = Engine(plant)
    points = engine.feed(readings(plant, steps)).points
    return points, next(engine.latest().records(engine.latest().fields))


def curve_of(plant, *steps, units="metric"):
    points, point = run(plant, *steps)
    return Chart(curve_figure(plant.pumps[0], units, point=point, trail=points))


def test_curve_and_its_regions_follow_the_speed(tmp_path):
    plant = make_plant(tmp_path)
    chart = curve_of(plant, (20, on_curve(120, speed=740)))
    (curve,) = chart.paths(stroke=INK)
    assert curve[:, 1] == pytest.approx(head_at(2 * curve[:, 0]) / 4, abs=0.03)
    assert [mark[0, 0] for mark in chart.paths(stroke=GREY)] == pytest.approx([52.5, 210], abs=0.2)
    bep = plant.pumps[0].design.rating.flow * 3600 / 2
    assert chart.paths(fill=SHADE)[0][:2, 0] == pytest.approx([0.7 * bep, 1.2 * bep], abs=0.2)
    assert chart.paths(inside=False, stroke=BLUE)[0][0] == pytest.approx([120, 10.9], abs=0.1)
    assert chart.paths(stroke=FAINT, stroke_dasharray="6 4")[0][0, 0] == pytest.approx(210, abs=0.2)
    assert {"P-1 at 740 rpm", "120 m³/h, 10.9 m"} <= set(chart.texts)


def test_trail_from_other_speeds_lands_on_the_drawn_curve(tmp_path):
    plant = make_plant(tmp_path)
    points, _ = run(plant, (20, on_curve(100, speed=740)), (20, on_curve(270, speed=1110)))
    (cloud,) = Chart(curve_figure(plant.pumps[0], "metric", trail=points)).paths(stroke_linecap="round")
    assert cloud == pytest.approx(np.array([[200, head_at(200)], [360, head_at(360)]]), abs=0.3)


def test_cavitating_pump_does_not_look_sound(tmp_path):
    plant = make_plant(tmp_path)
    _, point = run(plant, (20, on_curve(300, suction=-0.7)))  # (101.3 − 70 − 2.3) kPa is 2.96 m of water
    head, npsh = (Chart(draw(plant.pumps[0], "metric", point=point)) for draw in (curve_figure, npsh_figure))
    assert "300 m³/h, 40.0 m, under NPSH required" in head.texts and head.paths(inside=False, stroke=RED)
    assert npsh.paths(inside=False, stroke=RED)[0][0] == pytest.approx([300, 2.96], rel=0.01)
    required, with_margin = (np.interp(300, *npsh.paths(stroke=colour)[0].T) for colour in (INK, AMBER))
    assert (required, with_margin) == pytest.approx((4.0, point["npsh_needed_m"]), abs=0.05)
    assert {"NPSH required", "NPSH with margin"} <= set(npsh.texts)


def test_efficiency_and_power_follow_the_speed(tmp_path):
    plant = make_plant(tmp_path)
    points, point = run(plant, (20, on_curve(300)), (20, on_curve(150, speed=740)))
    efficiency, power = map(Chart, power_figures(plant.pumps[0], "metric", point=point, trail=points))
    for chart, expected in ((power, power_at(300) / 8), (efficiency, 100 * 9.789 * 300 / 3600 * 40 / power_at(300))):
        assert np.interp(150, *chart.paths(stroke=INK)[0].T) == pytest.approx(expected, rel=0.01)
        assert chart.paths(inside=False, stroke=BLUE)[0][0] == pytest.approx([150, expected], rel=0.01)
        assert chart.paths(stroke_linecap="round")[0][0] == pytest.approx([150, expected], rel=0.01)


def test_us_units(tmp_path):
    chart = curve_of(make_plant(tmp_path), (20, on_curve(300)), units="us")
    assert chart.paths(inside=False, stroke=BLUE)[0][0] == pytest.approx([1320.9, 131.2], rel=0.002)
    assert {"Flow (gpm)", "Head (ft)"} <= set(chart.texts)


def test_estimated_flow_shows_its_interval(tmp_path):
    signals = wired("suction_pressure", "discharge_pressure", "speed")
    plant = make_plant(tmp_path, defaults={"model": "duty", "signals": signals})
    ((low, _), (high, _)) = curve_of(plant, (20, on_curve(300))).paths(stroke=BLUE, stroke_width="4")[0]
    assert 250 < low < 295 and 305 < high < 350


def test_viscous_curve_is_the_one_that_the_engine_judges_by(tmp_path):
    oil = {"oil": {"density": "900 kg/m3", "viscosity": "400 cSt"}}
    defaults = {"model": "duty", "liquid": "oil", "signals": wired("flow", "speed")}
    plant = make_plant(tmp_path, liquids=oil, defaults=defaults)
    chart = curve_of(plant, (20, on_curve(250)))
    (curve,), (flow, head) = chart.paths(stroke=INK), chart.paths(inside=False, stroke=BLUE)[0][0]
    assert np.interp(flow, *curve.T) == pytest.approx(head, abs=0.05)
    assert head < head_at(250) - 4
    assert any("viscosity" in text for text in chart.texts)


def test_stopped_pump_has_no_point_and_is_drawn_at_the_curves_speed(tmp_path):
    point = {"state": "stopped", "speed_rpm": 0.0, "flow_m3h": 0.0, "head_m": 0.0}
    chart = Chart(curve_figure(make_plant(tmp_path).pumps[0], "metric", point=point))
    assert "P-1 at 1,480 rpm" in chart.texts and not chart.paths(inside=False, stroke=BLUE)


def test_curve_says_where_it_comes_from(tmp_path):
    models = {"duty": MODEL, "plate": {"speed": "1480 rpm", "duty": {"flow": "300 m3/h", "head": "40 m"}}}
    maker, typical, bare = make_plant(
        tmp_path, {"A": {}, "B": {"model": "plate"}, "C": {"model": None}}, models=models
    ).pumps
    fit = {"flows": ["200 m3/h", "350 m3/h"], "speeds": ["1480 rpm"] * 2, "head": {"factor": 0.9, "error": "1 %"}}
    fitted = replace(maker, fit=Fit.model_validate(fit))
    typical, fitted, bare = (Chart(curve_figure(pump, "metric")) for pump in (typical, fitted, bare))
    assert "Typical curve" in typical.texts and "Calibrated curve" in fitted.texts and "C has no curve" in bare.texts
    assert fitted.paths(stroke=INK)[0][0, 1] == pytest.approx(45, abs=0.1)


def test_given_points_stand_on_what_was_understood(tmp_path):
    head, power, efficiency, npshr = map(Chart, given_figures(make_plant(tmp_path).pumps[0], "metric"))
    for chart, column in ((head, "head (m)"), (power, "power (kW)"), (npshr, "npshr (m)")):
        assert chart.paths(stroke=BLUE)[0][:, 1] == pytest.approx(MODEL["curve"][column], abs=0.1)
    assert efficiency.paths(stroke=INK)[0][:, 1].max() == pytest.approx(80, abs=0.3)


def test_parallel_pumps_add_their_flows_against_the_system(tmp_path):
    plant = make_plant(tmp_path, stations={"east": {"arrangement": "parallel", "pumps": ["P-1", "P-2"]}})
    system = SystemCurve(20, 20 / (600 / 3600) ** 2, low_flow=0.1, high_flow=0.2)
    chart = Chart(station_figure(plant, plant.stations["east"], {"P-1": 1, "P-2": 1}, system, {}, (600, 40)))
    for line in (chart.paths(stroke=INK)[0], chart.paths(stroke=BLUE, stroke_width="2")[0]):
        assert np.interp(600, *line.T) == pytest.approx(40, abs=0.1)
