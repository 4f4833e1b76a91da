"""The `pumpwarden` command. Each module in COMMANDS has `add_commands(commands)`, and imports little at the top."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from pumpwarden.errors import InputError, suggestion

COMMANDS = (
    "demo",
    "setup",
    "trace",
    "run",
    "alarms",
    "health",
    "replay",
    "calibrate",
    "report",
    "check",
    "notify",
    "rules",
    "waveform",
    "backup",
    "grafana",
    "password",
)


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would only cost memory and start-up
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="pumpwarden", description="Places each pump on its curve, and says when it is being harmed."
    )
    parser.add_argument("--version", action="version", version=f"pumpwarden {version('pumpwarden')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        import_module(f"pumpwarden.cli.{name}").add_commands(commands)
    given = list(sys.argv[1:] if arguments is None else arguments)
    if not given:
        parser.print_help(sys.stderr)
        return 2
    if not given[0].startswith("-") and given[0] not in commands.choices:
        parser.error(f'no command "{given[0]}"; {suggestion(given[0], commands.choices)}')
    options = parser.parse_args(given)
    try:
        return options.handle(options) or 0
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"pumpwarden: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 1
