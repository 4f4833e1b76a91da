"""A plant file's secrets: keeping them out of messages, and finding those that this machine lacks."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, SecretStr

from pumpwarden.errors import InputError
from pumpwarden.plant.document import KeyPath, placed, read_yaml, with_variables
from pumpwarden.plant.files import is_pump_list, matching
from pumpwarden.tables.text import read_text

_LOGIN = re.compile(r"(?<=://)[^/\s@]+@")
_known: set[str] = set()


def hide_secrets(settings: BaseModel) -> None:
    """Notes the secrets that `without_secrets` is to take out of messages from libraries and servers."""
    _known.update(secret for secret in _secrets_in(settings) if len(secret) >= 6)


def without_secrets(message: str) -> str:
    for secret in sorted(_known, key=len, reverse=True):
        message = message.replace(secret, "***")
    return _LOGIN.sub("***@", message)


def _secrets_in(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
    elif isinstance(value, BaseModel | dict | tuple | list):
        parts = vars(value) if isinstance(value, BaseModel) else value
        for part in parts.values() if isinstance(parts, dict) else parts:
            yield from _secrets_in(part)


def unset_secrets(path: Path) -> Iterator[str]:
    """The place and cure of each variable that is not set, in a plant file that loads offline."""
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
