"""The fixed figures of the pump behind each row of a batch."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.rows import Index
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.head import velocity_head_factor
from pumpwarden.plant.channels import UNRATED_SPEED
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.settings.pump import Loss
from pumpwarden.plant.tolerances import tolerance


class Constant:
    """Declares a figure by its unit, its meaning and how a pump gives it. It is NaN for a pump that lacks it."""

    def __init__(self, unit: str, meaning: str, figure_of: Callable[[Pump], Any]) -> None:
        self.__doc__, self._figure_of = f"{meaning}, in {unit}.", figure_of

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, constants: "PumpConstants", _owner: type) -> Array:
        column = constants.__dict__[self._name] = constants.gathered(self._name, self._figure_of)
        return column


def _key(path: str) -> Callable[[Pump], Any]:
    """Reads an attribute of a pump by its dotted path. A section that is absent gives None."""

    def figure_of(pump: Pump) -> Any:
        found: Any = pump
        for name in path.split("."):
            found = None if found is None else getattr(found, name)
        return found

    return figure_of


def _limit(name: str) -> Callable[[Pump], float]:
    return lambda pump: pump.design.limit(name)


def _friction(loss: Loss | None) -> float:
    return loss.head / loss.flow**2 if loss else 0.0


def _velocity(diameter: float | None) -> float:
    return velocity_head_factor(diameter) if diameter else 0.0


def _full_speed(pump: Pump) -> float:
    in_rpm = any(channel.column == "speed" and channel.conversion.kind == "speed" for channel in pump.channels)
    return UNRATED_SPEED if in_rpm and not pump.design.model else pump.design.speed


def _full_load_efficiency(pump: Pump) -> float | None:
    motor = pump.design.settings.motor
    return motor.efficiency and motor.efficiency * (motor.drive_efficiency or 1)


def _meter_after(what: str) -> Callable[[Pump], bool]:
    return lambda pump: pump.meter_after == what


def _calibrated_speed(end: int) -> Callable[[Pump], float]:
    return lambda pump: pump.fit.speeds[end] / pump.design.speed if pump.fit else 1.0


class PumpConstants:
    """Each attribute is a column with an entry for each row. Figures of a curve are on water at its own speed."""

    # The installation.
    start_time = Constant("s", "How long it counts as starting", _key("design.settings.start_time"))
    temperature = Constant("K", "The liquid's temperature without a signal", _key("design.unmeasured_temperature"))
    coldest_known = Constant("K", "Where the liquid's tables start", lambda p: p.design.liquid.known_between[0])
    hottest_known = Constant("K", "Where they end", lambda p: p.design.liquid.known_between[1])
    suction_velocity = Constant(
        "s²/m⁵", "Velocity head over Q²", lambda p: _velocity(p.design.settings.suction.diameter)
    )
    suction_friction = Constant(
        "s²/m⁵", "Loss from the level over Q²", lambda p: _friction(p.design.settings.suction.loss)
    )
    suction_gauge_height = Constant("m", "Height of the gauge", _key("design.settings.suction.gauge_height"))
    suction_level = Constant("m", "A fixed level", _key("design.settings.suction.level"))
    discharge_velocity = Constant(
        "s²/m⁵", "Velocity head over Q²", lambda p: _velocity(p.design.settings.discharge.diameter)
    )
    discharge_friction = Constant(
        "s²/m⁵", "Loss to the gauge or level over Q²", lambda p: _friction(p.design.settings.discharge.loss)
    )
    discharge_gauge_height = Constant("m", "Height of the gauge", _key("design.settings.discharge.gauge_height"))
    discharge_level = Constant("m", "A fixed level", _key("design.settings.discharge.level"))
    bell_diameter = Constant("m", "Outside diameter of the bell", _key("design.settings.suction.bell_diameter"))
    bell_level = Constant("m", "Height of the bell's lip", _key("design.settings.suction.bell_level"))
    static_head = Constant("m", "The lift that remains after a trip", _key("design.settings.static_head"))
    after_recirculation = Constant("ones", "1 if its meter lies after a bypass", _meter_after("recirculation"))
    after_vessel = Constant("ones", "1 if its meter lies after a vessel", _meter_after("vessel"))
    is_calibrated = Constant("ones", "1 if its curve is calibrated", lambda p: p.fit is not None)
    head_derate = Constant("shares", "Head on its slurry over that on water", _key("design.liquid.head_derate"))
    efficiency_derate = Constant("shares", "The same for efficiency", _key("design.liquid.efficiency_derate"))

    # The motor.
    motor_power = Constant("W", "Rated shaft power", _key("design.settings.motor.power"))
    motor_size = Constant("W", "The same, or else the most that the curve takes", _key("design.size"))
    motor_efficiency = Constant("shares", "Of motor and drive at full load", _full_load_efficiency)
    motor_voltage = Constant("V", "Nameplate voltage", _key("design.settings.motor.voltage"))
    motor_power_factor = Constant("shares", "Nameplate power factor", _key("design.settings.motor.power_factor"))

    motor_full_efficiency = Constant("shares", "Of the motor alone", _key("design.drivetrain.full_load_efficiency"))
    rated_current = Constant("A", "Current at rated power", _key("design.rated_current"))
    no_load_current = Constant("A", "Current with nothing coupled", _key("design.settings.motor.no_load_current"))

    # The model.
    full_speed = Constant("rpm", "What a speed ratio of 1 is", _full_speed)
    stages = Constant("ones", "Number of stages", _key("design.model.stages"))
    eyes = Constant(
        "ones", "Eyes of the first impeller", lambda p: p.design.model and 1 + p.design.model.double_suction
    )
    npshr_exponent = Constant("ones", "NPSHr goes with speed to this power", _key("design.model.npshr_exponent"))
    casing_volume = Constant("m³", "Liquid in the pump", _key("design.model.casing_volume"))
    displacement = Constant("m³", "Volume of one revolution", _key("design.model.displacement"))
    rated_slip = Constant("m³/s", "Slip when new", _key("design.model.slip.flow"))
    rated_slip_pressure = Constant("Pa", "The pressure of that slip", _key("design.model.slip.pressure"))

    # The curve.
    flow_step = Constant("m³/s", "Step of its tables", lambda p: p.curve and p.curve.flow[1])
    first_flow = Constant("m³/s", "Where the maker's points start", _key("curve.first_flow"))
    last_flow = Constant("m³/s", "Where they end", _key("curve.last_flow"))
    typical_flow = Constant("m³/s", "BEP flow, or else 70% of the last", _key("curve.typical_flow"))
    bep_flow = Constant("m³/s", "Flow of best efficiency", _key("design.rating.flow"))
    bep_head = Constant("m", "Head at that flow", _key("design.rating.head"))
    specific_speed = Constant("rpm, m³/s and m", "Specific speed nq", _key("design.rating.specific_speed"))
    top_head = Constant("m", "The highest head", lambda p: p.curve and p.curve.head.max())
    last_head = Constant(
        "m", "Head at the last flow", lambda p: p.curve and p.curve.at(p.curve.head, p.curve.last_flow)
    )
    shutoff_power = Constant("W", "Shaft power at no flow", lambda p: p.curve and p.curve.power[0])
    least_power = Constant("W", "The lowest shaft power", lambda p: p.curve and p.curve.power.min())
    most_maker_power = Constant(
        "W", "The highest, uncalibrated", lambda p: p.design.curve and p.design.curve.power.max()
    )
    curve_is_typical = Constant("ones", "1 if it is made from a duty point", _key("curve.typical"))

    # Limits that the engine moves with speed, viscosity or flow.
    min_flow_m3h = Constant("m³/h", "Minimum flow", _limit("min_flow_m3h"))
    recirculation_flow_m3h = Constant("m³/h", "Onset of recirculation", _limit("recirculation_flow_m3h"))
    npsh_ratio = Constant("shares", "NPSH needed over NPSH required", _limit("npsh_ratio"))
    npsh_least_margin = Constant("m", "The least margin", _limit("npsh_least_margin_m"))
    runaway_ratio = Constant("shares", "Runaway speed at BEP head over the curve's speed", _limit("runaway_ratio"))
    vibration_warning_mms = Constant("mm/s", "B/C limit in the preferred region", _limit("vibration_warning_mms"))
    vibration_allowance = Constant("shares", "Factor on that limit outside the region", _limit("vibration_allowance"))

    # How well head and power should agree with the curve; see plant/tolerances.py.
    head_error = Constant("shares", "Standard error of head", lambda p: tolerance(p, "head").error)
    head_least_error = Constant("shares", "The same where calibrated", lambda p: tolerance(p, "head").least_error)
    head_speed_exponent = Constant("ones", "Of the calibration", lambda p: tolerance(p, "head").speed_exponent)
    power_error = Constant("shares", "Standard error of power", lambda p: tolerance(p, "power").error)
    power_least_error = Constant("shares", "The same where calibrated", lambda p: tolerance(p, "power").least_error)
    power_speed_exponent = Constant("ones", "Of the calibration", lambda p: tolerance(p, "power").speed_exponent)
    slowest_calibrated = Constant("shares", "Lowest speed ratio of the calibration", _calibrated_speed(0))
    fastest_calibrated = Constant("shares", "Highest speed ratio of the calibration", _calibrated_speed(1))

    def __init__(self, fleet: Fleet, pump: Index) -> None:
        self._fleet, self._pump = fleet, pump

    def gathered(self, key: object, figure_of: Callable[[Pump], Any], dtype: type = float) -> Any:
        """A column of any fixed figure. See Fleet.per_pump."""
        return self._fleet.per_pump(key, figure_of, dtype).take(self._pump)

    def setting(self, field: str) -> Array:
        """One of the SETTING fields, in its own unit."""
        return self.gathered(("setting", field), _limit(field))

    def critical_speed(self, number: int) -> Array:
        """The model's first, second or further critical speed, in rpm."""

        def figure_of(pump: Pump) -> float | None:
            speeds = pump.design.model.critical_speeds if pump.design.model else ()
            return speeds[number] if number < len(speeds) else None

        return self.gathered(("critical speed", number), figure_of)

    @cached_property
    def curve_table(self) -> Index:
        """The number of its curve in Fleet.curves."""
        return self.gathered("curve table", self._fleet.curves.number_of, np.intp)

    @cached_property
    def maker_table(self) -> Index:
        """The same for its curve without calibration."""
        return self.gathered("maker table", lambda pump: self._fleet.curves.number_of(pump, as_made=True), np.intp)

    @cached_property
    def motor_table(self) -> Index:
        """The number of its motor in Fleet.motors."""
        return self.gathered("motor table", self._fleet.motors.number_of, np.intp)

    @cached_property
    def liquid(self) -> Index:
        """The position of its liquid in Fleet.liquids."""
        return self.gathered("liquid", lambda pump: self._fleet.liquids.index(pump.design.liquid), np.intp)
