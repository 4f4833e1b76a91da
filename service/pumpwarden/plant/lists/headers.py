"""Which key of the plant file a pump list's header stands for.

The keys come from the settings themselves, so a new key is a new header too.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pumpwarden.plant.settings.fields import Section
from pumpwarden.plant.settings.pump import ModelSettings, PumpSettings, StationSettings
from pumpwarden.plant.units import find_unit

Owner = Literal["pumps", "models", "stations"]

GUESSED = "guessed"  # the header under which `pumpwarden tags --out` lists its guesses

_NAME, _NUMBER = "*", "#"  # in a path: a name that the user chooses, and a position in a list
_UNIT_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[](.+)[)\]]", re.DOTALL)
_SLIP = 0.8  # a header that is this much like a key is taken for a typing slip


@dataclass(frozen=True)
class Key:
    """What a column holds. With an empty path, it holds the name of the pump, the model or the station."""

    owner: Owner
    path: tuple[str | int, ...] = ()
    choices: tuple[str, ...] = ()  # the words that it takes, if it takes only some
    unit: str = ""  # from the header, for cells that hold a bare number

    @property
    def header(self) -> str:
        """Its usual spelling."""
        steps = [str(step) for step in self.path if step not in ("signals", _NUMBER)]
        if self.owner != "pumps" or not steps:
            steps.insert(0, self.owner.removesuffix("s"))
        return (" " if "signals" in self.path else ".").join(steps)


PUMP, MODEL, STATION, CURVE = Key("pumps"), Key("models"), Key("stations"), Key("models", ("curve", "file"))
_ALIASES = {
    **dict.fromkeys(("pump", "pumpname", "pumpid", "pumpno", "pumpnumber", "pumptag"), PUMP),
    **dict.fromkeys(("model", "modelname", "pumpmodel"), MODEL),
    **dict.fromkeys(("station", "stationname"), STATION),
    **dict.fromkeys(("curve", "curvefile", "modelcurve"), CURVE),
}


def squashed(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def key_of(header: str) -> Key | None:
    """The key that a header names, in any letter case and with any marks between its words.

    >>> key_of("Suction pressure unit").path, key_of("Motor power (kW)").unit
    (('signals', 'suction_pressure', 'unit'), 'kW')
    """
    header = header.replace("（", "(").replace("）", ")").strip()
    if (bracketed := _UNIT_IN_BRACKETS.fullmatch(header)) and find_unit(bracketed[2]):
        key = key_of(bracketed[1])
        return replace(key, unit=bracketed[2]) if key else None
    if re.fullmatch(r"(model\.)?rules(\.\w+)+", header.lower()):
        steps = header.lower().split(".")
        return Key("models", tuple(steps[1:])) if steps[0] == "model" else Key("pumps", tuple(steps))
    if key := _plain_keys().get(squashed(header)):
        return replace(key, path=tuple(0 if step == _NUMBER else step for step in key.path))
    words = re.sub(r"[\W_]+", "_", header.casefold()).strip("_")
    for pattern, key in _open_keys():
        if match := pattern.fullmatch(words):
            given = iter(match.groups())
            path = (
                next(given) if step == _NAME else int(next(given) or 0) if step == _NUMBER else step
                for step in key.path
            )
            return replace(key, path=tuple(path))
    return None


def nearest_header(header: str, *, however_far: bool = False) -> str | None:
    """The header that was probably meant. "Model year" is no slip for "model", nor "Flow" for "flow tag"."""
    given = squashed(header)
    for near in difflib.get_close_matches(given, _plain_keys(), 1, 0 if however_far else _SLIP):
        shorter, longer = sorted((given, near), key=len)
        if however_far or not (longer.startswith(shorter) and len(longer) > len(shorter) + 1):
            return _plain_keys()[near].header
    return None


@cache
def _keys() -> list[Key]:
    sections: dict[Owner, type[Section]] = {"pumps": PumpSettings, "models": ModelSettings, "stations": StationSettings}
    return [
        Key(owner, path, choices)
        for owner, section in sections.items()
        for path, choices in _leaves(section, ())
        if path[0] not in ("rules", "pumps")
    ]


def _leaves(kind: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """The path of each single value under a type of the settings, with its choices."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        yield from _leaves(parts[0], path)
    elif origin in (Union, UnionType):
        yield from _leaves(next(part for part in parts if part is not NoneType), path)
    elif origin is dict:
        yield from _leaves(parts[1], (*path, _NAME))
    elif origin is tuple and _is_section(parts[0]):
        yield from _leaves(parts[0], (*path, _NUMBER))
    elif _is_section(kind):
        for name, field in kind.model_fields.items():
            yield from _leaves(field.annotation, (*path, field.alias or name))
    else:
        yield path, tuple(map(str, parts)) if origin is Literal else ()


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Section)


def _spellings(key: Key) -> list[list[str]]:
    """Its steps, with and without the word "signals"."""
    steps = ([] if key.owner == "pumps" else [key.owner.removesuffix("s")]) + [str(step) for step in key.path]
    return [steps, [step for step in steps if step != "signals"]]


@cache
def _plain_keys() -> dict[str, Key]:
    keys = (key for key in _keys() if _NAME not in key.path)
    return {squashed("".join(steps)): key for key in keys for steps in _spellings(key)} | _ALIASES


@cache
def _open_keys() -> list[tuple[re.Pattern[str], Key]]:
    """The keys whose headers hold a name or a number, such as "vibration 2 tag"."""
    holes = {_NAME: r"([^\W_]\w*?)(?:_|$)", _NUMBER: r"(\d{0,3})_?"}
    return [
        (re.compile("".join(holes.get(step, f"{step}_?") for step in steps)), key)
        for key in _keys()
        if holes.keys() & key.path
        for steps in _spellings(key)
    ]
