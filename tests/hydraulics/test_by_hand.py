"""Formulas for which the sources print no example, away from the round values at which a slip would not show."""

import numpy as np
import pytest

from pumpwarden.hydraulics import motor, viscosity
from pumpwarden.hydraulics.scaling import flow_at_head
from pumpwarden.hydraulics.well import time_to_spill


def test_a_motor_on_a_drive_keeps_its_copper_losses_and_sheds_the_rest_with_speed():
    # Of 4 kW at full load, 0.6 × 4 × 0.5² = 0.6 kW is in the windings at half torque.
    assert motor.losses_on_a_drive(np.array(2.0), 4.0, np.array(0.5), 0.7) == pytest.approx(0.6 + 1.4 * 0.7)
    assert motor.losses_on_a_drive(np.array(0.4), 4.0, np.array(0.5), 0.7) == pytest.approx(0.4)


def test_the_flow_at_a_head_lies_between_the_table_s_rows_and_within_its_ends():
    flows, heads = np.tile([0.0, 1, 2], (3, 1)), np.tile([50.0, 40, 20], (3, 1))
    assert flow_at_head(np.array([60, 25, 10]), flows, heads).tolist() == [0, 1.75, 2]
    assert flow_at_head(np.array(45), flows, heads).tolist() == [0.5] * 3


def test_a_slightly_viscous_liquid_costs_a_little_efficiency_and_a_thinner_one_none():
    # At B = 1.5, C_η = 1.5^(−0.0547 × 1.5^0.69) = 0.9711. The limit on specific speed holds only above B = 1.
    flow, efficiency = viscosity.factors(np.array([0.5, 1, 1.5]), np.array([90, 90, 30]))
    assert (*flow, *efficiency) == pytest.approx((1, 1, 0.9993, 1, 1, 0.9711), abs=1e-4)


@np.errstate(all="ignore")
def test_the_time_to_spill_is_zero_over_the_brim_and_unknown_unless_the_well_fills():
    times = time_to_spill(np.array([0.5, -0.2, 3, 3]), np.array([0.01, 0.01, 0, -0.01]))
    assert times == pytest.approx([50, 0, np.nan, np.nan], nan_ok=True)
