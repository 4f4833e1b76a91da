"""Every field of a point against a hand calculation, on the pump of tests/plants.py."""

import math

import numpy as np
import pytest

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.rows import Rows
from pumpwarden.engine.engine import Engine
from pumpwarden.plant.fields import DETAIL, POINT
from tests.plants import AT_REST, MODEL, head_at, make_plant, on_curve, power_at, readings, wired
from tests.runs import point_at, run

G, AIR = 9.80665, 101_325
DENSITY, VAPOUR, HEAT = 983.2, 19_946, 4185  # water at 60 °C, from the steam tables
FLOWS = np.linspace(200, 400, 2001)
BEP = FLOWS[np.argmax(FLOWS * head_at(FLOWS) / power_at(FLOWS))]  # m³/h

# It runs at 90% speed and 216 m³/h, which is 240 m³/h on its curve.
RATIO, FLOW = 0.9, 216 / 3600
SUCTION_VELOCITY, DISCHARGE_VELOCITY = ((FLOW / (math.pi / 4 * bore**2)) ** 2 / (2 * G) for bore in (0.2, 0.15))
HEAD = (3.6e5 - 0.5e5) / (DENSITY * G) + (0.8 - 0.3) + DISCHARGE_VELOCITY - SUCTION_VELOCITY + 0.5 * (216 / 300) ** 2
EFFICIENCY = DENSITY * G * FLOW * HEAD / 27e3
NPSHA = (0.5e5 + AIR - VAPOUR) / (DENSITY * G) + 0.3 + SUCTION_VELOCITY
NPSHR = 3.2 * RATIO**2
CURVE_HEAD, CURVE_POWER = head_at(240) * RATIO**2, power_at(240) * RATIO**3 * DENSITY / 998.2
BELL_VELOCITY = FLOW / (math.pi / 4 * 0.4**2)
BOILING = 112.6  # °C at the suction's total pressure, 1.56 bar absolute

SIGNALS = {"flow": 216, "suction_pressure": 0.5, "discharge_pressure": 3.6, "speed": 1332, "shaft_power": 27}
SIGNALS |= {"power": 29, "temperature": 60, "suction_level": 5, "running": 1}
SIGNALS |= {"de": 2.5, "nde": 3.5, "motor": 1.5, "hot": 71, "cool": 55}

BY_HAND = {
    "state": "running",
    "flow_m3h": 216,
    "flow_source": "meter",
    "flow_low_m3h": 216,
    "flow_high_m3h": 216,
    "meter_flow_m3h": 216,
    "head_m": HEAD,
    "speed_rpm": 1332,
    "speed_pct": 90,
    "shaft_power_kw": 27,
    "power_kw": 29,
    "efficiency_pct": 100 * EFFICIENCY,
    "bep_flow_m3h": BEP * RATIO,
    "bep_pct": 100 * 240 / BEP,
    "min_flow_m3h": 105 * RATIO,
    "no_flow_m3h": 0.1 * BEP * RATIO,
    "recirculation_flow_m3h": 180 * RATIO,
    "npsha_m": NPSHA,
    "npshr_m": NPSHR,
    "npsh_margin_m": NPSHA - NPSHR,
    "npsh_needed_m": NPSHR + 1,
    # S = 8,500 in rpm, gpm and ft, with half the flow in each eye.
    "npsh_speed_limit_rpm": 8500 * (NPSHA / 0.3048) ** 0.75 / math.sqrt(BEP * RATIO * 4.40287 / 2),
    "runaway_speed_rpm": 1.25 * 1480 * math.sqrt(HEAD / head_at(BEP)),
    "temperature_rise_k": G * HEAD * (1 / EFFICIENCY - 1) / HEAT,
    "time_to_flash_s": 0.02 * DENSITY * HEAT * (BOILING - 60) / 27e3,
    "min_submergence_m": 0.4 * (1 + 2.3 * BELL_VELOCITY / math.sqrt(G * 0.4)),
    "submergence_m": 5 + 0.5,
    "suction_level_m": 5,
    "suction_pressure_barg": 0.5,
    "discharge_pressure_barg": 3.6,
    "temperature_c": 60,
    "measured_temperature_c": 60,
    "vibration_mms": 3.5,
    "motor_vibration_mms": 1.5,
    "vibration_warning_mms": 5.1,
    "bearing_temperature_c": 71,
    "critical_speed_margin_pct": 100 * (1 - 1332 / 1800),
    "motor_load_pct": 100 * 27 / 55,
    "prime_pct": 100 * 27 / (17.13 * RATIO**3 * DENSITY / 998.2),
    "head_vs_curve_pct": pytest.approx(100 * (HEAD / CURVE_HEAD - 1), abs=0.05),
    "power_vs_curve_pct": pytest.approx(100 * (27 / CURVE_POWER - 1), abs=0.05),
    "curve_mismatch": pytest.approx(math.hypot(HEAD / CURVE_HEAD - 1, 27 / CURVE_POWER - 1) / 0.04, abs=0.02),
    "note": None,
    "obstacle": None,
    **dict.fromkeys(("on_bypass", "run_unobserved", "stale_signals", "suspect_signals", "unjudged_rules"), 0),
}

