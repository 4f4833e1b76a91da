"""A small plant for tests, and readings for it.

Its curve is H = 50 − Q²/9000 m and P = 17.13 + 0.0875 Q − 2.9e-5 Q² kW at 1,480 rpm,
so expected values can be had by hand.
"""

import numpy as np
import yaml

from pumpwarden.plant.load import load_plant
from pumpwarden.telemetry.readings import BAD, GOOD, Readings
from pumpwarden.times import SECOND

START = 1_767_225_600 * SECOND  # 2026-01-01T00:00:00Z
FLOWS = [0, 60, 120, 180, 240, 300, 360, 420]
UNITS = {"flow": "m3/h", "suction_pressure": "barg", "discharge_pressure": "barg", "speed": "rpm"}
UNITS |= {"shaft_power": "kW", "vibration": "mm/s", "running": None}
BAR_PER_M = 998.2 * 9.80665 / 1e5


def head_at(flow):
    return 50 - flow**2 / 9000


def power_at(flow):
    return 17.13 + 0.0875 * flow - 2.9e-5 * flow**2


MODEL = {
    "speed": "1480 rpm",
    "min_flow": "105 m3/h",
    "curve": {
        "flow (m3/h)": FLOWS,
        "head (m)": [round(head_at(flow), 3) for flow in FLOWS],
        "power (kW)": [round(power_at(flow), 3) for flow in FLOWS],
        "npshr (m)": [2.4, 2.4, 2.5, 2.75, 3.2, 4.0, 5.2, 6.8],
    },
}


def wired(*names, **units):
    """The `signals` of a pump whose tags are plant/PUMP/SIGNAL."""
    units = {name: UNITS[name] for name in names} | units
    return {name: {"tag": f"plant/{{pump}}/{name}"} | ({"unit": unit} if unit else {}) for name, unit in units.items()}


def write_plant(folder, pumps=("P-1", "P-2"), **sections):
    """`pumps` is names, or a mapping from name to keys. Other sections replace the usual ones."""
    plant = {
        "site": {"name": "Test works"},
        "models": {"duty": MODEL},
        "defaults": {"model": "duty", "motor": {"power": "55 kW"}, "signals": wired(*UNITS)},
        "pumps": pumps if isinstance(pumps, dict) else {name: {} for name in pumps},
    }
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump(plant | sections, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def make_plant(folder, pumps=("P-1", "P-2"), **sections):
    return load_plant(write_plant(folder, pumps, **sections))


def on_curve(flow=300.0, speed=1480.0, suction=0.4, **changes):
    """The signals of a sound pump at this flow, in the units of UNITS."""
    ratio = speed / 1480
    head, power = head_at(flow / ratio) * ratio**2, power_at(flow / ratio) * ratio**3
    signals = {"flow": flow, "suction_pressure": suction, "discharge_pressure": suction + head * BAR_PER_M}
    return signals | {"speed": speed, "shaft_power": power, "vibration": 2.0, "running": 1} | changes


AT_REST = on_curve() | {
    "flow": 0,
    "discharge_pressure": 0.4,
    "speed": 0,
    "shaft_power": 0,
    "vibration": 0,
    "running": 0,
}


def readings(plant, steps, *, pump="P-1", start=START, every=1, alive=True):
    """`steps` is (seconds, signals) in turn. None is no reading and NaN a bad one; a key with / is a whole tag.

    While `alive`, the suction gauge moves in its tenth digit, so that the signals do not all look frozen.
    """
    tags, rows, time = {tag.name: index for index, tag in enumerate(plant.tags)}, [], start
    for seconds, signals in steps:
        named = {key if "/" in key else f"plant/{pump}/{key}": value for key, value in signals.items()}
        for _ in range(round(seconds / every)):
            rows += [(tags[name], time, value) for name, value in named.items() if name in tags and value is not None]
            time += round(every * SECOND)
    tag, times, values = zip(*rows, strict=True)
    moves = np.isin(tag, [index for name, index in tags.items() if alive and name.endswith("/suction_pressure")])
    values = np.array(values) * (1 + 1e-10 * np.sin(np.array(times) / 7.3e6) * moves)
    return Readings.of(tag, times, values, np.where(np.isnan(values), BAD, GOOD))


def in_time_order(*parts):
    joined = Readings.joined(parts)
    return joined[np.argsort(joined.time, kind="stable")]
