import numpy as np
import pytest
from pydantic import ValidationError

from pumpwarden.errors import InputError
from pumpwarden.plant.curves.load import load_curve
from pumpwarden.plant.settings.curve import Duty
from tests.plant.curves.pumps import FLOWS, SOURCE, at, efficiency, head, inline, load, npshr, power
from tests.plants import make_plant


def trim(ratio, **more):
    return inline(FLOWS * ratio, head=head(FLOWS) * ratio**2, power=power(FLOWS) * ratio**3, **more)


TRIMS = {"250 mm": trim(1, npshr=npshr(FLOWS)), "200 mm": trim(0.8)}


def test_the_fitted_trim_is_picked_in_any_unit():
    assert load(TRIMS, impeller=7.87 * 0.0254).head[0] == pytest.approx(32)


def test_a_trim_between_two_is_interpolated():
    curve = load(TRIMS, impeller=0.225)
    assert curve.bep_flow * 3600 == pytest.approx(270, rel=1e-3)
    assert [*at(curve, "head", [270]), *at(curve, "power", [270])] == pytest.approx([32.4, 29.16], rel=1e-3)


def test_a_trim_without_npshr_takes_its_neighbours():
    curve = load(TRIMS, impeller=0.2)
    assert at(curve, "npshr", [240]) == pytest.approx(npshr(240), rel=1e-3)
    assert "that of the 250 mm impeller" in curve.notes[0]


def test_one_curve_is_scaled_with_the_trim_correction():
    curve = load(trim(1, npshr=npshr(FLOWS)), curve_impeller=0.25, impeller=0.25 * 0.866)
    assert (curve.head[0], curve.bep_flow * 3600) == pytest.approx((50 * 0.84**2, 300 * 0.84), rel=1e-3)
    assert at(curve, "npshr", [240]) == pytest.approx(npshr(240), rel=1e-3)
    assert "rough" in curve.notes[-1]


@pytest.mark.parametrize(("impeller", "words"), [(None, "200 mm, 250 mm"), (0.1, "too far")])
def test_trims_need_an_impeller_near_them(impeller, words):
    with pytest.raises(ValueError, match=words):
        load(TRIMS, impeller=impeller)


def typical(speed=1480, stages=1, double_suction=False, **keys):
    duty = Duty.model_validate({"flow": "360 m3/h", "head": "40 m"} | keys)
    return load_curve(None, duty, speed=speed, stages=stages, double_suction=double_suction)


@pytest.mark.parametrize(("nq", "shut_off"), [(20, (1.29, 0.45)), (147, (1.97, 1.49)), (300, (2.75, 1.95))])
def test_a_typical_curve_has_its_best_efficiency_at_the_duty_point(nq, shut_off):
    curve = typical(speed=nq * 40**0.75 / 0.1**0.5, efficiency="80 %", npshr="4 m")
    assert curve.typical and curve.power.min() > 0 and curve.head.min() > 0
    assert curve.flow[curve.efficiency.argmax()] == pytest.approx(0.1, rel=0.01)
    assert curve.efficiency.max() == pytest.approx(0.8, rel=1e-3)
    assert (curve.head[0] / 40, curve.power[0] / 48945) == pytest.approx(shut_off, rel=1e-3)
    assert at(curve, "npshr", [100, 300, 432]) == pytest.approx([np.nan, 4, 5.76], rel=1e-3, nan_ok=True)


def test_specific_speed_is_taken_for_one_stage_and_one_eye():
    assert "specific speed 29 " in typical().notes[0]
    assert "specific speed 29 " in typical(flow="720 m3/h", head="160 m", stages=4, double_suction=True).notes[0]


def test_a_duty_point_without_efficiency_gives_no_power():
    assert np.isnan(typical().power).all()


@pytest.mark.parametrize("keys", [{"power": "30 kW"}, {"power": "75 kW", "efficiency": "80 %"}])
def test_a_duty_power_that_does_not_fit_is_refused(keys):
    with pytest.raises(ValueError, match="not the motor's rating"):
        typical(**keys)


def test_a_duty_point_gives_a_bare_head_curve_its_bep():
    source = SOURCE.validate_python(inline(FLOWS, head=head(FLOWS)))
    curve = load_curve(source, Duty.model_validate({"flow": "360 m3/h", "head": "36 m"}), speed=1480)
    assert (curve.bep_flow, curve.typical) == (pytest.approx(0.1), False)


@pytest.mark.parametrize("given", ["a.csv", {"file": "a.csv"}])
def test_a_path_is_relative_to_the_plant_file(given, tmp_path):
    assert SOURCE.validate_python(given, context={"folder": tmp_path}).file == tmp_path / "a.csv"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (["1", "2"], "expected a file's path"),
        ({"flow (m3/h)": ["0", "1O"]}, 'point 2 is "1O"'),
        ({"flow (m3/h)": "300"}, "expected a list"),
        ({"file": "a.csv", "shet": "1"}, 'did you mean "sheet"'),
        ({"file": "a.csv", "units": {"flow": "m"}}, "not a unit of flow"),
        ({"250": {"flow (m3/h)": ["0"]}}, "impeller's diameter"),
    ],
)
def test_a_wrong_shape_gives_one_error(given, words):
    with pytest.raises(ValidationError) as caught:
        SOURCE.validate_python(given)
    (error,) = caught.value.errors()
    assert words in error["msg"]


def test_the_schema_accepts_each_form():
    from jsonschema import Draft202012Validator

    schema = Draft202012Validator(SOURCE.json_schema())
    table = {"flow (m3/h)": [0, 1.5], "npshr (m)": [None, 2]}
    assert all(map(schema.is_valid, ["a.csv", {"file": "a.inp", "pump": "9"}, table, {"250 mm": table}]))
    assert not schema.is_valid({"file": "a.csv", "shet": "1"})


def plant_with_trims(folder, pump, power_factor=1.0):
    curves = {
        f"{size} mm": inline(FLOWS * ratio, head=head(FLOWS) * ratio**2, efficiency=efficiency(FLOWS))
        | {"power (kW)": (power(FLOWS) * ratio**3 * power_factor).tolist()}
        for size, ratio in ((250, 1.0), (200, 0.8))
    }
    return make_plant(folder, {"P-1": pump, "P-2": pump}, models={"duty": {"speed": "1480 rpm", "curve": curves}})


def test_a_plant_file_takes_a_curve_for_each_trim_and_asks_each_pump_for_its_impeller(tmp_path):
    plant = plant_with_trims(tmp_path, {"impeller": "200 mm"})
    assert (plant.pumps[0].design.curve.bep_flow * 3600, plant.warnings) == (pytest.approx(240, rel=0.01), ())
    with pytest.raises(InputError, match=r"pumps.P-1.impeller: there are curves for impellers of 200 mm, 250 mm"):
        plant_with_trims(tmp_path, {})


def test_power_that_contradicts_the_efficiency_is_one_warning_which_says_what_is_used(tmp_path):
    (warning,) = plant_with_trims(tmp_path, {"impeller": "200 mm"}, power_factor=1.15).warnings
    assert warning.startswith("duty: Power and efficiency disagree.") and "Power is used as given" in warning
