"""Points as columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpwarden.plant.fields import FIELDS, check_field
from pumpwarden.plant.timing import LEAST_PATIENCE

_SCALES = 10.0 ** (5 - np.arange(-50, 50))  # by decimal exponent, from -50


@dataclass(frozen=True, slots=True)
class Points:
    """Each pump's points are in order of time. A field that no pump can know is left out; NaN is unknown.

    A coded field (`state`, `flow_source`, `note`) holds a position in its `Field.choices`.
    """

    names: Sequence[str]  # of pumps
    pump: NDArray[np.int32]  # position in `names`
    time: NDArray[np.int64]  # µs
    fields: tuple[str, ...]
    values: NDArray[np.float32]  # a row for each field
    holds_for: NDArray[np.float64] | None = None  # s for which each stands if no other follows; it is not stored

    def __len__(self) -> int:
        return len(self.pump)

    def __getitem__(self, field: str) -> NDArray[np.float32]:
        """One field's values. Raises KeyError for a name that is no field."""
        if field not in self.fields:
            check_field(field)
            return np.full(len(self), np.nan, np.float32)
        return self.values[self.fields.index(field)]

    @property
    def lifetimes(self) -> NDArray[np.float64]:
        """`holds_for`, or where that is not known the least that a signal stays fresh."""
        return np.full(len(self), LEAST_PATIENCE) if self.holds_for is None else self.holds_for

    def take(self, rows: slice | NDArray[Any]) -> "Points":
        """The points at these positions, or where this mask is true."""
        if not isinstance(rows, slice) and np.asarray(rows).dtype == bool:
            rows = np.flatnonzero(rows)
        # Indexing would leave each field's values scattered in memory.
        values = self.values[:, rows] if isinstance(rows, slice) else self.values.take(rows, axis=1)
        holds_for = None if self.holds_for is None else self.holds_for[rows]
        return Points(self.names, self.pump[rows], self.time[rows], self.fields, values, holds_for)

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        """One after another. The parts may differ in their fields and their pumps."""
        if len(parts) == 1:
            return parts[0]
        present = dict.fromkeys(name for part in parts for name in part.fields)
        fields = (*(name for name in FIELDS if name in present), *(name for name in present if name not in FIELDS))
        names: Sequence[str] = parts[0].names if parts else ()
        pumps = [part.pump for part in parts]
        if any(part.names is not names for part in parts):
            position: dict[str, int] = {}
            for index, part in enumerate(parts):
                positions = [position.setdefault(name, len(position)) for name in part.names]
                pumps[index] = np.array(positions, np.int32)[part.pump]
            names = list(position)
        values = [part.values if part.fields == fields else part.with_fields(fields).values for part in parts]
        return cls(
            names,
            np.concatenate([np.empty(0, np.int32), *pumps]),
            np.concatenate([np.empty(0, np.int64), *(part.time for part in parts)]),
            fields,
            np.concatenate([np.empty((len(fields), 0), np.float32), *values], axis=1),
            np.concatenate([np.empty(0), *(part.lifetimes for part in parts)]),
        )

    def with_fields(self, fields: Sequence[str]) -> "Points":
        """The same points with just these fields. One that they lack is unknown."""
        unknown = np.full(len(self), np.nan, np.float32)
        values = np.array([self[name] if name in self.fields else unknown for name in fields])
        return replace(self, fields=tuple(fields), values=values)

    def records(self, fields: Sequence[str]) -> Iterator[dict[str, Any]]:
        """One dict for each point: `time` in µs, words for coded fields, six digits, and None for unknown."""
        columns = [self.time.tolist(), [self.names[pump] for pump in self.pump.tolist()]]
        for name in fields:
            values, words = self[name], FIELDS[name].choices if name in FIELDS else ()
            if words:
                table = np.array([word or None for word in (*words, "")], object)
                columns.append(table[np.nan_to_num(values, nan=-1).astype(np.intp)].tolist())
            else:
                columns.append(np.where(np.isfinite(values), six_digits(values), np.array(None)).tolist())
        keys = ("time", "pump", *fields)
        return (dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True))


@np.errstate(all="ignore")
def six_digits(values: NDArray[np.float32]) -> NDArray[np.float64]:
    """As points are shown and sent. The further digits of a float32 are noise.

    >>> six_digits(np.float32([38.391651, 0.0230741, 0, np.nan])).tolist()
    [38.3917, 0.0230741, 0.0, nan]
    """
    exponent = np.fmin(np.fmax(np.log10(np.abs(values)) + 50, 0), 99).astype(np.intp)
    scale = _SCALES[exponent]
    return np.rint(values * scale) / scale
