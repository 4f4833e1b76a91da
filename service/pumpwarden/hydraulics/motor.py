"""The losses of an induction motor."""

import numpy as np

from pumpwarden.hydraulics import Array

COPPER_SHARE = 0.6  # of the losses at full load; pumpwarden's assumption, typical of four-pole motors


def losses_on_a_drive(mains_losses: Array, full_losses: float, torque_share: Array, speed_ratio: float) -> Array:
    """A motor's losses below its rated speed, from those that it has on the mains at the same torque.

    Losses in the windings go with the square of the torque, whatever the speed. The rest, in the iron, the bearings
    and the fan, fall with the speed. The result has the unit of the losses given.

    >>> round(float(losses_on_a_drive(1.0, 1.0, 1.0, 0.5)), 2)
    0.8
    """
    copper = np.minimum(COPPER_SHARE * full_losses * torque_share**2, mains_losses)
    return copper + (mains_losses - copper) * speed_ratio


def torque_from_current(current_share: Array, no_load_share: Array) -> Array:
    """An induction motor's torque over its rated torque, from its current over its rated current.

    √((i² − i₀²) / (1 − i₀²)): the magnetising current i₀ stays when the load goes, at right angles to the rest.
    It does not hold ahead of a drive or of power-factor capacitors.

    >>> round(float(torque_from_current(0.546, 0.25)), 2)
    0.5
    """
    return np.sqrt(np.maximum(current_share**2 - no_load_share**2, 0) / (1 - no_load_share**2))


def input_from_torque(torque_share: Array, speed_ratio: Array, full_efficiency: Array) -> Array:
    """A motor's electrical input over its rated shaft power, with its losses parted as above.

    >>> round(float(input_from_torque(1.0, 1.0, 0.9)), 3)
    1.111
    """
    losses = (1 / full_efficiency - 1) * (COPPER_SHARE * torque_share**2 + (1 - COPPER_SHARE) * speed_ratio)
    return torque_share * speed_ratio + losses
