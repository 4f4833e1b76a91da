"""The one error that a user can cure."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Bad input or configuration. Its text names the place, the cause and the cure; commands exit with 2."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for a misspelt name: the nearest known one, or else the choices."""
    names = list(known)
    if nearest := difflib.get_close_matches(word, names, n=1):
        return f'did you mean "{nearest[0]}"?'
    if not names:
        return "none is defined"
    return "use one of " + ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")


def how_to_install(extra: str) -> str:
    """The cure for a missing extra."""
    return f'in the folder that pumpwarden was installed from, run: pip install ".[{extra}]"'


@contextmanager
def extra_needed(extra: str) -> Iterator[None]:
    """Around the import of what only this extra installs."""
    try:
        yield
    except ModuleNotFoundError as error:
        cure = how_to_install(extra)
        raise InputError(f"{extra} needs the library {error.name}, which is not installed; {cure}") from None
