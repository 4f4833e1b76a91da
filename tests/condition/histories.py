"""Stations of the test pump, H = 50 n² − Q²/9000, and their points on a system of H = static + k Q² in m³/h."""

import numpy as np

from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import STATES
from pumpwarden.times import SECOND
from tests.plants import START, make_plant

FIELDS = ("state", "flow_m3h", "head_m", "speed_rpm", "npsha_m")


def station(folder, arrangement="parallel", pumps=("A", "B"), **sections):
    stations = {"east": {"arrangement": arrangement, "pumps": list(pumps)}}
    plant = make_plant(folder, pumps, stations=stations, **sections)
    return plant, plant.stations["east"]


def in_parallel(count, ratio, static, k):
    """Each pump's flow and speed ratio, for two pumps of which `count` run."""
    flow = np.sqrt((50 * ratio**2 - static) / (1 / 9000 + k * count**2))
    return [(flow, ratio)] * count + [None] * (2 - count)


def history(plant, duties, *, noise=0.0, npsha=10.0, head_factor=1.0):
    """A minute for each duty, which has (flow, speed ratio) or None for each pump. Pumps are read 7 s apart."""
    random, rows = np.random.default_rng(0), []
    for minute, duty in enumerate(duties):
        for index, each in enumerate(duty):
            values = [STATES.index("stopped"), 0, 0, 0, npsha]
            if each:
                flow, ratio = each
                flow, head = [flow, head_factor * (50 * ratio**2 - flow**2 / 9000)] * random.normal(1, noise, 2)
                values = [STATES.index("running"), flow, head, 1480 * ratio, npsha]
            rows.append((index, START + (60 * minute + 7 * index) * SECOND, values))
    pump, time, values = zip(*rows, strict=True)
    names = [each.name for each in plant.pumps]
    return Points(names, np.array(pump, np.int32), np.array(time), FIELDS, np.array(values, np.float32).T)
