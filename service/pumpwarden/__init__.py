"""Watches pump telemetry, places each pump on its curve, and says when it is being harmed.

The names in `__all__` are the whole Python API; docs/python.md describes it. Every module of the package is internal.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pumpwarden.errors import InputError

if TYPE_CHECKING:  # the command starts from this package too, and must not wait for libraries that it does not need
    from pumpwarden.plant.plant import Plant
    from pumpwarden.replay.evaluation import Evaluation

__all__ = ["InputError", "evaluate", "load_plant"]
__version__ = "0.1.0"


def load_plant(path: str | PathLike[str]) -> "Plant":
    """Loads and checks a plant file. It needs no secrets of the broker or the outputs. Raises InputError."""
    import warnings

    from pumpwarden.plant import load

    plant = load.load_plant(Path(path), offline=True)
    for warning in plant.warnings:
        warnings.warn(warning, stacklevel=2)
    return plant


def evaluate(plant: "Plant", history: Any) -> "Evaluation":
    """Runs history through the engine, as `pumpwarden replay` does. Raises InputError.

    `history` is a file's path, a pandas or polars frame, or a list of those. The result's `points` and `alarms` are
    polars frames with the columns of points.csv and alarms.csv.
    """
    from pumpwarden.replay.evaluation import evaluated

    return evaluated(plant, history)
