"""Accuracy of the flow estimate on simulated pumps. From the project's root: python -m benchmarks.estimate_accuracy

Each seed draws a pump whose head and power are each off its curve by a fixed share, and runs it at random duties from
35 to 130% of BEP flow and 70 to 100% speed, with 0.3% of noise on each instrument.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from pumpwarden.calibration.fit import Outcome, Score, fit_pump
from pumpwarden.calibration.samples import COLUMNS, steady_samples
from pumpwarden.engine.engine import Engine
from pumpwarden.plant.plant import Plant
from tests.engine.shapes import GAUGES, SHAPES, Shape
from tests.plants import readings
from tests.runs import run

SEEDS, DUTIES = 40, 60
METER_ERROR = 0.02  # of each spot reading
CASES = {"2% off": (0.02, 0), "8% off": (0.08, 0), "8% off, 5 spot readings": (0.08, 5)}


def duties(shape: Shape, random: np.random.Generator, off: np.ndarray, flows: np.ndarray) -> list[dict]:
    ratios = random.uniform(0.7, 1, len(flows))
    return [shape.reading(q * n, n, *off * random.normal(1, 0.003, 2)) for q, n in zip(flows, ratios, strict=True)]


def with_spot_readings(plant: Plant, metered: Plant, rows: list[dict]) -> Plant:
    given = readings(metered, [(600, row) for row in rows], every=600)
    samples = steady_samples([Engine(metered, extra_fields=COLUMNS).feed(given)], 1)
    outcome = fit_pump(metered, metered.pumps[0], samples)
    return replace(plant, pumps=(replace(plant.pumps[0], fit=outcome.fit),)) if isinstance(outcome, Outcome) else plant


def measure(shape: Shape, most_off: float, spots: int, folder: Path) -> str:
    plain, metered = (shape.plant(folder, *GAUGES, "shaft_power", *more) for more in ((), ("flow",)))
    parts = []
    for random in map(np.random.default_rng, range(SEEDS)):
        off, plant = 1 + random.uniform(-most_off, most_off, 2), plain
        rows = duties(shape, random, off, random.uniform(105, 390, DUTIES))
        if spots:
            seen = duties(shape, random, off, np.linspace(180, 360, spots))
            misread = [row | {"flow": row["flow"] * random.normal(1, METER_ERROR)} for row in seen]
            plant = with_spot_readings(plain, metered, misread)
        points = run(plant, readings(plant, [(1, row) for row in rows])).points
        parts.append([[row["flow"] for row in rows], *(points[f"flow{end}_m3h"] for end in ("_low", "", "_high"))])
    score = Score.of(*np.concatenate(parts, axis=1))
    return f"{score.median:.1f} / {score.p95:.1f} / {score.inside:.0f}"


if __name__ == "__main__":
    print("Median error / 95th percentile / inside the interval, in %")
    print("Curve", *CASES, sep=" | ")
    with tempfile.TemporaryDirectory() as scratch:
        for name, shape in SHAPES.items():
            print(name, *(measure(shape, *case, Path(scratch)) for case in CASES.values()), sep=" | ")
