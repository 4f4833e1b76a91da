"""What a column's header says: its quantity, its unit and its impeller."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pumpwarden.hydraulics import CURVE_DENSITY, GRAVITY
from pumpwarden.plant.settings.curve import HEAD_KINDS
from pumpwarden.plant.units import Unit, find_unit, parse_unit

KINDS = {
    "flow": ("flow",), "head": HEAD_KINDS, "npshr": HEAD_KINDS, "efficiency": ("fraction",),
    "power": ("power",), "input power": ("power",), "impeller": ("length",),
}  # fmt: skip

_NOT_THE_PUMP = "(overall|total|tot|gr|ges|motor|mot\\b|wire|global|combined)"
# The name that starts first in a header wins, and among those the first listed. A name of one or two letters must
# stand alone, but for an index as in Q1; a longer one may run on, as in "headxflow".
_NAMES = {
    "other": r"npsh ?a|npsh ?i\b|npsh avail|motor eff|motor (size|rat)|rated power|system|static|velocity|min\w* flow"
    r"|hydraulic (horse ?)?power|water (horse ?)?power|p ?hyd|head ?loss"
    r"|(overall|total|wire|motor|combined|unit|global)\D*(eff|eta)|(gesamt|motor)wirkungsgrad"
    rf"|(eff|eta|η|rend|wirkungsgrad)\w*\W*{_NOT_THE_PUMP}|(eff|eta|η)\w*\W*pump\W*(\+|and|&)\W*motor"
    r"|pump\W*(\+|and|&)\W*motor",
    "npshr": r"npsh|net pos|required npsh",
    "input power": r"p ?1\b|p ?el\b|electric|input power|power input|power p ?1\b|motor (input|power)|wire power",
    "efficiency": r"eff|eta\b|η|wirkungsgrad|rendement|rendim|eficiencia",
    "power": r"(horse)?power|p ?2?\b|bhp\b|bkw\b|shaft|brake|absorbed|(wellen)?leistung|puissance|poten[czt]",
    "head": r"head|h\d?\b|tdh\b|th\b|[dδ] ?[ph]\b|pressure|(forder)?hohe|hauteur|hmt\b|altura|prevalenza",
    "flow": r"flow|q[v\d]?\b|capacity|volum|discharge(?! (head|pres))|forder(strom|menge)|debit|caudal|vazao|portata",
    "impeller": r"impeller|trim|diam|dia\b|d ?2?\b|ø",
}
_NAME = {quantity: re.compile(rf"(?<![^\W\d])(?:{pattern})") for quantity, pattern in _NAMES.items()}
_BRACKETED = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")
_DIAMETER = re.compile(
    r"(?:(?<![\w.])|(?<=[dø]))(\d+(?:[.,]\d+)?)(?![\d.,]| ?(?:rpm|hz|%|/))(?: ?(mm|inch|in|\")(?![^\W\d])|\b)"
)
_MULTIPLIER = re.compile(r"(?<![^\W\d])[x×*] ?10+\b|\b10+ ?[x×*]")
_LIQUID_COLUMN = re.compile(r"(m|ft|feet|meters|metres) ?(?:of )?(?:head|water|liquid|(?:[wl]\.?[cgs]|c\.?[ael])\.?)")


@dataclass(frozen=True)
class Header:
    """A header as it was written, and what was read from it."""

    text: str
    quantity: str | None
    unit: str | None = None  # a spelling that fits the quantity
    odd_unit: str | None = None  # what stands where a unit should, and does not fit
    diameter: float | None = None  # as written
    diameter_unit: str | None = None
    is_of_something_else: bool = False  # such as the motor's efficiency, or NPSH available


def si_factor(spelling: str, quantity: str) -> float:
    """Raises ValueError for a unit that does not fit. A pressure is a head of the cold water of the maker's test."""
    unit: Unit = parse_unit(spelling, *KINDS[quantity])
    return unit.factor / (CURVE_DENSITY * GRAVITY) if unit.kind == "pressure difference" else unit.factor


def _plain(text: str) -> str:
    letters = (sign for sign in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(sign))
    return " ".join("".join(letters).replace("_", " ").replace("⌀", "ø").split())


