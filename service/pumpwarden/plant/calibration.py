"""The file that `pumpwarden calibrate` writes: how each pump differs from its maker's curve."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.plant.document import checked, placed, read_yaml
from pumpwarden.plant.settings.fields import Flow, Fraction, KeyProblem, OneOrMore, Section, Size, Speed

FAR = 0.25  # of BEP flow: this far outside the calibrated flows, the error is `error_elsewhere`


class Correction(Section):
    """Measured head or power over the maker's."""

    factor: Annotated[OneOrMore[Annotated[float, Field(gt=0.2, lt=5)]], Field(min_length=1, max_length=3)]
    """At even steps over the calibrated flows, joined by a line or a parabola. The end values hold beyond them."""
    speed_exponent: Annotated[float, Field(ge=-10, le=10)] = 0.0
    """Within the calibrated speeds, the factor goes with (speed / their middle) to this power."""
    error: Annotated[Fraction, Field(ge=0.001)]
    """The standard error that remains."""
    error_elsewhere: Fraction = 0.1
    """The standard error far from the calibrated flows and speeds."""

    @property
    def loosest(self) -> float:
        return max(self.error, self.error_elsewhere)


class CurveMark(Section):
    """Tells whether the curve is still the one that was fitted."""

    last_flow: Flow
    mean_head: Size

    @staticmethod
    def figures(curve: Curve) -> tuple[float, float]:
        return curve.last_flow, float(curve.head.mean())

    def matches(self, curve: Curve) -> bool:
        return all(
            map(lambda a, b: math.isclose(a, b, rel_tol=0.005), self.figures(curve), (self.last_flow, self.mean_head))
        )


class Fit(Section):
    """One pump. Flows are at the curve's speed."""

    flows: tuple[Flow, Flow]
    """The range that was calibrated."""
    speeds: tuple[Speed, Speed]
    """Likewise."""
    head: Correction | None = None
    power: Correction | None = None
    curve: CurveMark | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key, (low, high) in (("flows", self.flows), ("speeds", self.speeds)):
            if low > high:
                raise KeyProblem(key, "write the lowest value first")
        return self

    def factor(self, by: Correction, flow: Array) -> Array:
        steps, count = np.interp(flow, self.flows, (0, 1)), len(by.factor)
        return np.asarray(np.polyval(np.polyfit(np.linspace(0, 1, count), by.factor, count - 1), steps), float)

    def error(self, by: Correction, curve: Curve) -> Array:
        """The standard error at each of the curve's flows."""
        away = np.abs(curve.flow - np.clip(curve.flow, *self.flows)) / (FAR * curve.typical_flow)
        return np.sqrt(by.error**2 + (by.loosest**2 - by.error**2) * np.minimum(away, 1) ** 2)

    def applied_to(self, curve: Curve) -> Curve:
        def corrected(table: Array, by: Correction | None) -> Array:
            return table * self.factor(by, curve.flow) if by else table

        return replace(curve, head=corrected(curve.head, self.head), power=corrected(curve.power, self.power))


class Calibration(Section):
    """The whole file: its format, and a fit for each pump."""

    format: Literal["1"]
    pumps: dict[str, Fit] = {}


def load_calibration(path: Path) -> dict[str, Fit]:
    top = read_yaml(path)
    if top.get("pumps", {}) is None:
        del top["pumps"]
    with placed(top, path):
        return checked(Calibration, top, path.parent).pumps
