"""Finds the variables and secret files that a plant file names but this machine lacks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pumpwarden.errors import InputError
from pumpwarden.plant.document import KeyPath, placed, read_yaml, with_variables
from pumpwarden.plant.files import is_pump_list, matching
from pumpwarden.tables.text import read_text


def unset_secrets(path: Path) -> Iterator[str]:
    """The place and cure of each, for a plant file that loads offline."""
    if "${" not in (text := read_text(path)) and "include" not in text:
        return
    top = read_yaml(path)
    for keys, value in _with_variables(top, ()):
        try:
            with placed(top, path):
                with_variables(value, path.parent, keys)
        except InputError as error:
            yield str(error)
    top["include"] = with_variables(top.get("include") or [], path.parent)
    for file in matching(top, "include", path):
        if not is_pump_list(file):
            yield from unset_secrets(file)


def _with_variables(node: Any, keys: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _with_variables(item, (*keys, key))
    elif node and "${" in node:
        yield keys, node
