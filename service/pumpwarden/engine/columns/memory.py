"""All that the engine remembers: named numbers for each pump, and the readings that wait."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pumpwarden.hydraulics import Array


@dataclass(frozen=True)
class Snapshot:
    """A copy of the memory. It goes by names, so it fits a plant whose pumps, signals or rules have changed."""

    pumps: tuple[str, ...]
    names: tuple[str, ...]
    values: Array  # one row for each name
    queues: Mapping[str, Array] = field(default_factory=dict)  # see Memory.queues


class NamedArrays(Protocol):
    """Gives an array by its name, to be changed in place."""

    def __getitem__(self, name: str) -> Array: ...


class Memory:
    """`memory[name]` is an array over the pumps, to be changed in place. It starts as NaN."""

    def __init__(self, pumps: Sequence[str], saved: Snapshot | None = None) -> None:
        self._pumps = tuple(pumps)
        self._arrays: dict[str, Array] = {}
        # Tables with an entry for each reading that waits. They name no pump by its position, and are never changed
        # in place.
        self.queues: dict[str, Array] = dict(saved.queues) if saved else {}
        if saved:
            position = {name: index for index, name in enumerate(saved.pumps)}
            source = np.array([position.get(name, -1) for name in pumps], np.intp)
            for name, values in zip(saved.names, saved.values, strict=True):
                self._arrays[name] = np.append(values, np.nan)[source]

    def __getitem__(self, name: str) -> Array:
        if (array := self._arrays.get(name)) is None:
            array = self._arrays[name] = np.full(len(self._pumps), np.nan)
        return array

    def block(self, names: Sequence[str]) -> Array:
        """Several names as the rows of one array. Ask once, and keep it."""
        block = np.array([self[name] for name in names]).reshape(len(names), len(self._pumps))
        self._arrays.update(zip(names, block, strict=True))
        return block

    def forget(self, prefix: str, pumps: int | NDArray[np.bool_]) -> None:
        """Makes every name that starts with `prefix` unknown for these pumps."""
        for name, array in self._arrays.items():
            if name.startswith(prefix):
                array[pumps] = np.nan

    def renew(self, prefix: str, bases: Iterable[object]) -> None:
        """Forgets what stands under `prefix` for each pump whose basis is no longer what it was learned on."""
        marks = np.array([zlib.crc32(repr(basis).encode()) for basis in bases], np.float64)
        known = self[f"basis:{prefix}"]
        self.forget(prefix, known != marks)
        known[:] = marks

    def snapshot(self) -> Snapshot:
        kept = {name: array for name, array in self._arrays.items() if not np.isnan(array).all()}
        values = np.array(list(kept.values())).reshape(len(kept), len(self._pumps))
        return Snapshot(
            self._pumps, tuple(kept), values, {name: each for name, each in self.queues.items() if each.size}
        )
