"""Head, power and heat."""

import numpy as np

from pumpwarden.hydraulics import GRAVITY, Array


def atmospheric_pressure(elevation: float) -> float:
    """Pressure of the standard atmosphere at an elevation in m, in Pa (ISO 2533; up to 11 km).

    >>> round(atmospheric_pressure(1524) / 1e3, 1)
    84.3
    """
    return 101325.0 * (1 - 2.25577e-5 * elevation) ** 5.25588


def pressure_head(pressure: Array, density: Array) -> Array:
    """p / ρg, in m (ANSI/HI 2.1-2.5, 2.2.3)."""
    return pressure / (density * GRAVITY)


def head_pressure(head: Array, density: Array) -> Array:
    """ρ g H, in Pa: the pressure of a head of this liquid."""
    return head * density * GRAVITY


def head_with_flow(static: Array, k: Array, flow: Array) -> Array:
    """static + k Q², in m. Where k is zero, the flow need not be known."""
    return np.where(k == 0, static, static + k * flow * flow)


def velocity_head_factor(diameter: float) -> float:
    """The k of a velocity head v²/2g = k Q² in a pipe of this bore, in s²/m⁵ (ANSI/HI 2.1-2.5, 2.2.3).

    >>> round(velocity_head_factor(0.1) * 0.025**2, 2)
    0.52
    """
    return 1 / (2 * GRAVITY * (np.pi * diameter**2 / 4) ** 2)


def hydraulic_power(flow: Array, head: Array, density: Array) -> Array:
    """ρ g Q H, in W."""
    return density * GRAVITY * flow * head


def pump_efficiency(flow: Array, head: Array, density: Array, shaft_power: Array) -> Array:
    """Hydraulic power over shaft power, as a fraction.

    >>> round(pump_efficiency(300 / 3600, 40, 998.2, 40_790), 2)
    0.8
    """
    return hydraulic_power(flow, head, density) / shaft_power


def electrical_power(voltage: Array, current: Array, power_factor: Array) -> Array:
    """Three-phase input power √3 V I cos φ from line voltage and line current, in W.

    >>> round(float(electrical_power(400, 100, 0.85)))
    58890
    """
    return np.sqrt(3) * voltage * current * power_factor


def torque_power(torque: Array, speed: Array) -> Array:
    """Shaft power 2π n τ / 60, in W. ANSI/HI 2.6, 2.6.5.8.5 prints it without the 2π.

    >>> round(float(torque_power(100, 1500)))
    15708
    """
    return torque * speed * (2 * np.pi / 60)


def temperature_rise(head: Array, efficiency: Array, specific_heat: Array) -> Array:
    """Warming of the liquid on its way through the pump, g H (1/η − 1) / cp, in K (ANSI/HI 2.1-2.5, 2.3.2.11).

    >>> round(temperature_rise(95.05, 0.362, 4184), 2)
    0.39
    """
    return GRAVITY * head * (1 / efficiency - 1) / specific_heat


def time_to_flash(mass: Array, specific_heat: Array, subcooling: Array, power: Array) -> Array:
    """Time until liquid trapped at shut-off boils, m cp ΔT / P, in s.

    All shaft power is taken to heat the liquid and none the casing, so the true time is longer.

    >>> round(time_to_flash(20, 4184, 80, 17_000))
    394
    """
    return mass * specific_heat * subcooling / power
