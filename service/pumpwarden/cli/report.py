"""pumpwarden report"""

import argparse
from contextlib import closing
from pathlib import Path

from pumpwarden.cli.options import Commands, add_calibration, add_data, add_share, command, plant_of
from pumpwarden.errors import InputError

MOST_DAYS = 3660


def add_commands(commands: Commands) -> None:
    parser = command(commands, "report", "write the report from the daemon's store, even while it runs", _report)
    add_data(parser)
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="the HTML file to write")
    parser.add_argument("--days", metavar="N", type=int, default=30, help="how far to look back (default: 30)")
    add_calibration(parser)
    add_share(parser)


def _report(options: argparse.Namespace) -> None:
    from pumpwarden.monitor.monitor import wall_clock
    from pumpwarden.report.stored import report_of_store
    from pumpwarden.store.store import Store
    from pumpwarden.times import DAY

    if not 1 <= options.days <= MOST_DAYS:
        raise InputError(f"--days: {options.days} is out of range; give 1 to {MOST_DAYS}")
    if options.out.is_file() and options.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{options.out}: exists, and is no web page; choose an --out that ends in .html")
    plant, now = plant_of(options), wall_clock()
    with closing(Store(options.data, owner=False)) as store:
        html = report_of_store(plant, store, now - options.days * DAY, now)
    try:
        options.out.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{options.out}: cannot be written ({error.strerror}); choose another --out") from None
    print(f"Wrote {options.out}")
