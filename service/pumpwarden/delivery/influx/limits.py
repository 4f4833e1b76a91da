"""The limits that dashboards draw. They come from each pump's rules, so a user's override moves the line too."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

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
    """Works out each pump's limits at its latest point."""

    def __init__(self, plant: Plant) -> None:
        alike: defaultdict[object, list[Pump]] = defaultdict(list)
        for pump in plant.pumps:
            alike[id(pump.rules), pump.facts].append(pump)
        users: defaultdict[tuple[str, Expression], list[int]] = defaultdict(list)
        for pumps in alike.values():
            for name, watched in DRAWN.items():
                rule = pumps[0].rules.get(name)
                if rule and rule.enabled and rule.watched == watched and not rule.lacks(pumps[0].facts):
                    for severity, expression in rule.limits.items():
                        users[limit_field(name, severity), expression] += [pump.index for pump in pumps]
        self._users = {key: np.array(indexes) for key, indexes in users.items()}
        self._count = len(plant.pumps)
        read = {name for _, expression in users for name in expression.names}
        self._fixed = {name: np.array([pump.design.limit(name) for pump in plant.pumps]) for name in read}

    @np.errstate(all="ignore")
    def at(self, present: Mapping[str, Array]) -> dict[str, Array]:
        """A column over all pumps for each limit. What `present` lacks is taken at the curve's speed."""
        columns = {**self._fixed, **present}
        limits: dict[str, Array] = {}
        for (field, expression), pumps in self._users.items():
            column = limits.setdefault(field, np.full(self._count, np.nan))
            column[pumps] = expression.number({name: columns[name][pumps] for name in expression.names})
        return limits
