"""Loaded history has only the stored fields of a point, and must get the limits that the daemon would have drawn."""

import numpy as np
import pytest

from pumpwarden.delivery.influx.limits import Limits
from tests.plants import make_plant, on_curve, readings, wired
from tests.runs import run


@pytest.mark.parametrize(
    ("pump", "field", "expected"),
    [
        ({"model": "duty", "signals": wired("flow", "speed"), "backflow_protection": "none"}, "runaway_risk", 1480),
        ({"model": "duty", "signals": wired("flow", "speed")}, "runaway_risk", np.nan),
        ({"signals": wired("vibration")}, "vibration", 5.1),  # ISO 10816-7, category 2
    ],
    ids=["no check valve", "a check valve", "no sign of running"],
)
def test_a_limit_that_depends_on_the_pumps_settings_is_drawn_from_stored_points(tmp_path, pump, field, expected):
    plant = make_plant(tmp_path, ["P-1"], defaults=pump)
    limits = Limits(plant).at(run(plant, readings(plant, [(60, on_curve())])).points)
    (warning,) = (column for name, column in limits.items() if name.startswith(f"{field}_warning"))
    assert warning[-1] == pytest.approx(expected, nan_ok=True)
