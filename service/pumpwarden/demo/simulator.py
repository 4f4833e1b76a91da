"""What the demo plant's instruments read at any moment.

Each pump sits where its curve meets its system. Faults change the system, in a cycle that repeats. The curves are
fitted here, apart from the engine's, so that the demo shows the engine at work and not an echo of it.
"""

import math
import random
from dataclasses import dataclass
from functools import cache

import numpy as np
import yaml

from pumpwarden.demo.lift_station import lift_station
from pumpwarden.demo.plant import WORKS
from pumpwarden.hydraulics import CURVE_DENSITY, GRAVITY
from pumpwarden.plant.motor import INPUTS, SPEEDS, drivetrain
from pumpwarden.plant.units import parse_quantity

CYCLE = 480.0  # s
STORY = (
    ("0:40", "Condensate-1", "its strainer blocks: short of NPSH margin, then cavitating"),
    ("1:15", "Transfer-1", "a valve is throttled: below minimum flow, which is estimated without a meter"),
    ("1:50", "Intake-1", "the lift grows: a trip would spin it backwards too fast"),
    ("2:30", "Highlift-B", "its drive lags behind its partner's: left of the preferred region"),
    ("3:10", "Highlift-A", "a coupling works loose: vibration in zone C, then D"),
    ("4:00", "Intake-1", "it trips, and turns backwards"),
    ("22:00", "Sewage-1", "it rags up, which shows only in how its wet well empties"),
)

_HOT_DENSITY = 968.6  # kg/m³, of water at 85 °C
_NOISE = {  # standard deviation as a share of the value, and decimals sent
    "flow": (0.004, 1),
    "suction_pressure": (0.005, 3),
    "discharge_pressure": (0.0015, 3),
    "speed": (0.0004, 0),
    "power": (0.003, 2),
    "vibration": (0.015, 2),
    "bearing_temperature": (0.002, 1),
    "temperature": (0.0005, 1),
    "current": (0.005, 2),
    "level": (0.002, 3),
    "river_level": (0.003, 2),
    "reservoir_level": (0.0003, 2),
}

Signals = dict[str, float]


@dataclass(frozen=True)
class _Machine:
    """Flows are in m³/h, heads in m, and speeds are ratios to the curve's."""

    rpm: float
    head_terms: list[float]  # of 1, Q and Q²
    power_terms: list[float]
    motor: tuple[float, float]  # rated power in W, and efficiency

    def head(self, flow: float, speed: float) -> float:
        a, b, c = self.head_terms
        return a * speed**2 + b * speed * flow + c * flow**2

    def flow(self, static: float, friction: float = 0.0, speed: float = 1.0) -> float:
        """Where the curve meets a system that needs static + friction × Q²."""
        a, b, c = self.head_terms
        a, b, c = a * speed**2 - static, b * speed, c - friction
        return (b + math.sqrt(b * b - 4 * a * c)) / (-2 * c) if a > 0 else 0.0

    def signals(self, flow: float, suction: float, speed: float = 1.0, density: float = CURVE_DENSITY) -> Signals:
        """`suction` is the gauge pressure there, as a head."""
        a, b, c = self.power_terms
        shaft = (a * speed**3 + b * speed**2 * flow + c * speed * flow**2) * density / CURVE_DENSITY
        size, efficiency = self.motor
        row = drivetrain(size, efficiency, None).efficiency[np.abs(SPEEDS - speed).argmin()]
        drawn = speed * np.interp(1e3 * shaft / size / speed, INPUTS * row, INPUTS)
        bar = density * GRAVITY / 1e5
        return {
            "running": 1,
            "flow": flow,
            "suction_pressure": suction * bar,
            "discharge_pressure": (suction + self.head(flow, speed)) * bar,
            "speed": speed * self.rpm,
            "power": float(drawn) * size / 1e3,
        }


@cache
def _machines() -> dict[str, _Machine]:
    works, machines = yaml.safe_load(WORKS.read_text(encoding="utf-8")), {}
    for name, pump in works["pumps"].items():
        if "model" not in pump:
            continue
        model, motor = works["models"][pump["model"]], pump["motor"]
        head, power = (
            np.polyfit(model["curve"]["flow (m3/h)"], model["curve"][column], 2)[::-1].tolist()
            for column in ("head (m)", "power (kW)")
        )
        rating = parse_quantity(motor["power"], "power")[0], parse_quantity(motor["efficiency"], "fraction")[0]
        machines[name] = _Machine(parse_quantity(model["speed"], "speed")[0], head, power, rating)
    return machines


def _course(seconds: float, corners: dict[float, float]) -> float:
    """Straight lines between corners, given as seconds into the cycle and the value then."""
    return float(np.interp(seconds % CYCLE, list(corners), list(corners.values())))


def _wave(seconds: float, period: float) -> float:
    return math.sin(2 * math.pi * seconds / period)


def _without(signals: Signals, missing: str) -> Signals:
    return {name: value for name, value in signals.items() if name != missing}


