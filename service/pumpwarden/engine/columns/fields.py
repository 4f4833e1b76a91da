"""The fields of a batch, as rules and outputs read them."""

from collections.abc import Mapping

import numpy as np

from pumpwarden.engine.columns.constants import PumpConstants
from pumpwarden.engine.columns.rows import Mask
from pumpwarden.hydraulics import Array
from pumpwarden.plant.fields import SETTING, check_field


class FieldColumns:
    """A column for each name in plant/fields.py, in the unit that ends the name. Any other name raises KeyError.

    A field that no stage has set is unknown. Some have an interval: the values at the two ends of what the readings
    allow. Rules judge all of it.
    """

    def __init__(self, pump: PumpConstants, unknown: Array) -> None:
        self._pump, self._unknown = pump, unknown
        self._columns: dict[str, Array] = {}
        self.others: dict[str, Array] = {}  # the plant's further signals, by the names that its file gives them
        self.low: dict[str, Array] = {}
        self.high: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if (column := self._columns.get(name)) is not None:
            return column
        if name in self.others:
            return self.others[name]
        check_field(name)
        if name not in SETTING:
            return self._unknown
        column = self._columns[name] = self._pump.setting(name)
        return column

    def __setitem__(self, name: str, values: Array) -> None:
        check_field(name)
        self._columns[name] = values

    def update(self, columns: Mapping[str, Array]) -> None:
        for name, values in columns.items():
            self[name] = values

    def set_interval(self, name: str, low: Array, high: Array) -> None:
        check_field(name)
        self.low[name], self.high[name] = low, high

    def may_be_higher(self, name: str, where: Mask) -> None:
        """A signal that the field draws on is silent, so the truth may be any amount higher. No alarm clears on it."""
        if where.any():
            self.set_interval(name, self[name], np.where(where, np.inf, self[name]))


class AtOneEnd:
    """The fields at one end of their intervals."""

    def __init__(self, end: Mapping[str, Array], fields: FieldColumns) -> None:
        self._end, self._fields = end, fields

    def __getitem__(self, name: str) -> Array:
        return self._end[name] if name in self._end else self._fields[name]
