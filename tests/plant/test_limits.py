import math

import numpy as np
import pytest

from pumpwarden.engine.engine import Engine
from pumpwarden.errors import InputError
from tests.plants import MODEL, make_plant, on_curve, readings, wired

SHARES = np.linspace(0, 1.4, 15)


def model(flow=300, head=40, npshr=4.0, speed=1480, efficiency=80, **keys):
    """Efficiency is a parabola that peaks at this flow and head."""
    curve = {
        "flow (m3/h)": flow * SHARES,
        "head (m)": head * (1.25 - 0.25 * SHARES**2),
        "efficiency (%)": efficiency * SHARES * (2 - SHARES),
        "npshr (m)": npshr + 0 * SHARES,
    }
    return {"speed": f"{speed} rpm", "curve": {key: each.round(4).tolist() for key, each in curve.items()}} | keys


@pytest.fixture
def limits(tmp_path):
    def of(given=None, **pump):
        liquids = {"oil": {"density": "800 kg/m3", "hydrocarbon": True}}
        return (
            make_plant(tmp_path, {"P-1": pump}, models={"duty": given or model()}, liquids=liquids)
            .pumps[0]
            .design.limits
        )

    return of


# 51.6 × 1,480 × √(Q / 3600) / 10^0.75 passes 4,500 at 395 m³/h.
@pytest.mark.parametrize(("flow", "stages", "low"), [(385, 1, 70), (405, 1, 80), (405, 3, 80)])
def test_preferred_region_narrows_over_a_us_specific_speed_of_4500(limits, flow, stages, low):
    found = limits(model(flow, 10 * stages, stages=stages))
    assert (found["preferred_low_pct"].value, found["preferred_high_pct"].value) == (low, 120)


@pytest.mark.parametrize(
    ("given", "liquid", "expected", "criterion"),
    [
        (model(min_flow="60 m3/h", npshr=2), "water", 60, "maker's"),
        (model(), "water", 105, "35% of BEP"),
        (model(npshr=2.4), "water", 195, "over 11,000"),  # 11,433
        (model(npshr=2.4, double_suction=True), "water", 105, "35% of BEP"),  # 8,084
        (model(head=80, vertical=True), "water", 210, "high-energy vertical"),
        (model(2000, 40, 12, vertical=True), "water", 1400, "high-energy vertical"),  # 272 kW
        (model(head=80, vertical=True, stages=2), "water", 105, "35% of BEP"),
        (model(400, 200, 6), "water", 280, "high-energy pump"),  # 272 kW
        (model(300, 200, 6), "water", 105, "35% of BEP"),  # 204 kW
        # 9.81 × 1,000 (1.25 − 0.25 s²) (1 / (0.35 s (2 − s)) − 1) / 4,184 is 8 K at s = 0.49.
        (model(20, 1000, efficiency=35, stages=20), "water", 9.8, "8 K"),
        (model(recirculation_flow="240 m3/h"), "water", 120, "50% of the onset"),
        (model(recirculation_flow="240 m3/h"), "oil", 144, "60% of the onset"),
        (model(head=50, recirculation_flow="240 m3/h"), "water", 120, "50% of the onset"),
    ],
)
def test_minimum_flow_names_the_criterion_that_governs(limits, given, liquid, expected, criterion):
    limit = limits(given, liquid=liquid)["min_flow_m3h"]
    assert limit.value == pytest.approx(expected, rel=0.015)
    assert criterion in limit.source


TABLE_3_1 = {
    "Petroleum": "1.1a 1.3c", "Chemical": "1.1a 1.3c", "Electrical Power": "1.1a 1.5c 2.0c",
    "Cooling Towers": "1.3b 1.5c 2.0c", "Water/Waste water": "1.1a 1.3c 2.0c", "wastewater": "1.1a 1.3c 2.0c",
    "General Industry": "1.1a 1.2b", "Pulp and Paper": "1.1a 1.3c", "Building Services": "1.1a 1.3c", "Slurry": "1.1a",
    "Pipeline": "1.3b 1.7c 2.0c", "Water Flood": "1.2b 1.5c 2.0c", "nuclear": "1.5b 2.0c 2.5c",
}  # fmt: skip


@pytest.mark.parametrize(("column", "energy"), [(0, "low"), (1, "medium"), (2, "high")])
def test_npsh_margin_follows_table_3_1_or_its_last_filled_column(tmp_path, column, energy):
    plant = make_plant(
        tmp_path, {name: {"service": name} for name in TABLE_3_1}, models={"duty": model(suction_energy=energy)}
    )
    for pump in plant.pumps:
        cell = TABLE_3_1[pump.name].split()[: column + 1][-1]
        found = pump.design.limit("npsh_ratio"), pump.design.limit("npsh_least_margin_m")
        assert found == (float(cell[:3]), {"a": 0.6, "b": 0.9, "c": 1.5}[cell[3]]), pump.name


def test_unknown_service_is_refused(limits):
    with pytest.raises(InputError, match='did you mean "petroleum"'):
        limits(service="petrol")


