"""pumpwarden backup, restore and repair"""

import argparse
from pathlib import Path

from pumpwarden.cli.options import Commands, add_data, command


def add_commands(commands: Commands) -> None:
    parser = command(commands, "backup", "copy the store to one file, while the daemon runs", _backup, plant=False)
    add_data(parser)
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="a file that does not exist yet")
    parser = command(commands, "restore", "put a backup in place of a stopped daemon's store", _restore, plant=False)
    parser.add_argument("file", metavar="FILE", type=Path, help="a file that backup wrote")
    add_data(parser)
    add_data(command(commands, "repair", "save what can still be read of a damaged store", _repair, plant=False))


def _backup(options: argparse.Namespace) -> None:
    from pumpwarden.store.backup import back_up

    back_up(options.data, options.out)
    print(f"Wrote and checked {options.out} ({options.out.stat().st_size / 1e6:,.1f} MB).")


def _restore(options: argparse.Namespace) -> None:
    from pumpwarden.store.backup import restore

    aside = restore(options.file, options.data)
    print(f"Restored {options.file} to {options.data}.")
    if aside:
        print(f"The store that was there is now in {aside}; delete that folder once the daemon runs well.")


def _repair(options: argparse.Namespace) -> None:
    from pumpwarden.store.repair import repair

    if not (result := repair(options.data)):
        print(f"The store in {options.data} is not damaged, and was left as it is.")
        return
    tables, aside = result
    print("Records saved:")
    for table in tables:
        losses = [f"{table.spoilt:,} spoilt"] * bool(table.spoilt) + ["others may be lost"] * (not table.whole)
        print(f"  {table.title}: {', '.join([f'{table.kept:,}', *losses])}")
    print("A lost alarm is raised again if its fault stands, and a lost baseline is learned again.")
    print(f"The damaged store is now in {aside}. Check the disk, and start the daemon.")
