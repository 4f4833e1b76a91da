"""The words in which plants name their signals, in lower case. Those of two or three letters are mostly ISA 5.1's."""

from collections.abc import Sequence

from pumpwarden.plant.units import find_unit


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


PUMP_WORDS = _words("p pu pmp pump pumpe pompe pompa bomba pumppu")
_FILLERS = _words("pv val value actual act meas measured avg mean rate motor mtr drive vfd vsd rms fb feedback of the")

_SUCTION = _words("suction suct suc inlet in intake ps pin saug eingang aspiration")
_DISCHARGE = _words("discharge disch dis outlet out delivery pd pout ausgang refoulement")
_DIFFERENCE = _words("differential diff dp delta pdt pdi pdit")
_BEARING = _words("bearing brg lager de nde")
_HOT_PARTS = _words("winding stator motor mtr drive vfd oil ambient seal cabinet")
_NOT_A_MEASUREMENT = _words(
    "sp setpoint set ref reference cmd command demand alarm alm limit lim total totaliser totalizer sum hours hrs time "
    "runtime min max hi lo hh ll high low energy kwh fault trip count starts mode auto remote quality price soll "
    "sollwert valve reactive apparent"
)
# In the order in which they are tried, so that "running current" is a current.
_QUANTITIES = {
    "vibration": _words("vibration vib vibr vt vit schwingung"),
    "temperature": _words("temperature temp tt te ti tit temperatur"),
    "pressure": _words("pressure press pres pt pit pi druck pression presion ps pd pin pout dp pdt pdi pdit"),
    "flow": _words("flow flowrate q f ft fit fi fic durchfluss debit caudal"),
    "level": _words("level lvl lt lit li niveau pegel"),
    "power_factor": _words("pf cos cosphi factor"),
    "power": _words("power pwr jt ji leistung puissance"),
    "current": _words("current amp curr it ii strom courant"),
    "voltage": _words("voltage volt spannung"),
    "torque": _words("torque drehmoment"),
    "speed": _words("speed spd frequency freq st si sit drehzahl frequenz vitesse"),
    "running": _words("running run status state on started betrieb marche"),
}
_OF_UNITS = {
    "flow": "flow", "mass flow": "flow", "gauge pressure": "pressure", "absolute pressure": "pressure",
    "pressure difference": "pressure", "speed": "speed", "frequency": "speed", "power": "power", "torque": "torque",
    "current": "current", "voltage": "voltage", "temperature": "temperature", "vibration velocity": "vibration",
    "acceleration": "vibration",
}  # fmt: skip
# Units as they stand in a name, where a slash cannot.
_UNIT_WORDS = {
    "kw": "kW", "hp": "hp", "hz": "Hz", "rpm": "rpm", "amps": "A", "volts": "V", "gpm": "gpm", "mgd": "MGD",
    "lps": "l/s", "l s": "l/s", "lpm": "l/min", "m 3 h": "m3/h", "cmh": "m3/h", "bar": "bar", "barg": "barg",
    "bara": "bara", "psi": "psi", "psig": "psig", "psia": "psia", "kpa": "kPa", "k pa": "kPa", "k w": "kW",
    "degc": "degC", "deg c": "degC", "degf": "degF", "deg f": "degF", "mms": "mm/s", "mm s": "mm/s", "pct": "%",
}  # fmt: skip

KNOWN_WORDS = _FILLERS.union(
    _SUCTION, _DISCHARGE, _DIFFERENCE, _BEARING, _NOT_A_MEASUREMENT, _UNIT_WORDS, *_QUANTITIES.values(), {"efficiency"}
)


def unit_in_words(words: Sequence[str]) -> tuple[str, range]:
    """The unit that some of these words spell, and their positions. Both are empty if none do."""
    for start in range(len(words)):
        for end in range(start + 1, start + 4):
            if unit := _UNIT_WORDS.get(" ".join(words[start:end])):
                return unit, range(start, end)
    return "", range(0)


def signal_of(words: Sequence[str], spelling: str) -> str | None:
    """The signal that a name's words and its unit point to; "pressure" for one on an unknown side.

    >>> signal_of(["pt", "in"], ""), signal_of(["efficiency"], "kW"), signal_of(["speed", "setpoint"], "Hz")
    ('suction_pressure', 'power', None)
    """
    present, unit = set(words), find_unit(spelling) if spelling else None
    if present & _NOT_A_MEASUREMENT and not (present & _NOT_A_MEASUREMENT == {"min"} and "l" in present):
        return None
    by_words = next((name for name, usual in _QUANTITIES.items() if present & usual), None)
    quantity = _OF_UNITS.get(unit.kind, by_words) if unit else by_words
    if quantity == "pressure":
        sides = (("differential_", _DIFFERENCE), ("discharge_", _DISCHARGE), ("suction_", _SUCTION))
        return next((side for side, usual in sides if present & usual), "") + "pressure"
    if quantity == "level":
        return "discharge_level" if present & _DISCHARGE else "suction_level"
    if quantity == "temperature":
        return "bearing_temperature" if present & _BEARING else None if present & _HOT_PARTS else quantity
    return "shaft_power" if quantity == "power" and "shaft" in present else quantity
