"""Liquids: each property as a function of temperature, tabulated once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pumpwarden.errors import how_to_install, suggestion
from pumpwarden.hydraulics import Array, water
from pumpwarden.plant.settings.liquid import LiquidSettings, Slurry, Stated

_STEPS = 1400  # a quarter of a kelvin for water
_ROUNDING = 1e-6  # of a step: a table's end stays inside it after a change of unit


@dataclass(frozen=True, eq=False)
class Constant:
    """A property that holds at any temperature, even an unknown one."""

    value: float

    def __call__(self, temperature: Array | float) -> Array:
        return np.full(np.shape(temperature), self.value)


class Table:
    """A property at even temperatures, so that a look-up needs no search. NaN outside them."""

    def __init__(self, formula: Callable[[Array], Array], coldest: float, hottest: float) -> None:
        self.temperatures = np.linspace(coldest, hottest, _STEPS + 1)
        self.values = formula(self.temperatures)
        self._rises = np.append(np.diff(self.values), 0.0)
        self._per_kelvin = _STEPS / (hottest - coldest)

    def __call__(self, temperature: Array | float) -> Array:
        position = (temperature - self.temperatures[0]) * self._per_kelvin
        inside = (position >= -_ROUNDING) & (position <= _STEPS + _ROUNDING)
        position = np.where(inside, position, 0.0)
        index = position.astype(np.intp)
        return np.where(inside, self.values[index] + self._rises[index] * (position - index), np.nan)


Property = Constant | Table
_UNKNOWN = Constant(math.nan)


@dataclass(frozen=True, eq=False)
class Liquid:
    """Call a property with temperatures in K. What is not known is NaN."""

    name: str
    density: Property = _UNKNOWN  # kg/m³, with any solids
    vapour_pressure: Property = _UNKNOWN  # Pa, absolute
    viscosity: Property = _UNKNOWN  # m²/s
    specific_heat: Property = _UNKNOWN  # J/(kg K)
    bulk_modulus: float = math.nan  # Pa
    head_derate: float = 1.0  # factors on the curve's head and efficiency
    efficiency_derate: float = 1.0
    hydrocarbon: bool = False

    @property
    def has_viscosity(self) -> bool:
        """Tells a viscosity that was never given, and calls for no correction, from one that is off its table."""
        return self.viscosity is not _UNKNOWN

    def viscosity_to_correct(self, temperature: Array | float) -> Array:
        """The viscosity for which a water curve must be corrected, in m²/s.

        It is zero if none was given, and for water, which needs no correction however cold or hot it is.
        """
        if self.has_viscosity and self.viscosity is not WATER.viscosity:
            return self.viscosity(temperature)
        return np.zeros(np.shape(temperature))

    @property
    def tables(self) -> list[Table]:
        """Those of its properties that change with temperature."""
        properties = self.density, self.vapour_pressure, self.viscosity, self.specific_heat
        return [each for each in properties if isinstance(each, Table)]

    @property
    def known_between(self) -> tuple[float, float]:
        """The temperatures that all its tables cover."""
        starts, ends = ([float(table.temperatures[end]) for table in self.tables] for end in (0, -1))
        return max(starts, default=0.0), min(ends, default=math.inf)

    def nearest_known(self, temperature: float) -> float:
        """The temperature nearest to this one at which its density and viscosity are known."""
        for table in (self.viscosity, self.density):
            if isinstance(table, Table):
                temperature = float(np.clip(temperature, table.temperatures[0], table.temperatures[-1]))
        return temperature

    def boiling_point(self, pressure: Array | float) -> Array:
        """The temperature at which the liquid flashes under an absolute pressure in Pa."""
        table = self.vapour_pressure
        if isinstance(table, Constant):
            return _UNKNOWN(pressure)
        return np.asarray(np.interp(pressure, table.values, table.temperatures, left=np.nan, right=np.nan))


WATER = Liquid(
    "water",
    density=Table(water.density, water.COLDEST, water.HOTTEST),
    vapour_pressure=Table(water.vapour_pressure, water.COLDEST, water.HOTTEST),
    viscosity=Table(water.viscosity, water.COLDEST, water.HOTTEST),
    specific_heat=Table(water.specific_heat, water.COLDEST, water.HOTTEST),
    bulk_modulus=water.BULK_MODULUS,
)


def load_liquid(name: str, settings: LiquidSettings) -> Liquid:
    """Raises ValueError with the cause and the cure."""
    if settings.coolprop:
        base = _from_coolprop(settings.coolprop)
    elif settings.slurry and not (settings.density or settings.vapour_pressure):
        base = WATER
    else:
        base = Liquid(name)
    density = _property(settings.density) or base.density
    viscosity = _property(settings.viscosity) or base.viscosity
    if settings.viscosity and settings.viscosity.kind == "dynamic viscosity":
        if density is _UNKNOWN:
            raise ValueError("a dynamic viscosity needs the density; give density, or write the viscosity in cSt")
        viscosity = _combined(np.divide, viscosity, density)
    liquid = Liquid(
        name,
        density=density,
        vapour_pressure=_property(settings.vapour_pressure) or base.vapour_pressure,
        viscosity=viscosity,
        specific_heat=_property(settings.specific_heat) or base.specific_heat,
        bulk_modulus=settings.bulk_modulus or base.bulk_modulus,
        hydrocarbon=settings.hydrocarbon,
    )
    return _with_solids(liquid, settings.slurry) if settings.slurry else liquid


def _property(stated: Stated | None) -> Property | None:
    """Each property is interpolated on the axes on which it is nearly straight, so that two rows go a long way."""
    if stated is None:
        return None
    if not stated.temperatures:
        return Constant(stated.values[0])
    temperatures, values = np.array(stated.temperatures), np.array(stated.values)
    if stated.kind == "absolute pressure" and (values[0] <= 0 or (np.diff(values) <= 0).any()):
        raise ValueError("vapour_pressure must be above zero and rise with temperature; check its table")

    def between_rows(at: Array) -> Array:
        if stated.kind == "viscosity" and values.min() >= 2e-6:  # Walther's equation for oils, in cSt
            double_log = np.interp(np.log(at), np.log(temperatures), np.log(np.log(values * 1e6 + 0.7)))
            return (np.exp(np.exp(double_log)) - 0.7) / 1e6
        if stated.kind in ("density", "specific heat"):
            return np.interp(at, temperatures, values)
        return np.exp(np.interp(-1 / at, -1 / temperatures, np.log(values)))  # Clausius and Clapeyron; Andrade

    return Table(between_rows, temperatures[0], temperatures[-1])


def _combined(formula: Callable[..., Array], *parts: Property) -> Property:
    """A property made from others, over the temperatures that all of them cover."""

    def value(at: Array) -> Array:
        return formula(*(part(at) for part in parts))

    spans = [part.temperatures for part in parts if isinstance(part, Table)]
    if not spans:
        return Constant(float(value(np.zeros(1))[0]))
    coldest, hottest = max(span[0] for span in spans), min(span[-1] for span in spans)
    if coldest >= hottest:
        raise ValueError("the tables have no range of temperature in common; extend them until they overlap")
    return Table(value, coldest, hottest)


def _with_solids(carrier: Liquid, slurry: Slurry) -> Liquid:
    solid = slurry.solids_density

    def volume_share(density: Array) -> Array:
        if (weight := slurry.concentration_by_weight) is None:
            return np.full_like(density, slurry.concentration_by_volume)
        return weight * density / (weight * density + (1 - weight) * solid)

    def mixed(density: Array) -> Array:
        return density + volume_share(density) * (solid - density)

    def heat(density: Array, specific_heat: Array) -> Array:
        # The solids' own heat capacity is not known. Leaving it out errs towards a higher temperature rise.
        return specific_heat * density * (1 - volume_share(density)) / mixed(density)

    return replace(
        carrier,
        density=_combined(mixed, carrier.density),
        specific_heat=_combined(heat, carrier.density, carrier.specific_heat),
        head_derate=slurry.head_ratio,
        efficiency_derate=slurry.efficiency_ratio,
    )


def _from_coolprop(fluid: str) -> Liquid:
    """The saturated liquid, from its triple point to just short of its critical point."""
    try:
        from CoolProp import CoolProp  # takes seconds
    except ImportError:
        cure = f"give the liquid's properties, or {how_to_install('coolprop')}"
        raise ValueError(f"coolprop needs the library CoolProp, which is not installed; {cure}") from None
    known = CoolProp.get_global_param_string("FluidsList").split(",")
    names = {
        alias.lower(): name
        for name in known
        for alias in (name, *CoolProp.get_fluid_param_string(name, "aliases").split(","))
        if len(alias) > 1
    }
    if fluid.lower() not in names:
        raise ValueError(f'CoolProp has no pure liquid "{fluid}"; {suggestion(fluid, sorted(known))}')
    fluid = names[fluid.lower()]
    span = np.linspace(CoolProp.PropsSI("Tmin", fluid), 0.98 * CoolProp.PropsSI("Tcrit", fluid), 200)

    def saturated(output: str) -> Property:
        try:
            values = CoolProp.PropsSI(output, "T", span, "Q", 0, fluid)
        except ValueError:  # many fluids have no model of viscosity
            return _UNKNOWN
        good = np.isfinite(values) & (values > 0)
        if good.sum() < 2:
            return _UNKNOWN
        rows, logs = span[good], np.log(values[good])
        return Table(lambda at: np.exp(np.interp(-1 / at, -1 / rows, logs)), rows[0], rows[-1])

    density, dynamic = saturated("D"), saturated("V")
    viscosity = _UNKNOWN if dynamic is _UNKNOWN else _combined(np.divide, dynamic, density)
    return Liquid(fluid, density, saturated("P"), viscosity, saturated("C"))
