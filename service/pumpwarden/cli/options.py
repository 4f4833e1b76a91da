"""What several commands share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pumpwarden.errors import InputError, suggestion

if TYPE_CHECKING:
    from pumpwarden.plant.plant import Plant, Pump

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def command(
    commands: Commands, name: str, about: str, handle: Callable[[argparse.Namespace], int | None], *, plant: bool = True
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=about, description=about[0].upper() + about[1:] + ".")
    parser.set_defaults(handle=handle)
    if plant:
        parser.add_argument("plant", metavar="PLANT", type=Path, help="the plant file")
    return parser


def add_calibration(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calibration", metavar="FILE", type=Path, help="a file that calibrate wrote")


def add_share(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--share", default="", help="only these stations, as east,west, or a numbered part, as 1/2")


def add_data(parser: argparse.ArgumentParser) -> None:
    about = "the folder of the daemon's store (default: pumpwarden-data)"
    parser.add_argument("--data", metavar="DIR", type=Path, default=Path("pumpwarden-data"), help=about)


def plant_of(options: argparse.Namespace, *, offline: bool = True) -> "Plant":
    """Loads the plant file with whichever of the options above the command has, and prints its warnings."""
    from pumpwarden.plant.load import load_plant

    calibration, share = getattr(options, "calibration", None), getattr(options, "share", "")
    plant = load_plant(options.plant, calibration=calibration, share=share, offline=offline)
    for warning in plant.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return plant


def pump_named(plant: "Plant", name: str) -> "Pump":
    """The pump that --pump names. Raises InputError."""
    if name not in plant.by_name:
        raise InputError(f'--pump: no pump "{name}" in {plant.path}; {suggestion(name, plant.by_name)}')
    return plant.by_name[name]
