"""One meter for a station. At 40 m the test pump gives 300 m³/h at full speed, and 214.8 m³/h at 95%."""

import math

import pytest

from tests.plants import AT_REST, make_plant, on_curve, readings, wired
from tests.runs import point_at, run, story

FAST, SLOW = on_curve(300), on_curve(214.8, 0.95 * 1480)
ALL = ("suction_pressure", "discharge_pressure", "speed", "shaft_power")


def shared(folder, signals, a, b, header, arrangement="parallel", own=None, seconds=2, liquid="water"):
    station = {"arrangement": arrangement, "pumps": ["A", "B"], "signals": {"flow": {"tag": "east/q", "unit": "m3/h"}}}
    defaults = {"model": "duty", "liquid": liquid, "signals": wired(*signals)}
    oil = {"oil": {"density": "900 kg/m3", "viscosity": "120 cSt"}}
    plant = make_plant(folder, {"A": own or {}, "B": {}}, defaults=defaults, stations={"east": station}, liquids=oil)
    parts = readings(plant, [(seconds, a | {"east/q": header})], pump="A"), readings(plant, [(seconds, b)], pump="B")
    results = run(plant, *parts)
    return point_at(results.points, 1, "A"), point_at(results.points, 1, "B"), results.events


@pytest.mark.parametrize("signals", [ALL, ("speed",)], ids=["head and power", "speed alone"])
def test_parallel_pumps_share_the_header_by_their_curves(tmp_path, signals):
    a, b, _ = shared(tmp_path, signals, FAST, SLOW, 514.8)
    assert (a["flow_m3h"], b["flow_m3h"]) == pytest.approx((300, 214.8), rel=0.005)
    assert a["flow_source"] == b["flow_source"] == "station"
    assert b["flow_low_m3h"] < 214.8 < b["flow_high_m3h"]


def test_shares_add_up_to_the_meter_when_the_curves_read_high(tmp_path):
    a, b, _ = shared(tmp_path, ALL, FAST, FAST, 540)
    assert a["flow_m3h"] == b["flow_m3h"] == pytest.approx(270)


def test_a_pump_without_a_meter_gets_what_its_metered_neighbour_leaves(tmp_path):
    a, b, _ = shared(tmp_path, ["speed"], FAST, FAST, 550, own={"signals": wired("flow")})
    assert (a["flow_source"], b["flow_source"], b["flow_m3h"]) == ("meter", "station", 250)


def test_the_only_running_pump_gets_the_whole_flow(tmp_path):
    a, b, _ = shared(tmp_path, ALL, FAST, AT_REST, 280)
    assert (a["flow_m3h"], b["state"]) == (280, "stopped")
    # The meter's standard error is 1.5%, and a 90% interval reaches 1.645 of those to each side.
    assert (a["flow_low_m3h"], a["flow_high_m3h"]) == pytest.approx((273.1, 286.9), abs=0.1)


def test_nothing_is_shared_while_a_neighbour_may_or_may_not_run(tmp_path):
    a, _, _ = shared(tmp_path, ["speed"], FAST, {"speed": math.nan}, 514.8)
    assert a["flow_m3h"] is None


def test_a_pump_too_slow_for_the_header_is_dead_headed_by_speeds_alone(tmp_path):
    a, b, events = shared(tmp_path, ["speed"], FAST, {"speed": 0.8 * 1480}, 300, seconds=30)  # it makes 32 m at most
    assert (a["flow_m3h"], b["flow_m3h"]) == pytest.approx((300, 0), abs=2)
    assert [(event.pump, event.rule) for event in events if event.rule == "dead_head"] == [("B", "dead_head")]


@pytest.mark.parametrize("header", [0, math.nan])
def test_pumps_fall_back_on_their_estimates_when_the_header_meter_fails(tmp_path, header):
    a, b, events = shared(tmp_path, ALL, FAST, SLOW, header, seconds=30)
    assert (a["flow_m3h"], b["flow_m3h"]) == pytest.approx((300, 214.8), rel=0.01)
    assert (a["flow_source"], story(events, "dead_head", "min_flow")) == ("head+power", [])


def test_pumps_in_series_each_carry_the_whole_flow(tmp_path):
    a, b, _ = shared(tmp_path, ["speed"], FAST, SLOW, 250, "series")
    assert a["flow_m3h"] == b["flow_m3h"] == 250
    assert (a["head_m"], b["head_m"]) == pytest.approx((50 - 250**2 / 9000, 45.125 - 250**2 / 9000), rel=0.002)


def test_on_oil_the_shares_follow_the_curves_as_viscosity_bends_them(tmp_path):
    # By ANSI/HI 9.6.7, C_Q is 0.9613 at full speed and 0.9591 at 95%. Both pumps make 38.45 m at these flows.
    a, b, _ = shared(tmp_path, ["speed"], FAST, SLOW, 288.4 + 210.2, liquid="oil")
    assert (a["flow_m3h"], b["flow_m3h"]) == pytest.approx((288.4, 210.2), abs=0.6)
