"""Shows a field's value in metric or US units. A field's name ends in its metric unit."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

from pumpwarden.plant.units import FOOT, GALLON, INCH, PSI
from pumpwarden.times import MINUTE, show_duration

UnitSystem = Literal["metric", "us"]


@dataclass(frozen=True)
class Shown:
    """Shown value = field value × factor + offset."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0
    decimals: int = 1  # at most; large values get fewer


_SUFFIXES = {
    "m3h": (Shown("m³/h"), Shown("gpm", 1 / 60 / GALLON)),
    "m": (Shown("m"), Shown("ft", 1 / FOOT)),
    "rpm": (Shown("rpm", decimals=0),) * 2,
    "kw": (Shown("kW"), Shown("hp", 1 / 0.745699872)),
    "pct": (Shown("%"),) * 2,
    "mms": (Shown("mm/s"), Shown("in/s rms", 1e-3 / INCH, decimals=3)),
    "k": (Shown("K"), Shown("°F", 1.8)),
    "c": (Shown("°C"), Shown("°F", 1.8, 32)),
    "barg": (Shown("barg", decimals=2), Shown("psig", 1e5 / PSI)),
    "s": (Shown("s", decimals=0),) * 2,
}


def shown_as(field: str, units: UnitSystem = "metric") -> Shown:
    return _SUFFIXES.get(field.rpartition("_")[2], (Shown(""),) * 2)[units == "us"]


def show(field: str, value: float | None, units: UnitSystem = "metric") -> str:
    """A value with its unit.

    >>> show("flow_m3h", 1234.5), show("npsha_m", 3.048, "us"), show("bep_pct", 58.04), show("head_m", None)
    ('1,234 m³/h', '10.0 ft', '58.0%', 'unknown')
    """
    if value is None or not math.isfinite(value):
        return "unknown"
    shown = shown_as(field, units)
    if shown.unit == "s" and value >= 120:
        return show_duration(value // 60 * MINUTE)
    value = value * shown.factor + shown.offset
    if not shown.unit:
        return f"{value:.3g}" if abs(value) < 100 else f"{value:,.0f}"
    decimals = 0 if abs(value) >= 100 else shown.decimals
    return f"{value:z,.{decimals}f}{'' if shown.unit == '%' else ' '}{shown.unit}"


def local_time(time: int, zone: tzinfo) -> datetime:
    """From µs since 1970."""
    return (datetime.fromtimestamp(0, UTC) + timedelta(microseconds=time)).astimezone(zone)


def show_date(time: int, zone: tzinfo) -> str:
    return f"{local_time(time, zone):%Y-%m-%d}"


def show_minute(time: int, zone: tzinfo) -> str:
    return f"{local_time(time, zone):%Y-%m-%d %H:%M}"


def show_second(time: int, zone: tzinfo, now: int) -> str:
    """With the date unless it is today's.

    >>> show_second(61_000_000, UTC, now=0), show_second(61_000_000, UTC, now=86_400_000_000)
    ('00:01:01', '1970-01-01 00:01:01')
    """
    then = local_time(time, zone)
    return f"{then:%H:%M:%S}" if then.date() == local_time(now, zone).date() else f"{then:%Y-%m-%d %H:%M:%S}"


def iso_time(time: int, zone: tzinfo) -> str:
    """
    >>> iso_time(1_500_000, UTC)
    '1970-01-01T00:00:01.500000+00:00'
    """
    return local_time(time, zone).isoformat()
