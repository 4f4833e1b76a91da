"""The store's folder: its lock, and files that appear whole or not at all. Only this differs on Windows."""

import os
import sys
from pathlib import Path

from pumpwarden.errors import InputError

_OWNER_BYTES = 20  # at the start of the lock file, for the number of the process

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        os.lseek(descriptor, _OWNER_BYTES, os.SEEK_SET)  # others cannot read a locked byte
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def lock_folder(folder: Path) -> int:
    """Returns the descriptor that holds the lock. The system frees it when the process ends, however that happens."""
    folder.mkdir(parents=True, exist_ok=True, mode=0o750)
    descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o640)
    try:
        _take(descriptor)
    except (BlockingIOError, PermissionError):  # the second is how Windows says it
        os.lseek(descriptor, 0, os.SEEK_SET)
        owner = os.read(descriptor, _OWNER_BYTES).decode(errors="replace").strip()
        os.close(descriptor)
        raise InputError(
            f"{folder}: is in use by another pumpwarden (process {owner}); stop it, or give this one its own --data"
        ) from None
    os.lseek(descriptor, 0, os.SEEK_SET)
    os.write(descriptor, f"{os.getpid():<10}\n".encode())
    return descriptor


def give_to_the_folders_owner(folder: Path, *files: Path) -> None:
    """The daemon's user must be able to write what root has put in its folder."""
    if sys.platform != "win32" and os.geteuid() == 0:
        for file in files:
            os.chown(file, folder.stat().st_uid, folder.stat().st_gid, follow_symlinks=False)


def put_in_place(file: Path, place: Path) -> None:
    flush(file)
    file.rename(place)
    flush(place.parent)


def flush(path: Path) -> None:
    """Waits until a file, or a folder's list of files, is on disk."""
    if sys.platform == "win32" and path.is_dir():  # Windows cannot open a folder, and journals its changes itself
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
