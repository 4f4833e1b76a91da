"""A part of a rule that may differ from pump to pump, worked out for whole columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pumpwarden.engine.columns.rows import Index
from pumpwarden.plant.rules.expression import Columns, Expression

Verdicts = dict[str, tuple[Any, Any]]  # by a condition's text: where it is true, and where it is false


class PerPump:
    """An expression or a number for each variant of a rule. Plain numbers, however many, cost one look-up."""

    def __init__(self, expressions: Sequence[Expression | float], variant: Index) -> None:
        """Pump p has `expressions[variant[p]]`."""
        numbers = [
            each if isinstance(each, float) else np.nan if each.names else each.number({}) for each in expressions
        ]
        self._numbers = np.array(numbers, float)[variant]
        distinct = {each.text: each for each in expressions if isinstance(each, Expression) and each.names}
        self._parts = [
            (expression, np.array([getattr(each, "text", "") == text for each in expressions])[variant])
            for text, expression in distinct.items()
        ]
        self.names = frozenset[str]().union(*(expression.names for expression in distinct.values()))
        self._is_one_expression = len(self._parts) == 1 and self._parts[0][1].all()
        self._is_one_number = not self._parts and (self._numbers == self._numbers[:1]).all()

    def number(self, columns: Columns, pump: Index) -> Any:
        """Its value for each row, or one number if that is the same for all."""
        if self._is_one_expression:
            return self._parts[0][0].number(columns)
        result = self._numbers[0] if self._is_one_number else self._numbers[pump]
        for expression, pumps in self._parts:
            result = np.where(pumps[pump], expression.number(columns), result)
        return result

    def logic(self, columns: Columns, pump: Index, known: Verdicts) -> tuple[Any, Any]:
        """Where it is true and where it is false. Most rules share a condition, so `known` keeps each one's answer."""
        if not self._is_one_expression:
            number = self.number(columns, pump)
            return np.abs(number) > 0, number == 0
        expression = self._parts[0][0]
        if expression.text not in known:
            known[expression.text] = expression.logic(columns)
        return known[expression.text]
