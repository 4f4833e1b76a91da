"""A pandas or polars frame as history."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pumpwarden.errors import InputError


@dataclass(frozen=True, eq=False)
class NamedFrame:
    """A frame, and what messages call it."""

    name: str
    table: pl.LazyFrame

    def __str__(self) -> str:
        return self.name


def named_frame(frame: Any, name: str) -> NamedFrame:
    """Raises InputError for anything that is not a frame."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return NamedFrame(name, frame.lazy())
    if hasattr(frame, "columns") and hasattr(frame, "reset_index"):
        return NamedFrame(name, _from_pandas(frame, name).lazy())
    raise InputError(f"the history is a {type(frame).__name__}; give a file's path, or a pandas or polars frame")


def _from_pandas(frame: Any, name: str) -> pl.DataFrame:
    """Column by column, since polars' own way needs pyarrow. An index that holds times or has a name is a column."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names="time", allow_duplicates=True)
    headers = [
        "/".join(filter(None, map(str, each))) if isinstance(each, tuple) else str(each) for each in frame.columns
    ]
    if twice := [header for number, header in enumerate(headers) if header in headers[:number]]:
        raise InputError(f'{name}: has two columns called "{twice[0]}"; drop or rename one')
    return pl.DataFrame([_series(header, frame.iloc[:, number]) for number, header in enumerate(headers)])


def _series(header: str, column: Any) -> pl.Series:
    if column.dtype.kind == "M":
        zoned = column.dt.tz is not None
        times = pl.Series(header, (column.dt.tz_convert(None) if zoned else column).to_numpy("datetime64[us]"))
        return times.dt.replace_time_zone("UTC") if zoned else times
    if column.dtype.kind in "iu" and not column.hasnans:
        return pl.Series(header, column.to_numpy(np.int64))
    if column.dtype.kind in "iufb":  # pandas marks a missing value with NaN, and that is no reading
        return pl.Series(header, column.to_numpy(np.float64, na_value=np.nan), nan_to_null=True)
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series(header, [None if absent else str(value) for value, absent in cells], pl.String)
