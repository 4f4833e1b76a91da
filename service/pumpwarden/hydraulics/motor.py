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
