"""pumpwarden replay"""

import argparse
from pathlib import Path

from pumpwarden.cli.options import Commands, add_calibration, add_share, command, plant_of, pump_named


def add_commands(commands: Commands) -> None:
    parser = command(commands, "replay", "run history files through the engine, and notify nobody", _replay)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="CSV, TSV, xlsx or Parquet, in any order")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="for points.csv, alarms.csv, report.html"
    )
    parser.add_argument("--pump", metavar="NAME", help="only this pump")
    parser.add_argument(
        "--compare", metavar="DIR", type=Path, help="an earlier replay's --out: say which alarms came and went"
    )
    parser.add_argument("--influxdb", action="store_true", help="also load the results into the plant's InfluxDB")
    add_calibration(parser)
    add_share(parser)


def _replay(options: argparse.Namespace) -> None:
    from pumpwarden.plant.load import load_plant
    from pumpwarden.plant.share import share_named
    from pumpwarden.replay.replay import replay

    plant, only = plant_of(options), None
    if (name := options.pump) is not None:
        station = pump_named(plant, name).station
        # The rest of its station runs too, since the pump's figures may depend on theirs.
        if share := share_named(station or name):
            plant = load_plant(options.plant, calibration=options.calibration, share=share, offline=True)
        only = plant.by_name[name]
    told = replay(plant, options.files, options.out, only=only, compare=options.compare, influxdb=options.influxdb)
    print(*told, sep="\n")
