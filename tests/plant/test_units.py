import math
import random

import pytest

from pumpwarden.plant import units
from pumpwarden.plant.units import find_unit, parse_quantity, parse_unit


# Factors from NIST Special Publication 811, appendix B.
@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("3600 m³/h", "flow", 1), ("1 gpm", "flow", 6.309020e-5), ("1 UK gpm", "flow", 7.576817e-5),
        ("1 MGD", "flow", 4.381264e-2), ("86.4 ML/d", "flow", 1), ("1 cfs", "flow", 2.831685e-2),
        ("60 L/min", "flow", 1e-3), ("86400 bpd", "flow", 0.1589873), ("1 lb/h", "mass flow", 1.259979e-4),
        ("3.6 t/h", "mass flow", 1), ("10ft", "length", 3.048), ("2 in.", "length", 0.0508),
        ("1 ML", "volume", 1e3), ("1 ml", "volume", 1e-6), ("1 in3/rev", "displacement", 1.638706e-5),
        ("1 psig", "gauge pressure", 6894.757), ("1 kg/cm²(g)", "gauge pressure", 98066.5),
        ("-1 mmHg(g)", "gauge pressure", -133.3224), ("1 bar abs", "absolute pressure", 1e5),
        ("1 kPa[a]", "absolute pressure", 1e3), ("1 inHg(a)", "absolute pressure", 3386.389),
        ("1 barg", "pressure difference", 1e5), ("1 ftH2O", "pressure difference", 2989.067),
        ("1 rad/s", "speed", 9.549297), ("1450 min⁻¹", "speed", 1450), ("1450 1/min", "speed", 1450),
        ("94%", "fraction", 0.94), ("1 HP", "power", 745.6999), ("1 cv", "power", 735.4988),
        ("1 MW", "power", 1e6), ("1 mW", "power", 1e-3), ("1 lbf·ft", "torque", 1.355818),
        ("212 °F", "temperature", 373.15), ("20 ℃", "temperature", 293.15), ("20 ºC", "temperature", 293.15),
        ("−40 degC", "temperature", 233.15), ("1 lb/ft3", "density", 16.01846), ("1 lb/gal", "density", 119.8264),
        ("1 cSt", "viscosity", 1e-6), ("1 mPa·s", "dynamic viscosity", 1e-3), ("1 Pa.s", "dynamic viscosity", 1),
        ("1 Btu/(lb °F)", "specific heat", 4186.8), ("1 in/s pk", "vibration velocity", 0.01796051),
        ("100 µm pp", "vibration displacement", 35.35534e-6), ("1 g", "acceleration", 9.80665),
        ("1.5e1 min", "duration", 900), ("1 MiB", "size", 1048576),
    ],
)  # fmt: skip
def test_quantity_is_converted_to_si(text, kind, si):
    assert parse_quantity(text, kind)[0] == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "kind", "cure"),
    [
        ("3 bar", "gauge pressure", "write barg or bara"),
        ("3 kPa", "absolute pressure", r"must be absolute, as kPa\(a\)"),
        ("3 barg", "absolute pressure", "convert the value to absolute pressure"),
        ("3 psid", "gauge pressure", "convert the value to gauge pressure"),
        ("0.2 in/s", "vibration velocity", "RMS or peak"),
        ("50 Hz", "speed", "not a unit of speed"),
        ("5 m3/hh", "flow", 'did you mean "m3/h"'),
        ("5", "flow", '"5 m3/h"'),
        ("0.94", "fraction", '"94 %"'),
        ("1,5 m", "length", "decimal point"),
        ("1 000 m3/h", "flow", "thousands separator"),
        ("1.2.1", "fraction", "one decimal point"),
        ("1e308 km", "length", "too large"),
        ("nan m", "length", "a number and a unit"),
        (["5 m"], "length", "a number and a unit"),
    ],
)
def test_refusal_names_the_cure(text, kind, cure):
    with pytest.raises(ValueError, match=cure):
        parse_quantity(text, kind)


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("1 Mgal/d", "flow", 3785.411784 / 86400), ("8.64 ML/D", "flow", 0.1), ("3.6 ML/h", "flow", 1.0),
        ("1000 bbl/day", "flow", 158.9873 / 86400), ("10 mWS(g)", "gauge pressure", 98066.5),
        ("10 mCE", "pressure difference", 98066.5), ("10 ftWC", "pressure difference", 29890.67),
        ("1480 U/min", "speed", 1480), ("0.1 in/sec rms", "vibration velocity", 2.54e-3),
    ],
)  # fmt: skip
def test_local_spellings_are_understood(text, kind, si):
    assert parse_quantity(text, kind)[0] == pytest.approx(si, rel=1e-6)


def test_no_spelling_hides_another():
    assert [name for name, unit in units._SPELLINGS.items() if find_unit(name) != unit] == []


def test_spellings_of_one_unit_are_equal():
    assert parse_unit("m^3/hr", "flow") == parse_unit("m3/h", "flow") != parse_unit("l/s", "flow")


def test_any_text_gives_a_finite_value_or_a_refusal():
    pick = random.Random(1)
    pieces = ["1", "0", ".", "e", "308", "-", " ", ",", "m", "km", "(", "g", "bar", "³", "\n", "٣", "\0"]
    values = []
    for _ in range(3000):
        try:
            values.append(parse_quantity("".join(pick.choices(pieces, k=4)), "length", "gauge pressure")[0])
        except ValueError as error:
            assert "could not convert" not in str(error)
    assert values and all(map(math.isfinite, values))
