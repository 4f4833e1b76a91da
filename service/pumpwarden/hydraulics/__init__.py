"""Formulas on arrays, with no state and no I/O.

Quantities are in SI, but for shaft speed, which is in rpm as in every pump text. NaN is "unknown", and passes through.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

GRAVITY = 9.80665  # m/s²
CURVE_DENSITY = 998.2  # kg/m³: makers test on cold water
ZERO_CELSIUS = 273.15  # K
Z90 = 1.645  # standard errors from the middle of a 90% interval to either end
