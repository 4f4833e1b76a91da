"""Opens the SQLite file: one owner, a known format, and commits that are on disk when they return."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pumpwarden.errors import InputError
from pumpwarden.store.folder import lock_folder, put_in_place

FILE = "pumpwarden.db"
FOREVER = 2**62  # µs; the open end of a period
WAY_BACK = "restore a backup, or save what can still be read with pumpwarden repair"
_APPLICATION_ID = 0x50555744  # "PUWD"

# Entry n takes a store from format n to format n + 1. Released entries never change.
MIGRATIONS = [
    """
    CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL);
    CREATE TABLE journal (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, data BLOB NOT NULL);
    CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, count INTEGER NOT NULL, data BLOB NOT NULL);
    CREATE TABLE alarm (pump TEXT, rule TEXT, data BLOB NOT NULL, PRIMARY KEY (pump, rule)) WITHOUT ROWID;
    CREATE TABLE log (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, recorded INTEGER NOT NULL,
        pump TEXT NOT NULL, data BLOB NOT NULL
    );
    CREATE INDEX log_by_time ON log (time);
    CREATE INDEX log_by_pump ON log (pump, time);
    CREATE TABLE history (
        coarse INTEGER, pump TEXT, time INTEGER, data BLOB NOT NULL, PRIMARY KEY (coarse, pump, time)
    ) WITHOUT ROWID;
    CREATE TABLE day (
        id INTEGER PRIMARY KEY AUTOINCREMENT, pump TEXT NOT NULL, start INTEGER NOT NULL, data BLOB NOT NULL,
        UNIQUE (pump, start)
    );
    """,
    "",  # Format 2 has the same tables. Its records have checksums, and its checkpoint stores equal rows once.
]


class StoreError(Exception):
    """The store cannot be written for now. Nothing of the transaction was kept."""


class Damage(sqlite3.DatabaseError):
    """The file is not as it was written."""


Inspection = Callable[[sqlite3.Connection], None]  # raises Damage


def is_damage(error: Exception) -> bool:
    """A spoilt name or text shows as an error in a sound query, or as one that the sqlite3 module raises itself."""
    if not isinstance(error, sqlite3.DatabaseError):
        return isinstance(error, UnicodeError)
    name = getattr(error, "sqlite_errorname", "SQLITE_ERROR")
    return name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR", "SQLITE_TOOBIG"))


def damage_in(error: Exception) -> str:
    return "a text in it cannot be read" if "decode" in str(error) else " ".join(str(error).split())[-120:]


def _explained(error: Exception, path: Path) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name == "SQLITE_FULL" or getattr(error, "errno", 0) == 28 or name.startswith("SQLITE_IOERR"):
        return f"{path}: cannot be written ({error}); the disk is full or failing. Free some space"
    if is_damage(error):
        return f"{path}: is damaged ({damage_in(error)}) and was left as it is; {WAY_BACK}"
    reason = getattr(error, "strerror", None) or error
    return (
        f"{path}: cannot be written ({reason}); make the folder writable for this user, or choose another with --data"
    )


def format_of(connection: sqlite3.Connection, path: Path) -> int:
    """The format of a store that this release can open. Raises InputError."""
    version, application = (
        connection.execute(f"PRAGMA {key}").fetchone()[0] for key in ("user_version", "application_id")
    )
    if application != _APPLICATION_ID and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path}: is another program's database, and was left as it is; choose another folder")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path}: has format {version}, and this pumpwarden knows up to {len(MIGRATIONS)}. "
            "It was left as it is; upgrade pumpwarden, or restore an older backup"
        )
    return max(version, 0)


def check_file(path: Path, inspect: Inspection) -> int:
    """Reads all of a store, and returns its format. Raises InputError, or an error that `is_damage` judges."""
    # A store gets its name only when it is whole. SQLite would take an empty file for a new one, and delete its log.
    if not path.exists() or not path.stat().st_size:
        raise Damage("the file is empty" if path.exists() else "only its write-ahead log is there")
    with closing(read_only(path)) as connection, closing(sqlite3.connect(":memory:")) as model:
        connection.execute("BEGIN")
        if not (version := format_of(connection, path)):
            raise Damage("it has no format")
        if (verdict := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise Damage(verdict)
        _migrate(model, 0, version)
        tables = "SELECT type, name, tbl_name, sql FROM sqlite_master"
        if not set(model.execute(tables)) <= set(connection.execute(tables)):
            raise Damage("its tables are not those of its format")
        inspect(connection)
    return version


def create(path: Path, version: int) -> None:
    """Gives an empty file the tables of a format."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        _migrate(connection, 0, version)


def _migrate(connection: sqlite3.Connection, version: int, wanted: int) -> None:
    for number, script in enumerate(MIGRATIONS[version:wanted], version + 1):
        marks = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {number};"
        connection.executescript(f"BEGIN; {script} {marks} COMMIT;")


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """Turns what goes wrong while opening a store into a message."""
    try:
        yield
    except (sqlite3.Error, UnicodeError, OSError) as error:
        raise InputError(_explained(error, path)) from None


def read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=30, check_same_thread=False)


class Database:
    """Any thread may use it. Writers take turns; readers never wait for them."""

    def __init__(self, folder: Path, inspect: Inspection, *, owner: bool = True) -> None:
        """Without `owner` it only reads, beside a daemon that may be running. Raises InputError."""
        self.path = folder / FILE
        self._turn, self._readers = threading.RLock(), list[sqlite3.Connection]()
        self._lock: int | None = None
        self._writer: sqlite3.Connection | None = None
        if not owner and not self.path.is_file():
            raise InputError(f"{folder}: holds no store; name the daemon's folder with --data")
        try:
            with refusing(self.path):
                self._lock = lock_folder(folder) if owner else None
                if not self.path.exists() and not (folder / f"{FILE}-wal").exists():
                    self._create()
                version = check_file(self.path, inspect)
                if owner:
                    self._open(version)
        except InputError:
            self.close()
            raise

    def _create(self) -> None:
        new = self.path.with_name(".new.db")
        for leftover in (new, new.with_name(".new.db-journal")):
            leftover.unlink(missing_ok=True)
        create(new, len(MIGRATIONS))
        put_in_place(new, self.path)

    def _open(self, version: int) -> None:
        writer = self._writer = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False, timeout=30)
        # Some builds overwrite what is deleted, which would write the journal and the outbox twice.
        for setting in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "journal_size_limit = 67108864",
            "secure_delete = 0",
        ):
            writer.execute(f"PRAGMA {setting}")
        _migrate(writer, version, len(MIGRATIONS))
        writer.execute("REPLACE INTO state VALUES ('opened', ?)", (os.urandom(4),))  # proves that it can be written

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """One inside another joins it. Raises StoreError."""
        assert self._writer
        with self._turn:
            if self._writer.in_transaction:
                yield self._writer
                return
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.execute("COMMIT")
            except sqlite3.Error as error:
                raise StoreError(_explained(error, self.path)) from error
            finally:
                if self._writer.in_transaction:
                    self._writer.execute("ROLLBACK")

    def rows(self, query: str, parameters: Sequence[object] = ()) -> list[Any]:
        """Sees what is committed."""
        try:
            reader = self._readers.pop()
        except IndexError:
            reader = read_only(self.path)
        try:
            return reader.execute(query, parameters).fetchall()
        finally:
            self._readers.append(reader)

    def close(self) -> None:
        with self._turn:
            for connection in (*self._readers, self._writer):
                if connection:
                    connection.close()
            self._readers.clear()
            if self._lock is not None:
                os.close(self._lock)
                self._lock = None
