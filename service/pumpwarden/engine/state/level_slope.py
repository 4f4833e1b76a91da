"""How fast a well fills, from a straight line through its latest levels since the pumps last changed."""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.rows import Mask, Rows, nan_unless
from pumpwarden.hydraulics import Array
from pumpwarden.times import SECOND

SETTLING = 10.0  # s after a start or a stop, in which the flow is still changing
WINDOW = 130.0  # s; an inflow is steady for about this long
SPACING = 8.0  # s; faster readings are thinned, so that DEPTH of them fill the window
DEPTH, LEAST_SAMPLES = 17, 3  # the window grows to hold this many of slow readings
LONGEST_WINDOW = 3 * 3600.0
LEVEL_NOISE = 0.004  # m; assumed, unless the readings scatter more


@dataclass(frozen=True, slots=True)
class Slope:
    """For each row, the line through the readings so far. It is unknown until there are two."""

    rise: Array  # m³/s
    error: Array  # its standard error; a slug or a flooding inlet bends the line, and so widens this
    samples: Array
    is_new: Mask  # the row brings one of them


def fit_slope(rows: Rows, name: str, volume: Array, area: Array, is_reading: Mask, since_change: Array) -> Slope:
    """It is remembered under `name`. `since_change` is the s since the pumps changed, and `area` in m²."""
    now = rows.clock / SECOND
    usable = is_reading & ~np.isnan(volume) & ~(since_change < SETTLING)
    bucket = np.floor(now / SPACING)
    is_new = usable & (bucket != rows.previous(f"{name}.last_bucket", rows.carried(f"{name}.bucket", bucket, usable)))
    times, volumes = (
        rows.recent(f"{name}.time", now, is_new, DEPTH),
        rows.recent(f"{name}.volume", volume, is_new, DEPTH),
    )
    age = times[0] - times
    counts = ~(now - times > since_change) & (age <= LONGEST_WINDOW)
    counts &= (age <= WINDOW) | (np.arange(DEPTH) < LEAST_SAMPLES)[:, None]
    samples = counts.sum(axis=0).astype(np.float64)

    def centred(values: Array) -> Array:
        values = np.where(counts, values - values[0], 0)
        return np.where(counts, values - values.sum(axis=0) / samples, 0)

    time, amount = centred(times), centred(volumes)
    spread = (time**2).sum(axis=0)
    rise = nan_unless(samples >= 2, (time * amount).sum(axis=0) / spread)
    scatter = np.sqrt(((amount - rise * time) ** 2).sum(axis=0) / np.maximum(samples - 2, 1))
    return Slope(rise, np.maximum(scatter, LEVEL_NOISE * area) / np.sqrt(spread), samples, is_new)
