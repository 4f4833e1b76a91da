"""pumpwarden demo"""

import argparse
import signal
import threading

from pumpwarden.cli.options import Commands, command


def add_commands(commands: Commands) -> None:
    parser = command(commands, "demo", "watch a simulated plant, with nothing else installed", _demo, plant=False)
    either = parser.add_mutually_exclusive_group()
    about = "where to serve the pages (default: %(default)s)"
    either.add_argument("--listen", metavar="HOST:PORT", default="127.0.0.1:8070", help=about)
    about = "only publish the simulated plant, under plant/, to a test broker: its URL, or a plant file that names it"
    either.add_argument("--publish", metavar="BROKER", help=about)


def _demo(options: argparse.Namespace) -> None:
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)  # only Windows has SIGBREAK, and it has no SIGHUP
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # as nohup leaves it
            signal.signal(number, lambda *_: stop.set())

    from pumpwarden.cli.brokers import broker_named
    from pumpwarden.daemon.logs import start_logging
    from pumpwarden.demo.run import publish, run_demo, story

    start_logging()
    if options.publish:
        broker = broker_named(options.publish)
        print(f"Publishing eight simulated pumps to {broker.address}. {story()}", flush=True)
        publish(broker, stop)
    else:
        run_demo(options.listen, stop)
