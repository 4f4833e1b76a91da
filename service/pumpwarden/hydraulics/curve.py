"""A pump curve as tables over flow."""

from dataclasses import dataclass, field

import numpy as np

from pumpwarden.hydraulics import CURVE_DENSITY, Array
from pumpwarden.hydraulics.head import pump_efficiency

GRID = 128  # flows in each table
REACH = 1.15  # tables run this far past the last given flow, so that an estimate can fall off the curve's end


@dataclass(frozen=True, eq=False)
class Curve:
    """The whole pump on cold water at the curve's speed, in SI, at GRID even flows from 0 to REACH × `last_flow`.

    Head and power are extended smoothly outside `first_flow` to `last_flow`, and stay above zero.
    NPSH required is NaN wherever the maker gave none.
    """

    flow: Array
    head: Array
    power: Array  # at the shaft; all NaN if neither power nor efficiency was given
    npshr: Array
    first_flow: float  # the range that the maker's points cover
    last_flow: float
    bep_flow: float  # NaN if it cannot be told
    typical: bool = False  # made from a duty point, not from the maker's curve
    notes: tuple[str, ...] = ()  # what was assumed, left out or extended, in sentences for `check`
    given: dict[str, tuple[Array, Array]] = field(default_factory=dict)  # head, power, efficiency, npshr: (flow, value)
    untrimmed: "Curve | None" = None  # that of the full impeller, if this one is cut and the full one is known

    @property
    def efficiency(self) -> Array:
        return pump_efficiency(self.flow, self.head, np.asarray(CURVE_DENSITY), self.power)

    def at(self, table: Array, flow: float) -> float:
        """One of this curve's tables at one flow."""
        return float(np.interp(flow, self.flow, table, left=np.nan, right=np.nan))

    @property
    def typical_flow(self) -> float:
        """The BEP flow, or where the curve does not show that, a flow at which such a pump usually runs."""
        return self.bep_flow if np.isfinite(self.bep_flow) else 0.7 * self.last_flow
