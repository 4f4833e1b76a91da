"""How far a sound pump's head and power may be from its curve, as standard errors in shares of the reading."""

import math
from dataclasses import dataclass

from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Pump

# Factory curves miss field data by 4 to 15%.
GAUGE_HEAD_ERROR = 0.04
LEVEL_HEAD_ERROR = 0.10  # a level hides the pipe's friction, and any throttled valve
SHAFT_POWER_ERROR = 0.04
ELECTRICAL_POWER_ERROR = 0.06
GUESSED_POWER_ERROR = 0.12  # with a typical motor efficiency or the nameplate's power factor
TYPICAL_CURVE_ERROR = 0.12

# An instrument's zero is a share of its span, so it weighs more as the pump slows. Each is of the value at full speed.
HEAD_ZERO_ERROR, POWER_ZERO_ERROR = 0.003, 0.005
# A motor's current at no load over its rated current: what is assumed, and the error of that and of a given one.
NO_LOAD_SHARE, ASSUMED_NO_LOAD_ERROR, GIVEN_NO_LOAD_ERROR = 0.35, 0.05, 0.015
# Against a pump's own baseline, in place of the maker's curve.
LEARNED_HEAD_ERROR, LEARNED_POWER_ERROR = 0.015, 0.025
# These two are whole tolerances, not standard errors.
PRESSURE_ERROR = 0.005  # of a gauge's reading
LEVEL_ERROR = 0.02  # m


@dataclass(frozen=True)
class Tolerance:
    """Of head or power against the curve that the engine uses."""

    error: float  # far from the flows and speeds of any calibration
    least_error: float  # at those flows and speeds
    speed_exponent: float = 0.0  # of the calibration's correction


def instrument_errors(pump: Pump) -> dict[str, float]:
    """The standard errors of its head and power against a maker's curve."""
    head = LEVEL_HEAD_ERROR if missing("_gauge_head", pump.facts) else GAUGE_HEAD_ERROR
    if pump.facts & {"shaft_power", "torque"}:
        return {"head": head, "power": SHAFT_POWER_ERROR}
    measured = any(channel.column in ("power", "power_factor") for channel in pump.channels)
    motor = pump.design.settings.motor
    known = motor.efficiency if measured else motor.current
    return {"head": head, "power": ELECTRICAL_POWER_ERROR if known else GUESSED_POWER_ERROR}


def tolerance(pump: Pump, quantity: str) -> Tolerance:
    """How far a pump's "head" or "power" may be from its curve, with any calibration."""
    if correction := getattr(pump.fit, quantity, None):
        return Tolerance(correction.loosest, correction.error, correction.speed_exponent)
    typical = pump.design.curve is not None and pump.design.curve.typical
    error = math.hypot(instrument_errors(pump)[quantity], TYPICAL_CURVE_ERROR * typical)
    return Tolerance(error, error)
