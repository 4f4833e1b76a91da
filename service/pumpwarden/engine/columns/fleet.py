"""The plant as arrays over its pumps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpwarden.engine.columns.rows import Mask
from pumpwarden.engine.columns.tables import CurveTables, MotorTables
from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Plant, Pump


class Fleet:
    """Most pumps of a large plant are alike, so each figure is worked out for one pump of each kind."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        kinds: dict[object, tuple[int, Pump]] = {}
        numbers = [
            kinds.setdefault(
                (pump.design, pump.facts, pump.fit, _speed_unit(pump), pump.meter_after), (len(kinds), pump)
            )[0]
            for pump in plant.pumps
        ]
        self._kind, self._samples = np.array(numbers, np.intp), [pump for _, pump in kinds.values()]
        self._figures: dict[object, NDArray[Any]] = {}
        self._any_has: dict[str, bool] = {}
        self.curves, self.motors = CurveTables(self._samples), MotorTables(self._samples)
        self.liquids = list(dict.fromkeys(pump.design.liquid for pump in self._samples))
        self.most_critical_speeds = max(
            (len(pump.design.model.critical_speeds) for pump in self._samples if pump.design.model), default=0
        )

    def per_pump(self, key: object, figure_of: Callable[[Pump], Any], dtype: type = float) -> NDArray[Any]:
        """A fixed figure for each pump of the plant, which is kept under `key`. None becomes NaN."""
        if (figures := self._figures.get(key)) is None:
            figures = self._figures[key] = np.array([figure_of(pump) for pump in self._samples], dtype)[self._kind]
        return figures

    def has(self, name: str) -> Mask:
        """For each pump, whether it has this fact, or can know this field. Raises KeyError for a misspelt name."""
        return self.per_pump(("has", name), lambda pump: not missing(name, pump.facts), bool)

    def any_has(self, name: str) -> bool:
        if name not in self._any_has:
            self._any_has[name] = bool(self.has(name).any())
        return self._any_has[name]


def _speed_unit(pump: Pump) -> str:
    return next((channel.conversion.kind for channel in pump.channels if channel.column == "speed"), "")