# After the baseline is learned, suction pressure falls by 0.1 bar and discharge pressure by 0.4 bar.
WORN = SIGNALS | {"suction_pressure": 0.4, "discharge_pressure": 3.2, "shaft_power": 29.16, "de": 4}
HEAD_LEFT = 1 - 0.3e5 / (DENSITY * G) / HEAD
AGAINST_BASELINE = {
    "head_deficit_pct": 100 * (1 - HEAD_LEFT),
    "head_drop_pct": 100 * (1 - HEAD_LEFT),
    "head_deficit_mean_pct": 100 * (1 - HEAD_LEFT),
    "power_rise_pct": 8,
    "efficiency_loss_pct": 100 * (1 - HEAD_LEFT / 1.08),
    "suction_drop_m": 0.1e5 / (DENSITY * G),
    "vibration_ratio": 4 / 2.5,
    "head_baseline_pct": 100,
    "vibration_baseline_pct": 100,
    "has_baseline": 1,
    "head_drop_limit_pct": 10,
    "vibration_rise_limit": 1.5,
    "unusual_ratio": (4 / 2.5 - 1) / 0.3,
}
OVER_TIME = {"starts_last_hour", "start_speed_pct", "backflow_m3h", "backflow_seen", "flow_swings", "pressure_surge_m"}
OF_OTHER_PUMPS = {"slip_pct", "slip_rise_pct", "bearing_defect_ratio", "running_pct", "slip_rise_limit_pct"}
OF_OTHER_PUMPS |= {"capacity_loss_pct", "capacity_loss_limit_pct", "header_shortfall_pct"}  # see test_evidence.py
OF_OTHER_PUMPS |= {
    name for name, field in (POINT | DETAIL).items() if field.needs.startswith(("_well", "time_to_spill"))
}  # and test_wells.py


def detailed(plant, steps, **options):
    return run(plant, readings(plant, steps, **options), extra_fields=tuple(DETAIL)).points


@pytest.fixture(scope="module")
def points(tmp_path_factory):
    def channel(tag, unit, **more):
        return {"tag": f"plant/{{pump}}/{tag}", "unit": unit} | more

    signals = wired(
        "flow",
        "suction_pressure",
        "discharge_pressure",
        "speed",
        "shaft_power",
        "running",
        power="kW",
        temperature="degC",
        suction_level="m",
    )
    signals["vibration"] = [channel("de", "mm/s"), channel("nde", "mm/s"), channel("motor", "mm/s", part="motor")]
    signals["bearing_temperature"] = [channel("cool", "degC"), channel("hot", "degC")]
    model = MODEL | {"double_suction": True, "recirculation_flow": "180 m3/h", "runaway_ratio": 1.25}
    model |= {"casing_volume": "20 l", "critical_speeds": ["600 rpm", "1800 rpm"]}
    pump = {
        "model": "duty",
        "motor": {"power": "55 kW"},
        "suction": {"diameter": "200 mm", "gauge_height": "0.3 m", "bell_diameter": "0.4 m", "bell_level": "-0.5 m"},
        "discharge": {"diameter": "150 mm", "gauge_height": "0.8 m", "loss": {"head": "0.5 m", "flow": "300 m3/h"}},
        "signals": signals,
    }
    site = {"baseline": "1 h", "stale_after": "10 min"}
    plant = make_plant(tmp_path_factory.mktemp("plant"), ["P-1"], models={"duty": model}, defaults=pump, site=site)
    return detailed(plant, [(3900, SIGNALS), (14 * 3600, WORN)], every=300)


