"""The daemon's store."""

import secrets
from pathlib import Path
from typing import Any

import orjson

from pumpwarden.store.database import Database
from pumpwarden.store.history import History
from pumpwarden.store.journal import Journal
from pumpwarden.store.log import AlarmLog
from pumpwarden.store.outbox import Outbox
from pumpwarden.store.records import check_records


class Store(Database):
    """The database with all of its parts, and named values."""

    def __init__(self, folder: Path, *, owner: bool = True) -> None:
        super().__init__(folder, check_records, owner=owner)
        self.journal, self.outbox, self.log, self.history = Journal(self), Outbox(self), AlarmLog(self), History(self)
        if owner and self.get("id") is None:
            self.put("id", secrets.token_hex(6))
        self.id: str = self.get("id")  # tells this store from every other

    def get(self, key: str, default: Any = None) -> Any:
        """A small JSON value, such as an output's position in the log."""
        rows = self.rows("SELECT value FROM state WHERE key = ?", (f"json.{key}",))
        return orjson.loads(rows[0][0]) if rows else default

    def put(self, key: str, value: Any) -> None:
        """None removes it."""
        with self.transaction() as db:
            if value is None:
                db.execute("DELETE FROM state WHERE key = ?", (f"json.{key}",))
            else:
                db.execute("REPLACE INTO state VALUES (?, ?)", (f"json.{key}", orjson.dumps(value)))
