"""The series of a rule test, as numbers."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from pumpwarden.errors import suggestion
from pumpwarden.plant.document import at
from pumpwarden.plant.fields import FIELDS
from pumpwarden.plant.settings.rule import RuleTest
from pumpwarden.plant.units import parse_quantity

MOST_POINTS = 200_000


@dataclass(frozen=True)
class Step:
    """Values of fields that hold for some seconds."""

    seconds: float
    values: dict[str, tuple[float, float, float]]  # low, middle and high; with those that earlier steps set


def steps_of(test: RuleTest, others: Collection[str] = ()) -> list[Step]:
    """`others` names further signals that it may set. Raises Misplaced."""
    steps: list[Step] = []
    for index, given in enumerate(test.series):
        values = dict(steps[-1].values) if steps else {}
        with at("series", index, "for"):
            if (seconds := parse_quantity(given.get("for"), "duration")[0]) < test.every:
                raise ValueError("a step must last at least as long as every, or it holds no point")
        for name, text in given.items():
            if name != "for":
                with at("series", index, name):
                    values[name] = _value(name, text, others)
        steps.append(Step(seconds, values))
    with at("every"):
        if sum(step.seconds for step in steps) / test.every > MOST_POINTS:
            raise ValueError(f"the series has over {MOST_POINTS:,} points; space them out, as in every: 10 min")
    return steps


def _value(name: str, text: str | None, others: Collection[str]) -> tuple[float, float, float]:
    if name not in FIELDS and name not in others:
        raise ValueError(f'"{name}" is not a field; {suggestion(name, FIELDS)}')
    if text is None or text == "unknown":
        return math.nan, math.nan, math.nan
    if name in FIELDS and (choices := FIELDS[name].choices):
        if text not in choices:
            raise ValueError(f'{name} is never "{text}"; {suggestion(text, choices)}')
        text = str(choices.index(text))
    try:
        ends = [float({"true": 1, "false": 0}.get(part.lower(), part)) for part in re.split(r"\s+to\s+", text)]
    except ValueError:
        ends = []
    if len(ends) not in (1, 2) or not all(map(math.isfinite, ends)) or ends[0] > ends[-1]:
        raise ValueError("expected a number in the field's own unit, an interval such as 60 to 80, or null")
    return ends[0], (ends[0] + ends[-1]) / 2, ends[-1]
