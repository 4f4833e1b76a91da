"""Reads a user's YAML file so that every later error can name its file and line."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from pumpwarden.errors import InputError, suggestion
from pumpwarden.plant.settings.fields import KeyProblem
from pumpwarden.tables.text import read_text

MOST_VALUES = 20_000_000  # with aliases counted out; a plant of 100,000 pumps has about 6 million
DEEPEST = 40

Model = TypeVar("Model", bound=BaseModel)
KeyPath = Sequence[str | int]
Place = tuple[Path, int | str]  # a file with a line, or with a pump list's row and column

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULL = {"", "~", "null", "Null", "NULL"}
_VARIABLE = re.compile(r"\$\$\{|\$\{(file:)?([^{}]+?)(?::-([^{}]*))?\}")
# Text that is copied from a web page has no-break spaces where YAML needs plain ones.
_LAYOUT_SPACE = re.compile(r"(?:^|(?<=[:,\-\[{]))[ \xa0]+|[ \xa0]+(?=$|[#\]}])", re.MULTILINE)
_SECRET_KEY = re.compile(r"password|token|url|webhook|heartbeat|alertmanager", re.IGNORECASE)
# What a slip can carry into a key: a URL, or whatever follows the key of a secret.
_SECRET_IN_A_KEY = re.compile(r"(?<=://).+|(?:(?<=password)|(?<=token))[\s=:'\"].+", re.IGNORECASE | re.DOTALL)
_CURES = (  # for a line that is not valid YAML; the first that fits
    (r"^ *\t", "indent with spaces, not tabs"),
    (r"^```", "remove this line, which is a page's markup"),
    (r"[^\s\"'\[{,]\{\w+\}|: +%", "put a value that holds { or starts with % in quotes"),
    (r"\w\[", "put a value that holds [ in quotes"),
    (r"^[^#]*[\[,] *#", 'a # starts a comment; put it in quotes, as in ["#"]'),
    (r"(password|token): +[^\s\"']", "put the password or token in quotes"),
    (r"^ *\w+:[^\s/]", "put a space after the colon"),
)


class Map(dict[str, Any]):
    """A mapping that knows the file and line of each key. Every scalar in it is text, or None."""

    __slots__ = ("places",)

    def __init__(self) -> None:
        self.places: dict[str, Place] = {}

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key], self.places[key] = value, place


def merged(base: Any, over: Any) -> Any:
    """`over` laid on `base`, key by key and at every depth."""
    if not (isinstance(base, Map) and isinstance(over, Map)):
        return over
    result = Map()
    result.update(base)
    result.places.update(base.places)
    for key, value in over.items():
        result.put(key, merged(base.get(key), value), over.places[key])
    return result


def read_yaml(path: Path) -> Map:
    text = read_text(path)
    if "\xa0" in text:
        text = _LAYOUT_SPACE.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        top = _Builder(path).build(yaml.parse(text, _LOADER))
    except yaml.MarkedYAMLError as error:  # its own text would quote the line, which may hold a secret
        line, cure = _line_and_cure(error, text.split("\n"))
        problem = re.sub(r"(character|handle|but found) ['\"].*['\"]", r"\1", str(error.problem))
        raise InputError(f"{path}:{line + 1}: not valid YAML: {problem}; {cure}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: holds control characters; save it as plain text") from None
    if not isinstance(top, Map):
        raise InputError(f"{path}:1: expected keys with values, but the file {'holds none' if top else 'is empty'}")
    return top


def _shown(key: str) -> str:
    return _SECRET_IN_A_KEY.sub("***", key)


def _line_and_cure(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    """The parser may stumble after the fault: on the next line, or anywhere after an open bracket."""
    stumbled = error.problem_mark.line if error.problem_mark else 0
    opened = error.context_mark.line if error.context_mark and "flow" in str(error.context) else stumbled
    for line in (opened, stumbled, max(stumbled - 1, 0)):
        for pattern, cure in _CURES:
            if line < len(lines) and re.search(pattern, re.sub(r"\"[^\"]*\"|'[^']*'", '""', lines[line])):
                return line, cure
    return stumbled, "check the indentation, brackets and quotes here and on the line before"


class _Builder:
    """Builds values from the parser's events, with a bound on what aliases may multiply."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def build(self, events: Iterator[Any]) -> Any:
        top = None
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, events, 0)
                if top is not None and value is not None:
                    raise self._error(event, "a second document starts here; remove the --- line")
                top = top if value is None else value
        return top

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.path}:{event.start_mark.line + 1}: {message}")

    def _value(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        before = self.count
        self.count += 1
        if depth > DEEPEST or self.count > MOST_VALUES:
            raise self._error(event, f"more than {DEEPEST} levels or {MOST_VALUES:,} values; simplify the file")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, "this value starts with * and names no anchor; put it in quotes")
            value, size = self.anchors[str(event.anchor)]
            self.count += size
            return value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self._value(item, events, depth + 1))
        else:
            value = self._mapping(events, depth + 1, event.flow_style)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _scalar(self, event: Any) -> str | None:
        text: str = event.value
        if event.style:
            return text
        if not text.isascii():  # either of these would become part of a tag or a password, unseen
            if re.fullmatch("[“”„‘’][^“”„]*[“”‘’]", text):
                raise self._error(event, 'a value stands in curly quotes; use straight ones, as in "text"')
            if re.search("[\u200b\u2060\ufeff]", text):
                raise self._error(event, "a value holds an invisible character; type it again")
        return None if text in _NULL else text

    def _mapping(self, events: Iterator[Any], depth: int, braces: bool) -> Map:
        result, bases, comma = Map(), [], -1
        while not isinstance(key := next(events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "expected a plain key; put a value that starts with { in quotes")
            value = self._value(given := next(events), events, depth)
            if braces and value is None and not key.style and getattr(given, "value", None) == "":
                self._refuse_stray(key, comma, *next(reversed(result.items()), ("", None)))
            comma = given.end_mark.index
            if value is None and _SECRET_KEY.fullmatch(key.value) and (given.anchor or getattr(given, "tag", None)):
                raise self._error(key, f"{key.value} starts with & or !, which YAML takes away; put it in quotes")
            if key.value == "<<" and not key.style:
                bases = value if isinstance(value, list) else [value]
                if not all(isinstance(base, Map) for base in bases):
                    raise self._error(key, "<< takes keys with values, such as <<: *anchor")
            elif key.value in result:
                line = result.places[key.value][1]
                raise self._error(key, f"{_shown(key.value)} is also on line {line}; keep one of them")
            else:
                result.put(key.value, value, (self.path, key.start_mark.line + 1))  # type: ignore[union-attr]
        for base in bases:
            for name in base:
                if name not in result:
                    result.put(name, base[name], base.places[name])
        return result

    def _refuse_stray(self, key: Any, comma: int, key_before: str, before: Any) -> None:
        """Between braces, YAML takes whatever stands alone for a key."""
        like_a_key = re.fullmatch("[a-z_]+", key.value) and key.start_mark.index > comma + 1
        if _SECRET_KEY.fullmatch(key_before) and not like_a_key:
            cure = "put a value that holds a comma in quotes, and a space after the colon of each key"
            raise self._error(key, f"a stray text follows {key_before}; {cure}")
        if key.value[:1].isdigit() and isinstance(before, str) and before[-1:].isdigit():
            raise self._error(key, "a comma splits a number here; write a decimal point, and no thousands separator")
        if name := re.match(r"[a-z_]+:", key.value):
            raise self._error(key, f'put a space after "{name[0]}"')


def with_variables(value: Any, folder: Path, path: KeyPath = ()) -> Any:
    """Fills in ${NAME}, ${NAME:-default} and ${file:PATH}. Raises Misplaced."""

    def fill(match: re.Match[str]) -> str:
        from_file, name, default = match.groups()
        if name is None:
            return "${"
        try:
            found = read_text(folder / name).strip() if from_file else os.environ.get(name) or default
        except InputError as error:
            raise Misplaced(path, str(error)) from None
        may_be_secret = match[0] != value and not name.isupper() and any(map(_SECRET_KEY.fullmatch, map(str, path)))
        if found is None and may_be_secret:
            raise Misplaced(path, "holds ${, which starts a variable that is not set; write $${ for these two signs")
        if found is None:
            raise Misplaced(path, f"the environment variable {name} is not set; set it, or write ${{{name}:-default}}")
        return found

    if isinstance(value, str):
        return _VARIABLE.sub(fill, value) if "${" in value else value
    if isinstance(value, list):
        return [with_variables(item, folder, (*path, index)) for index, item in enumerate(value)]
    if isinstance(value, Map):
        result = Map()
        result.places = value.places
        result.update((key, with_variables(item, folder, (*path, key))) for key, item in value.items())
        return result
    return value


class Misplaced(Exception):
    """A fault at a path of keys, which `placed` turns into a file and a line."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = tuple(path)


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Faults inside lie at or under this path."""
    try:
        yield
    except Misplaced as error:
        raise Misplaced((*path, *error.path), str(error)) from None
    except KeyProblem as error:
        raise Misplaced((*path, error.key), str(error)) from None
    except ValueError as error:
        raise Misplaced(path, str(error)) from None


@contextmanager
def placed(top: Map, file: Path) -> Iterator[None]:
    """Turns a Misplaced inside into an InputError that starts with its file, line and keys."""
    try:
        yield
    except Misplaced as error:
        place: Place = (file, 1)
        node, keys = top, ""
        for step in error.path:
            if isinstance(node, Map) and step in node:
                place, node = node.places[str(step)], node[str(step)]
            elif isinstance(node, list) and isinstance(step, int) and step < len(node):
                node = node[step]
            elif isinstance(step, int):  # one value stood where a list may
                continue
            keys += f"[{step + 1}]" if isinstance(step, int) else f".{_shown(step)}"
        raise InputError(f"{place[0]}:{place[1]}: {keys[1:] + ': ' if keys else ''}{error}") from None


def checked(model: type[Model], given: Any, folder: Path) -> Model:
    """The given keys as a model, with paths taken from `folder`. Raises Misplaced for the first fault."""
    try:
        return model.model_validate(Map() if given is None else given, context={"folder": folder})
    except ValidationError as errors:
        error = errors.errors()[0]
    path, context = [step for step in error["loc"] if step != "[key]"], error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, KeyProblem):
        path.append(cause.key)
    if isinstance(cause, ValueError):
        message = str(cause)
    elif error["input"] is None:
        message = "is empty; give it a value or remove it, and put a value that starts with # in quotes"
    elif error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        message = f'"{error["input"]}" is not a choice here; {suggestion(str(error["input"]), choices)}'
    else:
        message = _MESSAGES.get(error["type"]) or error["msg"].replace("Input should", "must")
    raise Misplaced(path, message)


_MESSAGES = {
    "missing": "is needed; add it",
    "model_type": "expected keys with values here, as in {key: value}",
    "dict_type": "expected keys with values here, as in {key: value}",
    "string_type": "expected a single value here; put one that starts with { or [ in quotes",
    "tuple_type": "expected a list here, as in [a, b]",
    "bool_parsing": "expected true or false",
    "float_parsing": "expected a plain number, with a decimal point and no unit",
    "int_parsing": "expected a whole number",
}
