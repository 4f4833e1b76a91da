"""pumpwarden calibrate"""

import argparse
import re
from pathlib import Path

from pumpwarden.cli.options import Commands, command
from pumpwarden.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = command(commands, "calibrate", "fit each pump's curve to a period in which flow was measured", _calibrate)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="history files, and any of spot readings")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="the calibration file to write")
    parser.add_argument(
        "--flow",
        metavar=("PUMP", "COLUMN", "UNIT"),
        nargs=3,
        action="append",
        default=[],
        help="take this pump's flow from this column, as for a clamp-on meter; may be repeated",
    )


def _calibrate(options: argparse.Namespace) -> None:
    from pumpwarden.calibration.calibrate import calibrate
    from pumpwarden.plant.load import load_plant
    from pumpwarden.tables.text import read_text

    if options.out.is_file() and not re.search(r"^format:|\A\s*\Z", read_text(options.out), re.MULTILINE):
        raise InputError(f"{options.out}: exists, and is no calibration file; choose another --out")
    plant = load_plant(options.plant, offline=True, as_made=True)
    print(*calibrate(plant, options.files, options.out, options.flow), sep="\n")
