"""Readings as columns: where every payload format and file format ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

GOOD = 0
BAD = 1  # the signal is unknown from this time on
HELD = 2  # good, and stays good through any silence: its source reports by exception, and will announce its own death

ON_OFF_WORDS = {  # in lower case
    **dict.fromkeys(
        ("true", "on", "yes", "run", "running", "started", "active", "ein", "an", "wahr", "marche", "vrai"), 1.0
    ),
    **dict.fromkeys(
        ("false", "off", "no", "stop", "stopped", "not running", "inactive", "aus", "falsch", "arrêt", "faux"), 0.0
    ),
}
STATUS_WORDS = {"high": 1.0, "low": 0.0}  # only for a signal without a unit; on a gauge they mean out of range


@dataclass(frozen=True, slots=True)
class Readings:
    """Readings in the order of their arrival. A value is as sent, in its signal's own unit."""

    tag: NDArray[np.int32]  # position in Plant.tags
    time: NDArray[np.int64]
    value: NDArray[np.float64]
    quality: NDArray[np.int8]

    @classmethod
    def of(
        cls, tag: ArrayLike = (), time: ArrayLike = (), value: ArrayLike = (), quality: ArrayLike = GOOD
    ) -> "Readings":
        tags = np.asarray(tag, np.int32)
        qualities = np.broadcast_to(np.asarray(quality, np.int8), tags.shape)
        return cls(tags, np.asarray(time, np.int64), np.asarray(value, np.float64), qualities)

    @classmethod
    def joined(cls, parts: Sequence["Readings"]) -> "Readings":
        columns = zip(*((part.tag, part.time, part.value, part.quality) for part in parts), strict=True)
        return cls.of(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.tag)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Readings":
        return Readings(self.tag[rows], self.time[rows], self.value[rows], self.quality[rows])
