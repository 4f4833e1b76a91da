"""Units as plants spell them, and their conversion to SI."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from pumpwarden.errors import suggestion
from pumpwarden.hydraulics import ZERO_CELSIUS

FOOT, INCH, GALLON, POUND, PSI = 0.3048, 0.0254, 3.785411784e-3, 0.45359237, 6894.757293


@dataclass(frozen=True)
class Unit:
    """SI value = value × factor + offset. Two spellings of one unit compare equal."""

    kind: str
    factor: float
    offset: float = 0.0

    def to_si(self, value: float) -> float:
        return value * self.factor + self.offset


_PRESSURES = {
    "Pa": 1.0, "hPa": 100.0, "kPa": 1e3, "MPa": 1e6, "mbar": 100.0, "bar": 1e5, "psi": PSI, "atm": 101325.0,
    "kg/cm2": 98066.5, "kgf/cm2": 98066.5, "mmHg": 133.322387, "inHg": 3386.389, "torr": 133.322368,
    "mH2O": 9806.65, "mWC": 9806.65, "mmH2O": 9.80665, "ftH2O": 2989.067, "inWC": 249.0889, "inH2O": 249.0889,
    "mWS": 9806.65, "mCE": 9806.65, "mCA": 9806.65, "mmWS": 9.80665, "mmWC": 9.80665, "ftWC": 2989.067,
}  # fmt: skip

# Spellings that share a factor are parted by "|". The first of each kind is the one that messages suggest.
_FACTORS: dict[str, dict[str, float]] = {
    "flow": {
        "m3/h|m3/hr|m3/hour|m3h|cmh": 1 / 3600, "m3/s|m3/sec|cms": 1.0, "m3/min": 1 / 60,
        "m3/d|m3/day|cmd": 1 / 86400, "gpd|gal/d": GALLON / 86400, "ml/min": 1e-6 / 60,
        "l/s|lps|l/sec|dm3/s": 1e-3, "l/min|lpm": 1e-3 / 60, "l/h|l/hr|lph": 1e-3 / 3600, "MLD": 1e3 / 86400,
        "gpm|usgpm|gal/min": GALLON / 60, "gph|gal/h": GALLON / 3600, "igpm|impgpm|ukgpm": 4.54609e-3 / 60,
        "MGD|Mgal/d": 1e6 * GALLON / 86400, "cfs|ft3/s": FOOT**3, "cfm|ft3/min": FOOT**3 / 60,
        "bbl/d|bpd": 42 * GALLON / 86400, "bbl/h|bph": 42 * GALLON / 3600, "bbl/min": 42 * GALLON / 60,
        "l/d": 1e-3 / 86400, "gal/s": GALLON, "kgal/d": 1e3 * GALLON / 86400, "ft3/h|cfh": FOOT**3 / 3600,
    },
    "mass flow": {
        "kg/h|kg/hr": 1 / 3600, "kg/s": 1.0, "kg/min": 1 / 60, "t/h|t/hr|tph": 1 / 3.6,
        "lb/h|lb/hr": POUND / 3600, "klb/h": POUND / 3.6, "lb/min": POUND / 60, "lb/s": POUND,
    },
    "length": {"m|metres|meters": 1.0, "cm": 0.01, "mm": 1e-3, "km": 1e3, "ft|feet": FOOT, "in|inch": INCH},
    "area": {"m2": 1.0, "ft2|sqft": FOOT**2},
    "volume": {"l": 1e-3, "ml|cm3|cc": 1e-6, "m3": 1.0, "gal": GALLON, "in3": INCH**3, "ft3": FOOT**3},
    "displacement": {"l/rev": 1e-3, "ml/rev|cm3/rev|cc/rev": 1e-6, "gal/rev": GALLON, "in3/rev": INCH**3},
    "gauge pressure": {f"{name}(g)|{name}g": factor for name, factor in _PRESSURES.items()},
    "absolute pressure": {f"{name}(a)|{name}a|{name}(abs)|{name}abs": factor for name, factor in _PRESSURES.items()},
    "pressure difference": {f"{name}|{name}d|{name}(d)": factor for name, factor in _PRESSURES.items()} | {"GPa": 1e9},
    "speed": {"rpm|1/min|r/min|min-1|rev/min|U/min|tr/min": 1.0, "rad/s": 30 / math.pi},
    "frequency": {"Hz": 1.0, "kHz": 1e3},
    "fraction": {"%|pct|percent": 0.01, "1|pu|fraction": 1.0},
    "power": {"kW": 1e3, "W": 1.0, "MW": 1e6, "hp|bhp": 745.699872, "cv|PS": 735.49875},
    "torque": {"Nm|N-m": 1.0, "kNm": 1e3, "lbf ft|lb ft|ft lbf|ft lb|lb-ft|ft-lb": 1.355817948},
    "current": {"A|amps": 1.0, "kA": 1e3},
    "voltage": {"V|volts": 1.0, "kV": 1e3},
    "temperature": {"K": 1.0},
    "density": {
        "kg/m3|g/l": 1.0, "kg/l|g/cm3|g/ml|t/m3|kg/dm3": 1e3, "lb/ft3": POUND / FOOT**3, "lb/gal": POUND / GALLON,
    },
    "viscosity": {"cSt|mm2/s": 1e-6, "m2/s": 1.0},
    "dynamic viscosity": {"cP|mPa s": 1e-3, "Pa s": 1.0},
    "specific heat": {
        "kJ/kg/K|kJ/(kg K)|kJ/kgK|kJ/(kg degC)|kJ/kg degC": 1e3, "J/kg/K|J/(kg K)|J/kgK": 1.0,
        "Btu/lb/F|Btu/lb/degF|Btu/(lb degF)": 4186.8,
    },
    "velocity": {"m/s": 1.0, "ft/s": FOOT},
    # Vibration becomes RMS. A peak is taken for a sine's, √2 times the RMS.
    "vibration velocity": {
        "mm/s|mm/s rms|mm/sec": 1e-3, "mm/s pk|mm/s peak": 1e-3 / math.sqrt(2),
        "in/s rms|ips rms": INCH, "in/s pk|in/s peak|ips pk": INCH / math.sqrt(2),
    },
    "vibration displacement": {
        "um pp|um pk-pk|um p-p": 1e-6 / math.sqrt(8), "um pk": 1e-6 / math.sqrt(2), "um rms": 1e-6,
        "mil pp|mils pp|mil pk-pk|mils pk-pk": INCH / 1e3 / math.sqrt(8),
    },
    "acceleration": {"g|g rms": 9.80665, "m/s2": 1.0, "mg": 9.80665e-3},
    "duration": {
        "s|sec|second|seconds": 1.0, "ms": 1e-3, "min|mins|minute|minutes": 60.0, "h|hr|hrs|hour|hours": 3600.0,
        "d|day|days": 86400.0, "week|weeks": 604800.0,
    },
    "size": {"MB": 1e6, "kB": 1e3, "GB": 1e9, "B": 1.0, "KiB": 2.0**10, "MiB": 2.0**20, "GiB": 2.0**30},
}  # fmt: skip

_SYMBOLS = str.maketrans({"μ": "u", "°": "deg", "−": "-", "[": "(", "]": ")"})


def _folded(spelling: str) -> str:
    plain = unicodedata.normalize("NFKC", spelling.replace("º", "°"))  # m³, ℃ and min⁻¹ in ordinary signs
    plain = re.sub(r"[\s^·⋅*.]", "", plain.translate(_SYMBOLS)).lower()
    return re.sub(r"/(s)ec|/(h)(?:ou)?r|/(d)ay", r"/\1\2\3", plain)


_CELSIUS, _FAHRENHEIT = Unit("temperature", 1.0, ZERO_CELSIUS), Unit("temperature", 5 / 9, 459.67 * 5 / 9)
_SPELLINGS = {"degC": _CELSIUS, "C": _CELSIUS, "degF": _FAHRENHEIT, "F": _FAHRENHEIT} | {
    spelling: Unit(kind, factor)
    for kind, factors in _FACTORS.items()
    for spellings, factor in factors.items()
    for spelling in spellings.split("|")
}
_UNITS = {_folded(spelling): unit for spelling, unit in _SPELLINGS.items()}
_CASE_MATTERS = (
    {"mW": Unit("power", 1e-3)}
    | dict.fromkeys(("Ml", "ML"), Unit("volume", 1e3))
    | dict.fromkeys(("Ml/d", "ML/d", "ML/D", "Ml/day", "ML/day", "ML/Day"), Unit("flow", 1e3 / 86400))
    | dict.fromkeys(("Ml/h", "ML/h", "ML/H", "Ml/hr", "ML/hr"), Unit("flow", 1e3 / 3600))
)
_BRACKETS = re.compile(r"(.*?\S)\s*(?:\(((?:[^()]|\([^()]*\)){1,24})\)|\[([^\[\]]{1,24})\])", re.DOTALL)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def find_unit(spelling: str) -> Unit | None:
    """The unit with this spelling, of whatever kind."""
    return _CASE_MATTERS.get(spelling.strip()) or _UNITS.get(_folded(spelling))


def split_unit(name: str) -> tuple[str, str]:
    """A name without the brackets at its end, and what they hold. An index such as [2] is part of the name.

    >>> split_unit("Suction (kPa(g))"), split_unit("Bearing[2]")
    (('Suction', 'kPa(g)'), ('Bearing[2]', ''))
    """
    match = _BRACKETS.fullmatch(name.replace("（", "(").replace("）", ")")) if len(name) < 500 else None
    inside = (match[2] or match[3]).strip() if match else ""
    return (match[1], inside) if match and not inside.isdigit() else (name, "")


@lru_cache(maxsize=1024)
def parse_unit(spelling: str, *kinds: str) -> Unit:
    """The unit with this spelling, which must be of one of `kinds`. Raises ValueError with the cause and cure."""
    unit = find_unit(spelling)
    if unit and unit.kind in kinds:
        return unit
    if find_unit(f"{spelling}(g)") and {"gauge pressure", "absolute pressure"} & set(kinds):
        gauge, absolute = ("g", "a") if spelling in ("bar", "psi") else ("(g)", "(a)")
        if "gauge pressure" not in kinds:
            raise ValueError(f'"{spelling}" could be gauge or absolute; this must be absolute, as {spelling}{absolute}')
        raise ValueError(f'"{spelling}" could be gauge or absolute; write {spelling}{gauge} or {spelling}{absolute}')
    if unit and unit.kind == "gauge pressure" and "pressure difference" in kinds:
        return replace(unit, kind="pressure difference")
    if _folded(spelling) in ("in/s", "ips") and "vibration velocity" in kinds:
        raise ValueError(f'"{spelling}" could be RMS or peak; write "in/s rms" or "in/s pk"')
    if unit and "pressure" in unit.kind and "pressure" in kinds[0]:  # "did you mean barg?" would hide an atmosphere
        raise ValueError(f'"{spelling}" is a unit of {unit.kind}; convert the value to {" or ".join(kinds)}')
    cure = suggestion(spelling, (name for name, known in _SPELLINGS.items() if known.kind in kinds))
    raise ValueError(f'"{spelling}" is not a unit of {" or ".join(kinds)}; {cure}')


def parse_quantity(text: object, *kinds: str) -> tuple[float, Unit]:
    """A number with its unit, as its SI value and the unit. Raises ValueError with the cause and cure.

    >>> parse_quantity("2 h", "duration")[0]
    7200.0
    """
    example = next(name for name, unit in _SPELLINGS.items() if unit.kind == kinds[0])
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-")) if isinstance(text, str) else None
    if match and re.match(r",\d", match[2]):
        raise ValueError(f'"{text}" has a comma; write a decimal point, and no thousands separator')
    if match and re.match(r"[.']\d|\d{3}", match[2]):
        raise ValueError(f'"{text}" is not one number; write one decimal point, and no thousands separator')
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f'expected a number and a unit, such as "10 {example}"')
    if not match[2] and kinds[0] == "fraction" and 0 < float(match[1]) <= 1:
        raise ValueError(f'"{match[1]}" has no unit; write it in percent, as "{float(match[1]) * 100:g} %"')
    if not match[2]:
        raise ValueError(f'"{match[1]}" has no unit; write it as "{match[1]} {example}", or in your own unit')
    unit = parse_unit(match[2], *kinds)
    if not math.isfinite(value := unit.to_si(float(match[1]))):
        raise ValueError(f'"{text}" is too large; check the number')
    return value, unit
