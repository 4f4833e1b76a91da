"""The soak's plant and its messages. It repeats itself every ROUND days, so that any two rounds can be compared."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import orjson

from tests.plants import AT_REST, MODEL, UNITS, on_curve, wired, write_plant

MINUTE, HOUR, DAY = 60, 3600, 86400  # s
ROUND = 5  # days
KEEP_HISTORY, KEEP_ALARMS = 7, 10  # days
LEAP = 15 * MINUTE  # of the clock; the readings of that time are then sent together

LIVE = ("P-1", "P-2", "P-3")  # a message a minute; the last has no flow meter
REMOTE = "Remote"  # uploads each tag's last hour on its own, and every second tag a leap late
RETIRED, RETIRES_ON = "Retired", 2  # leaves the plant file at the start of that day
LIFT = ("Sewage-1", "Sewage-2")  # take turns in a wet well, and report every 30 s
AREA, STOP_LEVEL, START_LEVEL = 8, 0.8, 1.3  # m² and m
INFLOW, LIFT_FLOW = 60, 100  # m³/h


class Fault(NamedTuple):
    """It lasts for FAULT_HOURS on one day of each round, and must raise `rule`. Without `signals` it is a silence."""

    day: int
    pump: str
    rule: str
    signals: dict[str, float] | None


FAULT_HOURS = range(9, 15)
FAULTS = (
    Fault(0, "P-1", "npsh_margin", {"suction": -0.7}),
    Fault(0, REMOTE, "vibration", {"vibration": 10}),
    Fault(1, "P-2", "min_flow", {"flow": 60}),
    Fault(1, "P-3", "vibration", {"vibration": 10}),
    Fault(2, "P-1", "stale_data", None),
    Fault(2, REMOTE, "npsh_margin", {"suction": -0.7}),
    Fault(3, "P-2", "vibration", {"vibration": 10}),
    Fault(3, "P-3", "npsh_margin", {"suction": -0.7}),
    Fault(4, "P-1", "min_flow", {"flow": 60}),
    Fault(4, "P-2", "stale_data", None),
    Fault(4, LIFT[0], "capacity_loss", {"flow": 76}),
)
_FAULT_OF = {(fault.day, fault.pump): fault for fault in FAULTS}


def _changes(pump: str, second: int) -> dict[str, float] | None:
    """The signals of the pump's fault, if it has one this many seconds after the start."""
    fault = _FAULT_OF.get((second // DAY % ROUND, pump))
    return fault.signals if fault and second % DAY // HOUR in FAULT_HOURS else {}


def write_plant_of(day: int, folder: Path, connections: dict[str, object]) -> Path:
    """The plant file of one day. The price of energy differs from the day before, so that each reload changes it."""
    usual = {"model": "duty", "motor": {"power": "55 kW"}, "signals": wired(*UNITS)}
    pumps = dict.fromkeys([*LIVE, RETIRED] if day < RETIRES_ON else LIVE, usual)
    pumps[LIVE[-1]] = usual | {"signals": wired(*(name for name in UNITS if name != "flow"))}
    pumps[REMOTE] = usual | {"signals": {name: each | {"late_by": "2 h"} for name, each in wired(*UNITS).items()}}
    for name in LIFT:
        pumps[name] = {"motor": {"power": "7.5 kW", "current": "15 A"}, "signals": wired("running", current="A")}
    well = {
        "pumps": list(LIFT),
        "well": {"area": f"{AREA} m2", "spill_level": "3 m"},
        "signals": {"suction_level": {"tag": "plant/Sewage/level", "unit": "m"}},
    }
    return write_plant(
        folder,
        pumps,
        site={"name": "Soak", "baseline": "1 d", "energy_price": 0.15 + day % 2 / 100},
        models={"duty": MODEL},
        defaults={},
        stations={"Sewage": well},
        store={"keep_history": f"{KEEP_HISTORY} d", "keep_alarms": f"{KEEP_ALARMS} d"},
        report={"schedule": "0 7 * * *"},
        **connections,
    )


class Gateways:
    """Makes the messages, and counts the readings in them and the points that they must give."""

    def __init__(self, start: int) -> None:
        self._start, self._chance = start, random.Random(1)
        self._logged: dict[str, list[dict[str, float]]] = {name: [] for name in UNITS}
        self._level, self._runs, self._pumping = STOP_LEVEL, 0, False
        self.readings, self.points = 0, Counter[str]()

    def messages(self, until: int) -> Iterator[tuple[str, bytes]]:
        """Topics and payloads for the leap that ends this many seconds after the start."""
        for second in range(until - LEAP, until, 30):
            for name, signals in self._well(second).items():
                yield self._message(name, second, signals)
            if second % MINUTE == 0:
                for pump in (*LIVE, RETIRED) if second < RETIRES_ON * DAY else LIVE:
                    if signals := self._signals(pump, second):
                        yield self._message(pump, second, signals)
                self.points[REMOTE] += 1
                for name, value in self._signals(REMOTE, second).items():
                    self._logged[name].append({"ts": self._start + second, "value": value})
        if until % HOUR in (0, LEAP):
            yield from self.uploads(list(UNITS)[until % HOUR // LEAP :: 2])

    def uploads(self, names: list[str]) -> Iterator[tuple[str, bytes]]:
        """What the remote pump has logged of these signals."""
        for name in names:
            logged, self._logged[name] = self._logged[name], []
            self.readings += len(logged)
            if logged:
                yield f"plant/{REMOTE}/{name}", orjson.dumps(logged)

    def _message(self, name: str, second: int, signals: dict[str, float]) -> tuple[str, bytes]:
        self.readings += len(signals)
        self.points[name] += name != "Sewage"
        return f"plant/{name}", orjson.dumps({"timestamp": self._start + second} | signals)

    def _well(self, second: int) -> dict[str, dict[str, float]]:
        """The signals of the well and of its pumps. Each call moves the level on by 30 s."""
        if self._level <= STOP_LEVEL if self._pumping else self._level >= START_LEVEL:
            self._runs, self._pumping = self._runs + self._pumping, not self._pumping
        on = LIFT[self._runs % 2] if self._pumping else ""
        signals = {"Sewage": {"level": round(self._chance.gauss(self._level, 0.002), 4)}}
        for pump in LIFT:
            signals[pump] = {"running": int(pump == on), "current": (pump == on) * self._chance.gauss(12.6, 0.05)}
        flow = _changes(on, second).get("flow", LIFT_FLOW) if on else 0
        self._level += (INFLOW - flow) / AREA * 30 / HOUR
        return signals

    def _signals(self, pump: str, second: int) -> dict[str, float]:
        """The duty follows the time of day, and every pump stands for two hours at night."""
        if (changes := _changes(pump, second)) is None:
            return {}
        duty = {"flow": 290 + 30 * math.sin(2 * math.pi * second / DAY)} | changes
        signals = AT_REST if second % DAY // HOUR in (2, 3) else on_curve(**duty)
        return {
            name: value if name == "running" else round(value * self._chance.gauss(1, 0.003), 4)
            for name, value in signals.items()
            if (pump, name) != (LIVE[-1], "flow")
        }
