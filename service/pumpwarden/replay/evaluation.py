"""History through the engine into data frames, for the Python API."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from pumpwarden.engine.engine import Engine, Results
from pumpwarden.errors import InputError
from pumpwarden.plant.plant import Plant
from pumpwarden.replay.frames import alarms_frame, points_frame
from pumpwarden.replay.run import opened, results_of
from pumpwarden.telemetry.history.data_frames import NamedFrame, named_frame


@dataclass(frozen=True)
class Evaluation:
    """What a history gave. Both frames are in order of time."""

    points: pl.DataFrame
    alarms: pl.DataFrame
    notes: list[str]  # what was read, guessed and left out, as `replay` prints it


def evaluated(plant: Plant, history: Any) -> Evaluation:
    """See pumpwarden.evaluate."""
    if not isinstance(plant, Plant):
        raise InputError(f"the plant is a {type(plant).__name__}; give what pumpwarden.load_plant returns")
    parts = [history] if isinstance(history, str | PathLike) or hasattr(history, "columns") else _listed(history)
    inputs: list[Path | NamedFrame] = [
        Path(part) if isinstance(part, str | PathLike) else named_frame(part, f"frame {number}")
        for number, part in enumerate(parts, 1)
    ]
    with opened(plant, inputs) as reader:
        results = Results.joined(list(results_of(Engine(plant), reader)))
        notes = reader.summary.lines()
    zone, others = plant.site.zone, plant.other_signals
    return Evaluation(points_frame(results.points, zone, others), alarms_frame(results.events, zone), notes)


def _listed(history: Any) -> list[Any]:
    try:
        parts = [history] if isinstance(history, dict) else list(history)
    except TypeError:
        parts = [history]
    if not parts:
        raise InputError("the list of history files is empty; check the folder and the pattern")
    return parts
