"""The limits that dashboards draw. They come from each pump's rules, so a user's override moves the line too."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pumpwarden.condition.judged import fixed_value
from pumpwarden.engine.columns.rows import Mask
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.plant.rules.expression import Expression

# By rule, the field that it watches.
DRAWN = {
    "min_flow": "flow_m3h",
    "left_of_bep": "bep_pct",
    "right_of_bep": "bep_pct",
    "npsh_margin": "npsha_m",
    "vibration": "vibration_mms",
    "bearing_temperature": "bearing_temperature_c",
    "runaway_risk": "runaway_speed_rpm",
}


def limit_field(rule: str, severity: str) -> str:
    """
    >>> limit_field("npsh_margin", "warning")
    'npsh_margin_warning_m'
    """
    return f"{rule}_{severity}_{DRAWN[rule].rpartition('_')[2]}"


class Limits:
    """Works out pumps' limits at their points."""

    def __init__(self, plant: Plant) -> None:
        alike: defaultdict[object, list[Pump]] = defaultdict(list)
        for pump in plant.pumps:
            alike[id(pump.rules), pump.facts].append(pump)
        # By a limit's field, its expression and its rule's conditions: which pumps have it.
        self._users: defaultdict[tuple[str, Expression, tuple[Expression, ...]], Mask]
        self._users = defaultdict(lambda: np.zeros(len(plant.pumps), bool))
        for pumps in alike.values():
            for name, watched in DRAWN.items():
                rule = pumps[0].rules.get(name)
                if rule and rule.enabled and rule.watched == watched and not rule.lacks(pumps[0].facts):
                    for severity, limit in rule.limits.items():
                        users = self._users[limit_field(name, severity), limit, (rule.only_if, rule.judged_if)]
                        users[[pump.index for pump in pumps]] = True
        read = {name for _, limit, conditions in self._users for each in (limit, *conditions) for name in each.names}
        self._fixed = {name: np.array([fixed_value(pump, name) for pump in plant.pumps]) for name in read}
        self._count = len(plant.pumps)

    def at(self, points: Points) -> dict[str, Array]:
        """A column for each limit. It is unknown at a point where its rule does not apply.

        What the points lack is taken from the pump's design, if that gives it.
        """
        columns = {
            name: points[name].astype(float) if name in points.fields else fixed[points.pump]
            for name, fixed in self._fixed.items()
        }
        return self._evaluated(points.pump, columns, everywhere=False)

    def at_curve_speed(self) -> dict[str, Array]:
        """A column over all pumps for each limit, whether or not its rule applies just now."""
        return self._evaluated(np.arange(self._count), self._fixed, everywhere=True)

    @np.errstate(all="ignore")
    def _evaluated(self, pump: NDArray[np.integer], columns: Mapping[str, Array], everywhere: bool) -> dict[str, Array]:
        limits: dict[str, Array] = {}
        for (field, limit, conditions), users in self._users.items():
            applies = users[pump]
            for condition in () if everywhere else conditions:
                applies = applies & condition.logic(columns)[0]
            limits[field] = np.where(applies, limit.number(columns), limits.get(field, np.nan))
        return limits
