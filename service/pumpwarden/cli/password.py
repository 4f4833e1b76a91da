"""pumpwarden password, pumpwarden token"""

import argparse
import getpass
import secrets
import sys

from pumpwarden.cli.options import Commands, command
from pumpwarden.errors import InputError

SHORTEST_PASSWORD = 8


def add_commands(commands: Commands) -> None:
    command(commands, "password", "ask for a password, and print its hash for web.operators", _password, plant=False)
    command(commands, "token", "print a new API token for web.tokens", _token, plant=False)


def _password(_: argparse.Namespace) -> None:
    """The password is asked for, since the shell's history and the process list would show an argument."""
    from werkzeug.security import generate_password_hash

    try:
        password = getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"the password is too short; use {SHORTEST_PASSWORD} characters or more")
        if sys.stdin.isatty() and getpass.getpass("Again: ") != password:
            raise InputError("the two passwords differ; try again")
        print(generate_password_hash(password, "scrypt:32768:8:1"))
    except (EOFError, UnicodeError):
        raise InputError("no password could be read; type one, or send it as UTF-8 on standard input") from None


def _token(_: argparse.Namespace) -> None:
    print(secrets.token_hex(24))
