"""pumpwarden grafana"""

import argparse
from dataclasses import replace
from pathlib import Path

from pumpwarden.cli.options import Commands, command, plant_of
from pumpwarden.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = command(commands, "grafana", "write Grafana's dashboards and their provisioning", _grafana, plant=False)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="for dashboards/ and provisioning/")
    about = "a plant file, for its units, time zone, currency, archive and the address of its pages"
    parser.add_argument("--plant", metavar="PLANT", type=Path, help=about)
    parser.add_argument("--units", choices=("metric", "us"), help="default: the plant file's, or else metric")


def _grafana(options: argparse.Namespace) -> None:
    from pumpwarden.delivery.grafana.context import Context
    from pumpwarden.delivery.grafana.dashboards import write_grafana

    context = Context.of(plant_of(options)) if options.plant else Context()
    context = replace(context, units=options.units or context.units)
    try:
        write_grafana(options.out, context)
    except OSError as error:
        raise InputError(
            f"{options.out}: cannot be written ({error.strerror or error}); choose another --out"
        ) from None
    print(
        f"Wrote dashboards in {'US' if context.units == 'us' else 'metric'} units. They link to {context.link}/alarms.",
        f"Copy {options.out / 'dashboards'}/ to /var/lib/grafana/dashboards/,",
        f"and {options.out / 'provisioning'}/ to /etc/grafana/provisioning/.",
        "Then start Grafana with INFLUX_URL, INFLUX_BUCKET and INFLUX_TOKEN in its environment.",
        sep="\n",
    )
