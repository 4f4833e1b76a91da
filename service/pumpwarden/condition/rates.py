"""What a point adds to its day for each hour that it stands, and the day's figures from those sums."""

import numpy as np
from numpy.typing import NDArray

from pumpwarden.condition.day import MEANS, REGIONS
from pumpwarden.engine.columns.rows import Index
from pumpwarden.engine.columns.tables import Lookup
from pumpwarden.engine.state.run_state import RUNNING, STARTING, STOPPED, UNKNOWN
from pumpwarden.hydraulics import Array
from pumpwarden.plant.design import Design
from pumpwarden.plant.fields import FLOW_SOURCES, missing
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.resolution import NO_FLOW

INPUTS = (
    "state", "running_pct", "flow_m3h", "flow_source", "min_flow_m3h", "power_kw", "shaft_power_kw", "npsha_m",
    "npshr_m", "npsh_needed_m", *MEANS,
)  # fmt: skip
# Each of these has a second sum, of the time in which it was known.
_PARTLY_KNOWN = ("volume_m3", "energy_kwh", "off_bep_kwh", "wear_kwh", "npsh_short_h", *MEANS)
_HOURS = ("watched_h", "run_h", *tuple(REGIONS)[:-1], "estimated_flow_h")
_AMOUNTS = (*_PARTLY_KNOWN, "electrical_kwh", "paired_volume_m3", "paired_energy_kwh")
RATES = (*_AMOUNTS, *_HOURS, *(f"{name}.known" for name in _PARTLY_KNOWN))

_WHILE_RUNNING = np.array([name != "watched_h" for name in RATES])

LEAST_WEAR = 0.01  # of a day's energy; less is within the instruments' drift
_BEP_STEP = 2.0  # %
_BEP_GRID = np.arange(0, 250, _BEP_STEP)
_METER = FLOW_SOURCES.index("meter")


class Rates:
    """Turns points into rates, and sums of those into a day's figures."""

    def __init__(self, plant: Plant) -> None:
        self._price = plant.site.energy_price
        designs = {design: index for index, design in enumerate(dict.fromkeys(pump.design for pump in plant.pumps))}
        self._design = np.array([designs[pump.design] for pump in plant.pumps], np.intp)
        self._low, self._high = (
            np.array([design.limit(f"preferred_{end}_pct") for design in designs])[self._design]
            for end in ("low", "high")
        )
        self._off_bep = Lookup(np.array([_lost_share(design) for design in designs]).reshape(-1, len(_BEP_GRID)))
        self._unobserved = np.array([bool(missing("state", pump.facts)) for pump in plant.pumps], bool)

    @np.errstate(invalid="ignore")
    def of(self, pump: Index, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        """A row for each of RATES, from a row for each of INPUTS."""
        state, share, flow, source, min_flow, electrical, shaft, npsha, npshr, needed, bep, deficit, loss, *shaking = (
            inputs
        )
        steady, unobserved = state == RUNNING, self._unobserved[pump]
        runs = steady | (state == STARTING) | (share > 0)
        # Adding one of these makes a value unknown where it does not count.
        if_steady = np.where(steady, np.float32(0), np.float32(np.nan))
        if_turning = np.where(unobserved, np.float32(0), if_steady)
        if_unharmed = np.where((npsha < npshr) | (bep < 100 * NO_FLOW), np.float32(np.nan), if_steady)

        flow = flow * (state != STOPPED)  # a meter's offset at rest is no delivery
        power = np.where(np.isnan(electrical), shaft, electrical)
        deficit, loss, bep = deficit + if_unharmed, loss + if_unharmed, bep + if_steady
        wear = power * np.where(np.isnan(loss), deficit, loss) / 100
        lost_share = self._off_bep.read(self._design[pump], np.maximum(bep, 0) / _BEP_STEP)
        off_bep = np.fmin(power - wear, power) * lost_share  # of what wear leaves, so that nothing counts twice
        npsh_short = (npsha < needed) + 0 * (npsha + needed) + if_steady
        under = steady & (flow < min_flow)
        placed = ~(under | np.isnan(bep))
        left, right = placed & (bep < self._low[pump]), placed & (bep > self._high[pump])

        rates = np.empty((len(RATES), len(pump)), np.float32)
        amounts, hours, known = rates[: len(_AMOUNTS)], rates[len(_AMOUNTS) :], rates[-len(_PARTLY_KNOWN) :]
        amounts[:] = (
            flow, power, off_bep, wear, npsh_short, bep, deficit, loss, *(each + if_turning for each in shaking),
            electrical, flow + 0 * power, power + 0 * flow,
        )  # fmt: skip
        hours[: len(_HOURS)] = (
            (state < UNKNOWN) | unobserved, runs, under, left, placed & ~left & ~right, right,
            runs & (source != _METER) & ~np.isnan(flow),
        )  # fmt: skip
        unknown = np.isnan(amounts)
        known[:] = ~unknown[: len(known)]
        np.copyto(amounts, 0, where=unknown)
        if (part := share > 0).any():  # the mean of a period in which it ran for a while, and was watched throughout
            rates[np.ix_(_WHILE_RUNNING, part)] *= share[part] / 100
        return rates

    def figures(self, pump: int, hourly: list[float], starts: float) -> dict[str, float]:
        """Returns a day's figures, from the sum of each of RATES times the hours for which it stood."""
        sums = dict(zip(RATES, hourly, strict=True))
        figures = {"watched_h": sums["watched_h"]}
        if not self._unobserved[pump]:
            figures |= {name: sums[name] for name in _HOURS}
            placed = sum(figures.get(name, 0) for name in REGIONS)
            figures |= {"starts": starts, "unknown_region_h": max(round(sums["run_h"] - placed, 9), 0.0)}
        for name in _PARTLY_KNOWN:
            if hours := sums[f"{name}.known"]:
                figures[name] = sums[name] / hours if name in MEANS else sums[name]
        if "head_deficit_pct" in figures:
            figures["head_deficit_h"] = sums["head_deficit_pct.known"]
        if (energy := figures.get("energy_kwh")) is None:
            return figures
        figures |= {"electrical_kwh": sums["electrical_kwh"], "shaft_kwh": energy - sums["electrical_kwh"]}
        if sums["paired_volume_m3"] > 0:
            figures |= {name: sums[name] for name in ("paired_volume_m3", "paired_energy_kwh")}
            figures["specific_energy_kwh_m3"] = sums["paired_energy_kwh"] / sums["paired_volume_m3"]
        if figures.get("wear_kwh", np.inf) < LEAST_WEAR * energy:
            figures["wear_kwh"] = 0.0
        if self._price is not None:
            priced = (name for name in ("energy", "off_bep", "wear") if f"{name}_kwh" in figures)
            figures |= {f"{name}_cost": figures[f"{name}_kwh"] * self._price for name in priced}
        return figures


def _lost_share(design: Design) -> Array:
    """1 − η/η_BEP on the maker's curve, over flow as a share of BEP flow."""
    curve = design.curve
    if curve is None or not np.isfinite(design.rating.flow):
        return _BEP_GRID * np.nan
    efficiency = np.interp(_BEP_GRID / 100 * design.rating.flow, curve.flow, curve.efficiency, right=np.nan)
    return np.maximum(1 - efficiency / curve.at(curve.efficiency, design.rating.flow), 0)