def expected(value):
    return pytest.approx(value, rel=0.004) if isinstance(value, int | float) else value


def test_every_field_has_a_hand_calculation():
    assert {*BY_HAND, *AGAINST_BASELINE, *OVER_TIME, *OF_OTHER_PUMPS} == {*POINT, *DETAIL}


@pytest.mark.parametrize("field", BY_HAND)
def test_field_of_a_sound_pump(points, field):
    assert point_at(points, 300)[field] == expected(BY_HAND[field])


@pytest.mark.parametrize("field", AGAINST_BASELINE)
def test_field_against_the_baseline(points, field):
    assert point_at(points, 14 * 3600)[field] == expected(AGAINST_BASELINE[field])


def test_fields_of_stops_and_starts(tmp_path):
    backwards = AT_REST | {"flow": -40, "speed": -296}
    steps = [(10, on_curve()), (10, AT_REST), (10, on_curve()), (20, backwards), (100, on_curve())]
    points = detailed(make_plant(tmp_path), steps)
    assert [point_at(points, second)["starts_last_hour"] for second in (19, 20, 49, 50)] == [0, 1, 1, 2]
    assert [point_at(points, second)["start_speed_pct"] for second in (49, 50, 109, 110)] == [0, -20, -20, 0]
    assert [point_at(points, second)["backflow_m3h"] for second in (29, 30)] == [0, 40]
    assert [point_at(points, second)["backflow_seen"] for second in (39, 40, 149)] == [0, 1, 1]


def test_a_start_is_counted_for_one_hour(tmp_path):
    points = detailed(make_plant(tmp_path), [(30, AT_REST), (3700, on_curve())], every=10)
    assert [point_at(points, second)["starts_last_hour"] for second in (3620, 3630)] == [1, 0]


def test_backflow_is_forgotten_after_a_whole_stop_without_any(tmp_path):
    leaking, sound = AT_REST | {"flow": -16}, (40, on_curve())  # over a twentieth of BEP flow
    points = detailed(
        make_plant(tmp_path), [sound, (20, leaking), (100, AT_REST), sound, (100, AT_REST | {"flow": -14})]
    )
    assert [point_at(points, second)["backflow_seen"] for second in (159, 259, 260)] == [1, 1, 0]


def test_swings_count_crossings_until_a_pause(tmp_path):
    swing = [(10, on_curve(340)), (10, on_curve(260))]  # 13% to either side
    points = detailed(make_plant(tmp_path), [(120, on_curve()), *swing * 3, (60, on_curve())])
    assert [point_at(points, second)["flow_swings"] for second in (129, 130, 170, 205, 206)] == [0, 1, 5, 5, 0]
    small = [(10, on_curve(325)), (10, on_curve(275))]
    assert np.nanmax(detailed(make_plant(tmp_path), [(120, on_curve()), *small * 3])["flow_swings"]) == 0


def test_surge_is_the_size_of_the_second_swing(tmp_path):
    ringing = [(2, on_curve(discharge_pressure=bar)) for bar in (7, 2, 6, 3, 4.3)]
    points = detailed(make_plant(tmp_path), [(10, on_curve()), *ringing, (80, on_curve())])
    size = pytest.approx(5e5 / (998.2 * G), rel=1e-3)
    assert [point_at(points, second)["pressure_surge_m"] for second in (15, 16, 77, 78)] == [0, size, size, 0]