def _high_lift(seconds: float) -> dict[str, Signals]:
    """The drives follow the town's demand, against a water tower whose level moves."""
    pump = _machines()["Highlift-A"]
    demand = _course(seconds, {0: 0.85, 20: 0.85, 70: 0.97, 200: 0.98, 275: 0.96, 400: 0.85})
    lead = demand + 0.006 * _wave(seconds, 173)
    speeds = lead, lead * _course(seconds, {75: 1, 95: 0.893, 250: 0.893, 275: 1})
    static, friction = 39 + 0.4 * _wave(seconds, 1300), 2.15e-5
    low, high = static, 80.0
    for _ in range(30):  # the header's head, at which the pumps deliver what the main takes
        head = (low + high) / 2
        flows = [pump.flow(head, speed=speed) for speed in speeds]
        low, high = (head, high) if static + friction * sum(flows) ** 2 > head else (low, head)
    suction = 4.2 - 0.6e-6 * sum(flows) ** 2
    a, b = (_without(pump.signals(flow, suction, speed), "flow") for flow, speed in zip(flows, speeds, strict=True))
    loose = _course(seconds, {120: 3.1, 130: 5.6, 215: 5.9, 225: 9.4, 290: 9.8, 294: 5.8, 330: 5.6, 336: 3.1})
    return {
        "Highlift-A": a | {"vibration": loose, "bearing_temperature": 50 + 1.2 * loose},
        "Highlift-B": b | {"vibration": 2.2 + 2 * abs(flows[1] / speeds[1] / 520 - 1), "bearing_temperature": 52},
        "Highlift": {"flow": sum(flows)},
    }


def _intake(seconds: float) -> Signals:
    pump, friction = _machines()["Intake-1"], 5 / 1400**2
    river = _course(seconds, {30: 3.0, 60: 2.2, 300: 2.2, 340: 3.0})
    reservoir = _course(seconds, {30: 22.0, 60: 24.3, 300: 24.3, 340: 22.0}) + 0.15 * _wave(seconds, 211)
    signals = _without(pump.signals(pump.flow(reservoir - river, friction), river), "suction_pressure")
    # It trips, and the main drains back through it until the discharge valve is shut. Then it is started again.
    speed = _course(seconds, {230: 1, 234: 0, 242: -1.27, 270: -1.27, 295: 0, 370: 0, 374: 1})
    flow = _course(seconds, {230: 1, 232: 0, 238: -0.85, 270: -0.85, 288: 0, 372: 0, 380: 1})
    pressure = _course(seconds, {230: 1, 234: 0.7, 242: 0.78, 270: 0.78, 295: 0.12, 370: 0.12, 375: 1})
    running = not 230 <= seconds % CYCLE < 370
    return {
        "running": running,
        "flow": flow * signals["flow"],
        "discharge_pressure": pressure * signals["discharge_pressure"],
        "speed": speed * pump.rpm,
        "power": running * signals["power"],
        "vibration": 0.1 + abs(speed) * (2.5 if running else 5.0),
        "bearing_temperature": _course(seconds, {270: 47, 370: 43, 470: 47}),
        "river_level": river,
        "reservoir_level": reservoir,
    }


def _condensate(seconds: float) -> Signals:
    pump = _machines()["Condensate-1"]
    strainer = _course(
        seconds, {1: 0.3, 7: 4.3, 70: 4.5, 85: 5.6, 140: 5.7, 145: 4.3, 180: 4.3, 190: 0.3}
    )  # m lost across it
    flow = pump.flow(26 + strainer, (20 + _wave(seconds, 97)) / 60**2)
    cavitation = _course(seconds, {70: 0, 85: 1.5, 140: 1.5, 145: 0})
    others = {"temperature": 85, "vibration": 2.3 + cavitation, "bearing_temperature": 66}
    return pump.signals(flow, 2.9 - strainer, density=_HOT_DENSITY) | others


def _transfer(seconds: float) -> Signals:
    pump = _machines()["Transfer-1"]
    opening = _course(seconds, {48: 1, 60: 0.17, 180: 0.17, 195: 1})
    flow = pump.flow(18, (14 + 1.5 * _wave(seconds, 140)) / (180 * opening) ** 2)
    others = {"vibration": 1.9 + 1.4 * (1 - opening), "bearing_temperature": 48}
    return _without(pump.signals(flow, 2.5 - 0.5 * (flow / 180) ** 2), "flow") | others


def _cooling(seconds: float) -> Signals:
    pump = _machines()["Cooling-1"]
    flow = pump.flow(8, (13 + 2 * _wave(seconds, 190)) / 340**2)
    return pump.signals(flow, 3.5 - 0.6 * (flow / 340) ** 2) | {"vibration": 1.7, "bearing_temperature": 44}


def messages(seconds: float) -> list[tuple[str, dict[str, float]]]:
    """Each topic with its payload, this long after the start. The same time always gives the same messages."""
    sources = (
        _high_lift(seconds)
        | lift_station(seconds)
        | {
            "Intake-1": _intake(seconds),
            "Condensate-1": _condensate(seconds),
            "Transfer-1": _transfer(seconds),
            "Cooling-1": _cooling(seconds),
        }
    )
    noise = random.Random(round(1000 * seconds))

    def measured(signal: str, value: float) -> float:
        if signal not in _NOISE:
            return int(value)
        spread, decimals = _NOISE[signal]
        return round(value * noise.gauss(1, spread), decimals)

    return [
        (f"plant/{source}", {signal: measured(signal, value) for signal, value in signals.items()})
        for source, signals in sources.items()
    ]
