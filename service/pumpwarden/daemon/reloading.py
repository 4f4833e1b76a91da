"""Asks a running daemon to reload, on any system, through files in its data folder.

Whoever may write there may ask. A request is an empty file, and the daemon answers in another of the same stem.
"""

import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from pumpwarden.errors import InputError

# In seconds.
LOOK_EVERY = 0.5
NOTICED_WITHIN = 10.0
DONE_WITHIN = 600.0  # the largest plants take minutes to load


def ask_to_reload(data: Path) -> None:
    """Returns when the daemon has reloaded. Raises InputError if it refuses the plant file, else OSError."""
    if not data.is_dir():
        raise InputError(f"{data}: no such folder; name the daemon's data folder with --data")
    request = data / f"reload-{secrets.token_hex(4)}.request"
    answer, start = request.with_suffix(".answer"), time.monotonic()
    request.touch()
    try:
        while not answer.exists():
            if time.monotonic() > start + (NOTICED_WITHIN if request.exists() else DONE_WITHIN):
                raise OSError(f"no daemon answers in {data}; is pumpwarden run running, with this --data?")
            time.sleep(0.05)
        refusal = answer.read_text(encoding="utf-8")
    finally:
        request.unlink(missing_ok=True)
        answer.unlink(missing_ok=True)
    if refusal:
        raise InputError(f"{refusal}\nNot reloaded; the old plant file stays in force.")


class ReloadRequests:
    """The daemon's side."""

    def __init__(self, data: Path) -> None:
        self._data, self._looked = data, 0.0

    def take(self) -> list[Path]:
        """The requests that wait. The folder is looked at only now and then."""
        taken = []
        if time.monotonic() > self._looked + LOOK_EVERY:
            self._looked = time.monotonic()
            with suppress(OSError):
                for request in self._data.glob("reload-*.request"):
                    request.unlink()
                    taken.append(request)
        return taken

    @staticmethod
    def answer(request: Path, refusal: str) -> None:
        """An empty `refusal` says that the reload is done."""
        draft = request.with_suffix(".draft")
        with suppress(OSError):  # the log has the answer too
            draft.write_text(refusal, encoding="utf-8", errors="replace")
            os.replace(draft, request.with_suffix(".answer"))
