"""The signals of a batch, as they were measured."""

from dataclasses import dataclass, replace

import numpy as np

from pumpwarden.engine.columns.rows import Mask
from pumpwarden.errors import suggestion
from pumpwarden.hydraulics import Array
from pumpwarden.plant.facts import SIGNALS


@dataclass(frozen=True, slots=True)
class SignalColumn:
    """One signal over the rows of a batch. A mask that is the same for every row may have just one entry."""

    value: Array  # in the unit that plant/facts.py gives; NaN if it is silent or bad, or the pump lacks it
    read_at: Array  # µs; the time of the reading in force
    wired: Mask  # the pump has this signal
    stale: Mask  # it has, and the value is unknown
    held: Mask  # its value stands until the next one, as if it were read at every moment
    fresh_for: Array  # µs after `read_at`
    averaged: Array  # µs of which its value is the mean; zero for a sample
    shift: Array  # µs by which its times were moved up, since its clock is behind
    is_mass: Mask | None = None  # a flow is a mass flow
    per_rpm: Mask | None = None  # a vibration is still to be multiplied by the speed


class SignalColumns:
    """Signals by their names in plant/facts.py. Several of one kind are numbered, as `vibration.0`.

    A signal that no pump has is unknown, and a misspelt name raises KeyError.
    """

    def __init__(self, columns: dict[str, SignalColumn], unknown: Array) -> None:
        self.columns, never = columns, np.zeros(1, bool)
        self._absent = SignalColumn(unknown, unknown, never, never, never, unknown, np.zeros(1), np.zeros(1))

    def column(self, name: str) -> SignalColumn:
        if (column := self.columns.get(name)) is not None:
            return column
        _check(name)
        return self._absent

    def __getitem__(self, name: str) -> Array:
        return self.column(name).value

    def __contains__(self, name: str) -> bool:
        """Whether any pump of the plant has it."""
        return self.column(name) is not self._absent

    def wired(self, name: str) -> Mask:
        return self.column(name).wired

    def of_kind(self, *kinds: str) -> dict[str, SignalColumn]:
        """All numbered signals of these kinds."""
        for kind in kinds:
            _check(kind)
        return {name: column for name, column in self.columns.items() if name.partition(".")[0] in kinds}

    def change(self, name: str, value: Array) -> None:
        """Gives a signal other values. Where they are unknown, it does not count as stale."""
        self.columns[name] = replace(self.columns[name], value=value)

    def or_fixed(self, name: str, fixed: Array | float) -> Array:
        """The signal, or a fixed value for a pump that has none. That never stands in for a signal that has failed."""
        column = self.column(name)
        return np.where(column.wired, column.value, fixed)


def _check(name: str) -> None:
    if name not in SIGNALS:
        raise KeyError(f'"{name}" is not a signal; {suggestion(name, SIGNALS)}')