def test_slip_of_a_displacement_pump(tmp_path):
    # It sweeps 18 m³/h. At half the rated pressure, 0.9 m³/h of slip is 5%.
    model = {"speed": "600 rpm", "displacement": "0.5 l/rev", "slip": {"flow": "1.8 m3/h", "pressure": "10 bar"}}
    pump = {"model": "duty", "signals": wired("flow", "speed", "suction_pressure", "discharge_pressure")}
    plant = make_plant(tmp_path, {"P-1": {}, "P-2": {"signals": {"flow": None}}}, models={"duty": model}, defaults=pump)
    signals = {"flow": 15.3, "speed": 600, "suction_pressure": 1, "discharge_pressure": 6}
    point = point_at(detailed(plant, [(5, signals)]), 4)
    assert (point["slip_pct"], point["slip_rise_pct"]) == pytest.approx((15, 10))
    point = point_at(detailed(plant, [(5, signals)], pump="P-2"), 4, "P-2")
    spread = 0.02 * 18 + 0.9 / 2
    assert [point[f"flow{end}_m3h"] for end in ("_low", "", "_high")] == pytest.approx(
        [17.1 - spread, 17.1, 17.1 + spread]
    )


def test_the_strongest_bearing_line_of_all_waveforms(tmp_path):
    signals = {"waveform": [{"tag": "w/de"}, {"tag": "w/nde"}]}
    plant = make_plant(
        tmp_path,
        ["P-1"],
        models={"duty": MODEL | {"bearing_orders": {"outer": 3.6}}},
        defaults={"model": "duty", "signals": signals},
    )
    points = detailed(plant, [(2, {"w/de#bearing_defect": 4, "w/nde#bearing_defect": 9})])
    assert point_at(points, 1)["bearing_defect_ratio"] == 9


@pytest.mark.parametrize(
    ("units", "signals", "shaft_power"),
    [
        ({"torque": "Nm"}, {"torque": 250}, 250 * 1480 * math.pi / 30 / 1e3),
        ({"power": "kW"}, {"power": 50}, 50 * 0.94),  # near full load, a motor has its rated efficiency
        # The nameplate gives 55,000 / (0.94 √3 × 400 × 0.85) = 99.36 A, of which 35% is taken to flow at no load.
        ({"current": "A"}, {"current": 85}, 55 * math.sqrt(((85 / 99.36) ** 2 - 0.35**2) / (1 - 0.35**2))),
        (
            {"current": "A", "voltage": "V", "power_factor": None},
            {"current": 85, "voltage": 420, "power_factor": -0.8},
            math.sqrt(3) * 420 * 85 * 0.8 * 0.94 / 1e3,
        ),
    ],
)
def test_shaft_power_from_other_signals(tmp_path, units, signals, shaft_power):
    motor = {"power": "55 kW", "efficiency": "94 %", "voltage": "400 V", "power_factor": 0.85}
    plant = make_plant(tmp_path, defaults={"model": "duty", "motor": motor, "signals": wired(**units)})
    assert point_at(detailed(plant, [(2, signals)]), 1)["shaft_power_kw"] == pytest.approx(shaft_power, rel=0.003)


def test_head_and_npsh_from_levels(tmp_path):
    pump = {
        "model": "duty",
        "suction": {"loss": {"head": "1 m", "flow": "300 m3/h"}},
        "discharge": {"level": "30 m", "loss": {"head": "8 m", "flow": "300 m3/h"}},
        "signals": wired("flow", "running", suction_level="m", vessel_pressure="barg"),
    }
    plant = make_plant(tmp_path, models={"duty": MODEL | {"runaway_ratio": 1.25}}, defaults=pump)
    point = point_at(detailed(plant, [(2, {"flow": 150, "running": 1, "suction_level": 2, "vessel_pressure": 0.5})]), 1)
    surface = 2 + 0.5e5 / (998.2 * G)
    assert point["head_m"] == pytest.approx(30 - surface + 9 / 4, rel=1e-3)
    assert point["npsha_m"] == pytest.approx(surface - 1 / 4 + (AIR - 2339) / (998.2 * G), rel=1e-3)
    assert point["runaway_speed_rpm"] == pytest.approx(
        1.25 * 1480 * math.sqrt((30 - surface) / head_at(BEP)), rel=0.003
    )