def as_unit(text: str, quantity: str) -> str | None:
    """The text as a spelling of a unit of this quantity, if it is one."""
    text = re.sub(r"[ ·.*]?(h|s|min)\^?[-−]1$", r"/\1", text.strip(" ()[]"))
    if column := _LIQUID_COLUMN.fullmatch(text):
        text = column[1]
    if text == "-" and quantity == "efficiency":
        text = "1"
    for spelling in (text, text.replace(" ", "/")):  # the second for flow_m3_s
        if (unit := find_unit(spelling)) and unit.kind in KINDS[quantity]:
            return spelling
    return None


def _unit(text: str, quantity: str) -> tuple[str | None, str]:
    """The unit in brackets or at the end of a header, and the header without it."""
    for match in _BRACKETED.finditer(text):
        if unit := as_unit(match[1] or match[2] or "", quantity):
            return unit, text[: match.start()] + text[match.end() :]
    bare = _BRACKETED.sub("", text).strip()
    for start in (0, *(gap.end() for gap in re.finditer(r"[ /,:]", bare))):
        follows_number = re.search(r"\d ?$", bare[:start]) and bare[start:] in ("mm", "in", "inch")
        if not follows_number and bare[start:] != "1" and (unit := as_unit(bare[start:], quantity)):
            return unit, text.replace(bare[start:], "") if len(unit) > 2 else text
    return None, text


def _named(text: str, *, but: str = "") -> str | None:
    words = _BRACKETED.sub(lambda match: " " if find_unit(match[0][1:-1]) else match[0], text)
    words = re.sub(r"\b(m3|l|gal)[/ ]h\b", "", words)  # this h is an hour
    starts = {name: found.start() for name in _NAME if name != but and (found := _NAME[name].search(words))}
    if len(starts) > 1:
        starts.pop("impeller", None)  # "Impeller 250 mm head" is a head
    if "power" in starts and "input power" in starts and re.search(r"shaft|pump|p2", words):
        del starts["input power"]  # ISO 9906 calls shaft power the pump's power input
    elif "power" in starts and "input power" in starts:
        del starts["power"]
    return min(starts, key=starts.__getitem__, default=None)


@lru_cache(maxsize=512)
def read_header(*cells: str, by_unit: bool = False) -> Header:
    """From a column's header cells, top to bottom. With `by_unit`, a header that is only a unit names its quantity.

    >>> header = read_header("Capacity", "[m³/h]")
    >>> header.quantity, header.unit
    ('flow', 'm3/h')
    """
    shown = " ".join(cell.strip() for cell in cells if cell.strip())[:200]
    text = _plain(shown)
    if axis := re.search(r"(?:^| )([xy])$", text):  # a digitiser's pair of columns under one label
        text = text[: axis.start()]
        quantity = "flow" if axis[1] == "x" else _named(re.sub(r"(flow|q)[ -]?x?", " ", text), but="flow")
    else:
        quantity = _named(text)
    if quantity == "power" and re.match(r"p\b", text) and _unit(text, "head")[0]:
        quantity = "head"  # p (bar)
    if by_unit and not quantity:
        quantity = next((name for name in ("flow", "head", "efficiency", "power") if as_unit(text, name)), None)
    if quantity is None or quantity == "other":
        return Header(shown, None, is_of_something_else=quantity == "other")
    if multiplier := _MULTIPLIER.search(text):
        return Header(shown, quantity, odd_unit=multiplier[0])
    unit, rest = _unit(text, quantity)
    bracketed = [match[0][1:-1] for match in _BRACKETED.finditer(rest)]
    odd = [words for words in bracketed if not axis and not _DIAMETER.fullmatch(words)]
    # A bare small number is an index, as in "NPSH 3" or "Head 2", not a diameter.
    sizes = [(float(size.replace(",", ".")), mark) for size, mark in _DIAMETER.findall(rest)]
    size, mark = next(((size, mark) for size, mark in sizes if size > 0 and (mark or size > 4)), (None, ""))
    return Header(shown, quantity, unit, odd[-1] if odd and not unit else None, size, mark.replace('"', "in") or None)
