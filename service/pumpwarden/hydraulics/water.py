"""Liquid water on its saturation line, from 0 to 350 °C. Temperatures are in K; outside that range the result is NaN.

Pressure is left out: 100 bar adds about 0.5% to the density of cold water.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from pumpwarden.hydraulics import ZERO_CELSIUS, Array

COLDEST, HOTTEST = ZERO_CELSIUS, ZERO_CELSIUS + 350
BULK_MODULUS = 2070e6  # Pa, for cold water

_CRITICAL_TEMPERATURE, _CRITICAL_PRESSURE, _CRITICAL_DENSITY = 647.096, 22.064e6, 322.0

# Each term is a coefficient and its exponent or exponents.
_PRESSURE_TERMS = (
    (-7.85951783, 1), (1.84408259, 1.5), (-11.7866497, 3), (22.6807411, 3.5), (-15.9618719, 4), (1.80122502, 7.5),
)  # fmt: skip
_DENSITY_TERMS = (
    (1.99274064, 1 / 3), (1.09965342, 2 / 3), (-0.510839303, 5 / 3),
    (-1.75493479, 16 / 3), (-45.5170352, 43 / 3), (-6.74694450e5, 110 / 3),
)  # fmt: skip
_DILUTE_VISCOSITY = (1.67752, 2.20462, 0.6366564, -0.241605)
_DENSE_VISCOSITY_TERMS = (
    (0.520094, 0, 0), (0.0850895, 1, 0), (-1.08374, 2, 0), (-0.289555, 3, 0),
    (0.222531, 0, 1), (0.999115, 1, 1), (1.88797, 2, 1), (1.26613, 3, 1), (0.120573, 5, 1),
    (-0.281378, 0, 2), (-0.906851, 1, 2), (-0.772479, 2, 2), (-0.489837, 3, 2), (-0.257040, 4, 2),
    (0.161913, 0, 3), (0.257399, 1, 3), (-0.0325372, 0, 4), (0.0698452, 3, 4),
    (0.00872102, 4, 5), (-0.00435673, 3, 6), (-0.000593264, 5, 6),
)  # fmt: skip
_INVERSE_HEAT = (-8.4639961e-05, 0.0012972545, -0.0021097835, 0.0018357868, -0.00075104633)


def _reduced(temperature: Array) -> Array:
    return np.where((temperature >= COLDEST) & (temperature <= HOTTEST), temperature, np.nan) / _CRITICAL_TEMPERATURE


def vapour_pressure(temperature: Array) -> Array:
    """Absolute pressure at which water boils, in Pa (IAPWS, Saturation Properties of Ordinary Water Substance).

    >>> round(float(vapour_pressure(373.15)))
    101418
    """
    reduced = _reduced(temperature)
    return _CRITICAL_PRESSURE * np.exp(sum(factor * (1 - reduced) ** n for factor, n in _PRESSURE_TERMS) / reduced)


def density(temperature: Array) -> Array:
    """Density in kg/m³ (IAPWS, Saturation Properties of Ordinary Water Substance).

    >>> round(float(density(293.15)), 1)
    998.2
    """
    reduced = _reduced(temperature)
    return _CRITICAL_DENSITY * np.add(1, sum(factor * (1 - reduced) ** n for factor, n in _DENSITY_TERMS))


def viscosity(temperature: Array) -> Array:
    """Kinematic viscosity in m²/s (IAPWS Formulation 2008, without its term for the critical point).

    >>> round(float(viscosity(293.15)) * 1e6, 2)
    1.0
    """
    reduced, dense = _reduced(temperature), density(temperature) / _CRITICAL_DENSITY
    dilute = 1e-4 * np.sqrt(reduced) / polyval(1 / reduced, _DILUTE_VISCOSITY)
    exponent = sum(factor * (1 / reduced - 1) ** i * (dense - 1) ** j for factor, i, j in _DENSE_VISCOSITY_TERMS)
    return dilute * np.exp(dense * exponent) / (dense * _CRITICAL_DENSITY)


def specific_heat(temperature: Array) -> Array:
    """Specific heat at constant pressure, in J/(kg K): a fit to CoolProp's IAPWS-95 values, good to 0.5%.

    >>> round(float(specific_heat(293.15)), -2)
    4200.0
    """
    return 1 / polyval(np.sqrt(1 - _reduced(temperature)), _INVERSE_HEAT)
