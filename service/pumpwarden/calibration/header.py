"""Tests fits that rest on a station's meter against the times when its pumps ran together.

A pump is fitted only where it ran alone, which in many stations is a rare and unusual duty. Those other times are held
out of every fit, and they are what the fits will be used for.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pumpwarden.engine.engine import Results
from pumpwarden.engine.state.run_state import RUNNING
from pumpwarden.hydraulics import Z90, Array
from pumpwarden.plant.calibration import Fit
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.tolerances import GAUGE_HEAD_ERROR

COLUMNS = ("header_mismatch", "header_shortfall_pct", "others_running")
LEAST_INSIDE = 0.8  # of the times, for an interval that is meant to hold nine in ten
MOST_ERROR = 100 * GAUGE_HEAD_ERROR  # %; a meter that is shared out by the factory curves does about as well
LEAST_TIMES = 10


def with_fits(plant: Plant, fits: Mapping[str, Fit]) -> Plant:
    return replace(plant, pumps=tuple(replace(pump, fit=fits.get(pump.name)) for pump in plant.pumps))


@dataclass(frozen=True)
class Trial:
    """The sum of fitted pumps' estimates against their station's meter."""

    error: float  # the mean, in %
    inside: float  # the share of the times at which the meter lay inside the sum's 90% interval

    @property
    def passed(self) -> bool:
        return self.error <= MOST_ERROR and self.inside >= LEAST_INSIDE


def trials(plant: Plant, results: Iterable[Results]) -> dict[str, Trial]:
    """By station, over the times at which fitted pumps ran together."""
    fitted = np.array([pump.fit is not None and "flow" not in pump.facts for pump in plant.pumps])
    sums = defaultdict[str, Array](lambda: np.zeros(3))
    for points in (each.points for each in results if len(each.points)):
        running = points.take((points["state"] == RUNNING) & (points["others_running"] > 0))
        for station in plant.stations.values():
            own = running.take(np.isin(running.pump, station.pumps))
            own = own.take(~np.isin(own.time, own.time[~fitted[own.pump]]) & ~np.isnan(own["header_shortfall_pct"]))
            errors = np.minimum(np.abs(own["header_shortfall_pct"]), 100)
            sums[station.name] += np.array([errors.sum(), np.count_nonzero(own["header_mismatch"] <= Z90), len(own)])
    return {name: Trial(*(each[:2] / each[2]).tolist()) for name, each in sums.items() if each[2] >= LEAST_TIMES}
