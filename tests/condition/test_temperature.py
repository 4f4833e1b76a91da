"""Findings, trips and advice take the liquid at the temperature that it runs at."""

import pytest

from pumpwarden.condition.combination import Running, temperatures_of
from pumpwarden.condition.findings import pump_findings
from pumpwarden.condition.system_curve import SystemCurve
from pumpwarden.condition.trip import trip_sentences
from tests.plants import UNITS, make_plant, on_curve, power_at, readings, wired
from tests.runs import run

# At the end of its curve the pump takes 48.8 kW on water, so 34.2 kW on this oil at 250 °C and 44.0 kW at 20 °C.
OIL = {"20 degC": "900 kg/m3", "150 degC": "800 kg/m3", "250 degC": "700 kg/m3"}


def oil_plant(folder, density=OIL, **keys):
    pump = {"model": "duty", "liquid": "oil", "motor": {"power": "36 kW"}, "signals": wired(*UNITS, temperature="degC")}
    stations = {"east": {"pumps": ["P-1", "P-2"]}}
    return make_plant(folder, defaults=pump | keys, liquids={"oil": {"density": density}}, stations=stations)


def motor_findings(plant):
    return " ".join(each for each in pump_findings(plant.pumps[0].design, "metric") if "motor is too small" in each)


def test_a_motor_is_judged_at_the_given_temperature(tmp_path):
    assert motor_findings(oil_plant(tmp_path, temperature="250 degC")) == ""
    assert "on oil at an assumed 20.0 °C the pump takes up to 44.0 kW" in motor_findings(oil_plant(tmp_path))


def test_a_table_that_omits_20_degrees_hides_no_finding(tmp_path):
    plant = oil_plant(tmp_path, {key: OIL[key] for key in ("150 degC", "250 degC")})
    assert "on oil at an assumed 150 °C the pump takes up to 39.1 kW" in motor_findings(plant)


def test_a_trip_on_hot_oil_is_no_overload(tmp_path):
    plant = oil_plant(tmp_path)
    given = [readings(plant, [(5, on_curve(temperature=250))], pump=pump) for pump in ("P-1", "P-2")]
    measured = temperatures_of(run(plant, *given).points)
    assert measured == pytest.approx({"P-1": 523.15, "P-2": 523.15})
    hot = Running.of(plant.pumps[0], 1.0, measured)
    assert hot.motor_load_pct(300 / 3600) == pytest.approx(100 * power_at(300) * 700 / 998.2 / 36, rel=0.002)

    def trip(temperatures):
        return trip_sentences(plant, plant.stations["east"], SystemCurve(30, 400), {"P-1": 1, "P-2": 1}, temperatures)[
            0
        ]

    assert "an overload" in trip({}) and "an overload" not in trip(measured)
