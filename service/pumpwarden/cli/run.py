"""pumpwarden run and reload"""

import argparse

from pumpwarden.cli.options import Commands, add_calibration, add_data, add_share, command


def add_commands(commands: Commands) -> None:
    parser = command(commands, "run", "watch the plant, until Ctrl-C or SIGTERM", _run)
    add_data(parser)
    add_calibration(parser)
    add_share(parser)
    parser.add_argument("--log-json", action="store_true", help="log one JSON object on each line")
    add_data(command(commands, "reload", "make the running daemon read its plant file again", _reload, plant=False))


def _run(options: argparse.Namespace) -> None:
    from pumpwarden.daemon.daemon import run_daemon
    from pumpwarden.daemon.logs import start_logging

    start_logging(as_json=options.log_json)
    run_daemon(options.plant, options.data, calibration=options.calibration, share=options.share)


def _reload(options: argparse.Namespace) -> None:
    from pumpwarden.daemon.reloading import ask_to_reload

    ask_to_reload(options.data)
    print("Reloaded.")
