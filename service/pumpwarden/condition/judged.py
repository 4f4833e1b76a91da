"""A rule's value and limits at some points, for pages that show them. Only the engine raises and clears alarms."""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.rows import Mask
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.plant.fields import SETTING, missing
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.rules.rule import Rule
from pumpwarden.plant.settings.fields import Severity


@dataclass(frozen=True)
class Judged:
    """A column for each. A value or limit is NaN where the points lack a field that it needs."""

    value: Array
    limits: dict[Severity, Array]
    applies: Mask  # false only where the rule is known not to apply


@np.errstate(all="ignore")
def judged(pump: Pump, rule: Rule, points: Points) -> Judged:
    columns, zeros = _Columns(pump, points), np.zeros(len(points))
    limits = {severity: limit.number(columns) + zeros for severity, limit in rule.limits.items()}
    applies = np.ones(len(points), bool)
    for condition in (rule.only_if, rule.judged_if):
        # A field that is not stored may well have been known at the time, so known() says nothing of it here.
        if "known" not in condition.text or condition.names <= {*points.fields, *SETTING}:
            applies &= np.logical_not(condition.logic(columns)[1])
    return Judged(rule.value.number(columns) + zeros, limits, applies)


def fixed_value(pump: Pump, name: str) -> float:
    """A field's value as the plant file alone gives it, or NaN. Stored points do not hold such fields."""
    if name == "run_unobserved":
        return float(bool(missing("state", pump.facts)))
    return pump.design.limit(name)


@dataclass(frozen=True)
class _Columns:
    """The fields of one pump's points, with its settings, and those that stored points allow to be worked out again."""

    pump: Pump
    points: Points

    def __getitem__(self, name: str) -> Array:
        design, points = self.pump.design, self.points
        if name in points.fields:
            return points[name].astype(np.float64)
        if name == "speed_pct":
            return 100 * self["speed_rpm"] / design.speed
        fixed = name in (*SETTING, "run_unobserved", "vibration_warning_mms")
        values = np.full(len(points), fixed_value(self.pump, name) if fixed else np.nan)
        if name == "vibration_warning_mms":  # API 610 allows more outside the preferred region
            share = points["bep_pct"]
            outside = (share < design.limit("preferred_low_pct")) | (share > design.limit("preferred_high_pct"))
            values[outside] *= design.limit("vibration_allowance")
        return values
