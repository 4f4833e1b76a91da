import sys

import numpy as np
import pytest

from pumpwarden.hydraulics import water
from pumpwarden.plant.liquids import WATER, load_liquid
from pumpwarden.plant.settings.liquid import LiquidSettings
from pumpwarden.plant.units import parse_quantity


def liquid(**keys):
    return load_liquid("test", LiquidSettings.model_validate(keys))


def celsius(*values):
    return np.array(values) + 273.15


@pytest.mark.parametrize("name", ["density", "vapour_pressure", "viscosity", "specific_heat"])
def test_waters_tables_follow_its_equations(name):
    temperatures = np.linspace(273.15, 623.15, 997)
    assert getattr(WATER, name)(temperatures) == pytest.approx(getattr(water, name)(temperatures), rel=1e-4)


def test_water_boils_at_the_steam_tables_temperatures():
    found = WATER.boiling_point(np.array([101325, 1e6, 100, np.nan]))
    assert found == pytest.approx(celsius(99.97, 179.88, np.nan, np.nan), abs=0.02, nan_ok=True)


def test_a_tables_end_is_inside_it_in_any_unit():
    assert WATER.density(parse_quantity("32 degF", "temperature")[0]) == pytest.approx(999.8, abs=0.05)


def test_a_constant_holds_while_the_temperature_is_unknown():
    assert liquid(density="840 kg/m3").density(np.array([np.nan, 300])).tolist() == [840, 840]


def test_what_is_left_out_is_unknown():
    oil, room = liquid(density="840 kg/m3", hydrocarbon="true"), celsius(20)
    unknown = [oil.vapour_pressure(room), oil.viscosity(room), oil.specific_heat(room), oil.boiling_point(room)]
    assert np.isnan(unknown).all() and np.isnan(oil.bulk_modulus)
    assert (oil.has_viscosity, oil.hydrocarbon, oil.head_derate, oil.efficiency_derate) == (False, True, 1, 1)


def test_a_table_is_not_clamped():
    oil = liquid(density={"80 degC": "820 kg/m3", "20 degC": "860 kg/m3"})
    found = oil.density(celsius(19, 20, 50, 80, 81, np.nan, np.inf))
    assert found == pytest.approx([np.nan, 860, 840, 820, np.nan, np.nan, np.nan], nan_ok=True)


def test_two_vapour_pressures_give_those_between():
    like_water = liquid(vapour_pressure={"60 degC": "19.946 kPa(a)", "100 degC": "101.42 kPa(a)"})
    assert like_water.vapour_pressure(celsius(80)) == pytest.approx(47414, rel=0.01)
    assert like_water.boiling_point(47414) == pytest.approx(353.15, abs=0.3)


def test_an_oils_viscosity_follows_walthers_equation():
    # By hand: ln ln(ν + 0.7) is 1.34622 and 0.70083; 70 °C lies 0.52190 of the way in ln T; so 1.00939 and 14.85 cSt.
    oil = liquid(viscosity={"40 degC": "46 cSt", "100 degC": "6.8 cSt"})
    assert oil.viscosity(celsius(40, 70, 100)) * 1e6 == pytest.approx([46, 14.85, 6.8], rel=2e-3)


def test_dynamic_viscosity_is_divided_by_density():
    assert liquid(density="900 kg/m3", viscosity="108 cP").viscosity(celsius(20)) == pytest.approx(120e-6)


@pytest.mark.parametrize("share", [{"concentration_by_volume": "20 %"}, {"concentration_by_weight": "39.89 %"}])
def test_solids_add_to_the_density_of_water(share):
    sand = liquid(slurry={"solids_density": "2650 kg/m3", "head_ratio": "0.9", "efficiency_ratio": "88 %", **share})
    assert sand.density(celsius(20)) == pytest.approx(0.2 * 2650 + 0.8 * 998.2, rel=1e-4)
    assert sand.vapour_pressure(celsius(20)) == pytest.approx(2339, rel=1e-3)
    assert sand.specific_heat(celsius(20)) == pytest.approx(4184 * (1 - 0.3989), rel=5e-3)
    assert (sand.head_derate, sand.efficiency_derate) == (0.9, 0.88)


def test_ammonia_has_the_refrigerant_tables_values():
    ammonia = liquid(coolprop="nh3", specific_heat="4 kJ/kg/K")
    assert ammonia.boiling_point(101325) == pytest.approx(273.15 - 33.3, abs=0.1)
    assert ammonia.density(celsius(20, 140)) == pytest.approx([610.2, np.nan], rel=1e-3, nan_ok=True)
    assert ammonia.specific_heat(celsius(20)) == 4000


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    with pytest.raises(ValueError, match=r'pip install "\.\[coolprop\]"'):
        liquid(coolprop="Ammonia")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"coolprop": "Amonia"}, 'did you mean "Ammonia"'),
        ({"density": "0.84 kg/m3"}, "check the unit"),
        ({"vapour_pressure": "1 kPa"}, "must be absolute"),
        ({"viscosity": "4 cP"}, "needs the density"),
        ({"viscosity": {"20 degC": "4 cP", "40 degC": "3 cSt"}}, "mixes"),
        ({"density": {"20 degC": "840 kg/m3"}}, "two temperatures"),
        ({"density": {"20 degC": "840 kg/m3", "68 degF": "850 kg/m3"}}, "twice"),
        ({"vapour_pressure": {"20 degC": "2 bara", "40 degC": "1 bara"}}, "rise with temperature"),
        ({"slurry": {"solids_density": "2650 kg/m3"}}, "give one of"),
        ({"slurry": {"solids_density": "2.6 t/m3", "concentration_by_weight": "9 %", "head_ratio": "8 %"}}, "is left"),
    ],
)
def test_a_liquid_that_cannot_be_right_is_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        liquid(**keys)
