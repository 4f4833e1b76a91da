"""Which pump and signal a tag's name suggests."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpwarden.plant.lists.guess import Candidate, guess_signals


def guessed(*names, pumps=()):
    found = guess_signals([each if isinstance(each, Candidate) else Candidate(each) for each in names], pumps)
    return {guess.tag: f"{pump}: {guess.signal} {guess.unit}".strip() for pump in found for guess in found[pump]}


@pytest.mark.parametrize(
    "expected",
    [
        {"PLC1.P7.Flow": "P7: flow", "PLC1.P7.PT_in": "P7: suction_pressure", "PLC1.P7.Hz": "P7: speed Hz"},
        {
            "plant/P-101A/dischargePressure_kPa": "P-101A: discharge_pressure kPa(g)",
            "plant/P-101B/Run": "P-101B: running",
        },
        {"Pump 12 motor current [A]": "Pump 12: current A", "Pump 12 NDE temp (°C)": "Pump 12: bearing_temperature °C"},
        {"Pump flow 1.1 (m3/h)": "Pump 1.1: flow m3/h", "Pump efficiency 1.1 (kW)": "Pump 1.1: power kW"},
        {"FT-204.PV": "P-204: flow", "PDT-204.PV (bar)": "P-204: differential_pressure bar"},
        {"north/P1/flow": "north P1: flow", "south/P1/flow": "south P1: flow"},
        {"Booster/Flow_m3h": "Booster: flow m3/h", "Booster/Motor_kW": "Booster: power kW"},
        {"P3 vib 1 (mm/s)": "P3: vibration mm/s", "P3 vib 2 (in/s)": "P3: vibration"},
        {"P3 suction (psia)": "P3: suction_pressure psia", "P3 RunningCurrent": "P3: current"},
    ],
)
def test_names_as_plants_write_them(expected):
    assert guessed(*expected) == expected


def test_set_points_totals_and_lone_instruments_are_no_signals():
    names = "P1.Speed_SP", "P1.FlowTotal", "P1.RunHours", "P1 winding temp", "tank/level", "Price (EUR/kWh)", "=P1 flow"
    assert guessed(*names) == {}


def test_known_pumps_are_found_in_any_spelling_and_not_inside_a_longer_name():
    names = "WW_PUMP07_FLOW", "FT-101", "P-101A.flow", "P70.flow", "Feed.East.rpm"
    assert guessed(*names, pumps=["P-7", "P-101", "Feed east"]) == {
        "WW_PUMP07_FLOW": "P-7: flow",
        "FT-101": "P-101: flow",
        "Feed.East.rpm": "Feed east: speed rpm",
    }


def test_of_two_gauges_with_no_side_the_higher_is_the_discharge():
    gauges = Candidate("P1 PT1", mean=40, unit="kPa"), Candidate("P1 PT2", mean=4.3, unit="bar")
    assert guessed(*gauges) == {"P1 PT1": "P1: suction_pressure kPa(g)", "P1 PT2": "P1: discharge_pressure barg"}


PIECES = st.sampled_from(["P", "1", "07", "A", "-", ".", " ", "/", "Flow", "pump", "(bar)", "PT", "vib", "ß", "²"])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sets(st.lists(PIECES, max_size=7).map("".join), max_size=6), st.sets(st.sampled_from(["P1", "-", "1.07"])))
def test_no_tag_is_placed_twice_or_invented(names, pumps):
    found = guess_signals(map(Candidate, names), pumps)
    tags = [guess.tag for guesses in found.values() for guess in guesses]
    assert len(tags) == len(set(tags)) and set(tags) <= names
    assert not pumps or set(found) <= pumps
