"""Fills a rule's message with the numbers of the moment."""

import math
import re
from collections.abc import Callable

from pumpwarden.errors import suggestion
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.fields import FIELDS

WORDS = ("pump", "signals", "rules")  # the signals that are stale or suspect, and the rules that cannot be judged

_BLANK = re.compile(r"\{([^{}:]*)(?::([^{}]*))?\}")
_OPTIONAL = re.compile(r"\[([^\[\]]*\{[^\[\]]*)\]")


def check_template(text: str, others: frozenset[str] = frozenset()) -> None:
    """Raises ValueError with the cause and the cure."""
    known = ["value", "limit", *WORDS, *FIELDS, *others]
    for name, style in _BLANK.findall(text):
        if name not in known:
            raise ValueError(f"{{{name}}} is not a field; {suggestion(name, known)}")
        if style and not re.fullmatch(r",?\.\df|if", style):
            raise ValueError(f"{{{name}:{style}}} is not a known format; write {{{name}}}, or {{{name}:.1f}}")


def blanks_of(text: str) -> set[str]:
    """The names that the text has in braces."""
    return {name for name, _ in _BLANK.findall(text)}


def fill(text: str, look_up: Callable[[str], float | str], watched: str, units: UnitSystem) -> str:
    """`watched` is the field whose unit {value} and {limit} take. With a format, a number is metric and has no unit.

    {field:if} shows nothing, and so only makes its [part] depend on the field being known.
    """

    def blank(match: re.Match[str]) -> str:
        name, style = match.groups()
        value = look_up(name)
        if style == "if":
            return ""
        if isinstance(value, str):
            return value
        if not math.isfinite(value):
            return "unknown"
        if name in FIELDS and FIELDS[name].choices:
            return FIELDS[name].choices[int(value)]
        return format(value, style) if style else show(watched if name in ("value", "limit") else name, value, units)

    def optional(match: re.Match[str]) -> str:
        values = [look_up(name) for name, _ in _BLANK.findall(match[1])]
        return match[1] if all(value if isinstance(value, str) else math.isfinite(value) for value in values) else ""

    return _BLANK.sub(blank, _OPTIONAL.sub(optional, text)).strip()
