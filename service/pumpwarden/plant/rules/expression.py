"""Compiles a rule's expression to array operations.

The text is parsed and never run: only the nodes named here are accepted, so it cannot reach Python.
"""

import ast
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, Protocol

import numpy as np

from pumpwarden.errors import suggestion
from pumpwarden.plant.fields import FIELDS


class Columns(Protocol):
    """Gives a field's values by its name."""

    def __getitem__(self, name: str, /) -> Any: ...


Number = Callable[[Columns], Any]
Logic = Callable[[Columns], tuple[Any, Any]]  # where it is true and where it is false; unknown is neither

_ARITHMETIC = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_COMPARISONS: dict[type, tuple[Callable[..., Any], Callable[..., Any]]] = {
    ast.Lt: (np.less, np.greater_equal),
    ast.LtE: (np.less_equal, np.greater),
    ast.Gt: (np.greater, np.less_equal),
    ast.GtE: (np.greater_equal, np.less),
    ast.Eq: (np.equal, lambda a, b: (a < b) | (a > b)),
    ast.NotEq: (lambda a, b: (a < b) | (a > b), np.equal),
}
_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "known": lambda value: np.isfinite(value) * 1.0,
}
_OF_MANY: dict[str, Callable[..., Any]] = {
    "min": np.minimum,
    "max": np.maximum,
    "first": lambda a, b: np.where(np.isnan(a), b, a),
}
_MOST_NODES = 300


@dataclass(frozen=True, eq=False)
class Expression:
    """A compiled expression. `number` gives its value over columns, and `logic` where it is true and where false."""

    text: str
    names: frozenset[str]  # the fields that it reads
    tree: ast.expr
    number: Number
    logic: Logic


@lru_cache(maxsize=4096)
def compile_expression(text: str, others: frozenset[str] = frozenset()) -> Expression:
    """`others` names the plant's further signals. Raises ValueError with the cause and the cure."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f'cannot read "{text[:80]}"; write as in: state == "running" and head_m > 40') from None
    nodes = list(ast.walk(tree))
    if len(nodes) > _MOST_NODES or _work(tree) > 10 * _MOST_NODES:
        raise ValueError("the expression is too long; split the rule")
    number, logic = _number(tree), _logic(tree)
    functions = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = [node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in functions]
    for name in names:
        if name not in FIELDS and name not in others:
            raise ValueError(f'"{name}" is not a field; {suggestion(name, [*FIELDS, *others])}')
    return Expression(text, frozenset(names), tree, number, logic)


def _work(node: ast.AST) -> int:
    """At most how many nodes are evaluated. A chain or an `in` reads an operand again, which nesting would multiply."""
    repeats = (
        sum(len(getattr(right, "elts", ())) or 1 for right in node.comparators) if isinstance(node, ast.Compare) else 1
    )
    return 1 + repeats * sum(_work(child) for child in ast.iter_child_nodes(node))


def _is_logic(node: ast.expr) -> bool:
    return isinstance(node, ast.Compare | ast.BoolOp) or isinstance(getattr(node, "op", None), ast.Not)


def _number(node: ast.expr) -> Number:
    if _is_logic(node):
        logic = _logic(node)
        return lambda columns: np.select(logic(columns), (1.0, 0.0), np.nan)
    match node:
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
            constant = np.float64(value)
            return lambda columns: constant
        case ast.Name(id=name):
            if name in FIELDS and (choices := FIELDS[name].choices):
                raise ValueError(f'{name} is a word, not a number; write as in: {name} == "{choices[1]}"')
            return lambda columns: columns[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            inner = _number(operand)
            return (lambda columns: -inner(columns)) if isinstance(sign, ast.USub) else inner
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _ARITHMETIC:
            apply, a, b = _ARITHMETIC[type(operator)], _number(left), _number(right)
            if isinstance(operator, ast.Div | ast.Pow):
                return lambda columns: _finite(apply(a(columns), b(columns)))
            return lambda columns: apply(a(columns), b(columns))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _OF_ONE:
            coded = name == "known" and isinstance(argument, ast.Name) and argument.id in FIELDS
            inner = (lambda columns: columns[ast.unparse(argument)]) if coded else _number(argument)
            return lambda columns: _OF_ONE[name](inner(columns))
        case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as arguments, keywords=[]) if name in _OF_MANY:
            parts = [_number(argument) for argument in arguments]
            return lambda columns: reduce(_OF_MANY[name], (part(columns) for part in parts))
    raise ValueError(
        f'"{ast.unparse(node)[:80]}" is not allowed; use fields, numbers, + - * / **, comparisons, and, or, not, '
        "abs(a), sqrt(a), known(a), min(a, b), max(a, b) and first(a, b)"
    )


def _finite(values: Any) -> Any:
    return np.where(np.isinf(values), math.nan, values)


def _logic(node: ast.expr) -> Logic:
    match node:
        case ast.BoolOp(op=operator, values=values):
            return _joined([_logic(value) for value in values], every=isinstance(operator, ast.And))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _negated(_logic(operand))
        case ast.Compare(left=left, ops=operators, comparators=rights):
            pairs = zip([left, *rights], operators, rights, strict=False)
            return _joined([_comparison(*pair) for pair in pairs], every=True)
    return _comparison(node, ast.NotEq(), ast.Constant(0))


def _negated(logic: Logic) -> Logic:
    return lambda columns: logic(columns)[::-1]


def _joined(parts: list[Logic], *, every: bool) -> Logic:
    both, either = (np.logical_and, np.logical_or) if every else (np.logical_or, np.logical_and)

    def joined(columns: Columns) -> tuple[Any, Any]:
        trues, falses = zip(*(part(columns) for part in parts), strict=True)
        return reduce(both, trues), reduce(either, falses)

    return joined if len(parts) > 1 else parts[0]


def _comparison(left: ast.expr, operator: ast.cmpop, right: ast.expr) -> Logic:
    if isinstance(operator, ast.In | ast.NotIn) and isinstance(right, ast.Tuple | ast.List) and right.elts:
        among = _joined([_comparison(left, ast.Eq(), item) for item in right.elts], every=False)
        return among if isinstance(operator, ast.In) else _negated(among)
    if type(operator) not in _COMPARISONS:
        raise ValueError('compare with <, <=, >, >=, == or !=, or as in: state in ("starting", "running")')
    true, false = _COMPARISONS[type(operator)]
    if isinstance(left, ast.Name) and left.id in FIELDS and (choices := FIELDS[left.id].choices):
        word = right.value if isinstance(right, ast.Constant) else None
        if not isinstance(operator, ast.Eq | ast.NotEq) or not isinstance(word, str):
            raise ValueError(f'{left.id} is a word; write as in: {left.id} == "{choices[1]}", with the quotes')
        if left.id == "state" and word == "unknown":
            raise ValueError("an unknown state makes a comparison unknown; write: not known(state)")
        if word not in choices:
            raise ValueError(f'{left.id} is never "{word}"; {suggestion(word, choices)}')
        name, code = left.id, float(choices.index(word))
        return lambda columns: (true(columns[name], code), false(columns[name], code))
    a, b = _number(left), _number(right)

    def compared(columns: Columns) -> tuple[Any, Any]:
        first, second = a(columns), b(columns)
        return true(first, second), false(first, second)

    return compared
