"""Every rule that `check` lists as watched can be made to fire on that pump."""

import math
import random

import numpy as np
import pytest

from pumpwarden.plant.rules.rule import built_in_rules
from pumpwarden.plant.rules.unlocks import unlocked_by
from pumpwarden.times import SECOND
from tests.plants import MODEL, START, make_plant, on_curve, readings, wired
from tests.runs import run

UNITS = {"flow": "m3/h", "suction_pressure": "barg", "discharge_pressure": "barg", "differential_pressure": "bar"}
UNITS |= {"speed": "rpm", "shaft_power": "kW", "power": "kW", "running": None, "temperature": "degC"}
UNITS |= {"suction_level": "m", "vibration": "mm/s", "bearing_temperature": "degC"}
# Each limit is near enough for the pump to reach, even if its speed is fixed or its head comes from its curve.
LIMITS = {"max_pressure": "9 barg", "critical_speeds": "1500 rpm", "max_reverse_speed": "500 rpm"}
MODELS = {
    "curve": MODEL | LIMITS | {"recirculation_flow": "200 m3/h"},
    "duty": {"speed": "1480 rpm", "duty": {"flow": "300 m3/h", "head": "40 m", "efficiency": "80 %"}} | LIMITS,
    "gear": {"speed": "1480 rpm", "displacement": "3.5 l/rev", "min_flow": "105 m3/h"} | LIMITS,
}
KNOWN = {"density": "998 kg/m3", "vapour_pressure": "2 kPa(a)", "specific_heat": "0.1 kJ/kg/K"}
LIQUIDS = {
    "thin": KNOWN,
    "oil": KNOWN | {"viscosity": "40 cSt"},
    "tar": KNOWN | {"viscosity": "50000 cSt"},
    "hot": KNOWN | {"density": {"150 degC": "998 kg/m3", "250 degC": "990 kg/m3"}},
    "unweighed": {"vapour_pressure": "2 kPa(a)"},
}
FROZEN_EVERY = 50


def random_pump(seed):
    chance = random.Random(seed)
    names = [name for name in UNITS if chance.random() < 0.5] or ["flow"]
    return {
        "model": chance.choice([None, *MODELS, "curve"]),
        "liquid": chance.choice([*LIQUIDS, "thin", "oil"]),
        "motor": {"power": "32 kW", "efficiency": "95 %", "max_starts_per_hour": 2},
        "suction": {"bell_diameter": "0.3 m"},
        "backflow_protection": chance.choice(["check_valve", "none"]),
        "signals": wired(**{name: UNITS[name] for name in names}),
    }


def abuse(temperature):
    """A sound baseline and then every fault in turn, as (seconds, seconds between readings, signals)."""

    def state(flow=300, speed=1480, suction=0.4, *, head=1.0, load=1.0, **changes):
        signals = on_curve(flow, speed, suction)
        rise, power = (signals["discharge_pressure"] - suction) * head, signals["shaft_power"] * load
        signals |= {"discharge_pressure": suction + rise, "differential_pressure": rise, "shaft_power": power}
        signals |= {"power": power / 0.95, "suction_level": 4, "bearing_temperature": 50, "temperature": temperature}
        return signals | changes

    at_rest = state(head=0, load=0, running=0, vibration=0) | {"flow": 0, "speed": 0}
    steady = [
        *(state(flow) for flow in (0, 20, 40, 70, 130, 170, 200, 390, 420)),
        *(state(0, head=head, load=load) for head, load in ((1.1, 0.8), (0.1, 0.3))),
        state(head=0.8),
        state(head=0.55, load=1.25),
        state(head=3),
        state(load=1.6),
        state(load=4),
        state(load=-1),
        state(suction=-0.98, suction_level=-9.5),
        state(speed=1900),
        state(vibration=4.5),
        state(vibration=12),
        state(bearing_temperature=110),
        state(running=0),
        at_rest | {"flow": -80, "vibration": 2},
        at_rest | {"flow": -80, "speed": -600},
        dict.fromkeys(UNITS, math.nan),
        state() | {"flow": 16},
    ]
    yield 900, 60, state()
    for signals in steady:
        yield from ((480, 20, signals), (100, 20, state()))
    for frozen in ("flow", "discharge_pressure", "differential_pressure", "power", "shaft_power"):
        yield from (
            (400, FROZEN_EVERY, state(flow, speed) | {frozen: state()[frozen]})
            for flow, speed in ((300, 1480), (150, 1200), (151, 1200))
        )
    yield from [(40, 10, at_rest), (40, 10, state())] * 4
    yield from [(20, 10, at_rest | {"speed": -600}), (200, 10, state())]
    yield from [(10, 5, state(410)), (10, 5, state(190))] * 12
    yield from [(1, 1, state(head=head)) for head in (2, 0.9) * 3]
    yield from [
        (3 * 3600, 600, state(head=0.62, load=0.62)),
        (3 * 86400, 3000, state(head=0.99)),
        (3 * 86400, 3000, state(head=0.93)),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_every_watched_rule_can_fire(tmp_path, seed):
    pump = random_pump(seed)
    rules = {
        name: {"suppressed_by": []} for name in built_in_rules()
    }  # one fault then shows in every rule that can see it
    site = {"baseline": "10 min", "stale_after": "1 h"}
    plant = make_plant(tmp_path, {"P-1": pump}, defaults={}, models=MODELS, liquids=LIQUIDS, rules=rules, site=site)
    parts, start = [], START
    for seconds, every, signals in abuse(200 if pump["liquid"] == "hot" else 20):
        parts.append(readings(plant, [(seconds, signals)], start=start, every=every))
        if every != FROZEN_EVERY:
            parts[-1].value[:] *= 1 + 1e-6 * np.sin(parts[-1].time / 7.3e6)  # a live sensor's last digits move
        start += round(seconds / every) * every * SECOND
    fired = {event.rule for event in run(plant, *parts).events}
    watched = {name for name, rule in plant.rules.items() if unlocked_by(rule, plant.pumps[0].facts) == ()}
    # cannot_judge is no fault of the pump, and has no cause to fire on one whose rules can always be judged.
    assert watched - fired - {"cannot_judge"} == set(), pump
