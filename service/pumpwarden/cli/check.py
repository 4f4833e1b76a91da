"""pumpwarden check"""

import argparse
from pathlib import Path

from pumpwarden.cli.options import Commands, add_calibration, add_share, command, plant_of, pump_named


def add_commands(commands: Commands) -> None:
    parser = command(
        commands, "check", "validate a plant file, and show each pump's limits, findings and rules", _check
    )
    parser.add_argument("--pump", metavar="NAME", action="append", help="show only this pump; may be repeated")
    parser.add_argument("--draw", metavar="FILE.html", type=Path, help="draw each curve as it was understood")
    add_calibration(parser)
    add_share(parser)


def _check(options: argparse.Namespace) -> None:
    from pumpwarden.cli.description import describe
    from pumpwarden.delivery.notify.workers import check_targets
    from pumpwarden.plant.secrets import unset_secrets

    plant = plant_of(options)
    check_targets(plant)
    pumps = [pump_named(plant, name) for name in dict.fromkeys(options.pump)] if options.pump else plant.pumps
    print(*describe(plant, pumps, list(unset_secrets(plant.path))), sep="\n")
    if options.draw:
        from pumpwarden.cli.drawing import draw_curves

        print(f"\n{draw_curves(plant, pumps, options.draw)}")
