"""Which low flows a pump's estimate can tell from no flow. Near shut-off, a curve is often too flat for that."""

from weakref import WeakKeyDictionary

import numpy as np

from pumpwarden.hydraulics import Z90
from pumpwarden.plant.design import Design
from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.tolerances import tolerance

NO_FLOW = 0.1  # of BEP flow
# Many pumps share a design. The keys are weak, so that a reload frees the old plant.
_BY_DESIGN = WeakKeyDictionary[Design, dict[tuple[float, float], frozenset[str]]]()


def resolved_flows(pump: Pump) -> frozenset[str]:
    """The facts of RESOLVED in plant/facts.py that hold for this pump."""
    head, power = (
        np.inf if missing(step, pump.facts) else tolerance(pump, quantity).least_error
        for step, quantity in (("_head", "head"), ("_shaft_power", "power"))
    )
    known = _BY_DESIGN.setdefault(pump.design, {})
    if (head, power) not in known:
        known[head, power] = _resolved(pump.design, head, power)
    return known[head, power]


def _resolved(design: Design, head_error: float, power_error: float) -> frozenset[str]:
    """A flow is resolved if head and power there differ from those at shut-off by more than their 90% interval."""
    if not (curve := design.curve):
        return frozenset()
    flows = {
        "resolves.no_flow": NO_FLOW * design.rating.flow,
        "resolves.min_flow": design.limit("min_flow_m3h") / 3600,
        "resolves.low_flow": design.limit("preferred_low_pct") / 100 * design.rating.flow,
    }
    distances = [
        (np.interp(list(flows.values()), curve.flow, table) / table[0] - 1) / error
        for table, error in ((curve.head, head_error), (curve.power, power_error))
    ]
    apart = np.hypot(*np.nan_to_num(distances)) > Z90
    return frozenset(name for name, holds in zip(flows, apart, strict=True) if holds)
