"""Saves what can still be read of a damaged store."""

import contextlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pumpwarden.errors import InputError
from pumpwarden.store.backup import replacing
from pumpwarden.store.database import FILE, MIGRATIONS, check_file, create, format_of, is_damage, read_only, refusing
from pumpwarden.store.outbox import ROW_OVERHEAD
from pumpwarden.store.records import TABLES, Records, check_records

_UNCHECKED = Records("other records", "1", bool)


@dataclass
class Salvage:
    """What was saved of one table."""

    title: str
    kept: int = 0
    spoilt: int = 0
    whole: bool = False  # whether every row could be reached


def repair(folder: Path) -> tuple[list[Salvage], Path | None] | None:
    """What was saved, and the folder to which the damaged store has been moved. None if it is not damaged."""
    store = folder / FILE
    if not any(folder.glob(f"{FILE}*")):
        raise InputError(f"{folder}: holds no store; name the daemon's folder with --data")
    with refusing(store):
        if not _is_damaged(store):
            return None
    with replacing(folder) as replacement:
        saved = _salvage(store, replacement.file)
    return saved, replacement.aside


def _is_damaged(store: Path) -> bool:
    try:
        check_file(store, check_records)
    except (sqlite3.Error, UnicodeError) as error:
        if is_damage(error):
            return True
        raise
    return False


def _salvage(store: Path, new: Path) -> list[Salvage]:
    readable = store.is_file() and store.stat().st_size > 0
    with closing(read_only(store) if readable else sqlite3.connect(":memory:")) as source:
        version = 0
        with contextlib.suppress(sqlite3.Error, UnicodeError):
            source.execute("PRAGMA writable_schema = ON")  # a table that is spoilt then hides no other
            version = format_of(source, store)
        create(new, version or len(MIGRATIONS))
        with closing(sqlite3.connect(new)) as target, target:
            query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'sqlite_sequence'"
            saved = [_copy_table(source, target, name) for (name,) in target.execute(query).fetchall()]
            _correct_totals(source, target)
    return saved


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> Salvage:
    records = TABLES.get(table, _UNCHECKED)
    columns = target.execute("SELECT name, pk FROM pragma_table_info(?)", (table,)).fetchall()
    keys = [name for name, place in sorted(columns, key=lambda column: column[1]) if place]
    saved, width = Salvage(records.title), len(columns)
    insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * width)})"
    for row in _reachable(source, f"SELECT *, {records.columns} FROM {table}", keys, saved):
        if records.is_sound(row[width:]):
            with contextlib.suppress(sqlite3.IntegrityError, sqlite3.ProgrammingError):
                saved.kept += target.execute(insert, row[:width]).rowcount
        else:
            saved.spoilt += 1
    return saved


def _reachable(source: sqlite3.Connection, query: str, keys: list[str], saved: Salvage) -> Iterator[Any]:
    """The rows up to the first broken page, and those from the end back to the last."""
    for order in ("", " ORDER BY " + ", ".join(f"{key} DESC" for key in keys)):
        with contextlib.suppress(sqlite3.Error, UnicodeError, MemoryError):
            yield from source.execute(query + order)
            saved.whole = not order
            return


def _correct_totals(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    """Keeps the ids that were given out as spent, and counts the outbox anew."""
    with contextlib.suppress(sqlite3.Error, UnicodeError):
        for name, last in source.execute("SELECT name, seq FROM sqlite_sequence WHERE typeof(seq) = 'integer'"):
            target.execute("DELETE FROM sqlite_sequence WHERE name = ? AND seq < ?", (name, last))
            if not target.execute("SELECT 1 FROM sqlite_sequence WHERE name = ?", (name,)).fetchone():
                target.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (name, last))
    for total, of_a_row in (("points", "count"), ("bytes", f"length(data) + {ROW_OVERHEAD}")):
        target.execute(f"REPLACE INTO state SELECT 'outbox.{total}', coalesce(sum({of_a_row}), 0) FROM outbox")