@pytest.mark.parametrize("gauge", ["suction_pressure", "discharge_pressure"])
def test_a_differential_gauge_gives_the_head_and_the_other_pressure(tmp_path, gauge):
    sides = {
        "suction": {"diameter": "200 mm", "gauge_height": "0.3 m"},
        "discharge": {"diameter": "150 mm", "gauge_height": "0.8 m"},
    }
    plant = make_plant(tmp_path, defaults=sides | {"signals": wired("flow", gauge, differential_pressure="bar")})
    point = point_at(detailed(plant, [(2, SIGNALS | {"differential_pressure": 3.1})]), 1)
    assert (point["suction_pressure_barg"], point["discharge_pressure_barg"]) == pytest.approx((0.5, 3.6))
    assert point["head_m"] == pytest.approx(3.1e5 / (998.2 * G) + 0.5 + DISCHARGE_VELOCITY - SUCTION_VELOCITY, rel=1e-3)


def test_each_pump_has_its_own_liquid_and_a_mass_meter_reads_volume(tmp_path):
    liquids = {"oil": {"density": {"20 degC": "900 kg/m3", "120 degC": "800 kg/m3"}}}
    signals = wired(flow="t/h", temperature="degC")
    plant = make_plant(tmp_path, {"P-1": {}, "P-2": {"liquid": "oil"}}, liquids=liquids, defaults={"signals": signals})
    given = [readings(plant, [(2, {"flow": 100, "temperature": 60})], pump=pump) for pump in ("P-1", "P-2")]
    points = run(plant, *given).points
    assert [point_at(points, 1, pump)["flow_m3h"] for pump in ("P-1", "P-2")] == pytest.approx(
        [1e5 / DENSITY, 1e5 / 860], rel=1e-3
    )


def test_the_viscous_curve_is_that_of_the_standard_s_example(tmp_path):
    # ANSI/HI 9.6.7: 110 m³/h, 77 m and 68% at 2,950 rpm become 103.2 m³/h, 72.2 m, 50.2% and 36.4 kW.
    duty = {"flow": "110 m3/h", "head": "77 m", "efficiency": "68 %"}
    plant = make_plant(
        tmp_path,
        liquids={"oil": {"density": "900 kg/m3", "viscosity": "120 cSt"}},
        models={"duty": {"speed": "2950 rpm", "duty": duty}},
        defaults={"model": "duty", "liquid": "oil", "signals": wired("flow")},
    )
    point = point_at(detailed(plant, [(2, {"flow": 103.2})]), 1)
    found = [point[name] for name in ("bep_flow_m3h", "head_m", "efficiency_pct", "shaft_power_kw")]
    assert found == pytest.approx([103.2, 72.2, 50.2, 36.4], rel=0.004)
    curve = plant.pumps[0].curve_at()
    flow = curve.bep_flow
    found = [3600 * flow, curve.head_at(flow), 100 * curve.efficiency_at(flow), curve.power_at(flow) / 1e3]
    assert found == pytest.approx([103.2, 72.2, 50.2, 36.4], rel=0.004)
    assert 3600 * curve.flow_at(72.2) == pytest.approx(103.2, rel=0.004)


def test_a_misspelt_name_is_an_error_and_never_an_unknown_value(tmp_path):
    plant = make_plant(tmp_path)
    points = run(plant, readings(plant, [(2, on_curve())])).points
    assert np.isnan(points["motor_vibration_mms"]).all()
    with pytest.raises(KeyError, match='did you mean "motor_vibration_mms"'):
        points["motor_vibraton_mms"]
    batch = Batch(Fleet(plant), Rows(np.arange(1), np.zeros(1), Engine(plant).memory), np.zeros(1))
    for misspelt in (
        lambda: batch.fields["head"],
        lambda: batch.fields.update({"head": batch.unknown}),
        lambda: batch.signals["sucton_pressure"],
        lambda: batch.signals.of_kind("motor_vibraton"),
        lambda: batch.has("curves"),
    ):
        with pytest.raises(KeyError, match="is not a"):
            misspelt()
