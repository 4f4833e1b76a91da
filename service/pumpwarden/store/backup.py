"""Copies a store while it is in use, and puts a copy back."""

import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pumpwarden.errors import InputError
from pumpwarden.store.database import FILE, WAY_BACK, check_file, damage_in, is_damage, read_only, refusing
from pumpwarden.store.folder import flush, give_to_the_folders_owner, lock_folder, put_in_place
from pumpwarden.store.records import check_records


def back_up(folder: Path, out: Path) -> None:
    """Writes the store as it was at one commit. `out` appears only when it is whole, checked and on disk."""
    store = folder / FILE
    if not store.is_file():
        raise InputError(f"{folder}: holds no store; name the daemon's folder with --data")
    if out.exists():
        raise InputError(f"{out}: exists, and was left as it is; name a new file with --out")
    _check(store, WAY_BACK)
    try:
        with _scratch_file(out.parent) as copy:
            _copy(store, copy)
            _check(copy, "check that disk")
            put_in_place(copy, out)
    except (sqlite3.Error, OSError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{out}: cannot be written ({reason}); check that folder and its free space") from None


def restore(backup: Path, folder: Path) -> Path | None:
    """Returns the folder to which the store that was there has been moved."""
    if not backup.is_file():
        raise InputError(f"{backup}: no such file; name one that pumpwarden backup wrote")
    _check(backup, "use another backup")
    with replacing(folder) as replacement:
        _copy(backup, replacement.file)
    return replacement.aside


@dataclass
class Replacement:
    """A store that is to take the place of another."""

    file: Path
    aside: Path | None = None  # where the other has gone


@contextmanager
def replacing(folder: Path) -> Iterator[Replacement]:
    """Locks the folder, and gives an empty file to fill. That becomes the store only if it is sound."""
    with refusing(folder / FILE):
        lock = lock_folder(folder)
        try:
            with _scratch_file(folder) as file:
                yield (replacement := Replacement(file))
                _skip_used_ids(file)
                _check(file, "check that disk")
                give_to_the_folders_owner(folder, file, folder / "lock")
                replacement.aside = _move_aside(folder)
                put_in_place(file, folder / FILE)
        finally:
            os.close(lock)


def _check(path: Path, cure: str) -> None:
    try:
        check_file(path, check_records)
    except (sqlite3.Error, UnicodeError, OSError) as error:
        if is_damage(error):
            raise InputError(f"{path}: is damaged, or is no store ({damage_in(error)}); {cure}") from None
        raise InputError(f"{path}: cannot be read ({error}); run this as a user who may read it") from None


@contextmanager
def _scratch_file(folder: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".copying-", dir=folder) as scratch:
        file = Path(scratch).resolve() / FILE
        file.touch(0o600)
        yield file


def _copy(source: Path, copy: Path) -> None:
    """VACUUM INTO reads in one transaction, so the daemon's writes neither wait for it nor restart it."""
    with closing(read_only(source)) as connection:
        connection.execute("VACUUM INTO ?", (str(copy),))


def _skip_used_ids(path: Path) -> None:
    """Receivers tell a repeated notification by its id in the log, so those given out since the backup stay spent."""
    with closing(sqlite3.connect(path)) as connection, connection:
        last = connection.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = 'log'").fetchone()[0] or 0
        connection.execute("DELETE FROM sqlite_sequence WHERE name = 'log'")
        connection.execute("INSERT INTO sqlite_sequence VALUES ('log', ?)", (max(last, time.time_ns() // 10**6),))


def _move_aside(folder: Path) -> Path | None:
    files = [path for suffix in ("", "-wal", "-shm", "-journal") if (path := folder / f"{FILE}{suffix}").exists()]
    if not files:
        return None
    aside = Path(tempfile.mkdtemp(prefix=time.strftime("replaced-%Y%m%d-%H%M%S-"), dir=folder))
    for path in files:
        path.rename(aside / path.name)
    flush(aside)
    return aside
