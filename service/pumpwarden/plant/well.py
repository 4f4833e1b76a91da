"""A wet well or a tank, whose level tells what its pumps move."""

from dataclasses import dataclass

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.well import circle_area
from pumpwarden.plant.settings.fields import KeyProblem
from pumpwarden.plant.settings.pump import StationSettings


@dataclass(frozen=True, eq=False)
class Well:
    """A well's shape. Levels are in m, as its level signal gives them."""

    levels: Array  # of its table, rising
    volumes: Array  # m³ at those
    signal: str  # suction_level if the pumps empty it, and discharge_level if they fill it
    spill_level: float  # NaN if it is not given
    inlet_level: float  # likewise
    area_error: float  # the most by which its area may be off, as a share

    @classmethod
    def of(cls, station: StationSettings) -> "Well | None":
        """The station's well, if it has one. Raises KeyProblem."""
        if not (given := station.well):
            return None
        signal = next((name for name in ("suction_level", "discharge_level") if getattr(station.signals, name)), None)
        if signal is None:
            raise KeyProblem("well", "needs its level; add suction_level under the station's signals")
        if station.arrangement != "parallel":
            raise KeyProblem("well", "its pumps must work in parallel")
        table = given.volume or {0.0: 0.0, 1.0: given.area or circle_area(given.diameter or 0)}
        levels, volumes = np.array(sorted(table.items())).T
        spill, inlet = (np.nan if level is None else level for level in (given.spill_level, given.inlet_level))
        return cls(levels, volumes, signal, spill, inlet, given.area_error)

    def volume(self, level: Array) -> Array:
        """What it holds at these levels, in m³. Past the ends of its table, the walls go straight on."""
        part = np.clip(np.searchsorted(self.levels, level), 1, len(self.levels) - 1)
        area = np.diff(self.volumes)[part - 1] / np.diff(self.levels)[part - 1]
        return np.asarray(self.volumes[part] + area * (level - self.levels[part]))
