"""Which facts a pump lacks for an expression to be worked out."""

import ast
from collections.abc import Iterable

from pumpwarden.plant.facts import OTHER
from pumpwarden.plant.fields import FIELDS, missing

Facts = frozenset[str]


def _all_of(parts: Iterable[Facts]) -> Facts:
    return Facts().union(*parts)


def _one_of(parts: Iterable[Facts]) -> Facts:
    return min(parts, key=len)


def lacks_for_value(node: ast.AST, facts: Facts) -> Facts:
    """The fewest facts that the pump must gain for the expression to have a value."""
    match node:
        case ast.Name(id=name):
            return missing(name, facts) if name in FIELDS else Facts({OTHER + name}) - facts
        case ast.Call(func=ast.Name(id="known")):
            return Facts()
        case ast.Call(func=ast.Name(id="first"), args=parts) | ast.BoolOp(values=parts):
            return _one_of(lacks_for_value(part, facts) for part in parts)
        case ast.Call(args=parts):
            return _all_of(lacks_for_value(part, facts) for part in parts)
    return _all_of(lacks_for_value(child, facts) for child in ast.iter_child_nodes(node))


def lacks_for_verdict(node: ast.AST, facts: Facts, *, verdict: bool = True) -> Facts:
    """The fewest facts that the pump must gain for a condition ever to be true, or with `verdict=False`, false."""
    match node:
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return lacks_for_verdict(operand, facts, verdict=not verdict)
        case ast.BoolOp(op=operator, values=parts):
            combined = _all_of if isinstance(operator, ast.And) == verdict else _one_of
            return combined(lacks_for_verdict(part, facts, verdict=verdict) for part in parts)
        case ast.Call(func=ast.Name(id="known"), args=[argument]) if verdict:
            return lacks_for_value(argument, facts)
    return lacks_for_value(node, facts)
