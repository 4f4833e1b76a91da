"""From a motor's electrical input to its shaft."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.motor import losses_on_a_drive

SPEEDS = np.linspace(0.1, 1, 10)  # over the rated speed
INPUTS = np.linspace(0, 2, 201)  # electrical input over the shaft power that rated torque gives at that speed
_TORQUES = np.linspace(0.005, 2.2, 150)  # over the rated torque


@dataclass(frozen=True, eq=False)
class Drivetrain:
    """A motor, and its drive if power is measured ahead of one."""

    size: float  # W at the shaft
    efficiency: Array  # a row for each of SPEEDS, with an entry for each of INPUTS
    full_load_efficiency: float  # of the motor alone
    assumed: bool  # the full-load efficiency is a typical one


@lru_cache(maxsize=1024)
def drivetrain(size: float, efficiency: float | None, drive_efficiency: float | None) -> Drivetrain:
    """Part-load efficiency follows the US Department of Energy's tables for motors and drives, as fluids has them.

    The motor's table is for the mains, so it is read at the share of rated torque, not of rated power.
    """
    from fluids.pump import CSA_motor_efficiency, VFD_efficiency, motor_efficiency_underloaded  # slow to import

    full = efficiency or CSA_motor_efficiency(size, closed=True, poles=4)
    on_mains = full * np.array([motor_efficiency_underloaded(size, torque) for torque in _TORQUES])
    mains_losses = _TORQUES * (1 / on_mains - 1)
    drive = np.ones(len(_TORQUES))
    if drive_efficiency:
        drive = drive_efficiency * np.array([VFD_efficiency(size, load) for load in _TORQUES]) / VFD_efficiency(size, 1)
    rows = []
    for speed in SPEEDS.tolist():
        shaft = _TORQUES * speed
        overall = shaft / (shaft + losses_on_a_drive(mains_losses, 1 / full - 1, _TORQUES, speed))
        overall *= np.interp(shaft, _TORQUES, drive)
        rows.append(np.interp(INPUTS, np.maximum.accumulate(_TORQUES / overall), overall))
    return Drivetrain(size, np.array(rows), full, assumed=efficiency is None)