def latest(folder, values, given=None, **pump):
    plant = make_plant(folder, {"P-1": pump}, models={"duty": given or model()})
    engine = Engine(plant)
    engine.feed(readings(plant, [(3, values)]))
    return lambda field: float(engine.latest()[field][0])


@pytest.mark.parametrize(
    ("npshr", "service", "needed"), [(4, None, 5), (20, None, 22), (4, "water", 4.6), (4, "nuclear", 6)]
)
def test_npsh_needed_is_the_greater_of_ratio_and_margin(tmp_path, npshr, service, needed):
    assert latest(tmp_path, on_curve(), model(npshr=npshr), service=service)("npsh_needed_m") == pytest.approx(needed)


@pytest.mark.parametrize(
    ("vibration", "power", "expected"),
    [
        ({}, 200, (5.1, 8.5)),
        ({}, 201, (6.1, 9.5)),
        ({"category": 1}, 200, (4.0, 6.6)),
        ({"category": 1}, 201, (5.0, 7.6)),
        ({"standard": "iso-20816-3"}, 300, (2.8, 4.5)),
        ({"standard": "iso-20816-3"}, 301, (4.5, 7.1)),
        ({"standard": "iso-20816-3", "mounting": "flexible"}, 300, (4.5, 7.1)),
        ({"standard": "iso-20816-3", "mounting": "flexible"}, 301, (7.1, 11.0)),
    ],
)
def test_vibration_zones_follow_the_table(limits, vibration, power, expected):
    found = limits(vibration=vibration, motor={"power": f"{power} kW", "mounting": vibration.get("mounting", "rigid")})
    assert (found["vibration_warning_mms"].value, found["vibration_critical_mms"].value) == expected
    if "standard" in vibration:
        assert (found["motor_vibration_warning_mms"].value, found["motor_vibration_critical_mms"].value) == expected


@pytest.mark.parametrize(
    ("standard", "vertical", "flow", "limit"),
    [
        ("api-610", False, 300, 3),
        ("api-610", False, 180, 3.9),
        ("api-610", True, 300, 5),
        ("api-610", True, 380, 6.5),
        ("iso-10816-7", False, 180, 5.1),
    ],
)
def test_only_api_610_widens_outside_the_preferred_region(tmp_path, standard, vertical, flow, limit):
    field = latest(tmp_path, on_curve(flow), model(vertical=vertical), vibration={"standard": standard})
    assert field("vibration_warning_mms") == pytest.approx(limit)


@pytest.mark.parametrize(
    ("value", "unit", "frequency", "expected"),
    [
        (4, "mm/s pk", None, 2.828),
        (0.2, "in/s rms", None, 5.08),
        (0.2, "in/s pk", None, 3.592),
        (50, "um pp", "25 Hz", 2.777),  # 2π × 25 × 0.025 mm / √2
        (2, "mil pp", "running-speed", 2.784),  # 2π × 1,480 / 60 × 0.0254 mm / √2
        (50, "um pp", None, math.nan),  # an overall displacement has no one frequency
        (0.5, "g", None, math.nan),
    ],
)
def test_vibration_becomes_rms_velocity_only_where_that_is_valid(tmp_path, value, unit, frequency, expected):
    signal = wired(vibration=unit)["vibration"] | {"frequency": frequency}
    field = latest(tmp_path, on_curve(vibration=value), signals={"vibration": signal})
    assert field("vibration_mms") == pytest.approx(expected, rel=1e-3, nan_ok=True)


@pytest.mark.parametrize(("nq", "ratio"), [(15, 1.15), (25, 1.15), (40, 1.25), (76.7, 1.435), (147, 1.62), (300, 1.73)])
def test_runaway_ratio_is_interpolated_in_log_nq_and_held_at_the_ends(limits, nq, ratio):
    speed = round(nq * 16**0.75 / math.sqrt(900 / 3600))
    assert limits(model(900, 16, speed=speed))["runaway_ratio"].value == pytest.approx(ratio, abs=0.005)


@pytest.mark.parametrize("speed", [1480, 1200])
def test_runaway_goes_by_the_static_head_whatever_the_speed(tmp_path, speed):
    field = latest(tmp_path, on_curve(240, speed), model(runaway_ratio=1.3), static_head="10 m")
    assert field("runaway_speed_rpm") == pytest.approx(1.3 * 1480 / 2, rel=0.005)


@pytest.mark.parametrize("double_suction", [False, True])
def test_suction_specific_speed_is_that_of_one_eye_of_the_full_impeller(tmp_path, double_suction):
    models = {"duty": MODEL | {"curve_impeller": "360 mm", "double_suction": double_suction}}
    plant = make_plant(tmp_path, {"full": {}, "cut": {"impeller": "320 mm"}}, models=models)
    by_hand = 1480 * (300 / 3600 / (2 if double_suction else 1)) ** 0.5 / 4.0**0.75
    assert [pump.design.rating.suction_specific_speed for pump in plant.pumps] == pytest.approx([by_hand] * 2, rel=0.01)
