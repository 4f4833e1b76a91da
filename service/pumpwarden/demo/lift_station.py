"""The demo's sewage lift station. Its two pumps take turns, and the first rags up until it is cleaned."""

from functools import cache

import numpy as np

from pumpwarden.hydraulics import Array

AREA, STOP_LEVEL, START_LEVEL = 1.0, 0.8, 1.3  # m² and m
INFLOW, SOUND, RAGGED = 60.0, 100.0, 76.0  # m³/h
RUNS, RAGGED_RUNS = 24, range(10, 18, 2)  # in each round
AMPERES = {SOUND: 12.6, RAGGED: 13.4}


@cache
def _round() -> tuple[Array, Array, list[float]]:
    """The seconds at which the level turns, the level then, and the flow of each run."""
    flows = [RAGGED if run in RAGGED_RUNS else SOUND for run in range(RUNS)]
    volume = 3600 * AREA * (START_LEVEL - STOP_LEVEL)
    lengths = [length for flow in flows for length in (volume / INFLOW, volume / (flow - INFLOW))]
    return np.cumsum([0, *lengths]), np.array([STOP_LEVEL, *[START_LEVEL, STOP_LEVEL] * RUNS]), flows


def lift_station(seconds: float) -> dict[str, dict[str, float]]:
    """The signals of the well and of its pumps."""
    times, levels, flows = _round()
    seconds %= times[-1]
    run, pumping = divmod(int(np.searchsorted(times, seconds, "right")) - 1, 2)
    signals = {"Sewage": {"level": float(np.interp(seconds, times, levels))}}
    for number in range(2):
        on = pumping and run % 2 == number
        signals[f"Sewage-{number + 1}"] = {"running": on, "current": on * AMPERES[flows[run]]}
    return signals
