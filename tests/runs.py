"""Runs the engine over readings, and makes random plants' worth of them."""

import numpy as np

from pumpwarden.engine.engine import Engine, Results
from pumpwarden.plant.fields import POINT
from pumpwarden.times import SECOND
from tests.plants import AT_REST, START, UNITS, in_time_order, make_plant, on_curve, readings, wired


def run(plant, *parts, extra_fields=()):
    engine, given = Engine(plant, extra_fields=extra_fields), in_time_order(*parts)
    return Results.joined([engine.feed(given), engine.finish(int(given.time.max()))])


def story(events, *rules):
    """Each event as (seconds from START, rule, event, severity)."""
    chosen = (event for event in events if not rules or event.rule in rules)
    return [((event.time - START) / SECOND, event.rule, event.event, event.severity) for event in chosen]


def point_at(points, seconds, pump="P-1"):
    (row,) = np.flatnonzero((points.time == START + seconds * SECOND) & (points.pump == points.names.index(pump)))
    return next(points.take(slice(row, row + 1)).records(list(dict.fromkeys([*POINT, *points.fields]))))


def mixed_plant(folder, **sections):
    """A metered pump, one without a meter, and a pair that shares a header meter and a suction gauge."""
    unmetered = {"signals": {"flow": None}}
    paired = {"signals": {"flow": None, "suction_pressure": None}}
    station = {
        "flow": {"tag": "plant/east/flow", "unit": "m3/h"},
        "suction_pressure": {"tag": "plant/east/ps", "unit": "barg"},
    }
    usual = {
        "site": {"baseline": "2 min", "stale_after": "20 s"},
        "defaults": {"model": "duty", "motor": {"power": "55 kW", "max_starts_per_hour": 1}, "signals": wired(*UNITS)},
        "stations": {"east": {"pumps": ["A", "B"], "signals": station}},
    }
    return make_plant(
        folder, {"M": {"backflow_protection": "none"}, "A": paired, "E": unmetered, "B": paired}, **usual | sections
    )


def eventful(plant, seed, seconds=900):
    """Faults, stops, gaps and bad values for `mixed_plant`, in time order, with noise."""
    random, parts = np.random.default_rng(seed), []
    for pump in plant.pumps:
        steps, total = [], 0
        while total < seconds:
            flow = random.choice([0, 60, 170, 300, 300, 300, 390])
            signals = on_curve(
                flow, suction=random.choice([0.4, 0.4, -0.55, -0.7]), vibration=random.choice([2, 2, 5.1, 10])
            )
            signals = [signals, AT_REST, AT_REST | {"speed": -900}, {}][random.choice(4, p=[0.76, 0.1, 0.04, 0.1])]
            if signals and random.random() < 0.25:
                signals = signals | {random.choice(list(UNITS)): random.choice([None, np.nan])}
            if signals and pump.name == "A":
                signals = signals | {"plant/east/flow": flow + 280, "plant/east/ps": 0.4}
            steps.append((int(random.choice([2, 8, 40, 90, 130])), signals))
            total += steps[-1][0]
        parts.append(readings(plant, [(1, on_curve()), *steps], pump=pump.name))
    given = in_time_order(*parts)
    given.value[:] *= 1 + 0.004 * random.standard_normal(len(given)) * (given.value != 1)
    return given


class Live:
    """An engine that is fed as the daemon feeds it, with a tick every second."""

    def __init__(self, plant, now=START):
        self.plant, self.engine, self.now, self._parts = plant, Engine(plant), now, []

    @property
    def results(self):
        return Results.joined(self._parts)

    def receive(self, given):
        self._parts.append(self.engine.receive(given))
        return self._parts[-1]

    def wait(self, seconds, *, step=1, settle=True):
        for _ in range(round(seconds / step)):
            self.now += round(step * SECOND)
            self._parts.append(self.engine.tick(round(step * SECOND), self.now, settle))
        return self

    def play(self, given, arrival=None, *, step=1, restarts=lambda: False):
        """Delivers each reading at its time of arrival, which is by default its own time."""
        arrival = given.time if arrival is None else arrival
        order = np.argsort(arrival, kind="stable")
        given, arrival, done = given[order], arrival[order], 0
        while done < len(given):
            due = np.searchsorted(arrival, self.now, "right")
            self.receive(given[done:due])
            done = due
            self.wait(step, step=step)
            if restarts():
                self.restart()
        return self

    def restart(self):
        self.engine = Engine(self.plant, self.engine.memory.snapshot())
