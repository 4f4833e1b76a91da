"""Replays cases with this checkout and with another, and lists where their points and alarms differ.

    python -m benchmarks.compare OTHER_CHECKOUT FOLDER...

Each folder under FOLDER that has a plant.yaml is a case. Its history is history.csv, or the `files` of its expect.json.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import polars as pl

TOLERANCE = 2e-5  # points have six digits


def replayed(checkout, case, out):
    """The points and alarms of a case, or None if it is refused."""
    expect = json.loads((case / "expect.json").read_text()) if (case / "expect.json").exists() else {}

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(checkout / "service")}
        command = [sys.executable, "-m", "pumpwarden", *map(str, arguments)]
        return subprocess.run(command, env=environment, cwd=case, capture_output=True).returncode

    options = ["--calibration", f"{out}.yaml"] if "calibrate" in expect else []
    if options and run("calibrate", *expect["calibrate"], "--out", options[1]):
        return None
    if run("replay", "plant.yaml", *expect.get("files", ["history.csv"]), "--out", out, *options):
        return None
    return [pl.read_csv(out / name, infer_schema=False) for name in ("points.csv", "alarms.csv")]


def point_differences(old, new):
    if len(old) != len(new):
        return {"rows": len(new) - len(old)}
    counts = {}
    for name in old.columns:
        a, b = old[name].cast(float, strict=False), new[name].cast(float, strict=False)
        close = ((a - b).abs() <= TOLERANCE * (a.abs() + 1)).fill_null(False)
        counts[name] = int((old[name].ne_missing(new[name]) & ~close).sum())
    return {name: count for name, count in counts.items() if count}


def alarm_differences(old, new):
    before, after = (Counter(frame.select("time", "pump", "rule", "event", "severity").rows()) for frame in (old, new))
    return dict(Counter([*(f"-{row[2]}" for row in before - after), *(f"+{row[2]}" for row in after - before)]))


def main(other, *folders):
    for case in sorted(path.parent for folder in folders for path in Path(folder).resolve().rglob("plant.yaml")):
        with tempfile.TemporaryDirectory() as scratch:
            old = replayed(Path(other).resolve(), case, Path(scratch) / "old")
            new = replayed(Path(__file__).resolve().parents[1], case, Path(scratch) / "new")
        if old and new:
            found = point_differences(old[0], new[0]) | alarm_differences(old[1], new[1])
        else:
            found = "" if old is new else f"refused by {'this checkout' if old else 'the other'} alone"
        print(f"{case.name}: {found or 'the same'}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
