"""`make bench`. Everything runs on this machine's loopback. Name parts to run only those."""

import argparse
import compileall
import os
from pathlib import Path

import numpy as np

import pumpwarden
from benchmarks import live, load
from benchmarks.replay import replay_figures

PEERS = ("empty callback", "plain script", "Node-RED")
OURS = {  # how pumpwarden is set up, and what it is sent
    "pumpwarden": {},
    "the same four fields": {"influxdb": {"fields": ["flow_m3h", "head_m", "bep_pct", "vibration_mms"]}},
    "Sparkplug": {"shape": load.as_sparkplug},
}


def show(title, figures):
    print(
        f"\n{title}",
        *(f"  {name:42}{value:10,.{0 if value >= 100 else 2}f}" for name, value in figures.items()),
        sep="\n",
        flush=True,
    )


def peers(options):
    """The readers take turns, so that a slow spell of the machine falls on all."""
    readers = {name: ("pumpwarden", given) for name, given in OURS.items()} | {name: (name, {}) for name in PEERS}
    runs = {name: [] for name in readers}
    for _ in range(options.rounds):
        for name, (reader, given) in readers.items():
            runs[name].append(live.throughput(reader, 1000, options.points, **given))
    figures, rates = {}, {name: np.array(each)[:, 0] for name, each in runs.items()}
    for name, each in runs.items():
        rate, cpu, _ = np.median(each, axis=0)
        figures |= {f"{name}, messages/s": rate, f"{name}, CPU µs each": cpu}
    pairs = [
        *(("pumpwarden", peer) for peer in PEERS),
        ("the same four fields", "Node-RED"),
        ("Sparkplug", "pumpwarden"),
    ]
    ratios = {f"{one} against {other}": np.median(rates[one] / rates[other]) for one, other in pairs}
    show("Live, 1,000 pumps", figures | ratios)


def shapes(options):
    figures = {}
    for title, pumps, share, given in (
        ("500 pumps", 500, 1, {}),
        ("5,000 pumps", 5000, 1, {}),
        ("one tag for each topic", 1000, 4, {"shape": load.as_tags}),
        ("a strict window of 20", 1000, 4, {"window": 20}),
    ):
        rate, cpu, peak = live.throughput("pumpwarden", pumps, options.points // share, **given)
        figures |= {f"{title}, messages/s": rate, f"{title}, CPU µs each": cpu, f"{title}, peak MB": peak}
    show("Other loads", figures)


def held(options):
    title = f"{options.pumps:,} pumps at 1 Hz for {options.seconds} s, a point stored every 10 s"
    show(title, live.held_load(options.pumps, options.seconds, every=10))


def small(_options):
    for pumps in (10, 1000):
        show(f"{pumps:,} pumps at 1 Hz for 40 s", live.held_load(pumps, 40))


def replay(options):
    show("Replay of a million points", replay_figures(1_000_000, options.rounds))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, shapes, replay, small, held)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--points", type=int, default=200_000, help="in each run for throughput")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--pumps", type=int, default=10_000, help="in the held load")
    parser.add_argument("--seconds", type=int, default=600, help="of the held load")
    options = parser.parse_args()
    compileall.compile_dir(Path(pumpwarden.__file__).parent, quiet=1)  # as an installed package, and every peer, is
    print(f"{os.cpu_count()} cores")
    for name in options.parts:
        parts[name](options)
