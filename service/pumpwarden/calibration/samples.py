"""The steady, metered moments of a history, thinned to a bounded number for each pump."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pumpwarden.engine.engine import Results
from pumpwarden.engine.points import Points
from pumpwarden.engine.state.run_state import RUNNING, UNKNOWN
from pumpwarden.errors import InputError, suggestion
from pumpwarden.hydraulics.similarity import LEAST_SPEED_RATIO
from pumpwarden.plant.channels import Wiring
from pumpwarden.plant.document import Misplaced
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.signals import FlowSignal, Signals

# Working columns of the engine's Batch.
COLUMNS = (
    "flow_just_read",
    "speed_ratio",
    "density",
    "viscosity",
    "head_static",
    "head_k",
    "measured_power",
    "head_doubt",
    "power_doubt",
)
MOST_EACH, MOST_IN_ALL = 3000, 1_000_000


def with_meters(plant: Plant, meters: Iterable[Sequence[str]]) -> Plant:
    """The plant with a flow signal for each (pump, column, unit), in place of any that the pump has."""
    pumps, tags, taken = list(plant.pumps), list(plant.tags), set[str]()
    for name, column, unit in meters:
        if name not in plant.by_name:
            raise InputError(f'--flow: no pump "{name}"; {suggestion(name, plant.by_name)}')
        if name in taken or not column:
            raise InputError(f"--flow {name}: give each pump one column, by its name")
        taken.add(name)
        pump, wiring = plant.by_name[name], Wiring(plant.atmosphere, plant.site)
        try:
            (channel,) = wiring.channels(Signals(flow=FlowSignal(tag=column, unit=unit)), name, pump.design)
        except Misplaced as error:
            raise InputError(f"--flow {name}: {error}") from None
        tag = wiring.tags[0]
        position = next((i for i, each in enumerate(tags) if tag.name in (each.name, *each.columns)), len(tags))
        tags += [tag] * (position == len(tags))
        channels = (*(each for each in pump.channels if each.column != "flow"), replace(channel, tag=position))
        pumps[pump.index] = replace(pump, channels=channels, facts=pump.facts | {"flow", "direct_flow"})
    return replace(plant, pumps=tuple(pumps), tags=tuple(tags))


def steady_samples(results: Iterable[Results], pumps: int) -> Points:
    """Returns the samples in order of pump and time.

    The last point before a stop is left out, since it may be a mean over part of the stop.
    """
    fields, most = ("state", *COLUMNS), min(MOST_EACH, max(MOST_IN_ALL // pumps, 100))
    waiting = Points((), np.empty(0, np.int32), np.empty(0, np.int64), fields, np.empty((len(fields), 0), np.float32))
    kept, count = [waiting], 0
    for points in (each.points for each in results if len(each.points)):
        points = replace(points, fields=fields, values=np.array([points[name] for name in fields]))
        points = _in_order(_joined([waiting, points]))
        last = np.append(points.pump[1:] != points.pump[:-1], True)
        goes_on = np.isin(np.roll(points["state"], -1), (RUNNING, UNKNOWN))
        waiting = points.take(last)
        kept.append(_usable(points.take(~last & goes_on)))
        if (count := count + len(kept[-1])) > most * pumps or len(kept) > 1000:
            kept, count = [_thinned(_joined(kept), most)], 0
    return _in_order(_thinned(_joined([*kept, _usable(waiting)]), most))


def _joined(parts: list[Points]) -> Points:
    pump, time = np.concatenate([part.pump for part in parts]), np.concatenate([part.time for part in parts])
    return Points((), pump, time, parts[0].fields, np.concatenate([part.values for part in parts], axis=1))


def _in_order(points: Points) -> Points:
    return points.take(np.lexsort((points.time, points.pump)))


def _usable(points: Points) -> Points:
    on_curve = (points["state"] == RUNNING) & (points["speed_ratio"] >= LEAST_SPEED_RATIO)
    return points.take(on_curve & (points["flow_just_read"] > 0))


def _thinned(points: Points, most: int) -> Points:
    """Keeps at most `most` points of each pump.

    They are drawn by a hash of their time, so the choice is even over the period and does not depend on the batches.
    """
    ticket = points.time.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    ticket = (ticket ^ (ticket >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    order = np.lexsort((ticket, points.pump))
    pump = points.pump[order]
    return points.take(order[np.arange(len(pump)) - np.searchsorted(pump, pump) < most])
